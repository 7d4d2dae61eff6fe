"""Each path-following design, described once, as weighted sums of the rates f_j and f_je.

Rates enter with weights ≥ 0 and leakage rates with weights ≤ 0, so putting the minorant Θ_j and
the majorant Θ_je in their place turns any design into a convex program. Both engines and the
feasibility search work from the `Program` alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, senders, signal_count
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT, powers, rates_in_nats, ratio


class Quantity(NamedTuple):
    """rate·f_j + leakage·f_je, for each user j."""

    rate: float
    leakage: float


RATE = Quantity(1.0, 0.0)
SECRECY_RATE = Quantity(1.0, -1.0)
MINUS_LEAKAGE = Quantity(0.0, -1.0)


class Program(NamedTuple):
    """A design with its numbers filled in, in nats. With f = (f_1, …, f_D, f_1e, …, f_De):

    maximise    objective·f / (inefficiency·‖V‖² + circuit_power)
    subject to  constraints @ f ≥ floors  and  transmitter b's power ≤ power_limits[b]

    Constraint i concerns user `owners[i]` alone. Signal s leaves transmitter `senders[s]`.
    """

    objective: FloatArray
    inefficiency: float
    circuit_power: float
    constraints: FloatArray
    floors: FloatArray
    owners: NDArray[np.int64]
    power_limits: FloatArray
    senders: NDArray[np.int64]
    streams: int
    noise_streams: int

    def search(self) -> "Program":
        """The feasibility search: no objective, which asks engines to raise the least slack.

        Unequal floors above 0 are scaled to one height, as by the paper's division by r_j.
        Otherwise silencing the user with the lowest floor would be a tempting dead end. Against
        high floors a leakage limit counts for more, or the search would trade it away.
        """
        highest = self.floors.max(initial=0)
        scale = np.ones_like(self.floors)
        scale[self.floors > 0] = np.minimum(highest / self.floors[self.floors > 0], 1e3)
        scale[self.floors < 0] = max(highest, 1) ** 1.5
        return self._replace(
            objective=0 * self.objective,
            inefficiency=0.0,
            circuit_power=1.0,
            constraints=scale[:, None] * self.constraints,
            floors=scale * self.floors,
        )

    @property
    def searching(self) -> bool:
        return not self.objective.any()

    def has_dual_uplink(self, links: Links) -> bool:
        """Whether one transmitter serves its users with nobody listening, and with no floors."""
        plain = len(self.senders) == len(links.serving) and not (links.groups or self.floors.size)
        return plain and len(self.power_limits) == 1 and not self.searching

    @property
    def leakage_limit(self) -> float:
        """ε in nats, or 0 if the program has none."""
        return -min([0.0, *self.floors.tolist()])

    @property
    def usual_power(self) -> float:
        """A transmitter's power at the optimum, roughly: efficiency peaks near the circuit's."""
        power = float(self.power_limits.max())
        if self.inefficiency > 0 and self.circuit_power > 0:
            return min(power, self.circuit_power / (self.inefficiency * len(self.power_limits)))
        return power

    @property
    def may_fall_silent(self) -> NDArray[np.bool_]:
        """For each signal, whether it has a floor of exactly 0, which silence meets."""
        silent = np.zeros(len(self.senders), bool)
        silent[self.owners[self.floors == 0]] = True
        return silent

    def load(self, beams: ComplexArray) -> FloatArray:
        """Each transmitter's power as a share of its limit, shape (..., B)."""
        sends = np.arange(len(self.power_limits))[:, None] == self.senders[: beams.shape[-3]]
        load: FloatArray = (powers(beams)[..., None, :] * sends).sum(axis=-1) / self.power_limits
        return load

    def within_limits(self, beams: ComplexArray, allowance: float = 0.0) -> ComplexArray:
        """`beams`, with transmitters over their limit by `allowance` turned down to it."""
        load = self.load(beams)[..., self.senders]
        factors = np.where(load > 1 + allowance, load, 1)[..., None, None] ** -0.5
        scaled: ComplexArray = (np.ascontiguousarray(beams).view(float) * factors).view(complex)
        return scaled

    def value(self, rates: FloatArray, transmit_power: FloatArray) -> FloatArray:
        """The objective, in the unit of `rates`, which is f of shape (..., 2D)."""
        consumed = self.inefficiency * transmit_power + self.circuit_power
        return ratio((rates * self.objective).sum(axis=-1), consumed)

    def slacks(self, rates: FloatArray) -> FloatArray:
        """By how much f, of shape (..., 2D), clears each constraint."""
        slacks: FloatArray = (rates[..., None, :] * self.constraints).sum(axis=-1) - self.floors
        return slacks

    def informs(self, beams: ComplexArray) -> NDArray[np.bool_]:
        """Whether any user is sent anything. Artificial noise does not count."""
        return np.asarray(beams[..., : len(self.objective) // 2, :, :].any(axis=(-1, -2, -3)))

    def binding(self, beams: ComplexArray) -> NDArray[np.bool_]:
        """The constraints that a step from `beams` has to impose.

        A silent user stays silent, with both rates 0. Its floors up to 0 then hold by themselves,
        whereas their surrogates would stop the other users from moving.
        """
        binding: NDArray[np.bool_] = (powers(beams)[..., self.owners] > 0) | (self.floors > 0)
        return binding


def all_rates(links: Links, beams: ComplexArray) -> FloatArray:
    """The vector f of `Program`."""
    return np.concatenate(rates_in_nats(links, beams), axis=-1)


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
    """Maximise `objective` summed over users, `per_watt` or not, under `floors` and P_max.

    `floors` maps each constrained quantity to its floor in bits, for all users or for each.
    """

    objective: Quantity
    per_watt: bool
    floors: Callable[[Problem], dict[Quantity, Any]]

    def depends_on(self, problem: Problem) -> frozenset[str]:
        """The fields of `problem` that enter the program."""
        watched = _Watched(problem.with_floors())
        self.floors(cast(Problem, watched))
        power_model = {"circuit_power", "inefficiency"} if self.per_watt else set()
        always = {"streams", "p_max", "noise_streams", "leakage"}
        return frozenset(always | power_model | watched.read)

    def forbids_leakage(self, problem: Problem) -> bool:
        return not np.any(self.floors(problem.with_floors()).get(MINUS_LEAKAGE, -1))

    def program(self, problem: Problem, links: Links) -> Program:
        """The program is shared between callers: do not write to its arrays."""
        return self._program(problem, links.dimensions)

    @lru_cache(maxsize=32)  # noqa: B019 (designs live as long as the process)
    def _program(self, problem: Problem, size: Dimensions) -> Program:
        users, overheard = size.users, size.eavesdroppers > 0

        def weights(quantity: Quantity) -> FloatArray:
            identity = np.eye(users)
            return np.hstack([quantity.rate * identity, quantity.leakage * overheard * identity])

        floors = self.floors(problem.with_floors())
        constraints = np.vstack([weights(quantity) for quantity in floors])
        nats = NATS_PER_BIT * np.concatenate([np.full(users, bits) for bits in floors.values()])
        # Rates are never negative, and the surrogate of such an empty floor would pin its user.
        needed = (nats > 0) | (constraints < 0).any(axis=1)
        return Program(
            objective=weights(self.objective).sum(axis=0),
            inefficiency=problem.inefficiency if self.per_watt else 0.0,
            circuit_power=problem.circuit_power if self.per_watt else 1.0,
            constraints=constraints[needed],
            floors=nats[needed],
            owners=np.flatnonzero(needed) % users,
            power_limits=problem.power_limits(size.transmitters),
            senders=senders(
                size.serving,
                size.transmitters,
                signal_count(size, problem.streams, problem.noise_streams),
            ),
            streams=problem.streams,
            noise_streams=problem.noise_streams,
        )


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
