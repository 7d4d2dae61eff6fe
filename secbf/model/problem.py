"""The parameters of (fd5) and (tst1) other than the channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from secbf.model import checks
from secbf.model.checks import FloatArray
from secbf.model.dimensions import MAX_ANTENNAS, Dimensions

LEAKAGES = ("worst", "mean")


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

    def check_fits(self, dimensions: Dimensions) -> None:
        """Raise ValueError unless this problem can be posed on channels of these dimensions."""
        self.power_limits(dimensions.transmitters)
        self.rate_floors(dimensions.users)
        for name in ("streams", "noise_streams"):
            if getattr(self, name) > dimensions.tx_antennas:
                raise ValueError(
                    f"{name} is {getattr(self, name)}, but each transmitter has only "
                    f"{dimensions.tx_antennas} antennas: use at most that many streams"
                )
