"""The channels in one file or in several, read a range of draws at a time."""

import bisect
import itertools
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from secbf.model import checks
from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.model.surface import AXES as SURFACE_AXES
from secbf.model.surface import Surface
from secbf.sources.additions import completed
from secbf.sources.draws import DEFAULT_SEED, Draws
from secbf.sources.estimates import checked_share, with_estimates
from secbf.sources.files.formats import explained, open_contents
from secbf.sources.files.paths import Files, matched_now
from secbf.sources.files.reading import Reading
from secbf.sources.files.selection import (
    Options,
    overlooked_eavesdropper,
    select,
    unasked_companions,
)
from secbf.sources.files.variable import Unusable, about, require_room
from secbf.sources.settings import check_fit, check_settings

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
        self._members: set[str] = set()  # of all the files that were opened
        try:
            doubts = self._survey(checked)
        except ValueError as error:
            doubts = [self._leave_misfits_unread(error), *self._survey(checked)]
        for doubt in () if checked else doubts:
            warnings.warn(doubt, stacklevel=CALLER)
        self.draws = self._starts[-1]
        with explained(self.name):
            if self.draws > MAX_DRAWS:
                raise Unusable(
                    f"has {self.draws:,} draws, above the limit of {MAX_DRAWS:,}: split it"
                )

    def _leave_misfits_unread(self, failure: ValueError) -> str:
        """A variable may have a companion's default name by chance. Returns the warning."""
        options, reason = self._options, failure
        choices = unasked_companions(options, self._members)
        for unread in [{}, *choices] if choices else ():
            self._options, self._opened = replace(options, **unread), None
            try:
                self._survey(checked=True)
            except ValueError as error:
                failure = error
            else:
                if not unread:  # all fits, so it was damage
                    break
                return f"{reason}. So it is read without {' and '.join(unread)}"
        raise failure from None

    def _survey(self, checked: bool) -> list[str]:
        """Find the dimensions and count the draws. Returns what the user should be warned of."""
        counts = []
        doubts: dict[str, str] = {}  # each as worded for the first file that raises it
        for number, path in enumerate(self.paths):
            with explained(path):
                reading = self._reading(number)
                if number == 0:
                    self.dimensions: Dimensions = reading.dimensions
                    self._roles = set(reading.companions)
                    if not checked and (
                        doubt := overlooked_eavesdropper(self._contents, self._options, reading)
                    ):
                        doubts[doubt] = doubt
                self._require_same(reading)
                for doubt in () if checked else _doubts(reading):
                    doubts.setdefault(doubt, f"channel file {path} {doubt}")
            counts.append(reading.draws)
        self._starts = [0, *itertools.accumulate(counts)]
        return list(doubts.values())

    def describe(self) -> str:
        """One line with the dimensions that were read."""
        sizes = asdict(self.dimensions)
        if (
            sizes["joint"]
            or sizes["transmitters"] == 1
            or sizes["serving"] == tuple(range(sizes["users"]))
        ):
            del sizes["serving"]
        for key in ("probes", "probe_antennas", "joint", "elements"):
            if not sizes[key]:
                del sizes[key]
        found = ", ".join(
            f"{key} = {value}" for key, value in ({"draws": self.draws} | sizes).items()
        )
        return f"Read {self.name}: {found}."

    def read(
        self,
        start: int,
        stop: int,
        *,
        eve_error: float = 0.0,
        seed: int = DEFAULT_SEED,
        elements: int | None = None,
        **settings: Any,
    ) -> Channels:
        """Draws `start` up to `stop`, with unit noise. `sized` explains the last arguments."""
        share, size = checked_share(eve_error), sized(self.dimensions, elements, **settings)
        with explained(self.name):
            if not 0 <= start < stop <= self.draws:
                raise Unusable(f"has draws 0 to {self.draws - 1}, not {start} to {stop - 1}")
            require_room((stop - start, size.entries), "read fewer draws at a time")
        first, last = (bisect.bisect(self._starts, draw) - 1 for draw in (start, stop - 1))
        pieces = [self._read_file(n, start, stop, size.elements) for n in range(first, last + 1)]
        arrays: dict[str, Any] = {
            key: np.concatenate([piece[key] for piece in pieces]) if len(pieces) > 1 else array
            for key, array in pieces[0].items()
        }
        reflected = {key: arrays.pop(key) for key in SURFACE_AXES if key in arrays}
        surface = Surface(**reflected) if reflected else None
        channels = Channels(**arrays, serving=size.serving, joint=size.joint, surface=surface)
        draws = Draws.checked(seed, range(start, stop), 1)
        if settings:
            channels = completed(channels, draws, size, settings)
        return with_estimates(channels, draws, share)

    def _read_file(self, number: int, start: int, stop: int, elements: int) -> dict[str, Any]:
        """One file's share of the draws, by the names of the arrays."""
        begin, end = self._starts[number : number + 2]
        start, stop = max(start, begin) - begin, min(stop, end) - begin
        with explained(self.paths[number]):
            users, eavesdropper, *_ = reading = self._reading(number)
            with about(users.name):
                arrays = {"users": users.layout.read(start, stop)[:, 0]}
            if eavesdropper:
                with about(eavesdropper.name):
                    heard = eavesdropper.layout.read(start, stop, users.layout)
                arrays["eavesdroppers"] = heard[:, :, :, 0]
            for role, companion in reading.companions.items():
                if elements or role not in SURFACE_AXES:
                    arrays[role] = companion.first(elements).read(start, stop, users.layout)
        return arrays

    def _reading(self, number: int) -> Reading:
        if self._opened is None or self._opened[0] != number:
            self._opened = None
            self._resources.close()
            self._contents = open_contents(self.paths[number], self._resources)
            self._members.update(self._contents.members)
            self._opened = number, select(self._contents, self._options)
        return self._opened[1]

    def _require_same(self, reading: Reading) -> None:
        if differing := self._roles ^ set(reading.companions):
            raise Unusable(
                f"and {self.paths[0]} do not both have {min(differing)}: give it in all files"
            )
        size = reading.dimensions
        for key in (field.name for field in fields(size)):
            wanted = getattr(self.dimensions, key)
            if (found := getattr(size, key)) != wanted:
                raise Unusable(
                    f"has {key} = {found}, but {self.paths[0]} has {wanted}: "
                    "all files need the same dimensions"
                )


