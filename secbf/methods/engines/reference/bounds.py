"""Theorem 1 and the surrogates Θ_j and Θ_je, for one draw, with the paper's misprints corrected.

docs/method.md lists the corrections. The surrogates take noise-normalised channels, so σ = 1.
Their sums run over all S signals, so artificial noise counts as one more interferer.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links, adjoint


class LogDetBound(NamedTuple):
    """constant + 2 Re⟨linear, X⟩ + ⟨quadratic, X X^H⟩, a bound on ln|I + X X^H / σ|.

    Around a stack of points, it bounds the sum over a stack of X.
    """

    constant: float
    linear: ComplexArray
    quadratic: ComplexArray

    def __call__(self, x: ComplexArray) -> float:
        return self.constant + float(np.vdot(2 * self.linear + self.quadratic @ x, x).real)


def log_det_minorant(point: ComplexArray, noise: float = 1.0) -> LogDetBound:
    """h of (b2): h(X) ≤ ln|I + X X^H / σ| for every X, with equality at `point`."""
    identity, covariance = np.eye(point.shape[-2]), point @ adjoint(point)
    b_lower = identity / noise - np.linalg.inv(noise * identity + covariance)
    a_lower = _log_det(identity + covariance / noise) - _trace(covariance) / noise
    return LogDetBound(a_lower - noise * _trace(b_lower), point / noise, -b_lower)


def log_det_majorant(point: ComplexArray, noise: float = 1.0) -> LogDetBound:
    """g of (b3): g(X) ≥ ln|I + X X^H / σ| for every X, with equality at `point`."""
    identity = np.eye(point.shape[-2])
    shifted = identity + point @ adjoint(point) / noise
    b_upper = np.linalg.inv(shifted)
    a_upper = _log_det(shifted) + _trace(b_upper - identity)
    return LogDetBound(a_upper, np.zeros_like(point), b_upper / noise)


class Quadratic(NamedTuple):
    """a + 𝒜(V) − ℬ(V) of (sratel), with 𝒜 = 2 Re⟨linear, V⟩ and ℬ = Σ_l ⟨V_l, curvature_l V_l⟩."""

    constant: float
    linear: ComplexArray  # (S, N, d)
    curvature: ComplexArray  # (S, N, N)

    def __call__(self, beams: ComplexArray) -> float:
        return self.constant + float(np.vdot(2 * self.linear - self.curvature @ beams, beams).real)

    def gradient(self, beams: ComplexArray) -> ComplexArray:
        """∂/∂V*."""
        return self.linear - self.curvature @ beams


def rate_minorant(channels: ComplexArray, beams: ComplexArray, user: int) -> Quadratic:
    """Θ_j of (thetajk): concave, Θ_j ≤ f_j, and equal at `beams`. `channels[l]` carries V_l."""
    signals = channels @ beams
    signal, interference = signals[user], _side_by_side(np.delete(signals, user, axis=0))
    psi = np.eye(len(signal)) + interference @ adjoint(interference)
    total = psi + signal @ adjoint(signal)
    a_matrix = np.linalg.solve(psi, signal)
    b_matrix = np.linalg.inv(psi) - np.linalg.inv(total)
    rate = _log_det(total) - _log_det(psi)
    linear = np.zeros_like(beams)
    linear[user] = adjoint(channels[user]) @ a_matrix
    constant = rate - _trace(adjoint(signal) @ a_matrix) - _trace(b_matrix)
    return Quadratic(constant, linear, adjoint(channels) @ b_matrix @ channels)


def leakage_majorant(channels: ComplexArray, beams: ComplexArray, user: int) -> Quadratic:
    """Θ_je, summed over eavesdroppers: convex, Θ_je ≥ f_je, and equal at `beams`.

    `channels[e, l]` carries V_l to eavesdropper e.
    By (fd4.1), it is Theorem 1's majorant for all signals less its minorant for the others.
    """
    signals = channels @ beams
    everyone = log_det_majorant(_side_by_side(signals))
    others = log_det_minorant(_side_by_side(np.delete(signals, user, axis=1)))
    is_other = (np.arange(len(beams)) != user)[:, None, None]
    weight = everyone.quadratic[:, None] - is_other * others.quadratic[:, None]
    return Quadratic(
        everyone.constant - others.constant,
        -(is_other * adjoint(channels) @ signals).sum(axis=0),
        -(adjoint(channels) @ weight @ channels).sum(axis=0),
    )


def probe_bounds(channels: ComplexArray, beams: ComplexArray) -> tuple[Quadratic, Quadratic]:
    """A probe's power is convex. So its tangent lies below it, and it is its own bound above."""
    gram = adjoint(channels) @ channels
    tangent = Quadratic(-float(np.vdot(beams, gram @ beams).real), gram @ beams, 0 * gram)
    return tangent, Quadratic(0.0, 0 * beams, -gram)


def surrogates(links: Links, beams: ComplexArray, group: int = 0) -> list[Quadratic]:
    """A bound for each entry of `Program`'s f around `beams`, for `links` without a draw axis.

    Θ_je bounds the mean leakage rate in one group of eavesdroppers, by the mean of their bounds.
    """
    users, senders = range(len(links.serving)), links.senders(len(beams))
    rates = [rate_minorant(links.users[senders, j], beams, j) for j in users]
    probes = (
        []
        if links.probes is None
        else [probe_bounds(each[senders], beams) for each in links.probes]
    )
    below, above = [bounds[0] for bounds in probes], [bounds[1] for bounds in probes]
    if not links.groups:
        return rates + [combine(np.zeros(1), [bound]) for bound in rates] + below + above
    members = np.split(links.eavesdroppers, links.groups)[group][:, senders]
    factors = np.ones(len(users)) if links.calibration is None else links.calibration[group]
    return (
        rates
        + [
            combine(factors[[j]] / len(members), [leakage_majorant(members, beams, j)])
            for j in users
        ]
        + below
        + above
    )


def surrogates_by_group(links: Links, beams: ComplexArray) -> list[list[Quadratic]]:
    """The worst group's leakage lies below the highest of the groups' Θ_je, which is convex too."""
    return [surrogates(links, beams, group) for group in range(max(links.groups, 1))]


def user_by_user(weights: FloatArray, users: int) -> FloatArray:
    """Weights on f, split into a row for each user."""
    rows: FloatArray = weights * (np.eye(users, len(weights)) + np.eye(users, len(weights), users))
    return rows


def combine(weights: FloatArray, bounds: list[Quadratic]) -> Quadratic:
    """Σ_k weights[k]·Θ_k: a concave minorant for the weights of a `Program`."""
    constant, linear, curvature = (
        np.tensordot(weights, np.array(parts), axes=1) for parts in zip(*bounds, strict=True)
    )
    return Quadratic(float(constant), linear.astype(complex), curvature.astype(complex))


def _side_by_side(signals: ComplexArray) -> ComplexArray:
    *stack, count, antennas, streams = signals.shape
    return signals.swapaxes(-3, -2).reshape(*stack, antennas, count * streams)


def _log_det(matrix: ComplexArray) -> float:
    return float(np.linalg.slogdet(matrix).logabsdet.sum())


def _trace(matrix: NDArray[Any]) -> float:
    return float(np.trace(matrix, axis1=-2, axis2=-1).real.sum())
