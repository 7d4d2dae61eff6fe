"""The channels of (fd1) and (d1): D transmitter-user pairs and one eavesdropper."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from secbf.model import checks
from secbf.model.checks import ComplexArray, PerUser

MAX_USERS = 64
MAX_ANTENNAS = 1024
MAX_ENTRIES_PER_DRAW = 2**22
PLAUSIBLE_SNR_DB = (-50.0, 90.0)


class ScaleWarning(UserWarning):
    """Channels, noise and power imply a signal-to-noise ratio that no real link has."""


@dataclass(frozen=True)
class Dimensions:
    """D, N, N_r and N_e. `eve_antennas` is 0 when nobody listens."""

    users: int
    tx_antennas: int
    rx_antennas: int
    eve_antennas: int

    def __post_init__(self) -> None:
        checks.whole_number("users", self.users, 1, MAX_USERS)
        checks.whole_number("tx_antennas", self.tx_antennas, 1, MAX_ANTENNAS)
        checks.whole_number("rx_antennas", self.rx_antennas, 1, MAX_ANTENNAS)
        checks.whole_number("eve_antennas", self.eve_antennas, 0, MAX_ANTENNAS)
        if self.entries > MAX_ENTRIES_PER_DRAW:
            raise ValueError(
                f"one draw would hold {self.entries:,} channel coefficients, above the limit of "
                f"{MAX_ENTRIES_PER_DRAW:,}: use fewer users or antennas"
            )

    @property
    def entries(self) -> int:
        """Channel coefficients in one draw."""
        return self.users * self.tx_antennas * (self.users * self.rx_antennas + self.eve_antennas)


class Links(NamedTuple):
    """Channels divided by their receiver's noise amplitude, so that every σ is 1.

    `users` is (draw, D, D, N_r, N) and `eavesdropper` is (draw, D, N_e, N), with N_e = 0 when
    nobody listens.
    """

    users: ComplexArray
    eavesdropper: ComplexArray

    def select(self, draws: Any) -> "Links":
        return Links(self.users[draws], self.eavesdropper[draws])

    @property
    def dimensions(self) -> Dimensions:
        *_, users, rx_antennas, tx_antennas = self.users.shape
        return Dimensions(users, tx_antennas, rx_antennas, self.eavesdropper.shape[-2])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channels:
    """Channel matrices and noise powers, for one draw or a batch.

    Args:
        users: H, shape ([draw,] D, D, N_r, N). `H[draw, l, j]` leads from transmitter l to user j.
        eavesdropper: G, shape ([draw,] D, N_e, N), or None if nobody listens.
        user_noise: σ_j², linear; one value or one for each user.
        eavesdropper_noise: σ_e², linear.

    The arrays may be real or complex, in any precision, and are not copied.
    `channels[i]` and `channels[i:j]` select draws.
    """

    users: NDArray[Any]
    eavesdropper: NDArray[Any] | None
    user_noise: PerUser
    eavesdropper_noise: float

    def __init__(
        self,
        users: ArrayLike,
        eavesdropper: ArrayLike | None = None,
        user_noise: ArrayLike = 1.0,
        eavesdropper_noise: float = 1.0,
    ) -> None:
        if eavesdropper is not None:
            eavesdropper = checks.numeric_array("eavesdropper", eavesdropper)
        vars(self).update(
            users=checks.numeric_array("users", users),
            eavesdropper=eavesdropper,
            user_noise=checks.per_user(
                "user_noise", checks.watts("user_noise", user_noise), zero_allowed=False
            ),
            eavesdropper_noise=checks.one_number(
                "eavesdropper_noise",
                checks.watts("eavesdropper_noise", eavesdropper_noise),
                zero_allowed=False,
            ),
        )
        self._check_shapes()
        checks.for_each_user("user_noise", self.user_noise, self.dimensions.users)
        checks.require_finite("users", self.users)
        if self.eavesdropper is not None:
            checks.require_finite("eavesdropper", self.eavesdropper)

    def _check_shapes(self) -> None:
        shape = self.users.shape
        if len(shape) not in (4, 5) or shape[-4] != shape[-3]:
            raise ValueError(
                f"users has shape {shape}, but must be ([draw,] D, D, rx_antennas, tx_antennas); "
                "for a single link H, pass H[None, None]"
            )
        if self.eavesdropper is None:
            return
        found = self.eavesdropper.shape
        if found[:-2] != shape[:-3] or found[-1] != shape[-1]:
            wanted = ", ".join(map(str, (*shape[:-3], "eve_antennas", shape[-1])))
            raise ValueError(
                f"eavesdropper has shape {found}, but users of shape {shape} need ({wanted})"
            )

    @property
    def batched(self) -> bool:
        """Whether the arrays have a draw axis."""
        return self.users.ndim == 5

    @property
    def draws(self) -> int:
        return len(self.users) if self.batched else 1

    @cached_property
    def dimensions(self) -> Dimensions:
        *_, users, rx_antennas, tx_antennas = self.users.shape
        eve_antennas = 0 if self.eavesdropper is None else self.eavesdropper.shape[-2]
        return Dimensions(users, tx_antennas, rx_antennas, eve_antennas)

    def __getitem__(self, draws: Any) -> "Channels":
        if not self.batched:
            raise ValueError("these channels have no draw axis to select from")
        eavesdropper = None if self.eavesdropper is None else self.eavesdropper[draws]
        return replace(self, users=self.users[draws], eavesdropper=eavesdropper)

    def __repr__(self) -> str:
        return f"Channels(draws={self.draws}, {self.dimensions})"

    def links(self, draws: slice = slice(None)) -> Links:
        """The noise-normalised channels of `draws`, always with a draw axis."""
        size = self.dimensions
        select = draws if self.batched else np.newaxis
        users = _over_noise(self.users[select], self.user_noise)
        if self.eavesdropper is None:
            return Links(users, np.zeros((len(users), size.users, 0, size.tx_antennas), complex))
        return Links(users, _over_noise(self.eavesdropper[select], self.eavesdropper_noise))


def _over_noise(matrices: NDArray[Any], noise: PerUser) -> ComplexArray:
    """`matrices` in double precision, each over its receiver's noise amplitude."""
    matrices = np.ascontiguousarray(matrices, dtype=np.complex128)
    if noise == 1.0:
        return matrices
    factor = np.reshape(noise, (-1, 1, 1)) ** -0.5
    with np.errstate(over="ignore"):  # an overflowing draw is reported as failed
        product: ComplexArray = (matrices.view(np.float64) * factor).view(np.complex128)
    return product


def scale_advice(channels: Channels, p_max: ArrayLike) -> str | None:
    """What to tell the user if the direct links' typical SNR at full power is absurd."""
    sample = channels.users[:16] if channels.batched else channels.users[np.newaxis]
    direct = np.abs(sample.diagonal(axis1=1, axis2=2)).astype(float)  # (draw, N_r, N, D)
    with np.errstate(over="ignore"):
        snrs = (direct**2).sum(axis=(1, 2)) * p_max / channels.user_noise
    # A zero channel is degenerate, not a slip of units.
    heard = sorted(snr for snr in snrs.flat if snr > 0)
    if not heard:
        return None
    snr_db = 10 * math.log10(heard[len(heard) // 2] / (direct.shape[1] * direct.shape[2]))
    if PLAUSIBLE_SNR_DB[0] <= snr_db <= PLAUSIBLE_SNR_DB[1]:
        return None
    return (
        f"the SNR per antenna at full power is about {snr_db:.0f} dB, which is implausible. "
        "Check that power and noise share one unit, and that channels which include path loss "
        "come with their real noise power, not 1"
    )