def sized(stored: Dimensions, elements: int | None, /, **settings: Any) -> Dimensions:
    """A file's dimensions with only its surface's first `elements`, and with `load_channels`'s
    `probe_angle_deg`, `probe_gain_db` and `blocked`. Raises ValueError if they do not fit."""
    size = stored
    if elements is not None:
        if checks.whole_number("surface_elements", elements, 0) > stored.elements:
            remedy = "ask for fewer" if stored.elements else "name its incoming and to_users"
            raise ValueError(
                f"the channel file has {stored.elements} surface elements, not {elements}: {remedy}"
            )
        size = replace(size, elements=elements)
    if stored.probes and "probe_angle_deg" in settings:
        raise ValueError(
            "probe_angle_deg is set, but the channel file has probes: drop the angle, or set "
            "probes to None (null in a config)"
        )
    counted = settings | ({"probes": stored.probes} if stored.probes else {})
    check_settings("rayleigh", **counted)
    if "probe_angle_deg" in settings:
        size = replace(size, probes=np.size(settings["probe_angle_deg"]), probe_antennas=1)
    check_fit("rayleigh", size, **counted)
    return size


def _doubts(reading: Reading) -> Iterator[str]:
    """Check the chosen variables for damage, and give what the user should be warned of."""
    if reading.doubt:
        yield reading.doubt
    chosen = [each[:2] for each in reading.selections]
    for name, layout in chosen + [each[1:] for each in reading.companions.values()]:
        with about(name):
            yield from (f"has a variable {name!r} that {each}" for each in layout.variable.check())


@contextmanager
def open_channel_file(
    path: Files, *, checked: bool = False, **options: Any
) -> Iterator[ChannelFile]:
    """Open files for reading in chunks. The options are those of `load_channels`.

    `checked` says that these very files were opened before, so that their checksums and warnings
    can be skipped.
    """
    matched = matched_now(path)
    paths, one_of_many = (matched, True) if isinstance(matched, list) else ([matched], False)
    with ExitStack() as resources:
        yield ChannelFile(paths, Options(one_of_many, **options), resources, checked)
