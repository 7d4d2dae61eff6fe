"""The uplink that is dual to one transmitter's downlink, on lanes.

Let user j send through U_j, N_r × d, and the transmitter listen with MMSE filters. With the same
total power, this uplink reaches the same rates as the downlink. It needs only the Gram matrix
G = H H^H of all users' antennas. With U block diagonal,

    T = (I + U^H G U)⁻¹,   f_j = −ln|T_jj|,   ∂(Σ w_j f_j)/∂U* = the blocks of G U T W T,

where W_j = w_j T_jj⁻¹. The downlink's beamformers are V = H^H A, with A = U T C and C C^H = W.
So nulling is implicit in T, and the valley of high SNR is gone. A move costs one inverse for all
users, whatever the number of transmit antennas.
"""

from typing import NamedTuple

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import Matrix, Real, splat
from secbf.methods.engines.native.paths.lagrangian import TINY
from secbf.model.checks import FloatArray


class Uplink(NamedTuple):
    heard: Matrix  # U^H G
    inverse: Matrix  # T
    root: Matrix  # scratch
    shaped: Matrix  # C^H T, user by user


@allocating_kernel
def new_uplink(users: int, rx_antennas: int, streams: int) -> Uplink:
    columns = users * streams
    return Uplink(
        padded(columns, users * rx_antennas),
        padded(columns, columns),
        padded(columns, columns),
        padded(columns, columns),
    )


@allocating_kernel
def padded(rows: int, columns: int) -> Matrix:
    """Rows of an odd length, which spreads a column over the cache."""
    return matrices(1, rows, columns | 1)[0, :, :columns]


@kernel
def measure_uplink(gram: Matrix, sent: Matrix, weights: FloatArray, out: Uplink) -> Real:
    """Σ w_j f_j for U = `sent`, which is [user, antenna, stream]."""
    users, antennas, streams = sent.shape
    for j in range(users):
        own, heard = (
            gram[j * antennas : (j + 1) * antennas],
            out.heard[j * streams : (j + 1) * streams],
        )
        algebra.adjoint_product(sent[j], own, heard)
    for j in range(users):
        first = j * streams
        heard = out.heard[first:, j * antennas : (j + 1) * antennas]
        algebra.multiply(heard, sent[j], out.inverse[first:, first : first + streams])
    algebra.cholesky(out.inverse, splat(1.0), out.inverse)
    algebra.invert(out.inverse, out.root, out.inverse)
    value = splat(0.0)
    for j in range(users):
        own = slice(j * streams, (j + 1) * streams)
        root = out.root[:streams, :streams]
        algebra.cholesky(out.inverse[own, own], splat(0.0), root)
        value -= weights[j] * algebra.log_determinant(root)
        algebra.solve_lower(root, out.inverse[own], out.shaped[own])
        for i in range(own.start, own.stop if weights[j] != 1.0 else 0):
            for k in range(users * streams):
                out.shaped[i, k] = weights[j] ** 0.5 * out.shaped[i, k]
    return value


@kernel
def uplink_gradient(at: Uplink, out: Matrix) -> None:
    """At the point last measured. This uses up T."""
    users, antennas, streams = out.shape
    algebra.gram(at.shaped, at.inverse)
    algebra.mirror(at.inverse)
    for j in range(users):
        heard = at.heard[:, j * antennas : (j + 1) * antennas]
        algebra.adjoint_product(heard, at.inverse[:, j * streams : (j + 1) * streams], out[j])


@kernel
def precondition(sent: Matrix, price: Real, gradient: Matrix, at: Uplink, out: Matrix) -> None:
    """The gradient over each stream's curvature, at the point last measured.

    Its own rate, ln(1 + g·|u|²), bends by about twice the price of power. The harm that it does to
    the others adds to that, and is by far the larger part for a stream that is fading out.
    """
    users, antennas, streams = sent.shape
    for j in range(users):
        for i in range(streams):
            harm, power = splat(0.0), splat(TINY)
            for k in range(users * streams):
                if not j * streams <= k < (j + 1) * streams:
                    harm += algebra.squared_magnitude(at.shaped[k, j * streams + i])
            for n in range(antennas):
                power += algebra.squared_magnitude(sent[j, n, i])
            length = 1.0 / (2.0 * price + harm / power)
            for n in range(antennas):
                out[j, n, i] = length * gradient[j, n, i]


@kernel
def downlink_coefficients(sent: Matrix, at: Uplink, out: Matrix) -> None:
    """A, up to a factor, at the point last measured. This uses up T."""
    users, antennas, streams = sent.shape
    algebra.adjoint(at.shaped, at.inverse)
    for j in range(users):
        filters = at.inverse[j * streams : (j + 1) * streams]
        algebra.multiply(sent[j], filters, out[j * antennas : (j + 1) * antennas])
