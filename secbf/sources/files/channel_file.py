"""The channels in one file or in several, read a range of draws at a time."""

import bisect
import itertools
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from secbf.model import checks
from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import DEFAULT_SEED, Draws
from secbf.sources.estimates import checked_share, with_estimates
from secbf.sources.files.axes import AxisNames
from secbf.sources.files.formats import explained, open_contents
from secbf.sources.files.lookup import Name
from secbf.sources.files.paths import Files, matched_now
from secbf.sources.files.reading import Reading
from secbf.sources.files.selection import Options, overlooked_eavesdropper, select
from secbf.sources.files.variable import Unusable, about, require_room

MAX_DRAWS = 10**9
CALLER = 5  # how far up the stack the caller of `load_channels` is


class ChannelFile:
    """The draws of each file follow those of the one before. One file is open at a time."""

    def __init__(
        self, paths: list[Path], options: Options, resources: ExitStack, checked: bool
    ) -> None:
        self.paths, self._options, self._resources = paths, options, resources
        self.name = f"{paths[0]} to {paths[-1].name}" if len(paths) > 1 else str(paths[0])
        self._opened: tuple[int, Reading] | None = None
        counts = []
        doubts: dict[str, Path] = {}  # each with the first file that raises it
        for number, path in enumerate(paths):
            with explained(path):
                reading = self._reading(number)
                if number == 0:
                    self.dimensions: Dimensions = reading.dimensions
                    if not checked and (
                        warning := overlooked_eavesdropper(self._contents, options)
                    ):
                        warnings.warn(warning, stacklevel=CALLER)
                self._require_same(reading.dimensions)
                for doubt in () if checked else _doubts(reading):
                    doubts.setdefault(doubt, path)
            counts.append(reading.draws)
        for doubt, path in doubts.items():
            warnings.warn(f"channel file {path} {doubt}", stacklevel=CALLER)
        self._starts = [0, *itertools.accumulate(counts)]
        self.draws = self._starts[-1]
        with explained(self.name):
            if self.draws > MAX_DRAWS:
                raise Unusable(
                    f"has {self.draws:,} draws, above the limit of {MAX_DRAWS:,}: split it"
                )

    def describe(self) -> str:
        """One line with the dimensions that were read."""
        sizes = asdict(self.dimensions)
        if self.dimensions.transmitters == 1 or sizes["serving"] == tuple(range(sizes["users"])):
            del sizes["serving"]
        found = ", ".join(
            f"{key} = {value}" for key, value in ({"draws": self.draws} | sizes).items()
        )
        return f"Read {self.name}: {found}."

    def read(
        self, start: int, stop: int, *, eve_error: float = 0.0, seed: int = DEFAULT_SEED
    ) -> Channels:
        """The draws from `start` up to `stop`, with unit noise."""
        share = checked_share(eve_error)
        with explained(self.name):
            if not 0 <= start < stop <= self.draws:
                raise Unusable(f"has draws 0 to {self.draws - 1}, not {start} to {stop - 1}")
            require_room((stop - start, self.dimensions.entries), "read fewer draws at a time")
        first, last = (bisect.bisect(self._starts, draw) - 1 for draw in (start, stop - 1))
        pieces = [self._read_file(number, start, stop) for number in range(first, last + 1)]
        users, *heard = (
            np.concatenate(arrays) if len(pieces) > 1 else arrays[0]
            for arrays in zip(*pieces, strict=True)
        )
        serving = self.dimensions.serving
        channels = Channels(users, eavesdroppers=heard[0] if heard else None, serving=serving)
        return with_estimates(channels, Draws.checked(seed, range(start, stop), 1), share)

    def _read_file(self, number: int, start: int, stop: int) -> list[np.ndarray]:
        """One file's share of the draws: the users' channels, then any eavesdroppers'."""
        begin, end = self._starts[number : number + 2]
        start, stop = max(start, begin) - begin, min(stop, end) - begin
        with explained(self.paths[number]):
            users, eavesdropper, *_ = self._reading(number)
            with about(users.name):
                arrays = [users.layout.read(start, stop)[:, 0]]
            if eavesdropper:
                with about(eavesdropper.name):
                    arrays.append(eavesdropper.layout.read(start, stop, users.layout)[:, :, :, 0])
        return arrays

    def _reading(self, number: int) -> Reading:
        if self._opened is None or self._opened[0] != number:
            self._opened = None
            self._resources.close()
            self._contents = open_contents(self.paths[number], self._resources)
            self._opened = number, select(self._contents, self._options)
        return self._opened[1]

    def _require_same(self, size: Dimensions) -> None:
        for key, wanted in vars(self.dimensions).items():
            if (found := getattr(size, key)) != wanted:
                raise Unusable(
                    f"has {key} = {found}, but {self.paths[0]} has {wanted}: "
                    "all files need the same dimensions"
                )


def _doubts(reading: Reading) -> Iterator[str]:
    """Check the chosen variables for damage, and give what the user should be warned of."""
    if reading.doubt:
        yield reading.doubt
    for name, layout, *_ in reading.selections:
        with about(name):
            yield from (f"has a variable {name!r} that {each}" for each in layout.variable.check())


@contextmanager
def open_channel_file(
    path: Files,
    *,
    users: Name = "users",
    eavesdropper: Name | None = "eavesdropper",
    users_axes: AxisNames | None = None,
    eavesdropper_axes: AxisNames | None = None,
    serving: ArrayLike | None = None,
    checked: bool = False,
) -> Iterator[ChannelFile]:
    """Open files for reading in chunks. The options are those of `load_channels`.

    `checked` says that these very files were opened before, so that their checksums and warnings
    can be skipped.
    """
    matched = matched_now(path)
    paths, one_of_many = (matched, True) if isinstance(matched, list) else ([matched], False)
    options = Options(users, eavesdropper, users_axes, eavesdropper_axes, serving, one_of_many)
    with ExitStack() as resources:
        yield ChannelFile(paths, options, resources, checked)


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
    ) as file:
        if not isinstance(draws, range):
            cap = file.draws if draws is None else checks.whole_number("draws", draws, 1)
            draws = range(min(cap, file.draws))
        if draws.step != 1:
            raise ValueError(f"draws is {draws}, but must have a step of 1")
        channels = file.read(draws.start, draws.stop, eve_error=eve_error, seed=seed)
    return Channels(
        channels.users,
        user_noise=user_noise,
        eavesdropper_noise=eavesdropper_noise,
        eavesdroppers=channels.eavesdroppers,
        serving=channels.serving,
        eavesdropper_error=channels.eavesdropper_error,
    )
