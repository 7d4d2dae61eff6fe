"""The cases with an exact answer, stated for CVXPY. Each takes one draw with nobody listening."""

import warnings

import cvxpy as cp
import numpy as np


def _side_by_side(channels):
    """[..., transmitter, row, antenna] as [..., row, all antennas]."""
    return np.concatenate(list(np.moveaxis(channels, -3, 0)), axis=-1)


def _solved(program):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


class LeastPower:
    """Single-antenna users of one transmitter or of joint ones: a cone program for given SINRs."""

    def __init__(self, channels, problem):
        sites, users, _, antennas = channels.users.shape
        self.scale = np.max(problem.p_max)
        rows = _side_by_side(channels.users[:, :, 0]) * np.sqrt(self.scale)
        beams, self.roots = (
            cp.Variable((sites * antennas, users), complex=True),
            cp.Parameter(users),
        )
        heard, limits = rows @ beams, []
        for j in range(users):
            others = cp.hstack([*(heard[j, k] for k in range(users) if k != j), 1])
            limits += [
                cp.real(heard[j, j]) * self.roots[j] >= cp.norm(others),
                cp.imag(heard[j, j]) == 0,
            ]
        for site, limit in enumerate(np.broadcast_to(problem.p_max, sites)):
            own = beams[site * antennas : (site + 1) * antennas]
            limits.append(cp.norm(own, "fro") <= np.sqrt(limit / self.scale))
        if problem.antenna_max:
            limits.append(cp.norm(beams, axis=1) <= np.sqrt(problem.antenna_max / self.scale))
        if problem.max_probe_power:
            for probe in _side_by_side(channels.probes):
                limits.append(
                    cp.norm(probe @ beams, "fro") <= np.sqrt(problem.max_probe_power / self.scale)
                )
        self.program = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), limits)

    def __call__(self, bits):
        """NaN if those rates cannot be reached."""
        self.roots.value = (2.0 ** np.broadcast_to(bits, self.roots.shape) - 1) ** -0.5
        return self.scale * self.program.value**2 if _solved(self.program) else np.nan


def max_min(channels, problem, tolerance=1e-4):
    """The least of rate ÷ weight, by bisection."""
    least_power, weights = (
        LeastPower(channels, problem),
        problem.user_weights(channels.dimensions.users),
    )
    gains = (abs(channels.users) ** 2).sum(axis=(0, 2, 3))
    low, high = (
        0.0,
        (np.log2(1 + gains * np.sum(problem.power_limits(len(channels.users)))) / weights).min(),
    )
    while high - low > tolerance * high:
        middle = (low + high) / 2
        low, high = (middle, high) if np.isfinite(least_power(middle * weights)) else (low, middle)
    return low


def capacity(channels, problem):
    """One link's, in bits, over all covariances; NaN if none meets the limits."""
    link = channels.users[0, 0] * np.sqrt(problem.p_max)
    covariance = cp.Variable((link.shape[1],) * 2, hermitian=True)
    limits = [covariance >> 0, cp.real(cp.trace(covariance)) <= 1]
    if problem.antenna_max:
        limits.append(cp.real(cp.diag(covariance)) <= problem.antenna_max / problem.p_max)
    floors, ceilings = problem.probe_limits(channels.dimensions.probes)
    for k, (floor, ceiling) in enumerate(zip(floors, ceilings, strict=True)):
        probe = channels.probes[k, 0]
        received = cp.real(cp.trace(probe @ covariance @ probe.conj().T))
        limits += [received >= floor / problem.p_max, received <= min(ceiling / problem.p_max, 1e3)]
    noise = np.eye(len(link))
    rate = cp.log_det((noise + link @ covariance @ link.conj().T) / (1 + problem.p_max))
    program = cp.Problem(cp.Maximize(rate), limits)
    return (
        (program.value + len(link) * np.log1p(problem.p_max)) / np.log(2)
        if _solved(program)
        else np.nan
    )
