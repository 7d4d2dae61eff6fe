"""Results must not depend on the antennas' basis, whatever the channels' ranks."""

import numpy as np
import pytest
from scipy.linalg import null_space

import secbf
from secbf.methods.path_following import PathFollowing
from secbf.methods.registry import METHODS
from tests.cases import complex_normal, water_filling_bits

DRAWS = 6
# Each user's transmitter, N, N_r, N_e and d.
NETWORKS = {
    "link": ([0], 5, 3, 2, 2),
    "downlink": ([0, 0, 0], 8, 2, 2, 2),
    "one stream each": ([0, 0], 6, 2, 2, 1),
    "pairs": ([0, 1, 2], 4, 2, 2, 2),
    "cells": ([0, 0, 1], 8, 2, 2, 2),
}
# Of the users' links and of the eavesdropper's; None draws one for each link.
RANKS = [(9, 9), (1, 9), (9, 1), (1, 1), (None, None)]


def of_rank(random, rank, *shape):
    *lead, rows, columns = shape
    ranks = random.integers(1, rows + 1, (*lead, 1, 1)) if rank is None else rank
    left = complex_normal(random, *lead, rows, rows) * (np.arange(rows) < ranks)
    return left @ complex_normal(random, *lead, rows, columns)


def unitary(random, *shape):
    return np.linalg.qr(complex_normal(random, *shape, shape[-1])).Q


def in_two_bases(seed, serving, tx, rx, eve, ranks):
    random, lead = np.random.default_rng(seed), (DRAWS, max(serving) + 1)
    users = of_rank(random, ranks[0], *lead, len(serving), rx, tx)
    overheard = of_rank(random, ranks[1], *lead, eve, tx)
    sent = unitary(random, *lead, tx)
    turned = (
        unitary(random, DRAWS, 1, len(serving), rx) @ users @ sent[:, :, None],
        unitary(random, DRAWS, 1, eve) @ overheard @ sent,
    )
    return [secbf.Channels(*each, serving=serving) for each in [(users, overheard), turned]]


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("method", METHODS)
def test_a_unitary_change_of_basis_changes_nothing(method, name):
    *sizes, streams = NETWORKS[name]
    designed = isinstance(METHODS[method], PathFollowing)
    noise_streams = 2 * (method == "null_space_noise")
    problem = secbf.Problem(streams, 3, 3, min_rate=0.1, noise_streams=noise_streams)
    for seed, ranks in enumerate(RANKS):
        both = in_two_bases(seed, *sizes, ranks)
        for settings in [{}] if designed else [{}, {"power": "equal"}]:
            first, second = (secbf.solve(each, problem, method, settings=settings) for each in both)
            assert first.status.tolist() == second.status.tolist()
            if designed:  # a start may lead to another local optimum
                gaps = abs(first.objective / second.objective - 1)
                assert np.nanmedian(gaps) < 1e-3
                assert np.nanmean(gaps) < 0.02
            else:
                np.testing.assert_allclose(first.objective, second.objective, rtol=1e-4)


def block_diagonalisation_gains(users, overheard, streams):
    """Each user's squared singular values in the null space of everybody else."""
    for j, channel in enumerate(users):
        others = np.vstack([*np.delete(users, j, 0), overheard])
        yield from (
            np.linalg.svd(channel @ null_space(others, 1e-9), compute_uv=False)[:streams] ** 2
        )


@pytest.mark.parametrize("method", ["zf", "zf_exact"])
@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("precision", [np.complex128, np.complex64])
def test_zero_forcing_is_block_diagonalisation_at_any_rank(method, ranks, precision):
    exact, _ = in_two_bases(7, [0, 0, 0], 9, 2, 3, ranks)
    channels = secbf.Channels(exact.users.astype(precision), exact.eavesdropper.astype(precision))
    problem = secbf.Problem(2, 100, 10, min_rate=0)
    solution = secbf.solve(channels, problem, method)
    for draw in range(DRAWS):
        gains = block_diagonalisation_gains(exact.users[draw, 0], exact.eavesdropper[draw, 0], 2)
        gains = np.fromiter(gains, float) + 1e-99
        powers = np.maximum(np.geomspace(0.01, 10, 5001)[:, None] - 1 / gains, 0)
        best = (np.log2(1 + gains * powers).sum(axis=1) / (powers.sum(axis=1) + 10)).max()
        assert solution.see[draw] == pytest.approx(best, rel=1e-5)
        assert secbf.solve(channels[draw], problem, method).see == solution.see[draw]


def test_exact_zero_forcing_uses_the_room_that_an_eavesdropper_of_rank_one_leaves():
    channels = in_two_bases(0, [0], 4, 3, 3, (9, 1))[0][0]
    problem = secbf.Problem(3, 100, 1)
    solution = secbf.solve(channels, problem, "zf_exact", settings={"power": "sum_secrecy"})
    heard = channels.users[0, 0] @ null_space(channels.eavesdropper[0], 1e-9)
    assert solution.objective == pytest.approx(water_filling_bits(heard, 100, 3))


@pytest.mark.parametrize("scatterers", [3, 4])
def test_users_who_share_few_scatterers_give_up_streams(scatterers):
    random = np.random.default_rng(0)
    users = complex_normal(random, 1, 3, 2, scatterers) @ complex_normal(random, scatterers, 8)
    solution = secbf.solve(secbf.Channels(users), secbf.Problem(2, 10, 10, min_rate=0), "zf_exact")
    assert solution.residual_interference < 1e-8
    assert np.linalg.matrix_rank(solution.beamformers).max() == 1
    assert solution.see > 0.2


def test_dead_antennas_change_nothing():
    channels, _ = in_two_bases(1, [0, 1, 2], 4, 2, 1, (9, 9))
    users = np.pad(channels.users, [(0, 0)] * 3 + [(0, 1), (0, 2)])
    padded = secbf.Channels(users, np.pad(channels.eavesdropper, [(0, 0)] * 2 + [(0, 1), (0, 2)]))
    problem = secbf.Problem(2, 10, 10, min_rate=None)
    expected = secbf.solve(channels, problem, "zf").see
    np.testing.assert_allclose(secbf.solve(padded, problem, "zf").see, expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::secbf.ScaleWarning")
@pytest.mark.parametrize("p_max", [1e-9, 1e-12, 1e-30])
@pytest.mark.parametrize("serving", [[0, 0], [0, 1]])
def test_zero_forcing_far_below_the_noise_spends_its_limit(p_max, serving):
    channels, _ = in_two_bases(3, serving, 8, 2, 2, (9, 9))
    solution = secbf.solve(channels, secbf.Problem(2, p_max, 1, min_rate=0), "zf")
    assert set(solution.status) == {"converged"}
    np.testing.assert_allclose(solution.transmit_power, p_max * len(set(serving)))
