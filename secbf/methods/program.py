"""A design with its numbers filled in. Both engines and the starts work from this alone."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import NATS_PER_BIT, powers, probe_powers, rates_in_nats, ratio
from secbf.model.remembering import Remembering

NOBODY = -1  # the owner of a probe's constraint


class _Numbers(NamedTuple):
    users: int
    objective: FloatArray
    levels: FloatArray  # a row for each user, or none
    constant: float
    unit: float  # the weights are scaled to a mean of 1, and this scales the objective back
    inefficiency: float
    circuit_power: float
    constraints: FloatArray
    floors: FloatArray
    owners: NDArray[np.int64]
    power_limits: FloatArray  # the most that each transmitter can send, under all `caps`
    spans: NDArray[
        np.int64
    ]  # [limit]: a transmitter, its first antenna, and the one after its last
    caps: FloatArray
    senders: NDArray[np.int64]
    streams: int
    noise_streams: int


class Program(_Numbers, Remembering):
    """In nats. With f = (f_1, …, f_D, f_1e, …, f_De, p_1, …, p_K, p_1, …, p_K):

    maximise    (objective·f + min(levels @ f) + constant) / (inefficiency·‖V‖² + circuit_power)
    subject to  constraints @ f ≥ floors,  and  the power on the antennas of spans[i] ≤ caps[i].

    The probes' powers p stand twice, once for their floors and once for their ceilings, which need
    different bounds. Least power is a constant per watt. Constraint i concerns user `owners[i]`
    alone, or a probe, and is then relative to its limit. Signal s leaves transmitter `senders[s]`.
    """

    def search(self) -> "Program":
        return self.derived("search", self._search)

    def _search(self) -> "Program":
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
            levels=self.levels[:0],
            constant=0.0,
            inefficiency=0.0,
            circuit_power=1.0,
            constraints=scale[:, None] * self.constraints,
            floors=scale * self.floors,
        )

    @cached_property
    def searching(self) -> bool:
        return not (self.objective.any() or self.levels.size or self.constant)

    @cached_property
    def limits_antennas(self) -> bool:
        """Whether some antennas have a limit of their own. The best V then leaves any span."""
        return len(self.caps) > len(self.power_limits)

    def has_dual_uplink(self, links: Links) -> bool:
        """Whether one transmitter maximises a sum of rates, under its power limit and no other."""
        plain = len(self.caps) == 1 and len(self.senders) == self.users and not self.floors.size
        bare = not links.groups and not links.surface and links.probes is None
        return plain and bare and bool(self.objective.any())

    @property
    def needs_no_power(self) -> bool:
        """Whether it asks for least power, with no floor to pay for."""
        return bool(self.constant and (self.floors <= 0).all())

    @cached_property
    def lights_probes(self) -> bool:
        """Whether any probe has a floor."""
        return bool((self.floors[self.owners == NOBODY] > 0).any())

    @cached_property
    def has_ceilings(self) -> bool:
        """Whether anything is held down: a leakage rate, or a probe's power."""
        return bool((self.floors < 0).any())

    @cached_property
    def leakage_limit(self) -> float:
        """ε in nats, or 0 if the program has none."""
        return -min([0.0, *self.floors[self.owners != NOBODY].tolist()])

    @cached_property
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

    def transmit_power(self, beams: ComplexArray) -> FloatArray:
        total: FloatArray = powers(beams[..., : len(self.senders), :, :]).sum(axis=-1)
        return total

    def load(self, beams: ComplexArray) -> FloatArray:
        """The power under each cap, as a share of it."""
        beams = beams[..., : len(self.senders), :, :]
        sends = self._sends[:, : beams.shape[-3]]
        if not self.limits_antennas:
            whole: FloatArray = (powers(beams)[..., None, :] * sends).sum(axis=-1) / self.caps
            return whole
        each = (sends @ powers(beams[..., None]).reshape(*beams.shape[:-1]))[
            ..., self.spans[:, 0], :
        ]
        antennas = np.arange(beams.shape[-2])
        covered = (self.spans[:, 1:2] <= antennas) & (antennas < self.spans[:, 2:])
        load: FloatArray = (each * covered).sum(axis=-1) / self.caps
        return load

    @cached_property
    def _sends(self) -> FloatArray:
        return np.equal.outer(np.arange(len(self.power_limits)), self.senders).astype(float)

    def within_limits(self, beams: ComplexArray, allowance: float = 0.0) -> ComplexArray:
        """`beams`, with transmitters over a cap by `allowance` turned down, which keeps nulls.

        It is the same array if none is.
        """
        load = self.load(beams)
        if not (load > 1 + allowance).any():
            return beams
        if self.limits_antennas:
            firsts = np.searchsorted(self.spans[:, 0], np.arange(len(self.power_limits)))
            load = np.maximum.reduceat(load, firsts, axis=-1)
        factors = np.ones(beams.shape[:-2])
        load = load[..., self.senders[: beams.shape[-3]]]
        factors[..., : load.shape[-1]] = np.where(load > 1 + allowance, load, 1) ** -0.5
        parts = np.ascontiguousarray(beams).view(float)
        scaled: ComplexArray = (parts * factors[..., None, None]).view(complex)
        return scaled

    def value(self, rates: FloatArray, transmit_power: FloatArray) -> FloatArray:
        """What is maximised, for f = `rates`. It ranks results; `reported` gives the objective."""
        numerator = np.vecdot(rates, self.objective) + self.constant
        if self.levels.size:
            numerator += np.vecdot(rates[..., None, :], self.levels).min(axis=-1)
        consumed = self.inefficiency * transmit_power + self.circuit_power
        if self.constant:
            with np.errstate(divide="ignore"):  # no power at all is the best there is
                return np.asarray(numerator / consumed)
        return ratio(numerator, consumed)

    def value_of(self, links: Links, beams: ComplexArray) -> FloatArray:
        return self.value(all_rates(links, beams), self.transmit_power(beams))

    def reported(self, values: FloatArray) -> FloatArray:
        """The objective as users see it: in bits, per watt or not, or in watts for least power."""
        return self.constant / values if self.constant else self.unit / NATS_PER_BIT * values

    def slacks(self, rates: FloatArray) -> FloatArray:
        """By how much f clears each constraint."""
        slacks: FloatArray = np.vecdot(rates[..., None, :], self.constraints) - self.floors
        return slacks

    def informs(self, beams: ComplexArray) -> NDArray[np.bool_]:
        """Whether any user is sent anything. Artificial noise does not count."""
        return np.asarray(powers(beams[..., : self.users, :, :]).any(axis=-1))

    def binding(self, beams: ComplexArray) -> NDArray[np.bool_]:
        """The constraints that a step from `beams` has to impose.

        A silent user stays silent, with both rates 0. Its floors up to 0 then hold by themselves,
        whereas their surrogates would stop the other users from moving.
        """
        always = (self.floors > 0) | (self.owners == NOBODY)
        binding: NDArray[np.bool_] = (powers(beams)[..., self.owners] > 0) | always
        return binding

    def limit_name(self, limit: int) -> str:
        """Whose cap that is, in words."""
        transmitter, first, last = self.spans[limit].tolist()
        own = self.spans[self.spans[:, 0] == transmitter]
        widest = int((own[:, 2] - own[:, 1]).max())
        if len(own) > 1 and last - first == 1:
            return f"antenna {first} of transmitter {transmitter}"
        return f"transmitter {transmitter + first // widest}"

    def floor_name(self, row: int) -> str:
        """That constraint, in words."""
        if self.owners[row] != NOBODY:
            bits = self.floors[row] / NATS_PER_BIT
            return f"user {self.owners[row]}'s floor of {bits:g} bit/s/Hz"
        weights = self.constraints[row, 2 * self.users :].reshape(2, -1).sum(axis=0)
        probe = int(np.flatnonzero(weights)[0])
        kind = "floor" if weights[probe] > 0 else "ceiling"
        return f"probe {probe}'s {kind} of {1 / abs(weights[probe]):g}"


def all_rates(links: Links, beams: ComplexArray) -> FloatArray:
    """The vector f of `Program`."""
    links, beams = links.settled(beams)
    received = probe_powers(links, beams)
    return np.concatenate([*rates_in_nats(links, beams), received, received], axis=-1)
