"""Each bound touches its function at the expansion point and holds everywhere else."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from secbf.methods import bounds
from tests.cases import complex_normal, plain_rates, rayleigh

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


@given(seeds, sizes, sizes, sizes, sizes, sizes)
def test_surrogates_with_unequal_noise(seed, users, tx, rx, eve, streams):
    random = np.random.default_rng(seed)
    noise = {"user_noise": random.uniform(0.1, 3, users), "eavesdropper_noise": 0.3}
    channels = rayleigh(seed, None, users, tx, rx, eve, **noise)
    centre = complex_normal(random, users, tx, streams)
    surrogates = bounds.surrogates(channels.links().select(0), centre)

    def gaps(beams):
        """f_j − Θ_j and Θ_je − f_je."""
        nats = np.log(2) * np.concatenate(plain_rates(channels, beams))
        return np.repeat([1, -1], users) * (nats - [bound(beams) for bound in surrogates])

    np.testing.assert_allclose(gaps(centre), 0, atol=1e-8)
    for distance in DISTANCES:
        assert gaps(centre + distance * complex_normal(random, *centre.shape)).min() >= -1e-8
