"""A `Program` in the smooth form that the kernels solve.

The objective and each row are weighted sums of *terms*, which are, in order:

    f_j    each user's rate
    t_j    each user's leakage rate, the worst over the groups of eavesdroppers
    τ      the least slack, which the feasibility search maximises
    f_jg   the mean leakage rate of user j in group g, at index g·D + j among these

A maximum is not smooth. So with several groups each t_j is a variable of its own, held up by the
*ties* t_j − f_jg ≥ 0, which follow the program's constraints. With one group, f_jg takes its place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import Program
from secbf.model.checks import FloatArray

TERMS_IN_A_ROW = 3  # at most: a rate, a leakage rate and τ


class Posed(NamedTuple):
    """As `Program`, over the terms. The power limits count as rows too, after the others."""

    objective: FloatArray
    inefficiency: float
    circuit_power: float
    constraints: FloatArray
    involved: NDArray[np.int64]  # [row]: a few terms, among them all that have a weight in it
    floors: FloatArray
    owners: NDArray[np.int64]
    power_limits: FloatArray
    senders: NDArray[np.int64]
    first_tie: int
    searching: bool


def pose(program: Program, groups: int) -> Posed:
    users, floors = len(program.objective) // 2, len(program.floors)
    first_group = 2 * users + 1
    ties = groups * users if groups > 1 else 0
    rows = np.zeros((1 + floors + ties, first_group + max(groups, 1) * users))
    weights = np.vstack([program.objective, program.constraints])
    leakage = slice(users, 2 * users) if ties else slice(first_group, None)
    rows[: 1 + floors, :users], rows[: 1 + floors, leakage] = weights[:, :users], weights[:, users:]
    if program.searching:
        rows[0, 2 * users], rows[1 : 1 + floors, 2 * users] = 1, -1
    tie = np.arange(ties)
    rows[1 + floors + tie, users + tie % users], rows[1 + floors + tie, first_group + tie] = 1, -1
    return Posed(
        rows[0],
        program.inefficiency,
        program.circuit_power,
        rows[1:],
        np.argsort(rows[1:] == 0, kind="stable")[:, :TERMS_IN_A_ROW].copy(),
        np.concatenate([program.floors, np.zeros(ties)]),
        np.concatenate([program.owners, tie % users]),
        program.power_limits,
        program.senders,
        floors,
        program.searching,
    )
