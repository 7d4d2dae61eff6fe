"""Read draws from a variable whose axes are known, in the order that `Channels` uses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from secbf.sources.files.variable import Box, Unusable, Variable, from_parts, require_room

LINK_AXES = ("eavesdropper", "transmitter", "cell", "user", "rx_antenna", "tx_antenna")
DRAW_AXES = ("draw", "batch", "snapshot", "symbol", "subcarrier", "carrier")
PART_AXES = ("path", "complex")  # Their entries make up one coefficient.
ENTRIES_AT_A_TIME = 2**24


@dataclass(frozen=True)
class Layout:
    """A variable, and what each of its axes means: "" for those of length one."""

    variable: Variable
    axes: tuple[str, ...]

    def length(self, axis: str) -> int:
        return self.variable.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def receivers(self) -> int:
        return self.length("cell") * self.length("user")

    @property
    def link_shape(self) -> tuple[int, ...]:
        """The lengths of LINK_AXES, with the users of all cells on one axis."""
        eavesdroppers, transmitters, _, _, *matrix = map(self.length, LINK_AXES)
        return (eavesdroppers, transmitters, self.receivers, *matrix)

    def draw_axes(self, like: "Layout | None" = None) -> list[int]:
        """Where the axes that count draws are; in the order of `like` if it has the same names."""
        own = [i for i, axis in enumerate(self.axes) if axis in DRAW_AXES]
        names = [like.axes[i] for i in like.draw_axes()] if like else []
        if len(own) == len(names) and {self.axes[i] for i in own} == set(names):
            return own if len(set(names)) < len(names) else list(map(self.axes.index, names))
        return own

    def draw_shape(self, like: "Layout | None" = None) -> tuple[int, ...]:
        return tuple(self.variable.shape[i] for i in self.draw_axes(like))

    def __str__(self) -> str:
        lengths = zip(self.axes, self.variable.shape, strict=True)
        return ", ".join(f"{axis} {length}" for axis, length in lengths if axis) or "one number"

    def read(self, start: int, stop: int, like: "Layout | None" = None) -> np.ndarray:
        """Draws start to stop as (draw, *link_shape). The last draw axis varies fastest."""
        stored = (*self.link_shape, *map(self.length, PART_AXES))
        require_room(stored, "sum the paths before saving it")
        draw_axes = self.draw_axes(like)
        order = draw_axes + [self.axes.index(a) for a in LINK_AXES + PART_AXES if a in self.axes]
        matrices = np.empty((stop - start, *self.link_shape), complex)
        done, step = 0, max(1, ENTRIES_AT_A_TIME // math.prod(stored))
        for first in range(start, stop, step):
            for draw_box in boxes(first, min(first + step, stop), self.draw_shape(like)):
                chosen = dict(zip(draw_axes, draw_box, strict=True))
                box = tuple(chosen.get(i, slice(0, n)) for i, n in enumerate(self.variable.shape))
                block = self.variable.read(box)
                _require_finite(block, box)
                block = np.moveaxis(block, order, range(len(order))).reshape(-1, *stored)
                _require_written(block, self.variable.fills(), start + done)
                _add_up(block, matrices[done : done + len(block)])
                done += len(block)
        return matrices


def _add_up(block: np.ndarray, matrices: np.ndarray) -> None:
    """Join the two PART_AXES, path by path so that rounding does not depend on the block."""
    paths = from_parts(block[..., 0], block[..., 1]) if block.shape[-1] == 2 else block[..., 0]
    matrices[...] = paths[..., 0]
    for path in range(1, paths.shape[-1]):
        matrices += paths[..., path]


def boxes(start: int, stop: int, shape: tuple[int, ...]) -> Iterator[Box]:
    """Cover the flat indices from start to stop, in order, with a few rectangular blocks."""
    if not shape:
        yield ()
        return
    row_size = math.prod(shape[1:])
    while start < stop:
        row, offset = divmod(start, row_size)
        rows = 1 if offset else max(1, (stop - start) // row_size)
        count = min(stop - start, rows * row_size - offset)
        for inner in boxes(offset, min(offset + count, row_size), shape[1:]):
            yield (slice(row, row + rows), *inner)
        start += count


def _require_finite(block: np.ndarray, box: Box) -> None:
    finite = np.isfinite(block)
    if not finite.all():
        within = np.unravel_index(finite.argmin(), block.shape)
        index = tuple(int(i) + part.start for i, part in zip(within, box, strict=True))
        fault = "NaN" if np.isnan(block[within]) else "infinity"
        raise Unusable(f"holds {fault} at index {index}, counted from 0: mend or remove that draw")


def _require_written(block: np.ndarray, fills: list[complex], first: int) -> None:
    """A link may be left unwritten to mean 0, but a whole draw is missing."""
    if fills and (blank := np.isin(block, fills).reshape(len(block), -1).all(axis=1)).any():
        raise Unusable(
            f"was never written for draw {first + blank.argmax()} of this file, counted from 0: "
            "complete the file, or read fewer draws"
        )
