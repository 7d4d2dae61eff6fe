"""The KKT residual, which tells a stationary point from one where the steps have only become short.

With L the Lagrangian of `Program`, for multipliers y ≥ 0 of all its constraints,

    residual = (‖∇L‖·‖V‖ + 20·Σ_i y_i·|slack_i|) / (the objective's numerator).

It has no unit: to first order, moving V by 1 % gains at most residual × 1 % of the objective.

The worst of several leakage rates has a kink where they tie. So the objective takes any mix of a
user's groups of eavesdroppers, and a group's slack is how far its leakage lies below the worst. The
least of the levels is likewise any mix of them. A constraint holds against each group, with a
multiplier of its own.

Any multipliers give an upper bound. The native engine has its own; here they are fitted.
"""

import numpy as np
from scipy.optimize import nnls

from secbf.methods.engines.reference.bounds import surrogates_by_group, user_by_user
from secbf.methods.engines.stopping import SLACK_WEIGHT
from secbf.methods.program import Program, all_rates
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import group_leakage, powers

STIFFNESS = 1e3  # the weight, in the fit, on each mix adding up to 1


def kkt_residual(links: Links, program: Program, beams: ComplexArray) -> float:
    """For one draw: `links` and `beams` have no draw axis."""
    rates, used = all_rates(links, beams), powers(beams)
    if not used.any() or not rates.any():
        return 0.0
    users, length = len(links.serving), 2 * np.sqrt(used.sum())
    # A bound that touches a rate has the rate's gradient there. Both are [group, rate, ...].
    gradients = np.array(
        [
            [bound.gradient(beams).ravel() for bound in bounds]
            for bounds in surrogates_by_group(links, beams)
        ]
    )
    by_group = np.tile(rates, (len(gradients), 1))
    by_group[: links.groups, users : 2 * users] = group_leakage(links, beams)

    terms, mixes = user_by_user(program.objective, users), np.tile(np.eye(users), len(gradients))
    numerator, excess = program.objective @ rates + program.constant, (by_group - rates) @ terms.T
    if program.levels.size:
        terms, mixes = program.levels, np.ones((1, users * len(gradients)))
        numerator = (terms @ rates).min()
        excess = by_group @ terms.T - numerator
    covered = np.zeros((len(program.caps), *beams.shape))
    for cover, (transmitter, first, last) in zip(covered, program.spans, strict=True):
        cover[program.senders == transmitter, first:last] = 1
    normals = np.vstack(
        [
            *(terms @ gradients),
            *(program.constraints @ gradients),
            -(covered * beams).reshape(len(covered), -1),
        ]
    )
    spare = program.caps * (1 - program.load(beams))
    slacks = np.concatenate([excess.ravel(), program.slacks(by_group).ravel(), spare])
    price = program.inefficiency * max(float(program.value(rates, used.sum())), 0.0)
    violation = _least_violation(
        length * normals.view(float).T,
        length * price * beams.ravel().view(float),
        SLACK_WEIGHT * np.abs(slacks),
        mixes,
    )
    return float(violation / max(numerator, 1e-6 * rates[: 2 * users].sum()))


def _least_violation(
    normals: FloatArray, target: FloatArray, slacks: FloatArray, mixes: FloatArray
) -> float:
    """‖normals·y − target‖ + slacks·y, for a fitted y ≥ 0 whose first entries have mixes·y = 1."""
    system, mixed = np.vstack([normals, np.diag(slacks)]), slice(mixes.shape[1])
    stiffness = STIFFNESS * (np.linalg.norm(np.c_[normals[:, mixed], target]) or 1.0)
    system = np.vstack([stiffness * np.pad(mixes, [(0, 0), (0, len(slacks) - mixed.stop)]), system])
    wanted = np.concatenate([np.full(len(mixes), stiffness), target, np.zeros(len(slacks))])
    norms = np.maximum(np.linalg.norm(system, axis=0), np.finfo(float).tiny)
    multipliers = nnls(system / norms, wanted, maxiter=30 * len(slacks))[0] / norms
    multipliers[mixed] /= mixes @ multipliers[mixed] @ mixes
    return float(np.linalg.norm(normals @ multipliers - target) + slacks @ multipliers)
