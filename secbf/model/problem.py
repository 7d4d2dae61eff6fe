"""The parameters of (fd5) and (tst1) other than the channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from secbf.model import checks
from secbf.model.checks import FloatArray, PerUser
from secbf.model.dimensions import MAX_ANTENNAS, Dimensions

LEAKAGES = ("worst", "mean")
MAX_PHASE_BITS = 16


@dataclass(frozen=True)
class Problem:
    """Streams, power model and quality-of-service limits. Rates are in bits/s/Hz.

    Powers are linear, in the unit of the channels' noise. Text such as "30 dBm" is turned into
    watts.

    Args:
        streams: d, the columns of each beamformer.
        p_max: the limit on each transmitter's total power; one value or one for each.
        circuit_power: P_c, the power that the whole network consumes when it sends nothing.
        inefficiency: ζ, the reciprocal of the amplifiers' drain efficiency.
        min_rate: r_j, the floor on each secrecy rate (on each plain rate for `ee` and
            `sum_rate`); one value or one for each user. With None there are no floors, and a
            negative secrecy rate counts as 0: the Σ[R]⁺ of most papers.
        max_leakage: ε, the limit on each user's leakage rate. Only `ee` uses it.
        noise_streams: streams of artificial noise at each transmitter.
        leakage: whether a leakage rate is the `worst` or the `mean` over the eavesdroppers.
        weights: a positive number for each user. They enter every method's `objective`, while
            `see` and the rates stay unweighted.
        antenna_max: the limit on each antenna's power, artificial noise included; one value, one
            for each of a transmitter's N antennas, or one for each of all B·N. `p_max` holds too.
        min_probe_power: the floor on the power that each probe receives; one value or one for
            each. 0 means none.
        max_probe_power: the ceiling, likewise. Infinity means none.
        phase_bits: a surface's phases are multiples of 2π / 2^bits; continuous if None.

    Example:
        >>> Problem(streams=2, p_max="30 dBm", circuit_power=0.5).p_max
        1.0
    """

    streams: int
    p_max: float | Sequence[float] | FloatArray
    circuit_power: float
    inefficiency: float = 1.0
    min_rate: float | Sequence[float] | FloatArray | None = 1.0
    max_leakage: float = 0.05
    noise_streams: int = 0
    leakage: str = "worst"
    weights: float | Sequence[float] | FloatArray | None = None
    antenna_max: float | Sequence[float] | FloatArray | None = None
    min_probe_power: float | Sequence[float] | FloatArray | None = None
    max_probe_power: float | Sequence[float] | FloatArray | None = None
    phase_bits: int | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            streams=checks.whole_number("streams", self.streams, 1, MAX_ANTENNAS),
            p_max=checks.per_user("p_max", checks.watts("p_max", self.p_max), zero_allowed=False),
            circuit_power=checks.one_number(
                "circuit_power",
                checks.watts("circuit_power", self.circuit_power),
                zero_allowed=True,
            ),
            inefficiency=checks.one_number("inefficiency", self.inefficiency, zero_allowed=False),
            max_leakage=checks.one_number("max_leakage", self.max_leakage, zero_allowed=True),
            noise_streams=checks.whole_number("noise_streams", self.noise_streams, 0, MAX_ANTENNAS),
        )
        if self.min_rate is not None:
            vars(self)["min_rate"] = checks.per_user("min_rate", self.min_rate, zero_allowed=True)
        if not isinstance(self.leakage, str) or self.leakage not in LEAKAGES:
            raise ValueError(f"leakage must be 'worst' or 'mean', not {self.leakage!r}")
        if self.weights is not None:
            vars(self)["weights"] = _weights(self.weights)
        for name in ("antenna_max", "min_probe_power", "max_probe_power"):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = _power_limit(name, value)
        if self.phase_bits is not None:
            vars(self)["phase_bits"] = checks.whole_number(
                "phase_bits", self.phase_bits, 1, MAX_PHASE_BITS
            )
        if self.limits_probes:
            self.probe_limits(
                max(np.size(self.min_probe_power or 0), np.size(self.max_probe_power or 0))
            )

    def with_floors(self) -> "Problem":
        """The problem that designs solve: this one, with floors of 0 if it has none."""
        return replace(self, min_rate=0.0) if self.min_rate is None else self

    def power_limits(self, transmitters: int) -> FloatArray:
        """`p_max` for each of that many transmitters."""
        return checks.for_each_user("p_max", self.p_max, transmitters, "transmitters")

    def rate_floors(self, users: int) -> FloatArray:
        """`min_rate` for each of that many users, and 0 if it is None."""
        floors = 0.0 if self.min_rate is None else self.min_rate
        return checks.for_each_user("min_rate", floors, users)

    def user_weights(self, users: int) -> FloatArray:
        """`weights` for each of that many users, and 1 if they are None."""
        return checks.for_each_user("weights", self.weights or 1.0, users)

    def antenna_limits(self, transmitters: int, antennas: int) -> FloatArray:
        """`antenna_max` in the shape (B, N), and infinity if it is None."""
        limits = np.array(self.antenna_max or np.inf)
        if limits.ndim and limits.size not in (antennas, transmitters * antennas):
            raise ValueError(
                f"antenna_max has {limits.size} values, but the channels have {transmitters} × "
                f"{antennas} transmit antennas: give one value for all, or one for each"
            )
        return np.resize(limits, (transmitters, antennas))

    @property
    def limits_probes(self) -> bool:
        """Whether any probe has a floor or a ceiling."""
        if self.min_probe_power is None and self.max_probe_power is None:
            return False
        return bool(
            np.any(self.min_probe_power or 0) or np.isfinite(self.max_probe_power or np.inf).any()
        )

    def probe_limits(self, probes: int) -> tuple[FloatArray, FloatArray]:
        """The floor and the ceiling for each of that many probes."""
        if not probes and not self.limits_probes:
            return np.zeros(0), np.zeros(0)
        if not probes:
            raise ValueError(
                "min_probe_power or max_probe_power is set, but the channels have no probes: "
                "add probes, or leave the limit out"
            )
        floors = checks.for_each_user(
            "min_probe_power", self.min_probe_power or 0.0, probes, "probes"
        )
        ceilings = checks.for_each_user(
            "max_probe_power", self.max_probe_power or np.inf, probes, "probes"
        )
        for probe in np.flatnonzero(floors > ceilings):
            raise ValueError(
                f"probe {probe}'s floor, min_probe_power = {floors[probe]:g}, is above its "
                f"ceiling, max_probe_power = {ceilings[probe]:g}: lower one or raise the other"
            )
        return floors, ceilings

    def check_fits(self, dimensions: Dimensions) -> None:
        """Raise ValueError unless this problem can be posed on channels of these dimensions."""
        self.power_limits(dimensions.transmitters)
        self.rate_floors(dimensions.users)
        self.user_weights(dimensions.users)
        self.probe_limits(dimensions.probes)
        if self.antenna_max:
            self.antenna_limits(dimensions.transmitters, dimensions.tx_antennas)
        dimensions = dimensions.merged
        for name in ("streams", "noise_streams"):
            if getattr(self, name) > dimensions.tx_antennas:
                raise ValueError(
                    f"{name} is {getattr(self, name)}, but each transmitter has only "
                    f"{dimensions.tx_antennas} antennas: use at most that many streams"
                )


def _weights(value: Any) -> PerUser:
    try:
        return checks.per_user("weights", value, zero_allowed=False)
    except ValueError:
        raise ValueError(
            f"weights must be positive and finite, one for each user, not {value!r}"
        ) from None


def _power_limit(name: str, value: Any) -> PerUser:
    """A floor may be 0, and a ceiling infinite."""
    watts, is_floor = checks.watts(name, value), name.startswith("min")
    if np.ndim(array := checks.numeric_array(name, watts)) == 2 and name == "antenna_max":
        array = array.ravel()
    if not is_floor and (array == 0).any():
        raise ValueError(f"{name} must be above zero: give a small power, or infinity for no limit")
    checks.per_user(
        name, array if is_floor else np.where(array == np.inf, 1, array), zero_allowed=is_floor
    )
    return tuple(map(float, array)) if array.ndim else float(array)
