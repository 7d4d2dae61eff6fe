"""The channels of (fd1) and (d1), for B transmitters, D users and E eavesdroppers."""

import math
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from secbf.model import checks
from secbf.model.checks import ComplexArray, FloatArray, PerUser
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links, direct_links
from secbf.model.surface import Surface

PLAUSIBLE_SNR_DB = (-50.0, 90.0)


class ScaleWarning(UserWarning):
    """Channels, noise and power imply a signal-to-noise ratio that no real link has."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channels:
    """Channel matrices and noise powers, for one draw or a batch.

    Args:
        users: H, shape ([draw,] B, D, N_r, N). `H[draw, l, j]` leads from transmitter l to user j.
        eavesdropper: G, shape ([draw,] B, N_e, N), or None if nobody listens.
        user_noise: σ_j², linear; one value or one for each user.
        eavesdropper_noise: σ_e², linear.
        eavesdroppers: in place of `eavesdropper`, several: shape ([draw,] E, B, N_e, N).
        serving: each user's transmitter; needed unless B is D or 1.
        eavesdropper_error: the variance of what each coefficient of G leaves out; one value, or
            an array that broadcasts to ([draw,] E, B).
        joint: whether all transmitters serve all users coherently, each within its own `p_max`.
            Beamformers then have B·N rows, transmitter by transmitter.
        probes: C, shape ([draw,] K, B, N_p, N): receivers that decode nothing, but whose power
            can be bounded. One is a radar target's steering vector, or an energy harvester.
        surface: a reflecting `Surface`. Probes do not hear it.

    The arrays may be real or complex, in any precision, and are not copied. With one eavesdropper,
    both attributes hold it. `channels[i]` and `channels[i:j]` select draws.
    """

    users: NDArray[Any]
    eavesdropper: NDArray[Any] | None
    user_noise: PerUser
    eavesdropper_noise: float
    serving: NDArray[np.int64]
    eavesdropper_error: float | FloatArray
    joint: bool
    probes: NDArray[Any] | None
    surface: Surface | None

    def __init__(
        self,
        users: ArrayLike,
        eavesdropper: ArrayLike | None = None,
        user_noise: ArrayLike = 1.0,
        eavesdropper_noise: float = 1.0,
        *,
        eavesdroppers: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        eavesdropper_error: ArrayLike = 0.0,
        joint: bool = False,
        probes: ArrayLike | None = None,
        surface: Surface | None = None,
    ) -> None:
        users = checks.numeric_array("users", users)
        if users.ndim not in (4, 5):
            raise ValueError(
                f"users has shape {users.shape}, but must be ([draw,] B, D, rx_antennas, "
                "tx_antennas); for a single link H, pass H[None, None]"
            )
        listeners = _listeners(users.shape, eavesdropper, eavesdroppers)
        probes = None if probes is None else _receivers("probes", probes, users.shape, "K", "N_p")
        if surface is not None:
            _check_surface(surface, users.shape, listeners)
        size = _dimensions(users.shape, listeners, serving, probes, joint, surface)
        vars(self).update(
            users=users,
            _listeners=listeners,
            _dimensions=size,
            joint=size.joint,
            probes=probes,
            surface=surface,
            serving=np.array(size.serving),
            user_noise=checks.per_user(
                "user_noise", checks.watts("user_noise", user_noise), zero_allowed=False
            ),
            eavesdropper_noise=checks.one_number(
                "eavesdropper_noise",
                checks.watts("eavesdropper_noise", eavesdropper_noise),
                zero_allowed=False,
            ),
            eavesdropper_error=_error(eavesdropper_error, listeners),
        )
        if listeners is None or listeners.shape[-4] == 1:
            only = None if listeners is None else listeners[..., 0, :, :, :]
            vars(self)["eavesdropper"] = only if eavesdropper is None else np.asarray(eavesdropper)
        checks.for_each_user("user_noise", self.user_noise, size.users)
        checks.require_finite("users", users)
        if eavesdropper is not None:
            checks.require_finite("eavesdropper", np.asarray(eavesdropper))
        elif listeners is not None:
            checks.require_finite("eavesdroppers", listeners)
        if probes is not None:
            checks.require_finite("probes", probes)

    def __getattr__(self, name: str) -> NoReturn:
        hint = ": there are several, so use eavesdroppers" if name == "eavesdropper" else ""
        raise AttributeError(f"these channels have no attribute {name!r}{hint}")

    @property
    def eavesdroppers(self) -> NDArray[Any] | None:
        listeners: NDArray[Any] | None = vars(self)["_listeners"]
        return listeners

    @property
    def dimensions(self) -> Dimensions:
        size: Dimensions = vars(self)["_dimensions"]
        return size

    @property
    def batched(self) -> bool:
        """Whether the arrays have a draw axis."""
        return self.users.ndim == 5

    @property
    def draws(self) -> int:
        return len(self.users) if self.batched else 1

    def __getitem__(self, draws: Any) -> "Channels":
        if not self.batched:
            raise ValueError("these channels have no draw axis to select from")
        error = self.eavesdropper_error
        return Channels(
            self.users[draws],
            None,
            self.user_noise,
            self.eavesdropper_noise,
            eavesdroppers=None if self.eavesdroppers is None else self.eavesdroppers[draws],
            serving=self.serving,
            eavesdropper_error=error[draws] if isinstance(error, np.ndarray) else error,
            joint=self.joint,
            probes=None if self.probes is None else self.probes[draws],
            surface=None if self.surface is None else self.surface[draws],
        )

    def __repr__(self) -> str:
        return f"Channels(draws={self.draws}, {self.dimensions})"

    def links(self, draws: slice = slice(None), leakage: str = "worst") -> Links:
        """The noise-normalised channels of `draws`, always with a draw axis."""
        size = self.dimensions
        select = draws if self.batched else np.newaxis
        users = _over_noise(self.users[select], self.user_noise)
        nobody = np.zeros((len(users), 0, size.transmitters, 0, size.tx_antennas), complex)
        links = Links(users, nobody, size.serving, 0)
        if self.eavesdroppers is not None and size.eavesdroppers:
            error = None
            if np.count_nonzero(self.eavesdropper_error):
                error = np.broadcast_to(self.eavesdropper_error, self.eavesdroppers.shape[:-2])[
                    select
                ]
                error = error / self.eavesdropper_noise if error.any() else None
            listeners = _over_noise(self.eavesdroppers[select], self.eavesdropper_noise)
            groups = size.eavesdroppers if leakage == "worst" else 1
            links = Links(users, listeners, size.serving, groups, error)
        if self.probes is not None and size.probes:
            links = links._replace(probes=_over_noise(self.probes[select], 1.0))
        if self.surface is not None and size.elements:
            links = links._replace(**self._reflections(self.surface, select))
        return links.merged() if size.joint and size.transmitters > 1 else links

    def _reflections(self, surface: Surface, select: Any) -> dict[str, Any]:
        size, to_users = self.dimensions, _over_noise(surface.to_users[select], self.user_noise)
        shape = (len(to_users), size.eavesdroppers, size.eve_antennas, size.elements)
        overheard = np.zeros(shape, complex)
        if surface.to_eavesdroppers is not None and overheard.size:
            overheard = _over_noise(surface.to_eavesdroppers[select], self.eavesdropper_noise)
        incoming = _over_noise(surface.incoming[select], 1.0)
        return {"incoming": incoming, "to_users": to_users, "to_eavesdroppers": overheard}


def _listeners(
    users: tuple[int, ...], one: ArrayLike | None, several: ArrayLike | None
) -> NDArray[Any] | None:
    """The eavesdroppers' channels with their own axis, in whichever form they were given."""
    if one is None and several is None:
        return None
    if one is not None and several is not None:
        raise ValueError("give eavesdropper for one or eavesdroppers for several, but not both")
    if one is None:
        return _receivers("eavesdroppers", several, users, "E", "eve_antennas")
    return np.expand_dims(_receivers("eavesdropper", one, users, None, "eve_antennas"), -4)


