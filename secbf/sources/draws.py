"""Which draws are wanted, and the random numbers of each."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from secbf.model import checks

DEFAULT_SEED = 2017
MAX_ENTRIES_IN_MEMORY = 2**29  # 8 GiB as complex numbers.


class Stream(IntEnum):
    """Each purpose has random numbers of its own, so that no setting shifts those of another.

    People publish their seeds: never renumber these.
    """

    USER_FADING = 0
    EVE_FADING = 1
    EVE_ESTIMATE = 2
    OWN_MODEL = 3
    TX_PLACES = 4
    USER_PLACES = 5
    EVE_PLACES = 6
    USER_SHADOWING = 7
    EVE_SHADOWING = 8
    PROBE_FADING = 9
    TX_SURFACE_FADING = 10
    USER_SURFACE_FADING = 11
    EVE_SURFACE_FADING = 12
    TX_SURFACE_SHADOWING = 13
    USER_SURFACE_SHADOWING = 14
    EVE_SURFACE_SHADOWING = 15


@dataclass(frozen=True)
class Draws:
    """Some of a seed's draws."""

    seed: int
    indices: range

    @classmethod
    def checked(cls, seed: int, draws: int | range, entries: int) -> Self:
        """The first `draws`, or a range of them, if they fit in memory with `entries` in each."""
        if not isinstance(draws, range):
            draws = range(checks.whole_number("draws", draws, 1))
        if not draws or min(draws[0], draws[-1]) < 0:
            raise ValueError(
                f"draws is {draws}, but must hold at least one index, and none below 0"
            )
        count = (draws[-1] - draws[0]) // draws.step + 1  # len() overflows
        if count * entries > MAX_ENTRIES_IN_MEMORY:
            raise ValueError(
                f"{count:,} draws would put {count * entries:,} numbers in memory at once, above "
                f"the limit of {MAX_ENTRIES_IN_MEMORY:,}: ask for at most "
                f"{MAX_ENTRIES_IN_MEMORY // entries:,} at a time, as draws=range(start, stop)"
            )
        return cls(checks.whole_number("seed", seed, 0), draws)

    def __len__(self) -> int:
        return len(self.indices)

    def generators(self, stream: Stream, member: int = 0) -> Iterator[np.random.Generator]:
        """A generator for each draw. `member` tells several nodes of one kind apart."""
        key = (int(stream), member) if member else (int(stream),)
        for index in self.indices:
            yield np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index, *key)))
