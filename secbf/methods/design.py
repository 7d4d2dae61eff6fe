"""Each path-following design, described once, as weighted sums of the rates f_j and f_je.

Rates enter with weights ≥ 0 and leakage rates with weights ≤ 0, so putting the minorant Θ_j and
the majorant Θ_je in their place turns any design into a convex program.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import NOBODY, Program
from secbf.model.checks import FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, senders, signal_count
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT

UNNOTICED_LEAKAGE = 5e-7  # bits: half of what the evaluator lets pass


class Quantity(NamedTuple):
    """rate·f_j + leakage·f_je, for each user j.

    Args:
        rate: the weight of the user's rate, 0 or more.
        leakage: the weight of its leakage rate, 0 or less.
    """

    rate: float
    leakage: float


RATE = Quantity(1.0, 0.0)
SECRECY_RATE = Quantity(1.0, -1.0)
MINUS_LEAKAGE = Quantity(0.0, -1.0)


class _Watched:
    """A problem that notes which of its fields are read."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.read = problem, set[str]()

    def __getattr__(self, name: str) -> Any:
        fields = vars(self.problem)
        self.read.update([name] if name in fields else fields)
        return getattr(self.problem, name)


@dataclass(frozen=True)
class Design:
    """An objective and floors, for which path-following finds beamformers within all limits.

    Args:
        objective: the `Quantity` whose weighted sum over the users is maximised. With None, the
            transmit power is minimised instead.
        per_watt: whether that is divided by the consumed power, ζ‖V‖² + P_c.
        floors: a function of the problem. It maps each constrained `Quantity` to its floor in
            bits, for all users or for each.
        worst_user: maximise the least of `objective` ÷ weight, in place of the sum.

    Example:
        >>> fair = Design(RATE, per_watt=False, floors=lambda problem: {}, worst_user=True)
    """

    objective: Quantity | None
    per_watt: bool
    floors: Callable[[Problem], dict[Quantity, Any]]
    worst_user: bool = False

    def depends_on(self, problem: Problem) -> frozenset[str]:
        """The fields of `problem` that enter the program."""
        watched = _Watched(problem.with_floors())
        self.floors(cast(Problem, watched))
        used = {"streams", "p_max", "noise_streams", "leakage", "phase_bits"}
        used |= {"antenna_max", "min_probe_power", "max_probe_power"}
        if self.objective is not None:
            used |= {"weights", "circuit_power", "inefficiency"} if self.per_watt else {"weights"}
        return frozenset(used | watched.read)

    def forbids_leakage(self, problem: Problem) -> bool:
        floors = self.floors(problem.with_floors())
        return MINUS_LEAKAGE in floors and not np.any(floors[MINUS_LEAKAGE])

    def program(self, problem: Problem, links: Links) -> Program:
        """The program is shared between callers: do not write to its arrays."""
        key = id(self), id(problem)  # hashing them is slow; they are kept, so the ids stay theirs
        made = links.derived(
            key, lambda: (self._program(problem, links.dimensions, links.sites), self, problem)
        )
        return made[0]

    @lru_cache(maxsize=32)  # noqa: B019 (designs live as long as the process)
    def _program(self, problem: Problem, size: Dimensions, sites: int) -> Program:
        users, overheard = size.users, size.eavesdroppers > 0

        def by_user(quantity: Quantity) -> FloatArray:
            rates = np.kron([quantity.rate, quantity.leakage * overheard], np.eye(users))
            return np.pad(rates, [(0, 0), (0, 2 * size.probes)])

        power_limits, spans, caps = _power_limits(problem, size, sites)
        floors = {RATE: 0.0} | self.floors(problem.with_floors())
        if self.forbids_leakage(problem) and len(caps) > size.transmitters:
            floors[MINUS_LEAKAGE] = -UNNOTICED_LEAKAGE  # a null space would mix the antennas
        constraints = np.vstack([by_user(quantity) for quantity in floors])
        nats = NATS_PER_BIT * np.concatenate([np.full(users, bits) for bits in floors.values()])
        # Rates are never negative, and the surrogate of such an empty floor would pin its user.
        needed = (nats > 0) | (constraints < 0).any(axis=1)
        probe_rows, probe_floors = _probe_constraints(problem, size)

        weights, terms = problem.user_weights(users), by_user(self.objective or Quantity(0, 0))
        unit, weights = float(weights.mean()), weights / weights.mean()
        per_watt = (problem.inefficiency, problem.circuit_power) if self.per_watt else (0.0, 1.0)
        constant = 0.0
        if self.objective is None:  # about the rates' size, as the engines' tolerances expect
            constant = float(np.clip(nats.clip(0).sum(), 1e-6, users * problem.streams))
            constant, per_watt = max(constant, float((probe_floors > 0).any())), (1.0, 0.0)
        levelled = self.worst_user and self.objective is not None
        return Program(
            users=users,
            objective=0 * terms[0] if levelled else weights @ terms,
            levels=terms / weights[:, None] if levelled else terms[:0],
            constant=constant,
            unit=1 / unit if levelled else unit,
            inefficiency=per_watt[0],
            circuit_power=per_watt[1],
            constraints=np.vstack([constraints[needed], probe_rows]),
            floors=np.concatenate([nats[needed], probe_floors]),
            owners=np.concatenate(
                [np.flatnonzero(needed) % users, np.full(len(probe_rows), NOBODY)]
            ),
            power_limits=power_limits,
            spans=spans,
            caps=caps,
            senders=senders(
                size.serving,
                size.transmitters,
                signal_count(size, problem.streams, problem.noise_streams),
            ),
            streams=problem.streams,
            noise_streams=problem.noise_streams,
        )