def _receivers(
    name: str, given: Any, users: tuple[int, ...], count: str | None, antennas: str
) -> NDArray[Any]:
    """Channels from the users' transmitters. `count` and `antennas` name the axes of any length."""
    array = checks.numeric_array(name, given)
    wanted = (*users[:-4], *([count] if count else []), users[-4], antennas, users[-1])
    if array.ndim != len(wanted) or any(
        isinstance(length, int) and length != found
        for length, found in zip(wanted, array.shape, strict=True)
    ):
        raise ValueError(
            f"{name} has shape {array.shape}, but users of shape {users} need "
            f"({', '.join(map(str, wanted))})"
        )
    return array


def _check_surface(surface: Any, users: tuple[int, ...], listeners: NDArray[Any] | None) -> None:
    if not isinstance(surface, Surface):
        raise ValueError(f"surface must be a secbf.Surface, not {type(surface).__name__}")
    others: Any = {"users": (users, ("transmitter", "user", "rx_antenna", "tx_antenna"))}
    if listeners is not None:
        others["eavesdroppers"] = (
            listeners.shape,
            ("eavesdropper", "transmitter", "eve_antenna", "tx_antenna"),
        )
    elif surface.to_eavesdroppers is not None and surface.to_eavesdroppers.size:
        raise ValueError(
            "the surface has to_eavesdroppers, but the channels have no eavesdroppers: "
            "if their direct links are blocked, pass zeros"
        )
    surface.check_against(others)


