"""Each lane operation against its NumPy statement, with a different matrix in every lane."""

import numba
import numpy as np
import pytest

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import load, matrices, unload
from secbf.methods.engines.native.lanes.numbers import WIDTH, in_lane, log, splat
from tests.cases import complex_normal


@numba.njit
def run_everything(a, b, results, numbers):
    """A is square and B has as many rows."""
    size, columns = b[0].shape
    square, tall = matrices(3, size, size), matrices(5, size, columns)
    for lane in range(WIDTH):
        load(a[lane], lane, square[0])
        load(b[lane], lane, tall[0])
    algebra.multiply(square[0], tall[0], tall[1])
    algebra.add_adjoint_product(square[0], tall[0], splat(2.0), tall[2])
    algebra.gram(square[0], square[1])
    algebra.add_gram(square[0], splat(0.5), square[1])
    algebra.cholesky(square[1], splat(0.25), square[2])
    algebra.solve_lower(square[2], tall[0], tall[3])
    algebra.add_scaled(tall[3], splat(1.0), tall[3], tall[4])
    algebra.solve_adjoint(square[2], tall[4])
    for lane in range(WIDTH):
        for k in range(4):
            unload(tall[k + 1], lane, results[k, lane])
        numbers[0, lane] = in_lane(algebra.log_determinant(square[2]), lane)
        numbers[1, lane] = in_lane(algebra.inner(tall[0], tall[1]), lane)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 12, 17])
@pytest.mark.parametrize("columns", [1, 2, 3, 4, 7])
def test_operations_equal_numpy(size, columns):
    random = np.random.default_rng([size, columns])
    a, b = complex_normal(random, WIDTH, size, size), complex_normal(random, WIDTH, size, columns)
    results, numbers = np.empty((4, *b.shape), complex), np.empty((2, WIDTH))
    run_everything(a, b, results, numbers)
    adjoint = a.conj().swapaxes(1, 2)
    matrix = 1.5 * adjoint @ a + 0.25 * np.eye(size)
    halved = np.linalg.solve(np.linalg.cholesky(matrix), b)
    expected = [a @ b, 2 * adjoint @ b, halved, 2 * np.linalg.solve(matrix, b)]
    np.testing.assert_allclose(results, expected, atol=1e-11)
    inner = (b.conj() * (a @ b)).sum(axis=(1, 2)).real
    np.testing.assert_allclose(numbers, [np.linalg.slogdet(matrix)[1], inner], atol=1e-10)


def test_the_machine_code_works_on_whole_vectors():
    test_operations_equal_numpy(3, 3)
    (code,) = run_everything.inspect_llvm().values()
    assert f"@llvm.fmuladd.v{WIDTH}f64" in code


@numba.njit
def logarithms(values):
    return [in_lane(log(splat(value)), 1) for value in values]


def test_the_logarithm_is_exact_to_rounding_at_any_size():
    random = np.random.default_rng(0)
    values = np.r_[
        10 ** random.uniform(-300, 300, 500),
        1 + 0.5 ** np.arange(53),
        1 - 0.7 ** np.arange(1, 99),
        1,
    ]
    np.testing.assert_allclose(logarithms(values), np.log(values), rtol=1e-15)
    edges = logarithms(np.array([0, np.inf, -1, np.nan]))
    np.testing.assert_array_equal(edges, [-np.inf, np.inf, np.nan, np.nan])