def _power_limits(
    problem: Problem, size: Dimensions, sites: int
) -> tuple[FloatArray, NDArray[np.int64], FloatArray]:
    """`Program`'s power_limits, spans and caps. A limit that the others imply is left out."""
    count, antennas = size.transmitters * sites, size.tx_antennas // sites
    totals, each = problem.power_limits(count), problem.antenna_limits(count, antennas)
    spans, caps = [], []
    for site, (total, limits) in enumerate(zip(totals, each, strict=True)):
        transmitter, first = site // sites, site % sites * antennas
        if limits.sum() > (1 + 1e-12) * total or antennas == 1:
            spans.append((transmitter, first, first + antennas))
            caps.append(min(total, limits.sum()))
        for antenna in np.flatnonzero(limits < total).tolist() if antennas > 1 else ():
            spans.append((transmitter, first + antenna, first + antenna + 1))
            caps.append(limits[antenna])
    most = np.minimum(totals, each.sum(axis=1)).reshape(-1, sites).sum(axis=1)
    return most, np.array(spans, np.int64), np.array(caps)


def _probe_constraints(problem: Problem, size: Dimensions) -> tuple[FloatArray, FloatArray]:
    """p ÷ floor ≥ 1 and −p ÷ ceiling ≥ −1, as rows over f and their right sides."""
    limits = np.concatenate(problem.probe_limits(size.probes))
    signs, used = (
        np.repeat([1.0, -1.0], size.probes),
        np.flatnonzero((limits > 0) & (limits < np.inf)),
    )
    rows = np.zeros((len(used), 2 * size.users + len(limits)))
    rows[np.arange(len(used)), 2 * size.users + used] = signs[used] / limits[used]
    return rows, signs[used]


SEE = Design(  # (fd5)
    objective=SECRECY_RATE,
    per_watt=True,
    floors=lambda problem: {SECRECY_RATE: problem.min_rate},
)
EE = Design(  # (tst1)
    objective=RATE,
    per_watt=True,
    floors=lambda problem: {RATE: problem.min_rate, MINUS_LEAKAGE: -problem.max_leakage},
)
SUM_SECRECY = Design(
    objective=SECRECY_RATE,
    per_watt=False,
    floors=lambda problem: {SECRECY_RATE: problem.min_rate},
)
MAX_MIN = replace(SUM_SECRECY, worst_user=True)
MIN_POWER = replace(SUM_SECRECY, objective=None)
