"""Along fixed directions, every limit on a power is linear: usage @ p ≤ allowed.

A transmitter's limit, an antenna's and a probe's ceiling each allow 1. A probe's floor is the same
with both signs turned.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import NOBODY, Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links


class LinearLimits(NamedTuple):
    usage: FloatArray  # [draw, limit, power]
    allowed: FloatArray  # [limit]

    @classmethod
    def of(
        cls, links: Links, program: Program, columns: ComplexArray, senders: NDArray[np.int64]
    ) -> "LinearLimits":
        """For `columns`, (draw, N, C), as they are at a power of 1. Each leaves its sender."""
        transmitter, first, last = program.spans.T[..., None]
        antennas = np.arange(columns.shape[1])
        covered = ((first <= antennas) & (antennas < last)) / program.caps[:, None]
        usage = covered @ abs(columns) ** 2 * (transmitter == senders)
        probing = program.owners == NOBODY
        if links.probes is not None and probing.any():
            received = np.zeros((*links.probes.shape[:2], len(senders)))
            for b in np.unique(senders):
                own = columns[:, None].compress(senders == b, axis=-1)
                received[..., senders == b] = (abs(links.probes[:, :, b] @ own) ** 2).sum(axis=2)
            rows = program.constraints[probing, 2 * program.users :]
            rows = rows.reshape(len(rows), 2, -1).sum(axis=1)
            usage = np.concatenate([usage, -rows @ received], axis=1)
        return cls(usage, np.append(np.ones(len(program.caps)), -program.floors[probing]))

    @property
    def has_floors(self) -> bool:
        return bool((self.allowed < 0).any())

    def hold(self, powers: FloatArray) -> NDArray[np.bool_]:
        return np.asarray(
            (np.vecdot(self.usage, powers[:, None]) <= self.allowed + 1e-9).all(axis=1)
        )

    def turned_down(self, powers: FloatArray, senders: NDArray[np.int64]) -> FloatArray:
        """`powers` within all ceilings. Those of one transmitter keep their proportions."""
        together = np.equal.outer(senders, senders)
        for limit in np.flatnonzero(self.allowed > 0):
            load = np.vecdot(self.usage[:, limit], powers)[:, None]
            powers = powers / np.where((self.usage[:, limit] > 0) @ together, load.clip(1), 1)
        return powers

    def nearest_to_floors(self, draw: int) -> FloatArray:
        """The powers within all ceilings that give the worst probe the most of its floor."""
        from scipy.optimize import linprog  # slow to import

        floors, usage = self.allowed < 0, self.usage[draw]
        units = usage[~floors].max(axis=0)  # so that no scale meets the solver's tolerances
        units = np.divide(1, units, out=np.zeros_like(units), where=units > 0)
        best_case = np.clip(-(usage * units)[floors].sum(axis=1).min(), 1e-12, None)
        rows = np.c_[usage * units / np.where(floors, best_case, 1)[:, None], floors]
        found = linprog(np.append(0 * units, -1), rows, 1.0 * ~floors).x
        powers: FloatArray = 0 * units if found is None else found[:-1].clip(0) * units
        return powers / max((usage[~floors] @ powers).max(), 1)


def only_totals(program: Program) -> bool:
    """Whether each transmitter's total is the only power that has a limit."""
    return not (program.limits_antennas or NOBODY in program.owners)


def side_by_side(*stacks: ComplexArray) -> ComplexArray:
    """The columns of all matrices [draw, matrix, row, column], as one matrix for each draw."""
    return np.concatenate([stack[:, i] for stack in stacks for i in range(stack.shape[1])], axis=-1)
