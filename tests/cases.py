"""Random systems, and the paper's formulas restated plainly, for tests to check against."""

import math

import numpy as np
from hypothesis import strategies as st
from scipy.integrate import quad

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


def network(seed, serving, draws=None, tx=4, rx=2, eve=2, eavesdroppers=1, snr_db=0, **options):
    """Rayleigh channels for any network. `options` go to `Channels`."""
    random, lead = np.random.default_rng(seed), () if draws is None else (draws,)
    transmitters, amplitude = max(serving) + 1, 10 ** (snr_db / 20)
    to_users = amplitude * complex_normal(random, *lead, transmitters, len(serving), rx, tx)
    to_eves = amplitude * complex_normal(random, *lead, eavesdroppers, transmitters, eve, tx)
    to_eves = to_eves if to_eves.size else None
    return secbf.Channels(to_users, eavesdroppers=to_eves, serving=serving, **options)


def with_error(channels, error, **options):
    noise = channels.user_noise, channels.eavesdropper_noise
    known = {"eavesdroppers": channels.eavesdroppers, "serving": channels.serving}
    return secbf.Channels(
        channels.users, None, *noise, **known, eavesdropper_error=error, **options
    )


@st.composite
def networks(draw, draws=None):
    """A small network and a problem on it. A transmitter may serve nobody."""
    serving = draw(st.lists(st.integers(0, 2), min_size=1, max_size=3))
    seed, tx = draw(st.integers(0, 10**6)), draw(st.integers(1, 4))
    sizes = {name: draw(st.integers(1, 3)) for name in ("rx", "eve")}
    sizes["eavesdroppers"] = draw(st.sampled_from([2, 3, 1, 0]))
    random = np.random.default_rng(seed)
    noise = {"user_noise": random.uniform(0.1, 3, len(serving)), "eavesdropper_noise": 2.5}
    return network(seed, serving, draws, tx, **sizes, **noise), secbf.Problem(
        streams=draw(st.integers(1, min(tx, 2))),
        p_max=random.uniform(1, 10, max(serving) + 1),
        circuit_power=2,
        inefficiency=1.5,
        min_rate=draw(st.sampled_from([0.1, 0])),
        max_leakage=0.2,
        noise_streams=draw(st.integers(0, min(tx, 3))),
        leakage=draw(st.sampled_from(["worst", "mean"])),
    )


def random_signals(random, channels, problem):
    """Beamformers and noise beamformers for one draw, at no particular power."""
    size = channels.dimensions
    return (
        complex_normal(random, size.users, size.tx_antennas, problem.streams),
        complex_normal(random, size.transmitters, size.tx_antennas, problem.noise_streams),
    )


def plain_rate(channels, serving, beams, noise_beams, user, noise_power):
    """(fd3) or (fd4) in bits, where `channels[b]` leads from transmitter b to the receiver."""
    received = [channels[b] @ v for b, v in zip(serving, beams, strict=True)]
    if noise_beams is not None:
        received += list(channels @ noise_beams)
    covariances = [x @ x.conj().T for x in received]
    identity = np.eye(len(covariances[0]))
    rest = sum(c for k, c in enumerate(covariances) if k != user) + noise_power * identity
    return np.log2(np.linalg.det(identity + covariances[user] @ np.linalg.inv(rest)).real)


def plain_leaks(channels, beams, noise_beams=None):
    """f_je in bits at each eavesdropper, shape (E, D), for channels without a draw axis."""
    sent, power = (channels.serving, beams, noise_beams), channels.eavesdropper_noise
    listeners = [] if channels.eavesdroppers is None else channels.eavesdroppers
    leaks = [[plain_rate(g, *sent, j, power) for j in range(len(beams))] for g in listeners]
    return np.reshape(leaks, (-1, len(beams)))


def plain_rates(channels, beams, noise_beams=None, leakage="worst"):
    """f_j and f_je in bits, for channels without a draw axis."""
    sent = channels.serving, beams, noise_beams
    noise = np.broadcast_to(channels.user_noise, len(beams))
    rates = [plain_rate(channels.users[:, j], *sent, j, noise[j]) for j in range(len(beams))]
    leaks = plain_leaks(channels, beams, noise_beams)
    if not len(leaks):
        return np.array(rates), np.zeros(len(beams))
    return np.array(rates), leaks.max(axis=0) if leakage == "worst" else leaks.mean(axis=0)


def worst_violation(channels, problem, method, beams, noise_beams=None):
    rates, leaks = plain_rates(channels, beams, noise_beams, problem.leakage)
    used = np.bincount(channels.serving, (abs(beams) ** 2).sum(axis=(1, 2)), len(channels.users))
    if noise_beams is not None:
        used += (abs(noise_beams) ** 2).sum(axis=(1, 2))
    excess = [used - problem.p_max]
    if method == "ee":
        excess += [problem.min_rate - rates, leaks - problem.max_leakage]
    else:
        excess += [problem.min_rate - (rates - leaks)]
    return np.concatenate(excess).max()


def fresh_leakage(channels, problem, beams, noise_beams, samples=20_000):
    """Expected leakage rates in bits, by plain Monte Carlo over true channels, for one draw."""
    estimates, users = channels.eavesdroppers, len(beams)
    deviation = np.sqrt(np.broadcast_to(channels.eavesdropper_error, estimates.shape[:2]))
    errors = complex_normal(np.random.default_rng(99), samples, *estimates.shape)
    true = (estimates + deviation[..., None, None] * errors) / np.sqrt(channels.eavesdropper_noise)
    sent = [*zip(channels.serving, beams, strict=True), *enumerate(noise_beams)]
    covariances = [x @ x.conj().swapaxes(-1, -2) for x in (true[:, :, b] @ v for b, v in sent)]
    total = sum(covariances) + np.eye(estimates.shape[2])
    logs = np.linalg.slogdet([total, *(total - own for own in covariances[:users])]).logabsdet
    each = (logs[0] - logs[1:]).mean(axis=1) / np.log(2)
    return each.max(axis=1) if problem.leakage == "worst" else each.mean(axis=1)


def zhou_mckay_leakage(tx, eve, share):
    """In bits, of a matched beam with this share of the power, and even noise in its null space.

    The eavesdropper is noiseless and Rayleigh, so its SINR has the tail of an MMSE combiner's.
    """
    gain = (tx - 1) * share / (1 - share)

    def tail(x):
        return sum(math.comb(tx - 1, k) * x**k for k in range(eve)) / (1 + x) ** (tx - 1)

    return quad(lambda x: gain / (1 + gain * x) * tail(x), 0, np.inf)[0] / np.log(2)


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
