"""The peer: SciPy's SLSQP with analytic gradients, sharing no numerics with secbf.

Rates and gradients are computed once for each point, for all users in one batch, and serve the
objective and the constraints alike. Variables are scaled to the start's power.
"""

import numpy as np
from scipy.optimize import minimize

LN2 = np.log(2)


def rates_and_gradients(channels, beams):
    """Each user's rate in bits, and 2·∂/∂V* of it, from `channels[receiver, transmitter]`."""
    users = len(beams)
    others = 1 - np.eye(users)
    signals = channels @ beams
    covariances = signals @ signals.conj().swapaxes(-1, -2)
    total = covariances.sum(axis=1) + np.eye(channels.shape[-2])
    own = covariances[0] if len(channels) == 1 else covariances[range(users), range(users)]
    both = np.concatenate([total, total - own])
    logs, inverses = np.linalg.slogdet(both)[1], np.linalg.inv(both)
    split = len(channels)
    filters = inverses[:split, None] - others[:, :, None, None] * inverses[split:, None]
    gradients = channels.conj().swapaxes(-1, -2) @ (filters @ signals)
    return (logs[:split] - logs[split:]) / LN2, gradients * (2 / LN2)


class Instance:
    """One draw's problem over the real vector x = V / scale."""

    def __init__(self, users, eavesdropper, problem, method, start):
        self.users = np.ascontiguousarray(users.swapaxes(0, 1))
        self.eavesdropper = None if eavesdropper is None else eavesdropper[None]
        self.problem, self.method, self.shape = problem, method, start.shape
        self.scale = np.linalg.norm(start) / np.sqrt(len(start))
        self.start = (start / self.scale).astype(complex).ravel().view(float)
        self.limits = np.full(len(start), problem.p_max) / self.scale**2
        self.blocks = np.repeat(np.eye(len(start)), 2 * start[0].size, axis=1)
        self.point = None

    def beams(self, x):
        return self.scale * np.ascontiguousarray(x).view(complex).reshape(self.shape)

    def at(self, x):
        if self.point is None or not np.array_equal(x, self.point):
            self.point, self.values = x.copy(), self._evaluate(x)
        return self.values

    def _rates(self, channels, beams):
        if channels is None:
            return np.zeros(len(beams)), np.zeros((len(beams), len(self.start)))
        rates, gradients = rates_and_gradients(channels, beams)
        return rates, self.scale * gradients.reshape(len(beams), -1).view(float)

    def _evaluate(self, x):
        problem, beams = self.problem, self.beams(x)
        rate, rate_slope = self._rates(self.users, beams)
        leak, leak_slope = self._rates(self.eavesdropper, beams)
        slacks = [1 - self.blocks @ x**2 / self.limits]
        normals = [-2 * self.blocks * x / self.limits[:, None]]
        if self.method == "ee":
            slacks.append(problem.max_leakage - leak)
            normals.append(-leak_slope)
        else:
            rate, rate_slope = rate - leak, rate_slope - leak_slope
        slacks.append(rate - np.asarray(problem.min_rate))
        normals.append(rate_slope)
        value, slope = rate.sum(), rate_slope.sum(axis=0)
        if self.method != "sum_secrecy":
            cost = problem.inefficiency * self.scale**2
            consumed = cost * (x @ x) + problem.circuit_power
            value = value / consumed
            slope = (slope - 2 * value * cost * x) / consumed
        return value, slope, np.concatenate(slacks), np.concatenate(normals)


def solve(users, eavesdropper, problem, method, start, ftol=1e-5, max_iterations=2000):
    """The objective in bits that SLSQP reaches from `start`, and its least constraint slack."""
    instance = Instance(users, eavesdropper, problem, method, start)
    result = minimize(
        lambda x: -instance.at(x)[0],
        instance.start,
        jac=lambda x: -instance.at(x)[1],
        constraints={
            "type": "ineq",
            "fun": lambda x: instance.at(x)[2],
            "jac": lambda x: instance.at(x)[3],
        },
        method="SLSQP",
        options={"ftol": ftol, "maxiter": max_iterations},
    )
    value, _, slacks, _ = instance.at(result.x)
    return value, slacks.min()
