"""The paper's convex programs in CVXPY: (kappa1), (cee), the sum-secrecy one and the searches.

The variable is V divided by its size at the expansion point, and t likewise, so that Clarabel sees
numbers near 1 whatever the units. With several groups of eavesdroppers, each user's term is the
least of its terms against each group, and so still concave.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from secbf.methods.engines.reference.bounds import (
    Quadratic,
    combine,
    surrogates_by_group,
    user_by_user,
)
from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, adjoint
from secbf.model.rates import powers

FAR = 1e3  # a power limit beyond this many times the current power is drawn in to it


class Beams:
    """V as a real variable, each signal's real part above its imaginary part."""

    def __init__(self, centre: ComplexArray) -> None:
        self.signals, self.antennas, streams = centre.shape
        self.size = float(np.sqrt(powers(centre).max()))
        self.variable = cp.Variable((self.signals * 2 * self.antennas, streams))

    def relative_norm(self, signals: ArrayLike, antennas: slice = slice(None)) -> Any:
        rows = np.zeros((self.signals, 2, self.antennas), bool)
        rows[np.asarray(signals), :, antennas] = True
        return cp.norm(self.variable[rows.ravel()], "fro")

    def linear_part(self, bound: Quadratic) -> Any:
        """𝒜(V)."""
        parts = np.concatenate([bound.linear.real, bound.linear.imag], axis=1)
        return cp.vdot(2 * self.size * parts.reshape(self.variable.shape), self.variable)

    def root_of_quadratic_part(self, bound: Quadratic, around: Any = 0) -> Any:
        """The matrix whose squared norm is ℬ(V − around·size)."""
        values, vectors = np.linalg.eigh(bound.curvature)
        roots = self.size * np.sqrt(np.maximum(values, 0))[..., None] * adjoint(vectors)
        real = block_diag(*(np.block([[r.real, -r.imag], [r.imag, r.real]]) for r in roots))
        return real @ (self.variable - around)

    def surrogate(self, bound: Quadratic, centre: ComplexArray) -> Any:
        """a + 𝒜(V) − ℬ(V), expanded about `centre` so that no large terms cancel."""
        slope = bound._replace(linear=bound.gradient(centre))
        parts = np.concatenate([centre.real, centre.imag], axis=1).reshape(self.variable.shape)
        offset = bound(centre) - 2 * np.vdot(slope.linear, centre).real
        bend = cp.sum_squares(self.root_of_quadratic_part(bound, parts / self.size))
        return offset + self.linear_part(slope) - bend

    def value(self) -> ComplexArray:
        parts = np.asarray(self.variable.value).reshape(
            -1, 2, self.antennas, self.variable.shape[1]
        )
        beams: ComplexArray = self.size * (parts[:, 0] + 1j * parts[:, 1])
        return beams


def solve_step(links: Links, program: Program, centre: ComplexArray) -> ComplexArray | None:
    """The solution of the program around `centre`, unchecked; None if Clarabel finds none."""
    beams, groups = Beams(centre), surrogates_by_group(links, centre)

    def against_worst(weights: FloatArray) -> Any:
        return _least(
            [
                beams.surrogate(bound, centre)
                for bound in _against_each(weights, groups, program.users)
            ]
        )

    radii = np.sqrt(np.minimum(program.caps / beams.size**2, FAR))
    constraints = [  # (fd5b)
        beams.relative_norm(np.flatnonzero(program.senders == tx), slice(first, last)) <= radius
        for (tx, first, last), radius in zip(program.spans, radii, strict=True)
        if tx in program.senders
    ]
    binding = program.binding(centre)
    slacks = [
        against_worst(weights) - floor
        for weights, floor in zip(
            program.constraints[binding], program.floors[binding], strict=True
        )
    ]
    if program.searching:
        objective = _least(slacks)
    else:
        constraints += [slack >= 0 for slack in slacks]  # (kappa1bc) or (ceec)
        if program.constant:
            objective = -cp.sum_squares(beams.variable)
        elif program.inefficiency > 0:
            objective = _efficiency_minorant(program, groups, centre, beams, constraints)
        elif program.levels.size:
            objective = _least(list(map(against_worst, program.levels)))
        elif len(groups) == 1:  # one cone serves all users
            objective = against_worst(program.objective)
        else:
            objective = sum(map(against_worst, user_by_user(program.objective, program.users)))
    problem = cp.Problem(cp.Maximize(objective), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "may be inaccurate": the caller checks every answer
            problem.solve(solver=cp.CLARABEL, warm_start=False, max_threads=1)
    except (cp.SolverError, ValueError):
        return None
    if beams.variable.value is None:
        return None
    return beams.value() * centre.any(axis=1, keepdims=True)  # silent streams stay silent


def _against_each(
    weights: FloatArray, groups: list[list[Quadratic]], users: int
) -> list[Quadratic]:
    """A weighted sum's minorant against each group, or once if leakage has no part in it."""
    leaks = weights[users : 2 * users].any()
    return [combine(weights, bounds) for bounds in (groups if leaks else groups[:1])]


def _least(terms: list[Any]) -> Any:
    return terms[0] if len(terms) == 1 else cp.min(cp.hstack(terms))


def _efficiency_minorant(
    program: Program,
    groups: list[list[Quadratic]],
    centre: ComplexArray,
    beams: Beams,
    constraints: list[Any],
) -> Any:
    """Σ_j g_j of (e6), or (ceea), times t at `centre`. Adds (e1) to `constraints`."""
    consumed = program.inefficiency * powers(centre).sum() + program.circuit_power
    t = cp.Variable(nonneg=True)  # the paper's t over `consumed`
    transmitted = program.inefficiency * beams.size**2 / consumed * cp.sum_squares(beams.variable)
    constraints.append(transmitted + program.circuit_power / consumed <= t)

    def over_t(bound: Quadratic) -> Any:
        a, linear_at_centre = bound.constant, 2 * np.vdot(bound.linear, centre).real
        term = a * cp.inv_pos(t) if a < 0 else a * (2 - t)
        if linear_at_centre > 0:  # (e4a), with c = b²; the square root implies (co2a)
            root = cp.sqrt(beams.linear_part(bound) / linear_at_centre)
            term += linear_at_centre * (2 * root - t)
        return term - cp.quad_over_lin(beams.root_of_quadratic_part(bound), t)

    def term(weights: FloatArray) -> Any:
        return _least([over_t(bound) for bound in _against_each(weights, groups, program.users)])

    if program.levels.size:
        return _least(list(map(term, program.levels)))
    return sum(map(term, user_by_user(program.objective, program.users)))
