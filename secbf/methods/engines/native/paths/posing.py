"""A `Program` in the smooth form that the kernels solve.

The objective and each row are weighted sums of *terms*, which are, in order:

    f_j    each user's rate
    t_j    each user's leakage rate, the worst over the groups of eavesdroppers
    τ      the least slack in a search, the least of the levels, or else the program's constant
    p_k    each probe's power, for its floor and then again for its ceiling
    f_jg   the mean leakage rate of user j in group g, at index g·D + j among these

A minimum is not smooth. So τ is a variable of its own, held down by the rows level_j − τ ≥ 0, which
follow the program's constraints. Likewise, with several groups, each t_j is held up by the *ties*
t_j − f_jg ≥ 0, which come last. With one group, f_jg takes the place of t_j.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import NOBODY, Program
from secbf.model.checks import FloatArray
from secbf.model.links import Links

TERMS_IN_A_ROW = 3  # at most: a rate, a leakage rate and τ


class Posed(NamedTuple):
    """As `Program`, over the terms. The caps count as rows too, after the others."""

    objective: FloatArray
    inefficiency: float
    circuit_power: float
    constraints: FloatArray
    involved: NDArray[np.int64]  # [row]: a few terms, among them all that have a weight in it
    floors: FloatArray
    owners: NDArray[np.int64]
    spans: NDArray[np.int64]
    caps: FloatArray
    senders: NDArray[np.int64]
    first_level: int
    first_tie: int
    constant: float
    searching: bool
    limits_antennas: bool


def pose(program: Program, links: Links) -> Posed:
    shape = links.groups, links.users.shape[-1]
    return program.derived(("posed", *shape), lambda: _pose(program, *shape))


def _spans(program: Program, antennas: int) -> NDArray[np.int64]:
    """Kernels check no index, and a program may meet channels that were reduced to a subspace."""
    spans = program.spans.copy()
    if not program.limits_antennas:
        spans[:, 2] = antennas
    if spans[:, 2].max() > antennas:
        raise ValueError("limits on antennas do not hold in a subspace")
    return spans


def _pose(program: Program, groups: int, antennas: int) -> Posed:
    users, floors = program.users, len(program.floors)
    weights = np.vstack([program.objective, program.constraints, program.levels])
    tau, first_group, first_tie = 2 * users, weights.shape[1] + 1, len(weights) - 1
    ties = groups * users if groups > 1 else 0
    rows = np.zeros((len(weights) + ties, first_group + max(groups, 1) * users))
    own, leakage = rows[: len(weights)], slice(users, tau) if ties else slice(first_group, None)
    own[:, :users], own[:, leakage] = weights[:, :users], weights[:, users:tau]
    own[:, tau + 1 : first_group] = weights[:, tau:]
    own[0, tau] = not program.objective.any()
    own[1 if program.searching else 1 + floors :, tau] = -1
    tie = np.arange(ties)
    rows[len(weights) + tie, users + tie % users] = 1
    rows[len(weights) + tie, first_group + tie] = -1
    return Posed(
        rows[0],
        program.inefficiency,
        program.circuit_power,
        rows[1:],
        np.argsort(rows[1:] == 0, kind="stable")[:, :TERMS_IN_A_ROW].copy(),
        np.concatenate([program.floors, np.zeros(first_tie - floors + ties)]),
        np.concatenate([program.owners, np.full(first_tie - floors, NOBODY), tie % users]),
        _spans(program, antennas),
        program.caps,
        program.senders,
        floors,
        first_tie,
        program.constant,
        program.searching,
        program.limits_antennas,
    )