def _dimensions(
    users: tuple[int, ...],
    listeners: NDArray[Any] | None,
    serving: Any,
    probes: NDArray[Any] | None,
    joint: bool,
    surface: Surface | None,
) -> Dimensions:
    *_, transmitters, count, rx_antennas, tx_antennas = users
    if serving is None and transmitters not in (1, count) and not joint:
        raise ValueError(
            f"users has shape {users}, so {transmitters} transmitters and {count} users: "
            "give serving, each user's transmitter. Separate pairs would be ([draw,] D, D, "
            "rx_antennas, tx_antennas)"
        )
    listening, _, eve_antennas, _ = (0, 0, 0, 0) if listeners is None else listeners.shape[-4:]
    probing, _, probe_antennas, _ = (0, 0, 0, 0) if probes is None else probes.shape[-4:]
    network = count, tx_antennas, rx_antennas, eve_antennas, transmitters, listening, serving
    joint = joint[()] if isinstance(joint, np.ndarray) else joint
    return Dimensions(*network, probing, probe_antennas, joint, surface.elements if surface else 0)


def _error(error: ArrayLike, listeners: NDArray[Any] | None) -> float | FloatArray:
    array = checks.numeric_array("eavesdropper_error", error)
    if array.dtype.kind == "c" or not np.all(np.isfinite(array) & (array >= 0)):
        raise ValueError(
            f"eavesdropper_error must be a variance: real, finite and zero or more, not {error!r}"
        )
    if listeners is None and array.any():
        raise ValueError(
            "eavesdropper_error needs an eavesdropper: if only its statistics are known, "
            "pass a channel of zeros"
        )
    if listeners is None or not array.ndim:
        return float(array.max(initial=0))
    try:
        return np.broadcast_to(array.astype(float, copy=False), listeners.shape[:-2])
    except ValueError:
        raise ValueError(
            f"eavesdropper_error has shape {array.shape}, which does not broadcast to "
            f"{listeners.shape[:-2]}: ([draw,] E, B)"
        ) from None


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
    size = channels.dimensions
    entries = size.rx_antennas * size.tx_antennas
    if size.elements:  # the direct links may be blocked
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        flat = sample.reshape(*sample.shape[:3], entries).astype(complex, copy=False)
        snrs = (
            np.vecdot(flat, flat).real
            * (np.array(p_max, ndmin=2).T / entries)
            / channels.user_noise
        )
    snrs = snrs.max(axis=1) if size.joint else snrs[:, *direct_links(size.serving)]
    # A zero channel is degenerate, not a slip of units.
    heard = sorted(filter(None, np.fmin(snrs, np.inf).ravel().tolist()))  # NaN is an overflow
    if not heard:
        return None
    snr_db = 10 * math.log10(heard[len(heard) // 2])
    if PLAUSIBLE_SNR_DB[0] <= snr_db <= PLAUSIBLE_SNR_DB[1]:
        return None
    return (
        f"the SNR per antenna at full power is about {snr_db:.0f} dB, which is implausible. "
        "Check that power and noise share one unit, and that channels which include path loss "
        "come with their real noise power, not 1"
    )
