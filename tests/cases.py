"""Random systems, and the paper's formulas restated plainly, for tests to check against."""

import numpy as np

import secbf

DESIGNS = ["see", "ee", "sum_secrecy"]
ENGINES = ["native", "cvxpy"]


def complex_normal(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def rayleigh(seed, draws=None, users=2, tx=4, rx=2, eve=2, **noise):
    random, lead = np.random.default_rng(seed), () if draws is None else (draws,)
    to_users = complex_normal(random, *lead, users, users, rx, tx)
    to_eve = complex_normal(random, *lead, users, eve, tx) if eve else None
    return secbf.Channels(to_users, to_eve, **noise)


def paper_channels(draws, seed=0):
    return rayleigh(seed, draws, users=3, tx=12, rx=6, eve=9)


def paper_problem(p_max_db, **changes):
    settings = {"streams": 3, "p_max": 10 ** (p_max_db / 10), "circuit_power": 10**0.7}
    return secbf.Problem(**settings | changes)


def plain_rate(channels, beams, user, noise):
    """(fd3) or (fd4) in bits, where `channels[l]` leads from transmitter l to the receiver."""
    covariances = [h @ v @ (h @ v).conj().T for h, v in zip(channels, beams, strict=True)]
    identity = np.eye(len(covariances[0]))
    rest = sum(c for tx, c in enumerate(covariances) if tx != user) + noise * identity
    return np.log2(np.linalg.det(identity + covariances[user] @ np.linalg.inv(rest)).real)


def plain_rates(channels, beams):
    """f_j and f_je in bits, for channels without a draw axis."""
    noise = np.broadcast_to(channels.user_noise, len(beams))
    users = range(len(beams))
    rates = [plain_rate(channels.users[:, j], beams, j, noise[j]) for j in users]
    if channels.eavesdropper is None:
        return np.array(rates), np.zeros(len(beams))
    leaks = [
        plain_rate(channels.eavesdropper, beams, j, channels.eavesdropper_noise) for j in users
    ]
    return np.array(rates), np.array(leaks)


def worst_violation(channels, problem, method, beams):
    rates, leaks = plain_rates(channels, beams)
    excess = [(abs(beams) ** 2).sum(axis=(1, 2)) - problem.p_max]
    if method == "ee":
        excess += [problem.min_rate - rates, leaks - problem.max_leakage]
    else:
        excess += [problem.min_rate - (rates - leaks)]
    return np.max(excess)


def water_filling_bits(channel, power, streams):
    """The capacity with this many streams, by bisection on the water level."""
    gains = np.linalg.svd(channel, compute_uv=False)[:streams] ** 2
    low, high = 0.0, power + 1 / gains[0]
    for _ in range(200):
        level = (low + high) / 2
        low, high = (
            (level, high) if np.maximum(level - 1 / gains, 0).sum() < power else (low, level)
        )
    return np.log2(np.maximum(level * gains, 1)).sum()


def miso_secrecy_bits(to_user, to_eve, power):
    """log₂ λ_max(I + P·hᴴh, I + P·GᴴG), or 0 if that is negative."""
    identity = np.eye(to_user.shape[1])
    pencil = np.linalg.solve(
        identity + power * to_eve.conj().T @ to_eve, identity + power * to_user.conj().T @ to_user
    )
    return max(np.log2(np.linalg.eigvals(pencil).real.max()), 0.0)
