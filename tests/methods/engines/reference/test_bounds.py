"""Each bound touches its function at the expansion point and holds everywhere else."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from secbf.methods.engines.reference import bounds
from secbf.model.links import join_signals
from tests.cases import complex_normal, networks, plain_rates, random_signals

seeds, sizes = st.integers(0, 10**6), st.integers(1, 4)
DISTANCES = np.logspace(-3, 1, 12)


@given(seeds, sizes, sizes, st.floats(0.05, 20))
def test_theorem_1(seed, rows, columns, noise):
    def log_det(x):
        return np.linalg.slogdet(np.eye(rows) + x @ x.conj().T / noise)[1]

    random = np.random.default_rng(seed)
    point = complex_normal(random, rows, columns)
    lower, upper = bounds.log_det_minorant(point, noise), bounds.log_det_majorant(point, noise)
    assert [lower(point), upper(point)] == pytest.approx([log_det(point)] * 2, abs=1e-9)
    for distance in DISTANCES:
        x = point + distance * complex_normal(random, rows, columns)
        assert lower(x) - 1e-9 <= log_det(x) <= upper(x) + 1e-9


@given(networks(), seeds)
def test_surrogates_of_any_network(case, seed):
    (channels, problem), random = case, np.random.default_rng(seed)
    links, users = channels.links(leakage=problem.leakage).select(0), channels.dimensions.users
    factor = random.uniform(0.5, 2, users)
    links = links._replace(calibration=np.tile(factor, (links.groups, 1)))
    centre = random_signals(random, *case)
    groups = bounds.surrogates_by_group(links, join_signals(*centre))

    def gaps(signals):
        """f_j − Θ_j and Θ_je − f_je."""
        rates, leaks = np.log(2) * np.array(plain_rates(channels, *signals, problem.leakage))
        worst = np.max([[bound(join_signals(*signals)) for bound in group] for group in groups], 0)
        return np.r_[rates - worst[:users], worst[users:] - factor * leaks]

    np.testing.assert_allclose(gaps(centre), 0, atol=1e-8)
    for distance in DISTANCES:
        moves = random_signals(random, *case)
        assert (
            gaps([v + distance * move for v, move in zip(centre, moves, strict=True)]).min()
            >= -1e-8
        )
