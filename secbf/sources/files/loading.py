"""The library's way to read channel files: all wanted draws at once."""

from typing import Any

from numpy.typing import ArrayLike

from secbf.model import checks
from secbf.model.channels import Channels
from secbf.sources.draws import DEFAULT_SEED
from secbf.sources.estimates import changed
from secbf.sources.files.axes import AxisNames
from secbf.sources.files.channel_file import open_channel_file
from secbf.sources.files.lookup import Name
from secbf.sources.files.paths import Files


def load_channels(
    path: Files,
    *,
    users: Name = "users",
    eavesdropper: Name | None = "eavesdropper",
    users_axes: AxisNames | None = None,
    eavesdropper_axes: AxisNames | None = None,
    serving: ArrayLike | None = None,
    draws: int | range | None = None,
    user_noise: ArrayLike = 1.0,
    eavesdropper_noise: float = 1.0,
    eve_error: float = 0.0,
    seed: int = DEFAULT_SEED,
    joint: bool = False,
    probes: Name | None = "probes",
    probes_axes: AxisNames | None = None,
    incoming: Name | None = "incoming",
    incoming_axes: AxisNames | None = None,
    to_users: Name | None = "to_users",
    to_users_axes: AxisNames | None = None,
    to_eavesdroppers: Name | None = "to_eavesdroppers",
    to_eavesdroppers_axes: AxisNames | None = None,
    surface_elements: int | None = None,
    probe_angle_deg: ArrayLike | None = None,
    probe_gain_db: ArrayLike | None = None,
    blocked: str | bool | None = None,
) -> Channels:
    """Read channels from .mat, .npz, .npy, HDF5 or CSV files. The result always has a draw axis.

    Args:
        path: a file, a pattern such as `draw-*.mat`, or a list of them.
        users: the variable that holds H: a name, `s/H`, `H{2}` or `{"real": …, "imag": …}`.
        eavesdropper: the variable that holds G. Nobody listens if this is None, or if it is left
            out and the file has no variable `eavesdropper` or `eavesdroppers`.
        users_axes: the axes of H in the file's order, as a list or one comma-separated string.
            Axes of length one may be left out. The names are `transmitter`, `user`,
            `eavesdropper`, `rx_antenna`, `tx_antenna`, `cell` (`user` then counts within a cell),
            `path` (summed) and `complex` (real and imaginary part). Any number of `draw`, `batch`,
            `snapshot`, `symbol`, `subcarrier` and `carrier` all count as draws. Only a variable
            with the default name, in the order of `Channels`, does without.
        eavesdropper_axes: the same for G.
        serving: each user's transmitter from 0, or the variable that holds them. By default the
            file's variable `serving`, or else as for `Channels`.
        draws: at most this many draws from the start, or a range of them; all by default.
        user_noise: σ², linear or as text such as "-94 dBm"; one value, or one for each user.
        eavesdropper_noise: σ² at the eavesdroppers, likewise.
        eve_error: as for `generate_channels`, with the file as the true channels.
        seed: of the estimates that `eve_error` makes.
        joint: as for `Channels`.
        probes: the variable that holds the probes, as for `Channels`. Like the surface's, it is
            read by default if the file has one of this name, and never if it is None. Without a
            draw axis, it holds for every draw.
        incoming: the variable that holds T, as for `Surface`.
        to_users: the same for R.
        to_eavesdroppers: the same for Q.
        probes_axes, incoming_axes, to_users_axes, to_eavesdroppers_axes: as `users_axes`, with
            the further names `probe` and `element`.
        surface_elements: how many of the surface's elements to keep; all by default.
        probe_angle_deg: for a file without probes, adds a steering vector at each of these angles.
        probe_gain_db: a gain on top of the probes' channels; one value, or one for each.
        blocked: "users", "eavesdroppers" or True for both: whose direct links to set to 0.

    Returns:
        `Channels` whose `users` is (draw, transmitter, user, rx_antenna, tx_antenna).

    Raises:
        ValueError: if a file is missing or damaged, or the axes do not fit its shapes.

    Example:
        >>> axes = "rx_antenna, tx_antenna, draw"
        >>> secbf.load_channels("link.mat", users="H", users_axes=axes)
    """
    with open_channel_file(
        path,
        users=users,
        eavesdropper=eavesdropper,
        users_axes=users_axes,
        eavesdropper_axes=eavesdropper_axes,
        serving=serving,
        joint=joint,
        probes=probes,
        probes_axes=probes_axes,
        incoming=incoming,
        incoming_axes=incoming_axes,
        to_users=to_users,
        to_users_axes=to_users_axes,
        to_eavesdroppers=to_eavesdroppers,
        to_eavesdroppers_axes=to_eavesdroppers_axes,
    ) as file:
        if not isinstance(draws, range):
            cap = file.draws if draws is None else checks.whole_number("draws", draws, 1)
            draws = range(min(cap, file.draws))
        if draws.step != 1:
            raise ValueError(f"draws is {draws}, but must have a step of 1")
        given = {"probe_angle_deg": probe_angle_deg, "probe_gain_db": probe_gain_db}
        given |= {"blocked": blocked, "elements": surface_elements}
        settings: dict[str, Any] = {key: each for key, each in given.items() if each is not None}
        channels = file.read(draws.start, draws.stop, eve_error=eve_error, seed=seed, **settings)
    return changed(channels, user_noise=user_noise, eavesdropper_noise=eavesdropper_noise)
