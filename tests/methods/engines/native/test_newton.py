"""Newton's matrix and its factor, against finite differences and NumPy."""

import numpy as np
import pytest
from numba import njit

import secbf
from secbf.methods.design import SUM_SECRECY
from secbf.methods.engines.native.lanes import dense
from secbf.methods.engines.native.lanes.arrays import load, matrices, reals, unload
from secbf.methods.engines.native.lanes.numbers import in_lane, splat
from secbf.methods.engines.native.newton.hessian import new_parts, set_curvature
from secbf.methods.engines.native.paths.draws import draw_fields
from secbf.methods.engines.native.paths.posing import pose
from secbf.methods.engines.native.paths.reception import (
    Draws,
    linearise,
    load_draw,
    measure,
    new_reception,
)
from secbf.methods.program import all_rates
from tests.cases import complex_normal, network


@njit
def curvature_in_a_lane(draws, program, beams, out):
    (signals, tx_antennas, streams), weights = beams.shape, program.objective
    at, point = new_reception(draws, program, streams), matrices(signals, tx_antennas, streams)
    matrix, spread = dense.new_dense(beams.size), reals(len(weights))
    load_draw(draws, 0, 1, at)
    for s in range(signals):
        load(beams[s], 1, point[s])
    for term in range(len(weights)):
        spread[term] = splat(weights[term])
    measure(program, point, at)
    linearise(at)
    set_curvature(spread, at, new_parts(at), matrix)
    unload(matrix[: out.shape[0], : out.shape[1]], 1, out)


@njit
def solve_in_a_lane(packed, b):
    matrix, x = dense.new_dense(b.size), matrices(1, 1, b.size)[0]
    load(packed, 2, matrix)
    load(b, 2, x)
    definite = dense.cholesky(b.size, matrix)
    dense.solve_lower(matrix, x, x)
    dense.solve_transposed(matrix, x)
    unload(x, 2, b)
    return in_lane(definite, 2)


def unpacked(packed):
    """The real symmetric matrix on (Re, Im) of each unknown in turn."""
    rows = np.stack([packed.real, packed.imag], axis=1).reshape(2 * len(packed), -1)
    return np.tril(rows) + np.tril(rows, -1).T


@pytest.mark.parametrize(
    ("serving", "eavesdroppers", "noise_streams"), [([0], 1, 0), ([0, 1], 1, 0), ([0, 0, 1], 5, 2)]
)
def test_the_curvature_is_that_of_the_true_rates(serving, eavesdroppers, noise_streams):
    probes = complex_normal(np.random.default_rng(0), 1, 2, max(serving) + 1, 2, 3)
    links = network(1, serving, 1, 3, 2, 3, eavesdroppers, probes=probes).links(leakage="mean")
    program = SUM_SECRECY.program(secbf.Problem(2, 1, 1, noise_streams=noise_streams), links)
    random = np.random.default_rng(2)
    program = program._replace(objective=random.normal(size=2 * len(serving) + 4))
    beams = complex_normal(random, len(program.senders), 3, 2)
    packed = np.empty((beams.size, 2 * beams.size), complex)
    curvature_in_a_lane(Draws(*draw_fields(links)), pose(program, links), beams, packed)
    for move in 1e-4 * complex_normal(random, 5, *beams.shape):
        behind, here, ahead = (
            program.objective @ all_rates(links.select(0), beams + t * move) for t in (-1, 0, 1)
        )
        parts = move.ravel().view(float)
        assert -parts @ unpacked(packed) @ parts == pytest.approx(
            (ahead + behind) / 2 - here, rel=1e-4, abs=1e-13
        )


@pytest.mark.parametrize("unknowns", [1, 2, 5, 8])
def test_the_dense_factor_solves_and_tells_an_indefinite_matrix(unknowns):
    random = np.random.default_rng(unknowns)
    root, b = random.normal(size=(2 * unknowns, 3 * unknowns)), complex_normal(random, 1, unknowns)
    matrix, x = root @ root.T, b.copy()
    assert solve_in_a_lane(matrix[0::2] + 1j * matrix[1::2], x)
    np.testing.assert_allclose(matrix @ x[0].view(float), b[0].view(float), atol=1e-10)
    matrix -= 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(2 * unknowns)
    assert not solve_in_a_lane(matrix[0::2] + 1j * matrix[1::2], x)
