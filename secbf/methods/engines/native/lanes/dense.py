"""Cholesky's method for a real symmetric matrix that acts on a vector of complex numbers.

The real and imaginary parts are separate unknowns. Entry [i, 2j] is what the real part of unknown
j adds to unknown i, and [i, 2j + 1] what its imaginary part adds: so an entry holds two rows. Only
j ≤ i is used. The diagonal of the factor holds reciprocals.
"""

from secbf.methods.engines.native.lanes.arrays import matrices
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Complex,
    Mask,
    Matrix,
    Real,
    fma,
    from_parts,
    imag,
    real,
    sqrt,
)


@allocating_kernel
def new_dense(unknowns: int) -> Matrix:
    """Rows are padded to an even count, and to an odd length, which spreads them over the cache."""
    rows = unknowns + unknowns % 2
    return matrices(1, rows, 2 * rows + 1)[0]


@inlined_kernel
def add_to_diagonal(i: int, shift: Real, out: Matrix) -> None:
    out[i, 2 * i] += from_parts(shift, 0.0)
    out[i, 2 * i + 1] += from_parts(0.0, shift)


@kernel
def add_outer_product(weight: Real, vector: Matrix, out: Matrix) -> None:
    for i in range(vector.size):
        left = weight * vector.flat[i]
        for j in range(i + 1):
            out[i, 2 * j] = fma(real(vector.flat[j]), left, out[i, 2 * j])
            out[i, 2 * j + 1] = fma(imag(vector.flat[j]), left, out[i, 2 * j + 1])


@kernel
def cholesky(unknowns: int, a: Matrix) -> Mask:
    """Factorise in place. Returns the lanes in which the matrix is positive definite.

    Four rows meet four others at a time, which is as many sums as the registers hold.
    """
    for i in range(0, unknowns, 2):
        for j in range(0, i + 1, 2):
            w, x = _entries(a, i, j), _entries(a, i, j + 1)
            y, z = _entries(a, i + 1, j), _entries(a, i + 1, j + 1)
            for k in range(2 * j):
                w, x = _less(w, a[i, k], a[j, k]), _less(x, a[i, k], a[j + 1, k])
                y, z = _less(y, a[i + 1, k], a[j, k]), _less(z, a[i + 1, k], a[j + 1, k])
            _finish(w, i, j, a)
            _finish(y, i + 1, j, a)
            for k in range(2 * j, 2 * j + 2):
                x, z = _less(x, a[i, k], a[j + 1, k]), _less(z, a[i + 1, k], a[j + 1, k])
            if j < i:
                _finish(x, i, j + 1, a)
            _finish(z, i + 1, j + 1, a)
    last = imag(a[unknowns - 1, 2 * unknowns - 1])  # a failure leaves NaN in all that follows
    return 0.0 * last == 0.0


@inlined_kernel
def _entries(a: Matrix, i: int, j: int) -> tuple[Complex, Complex]:
    return a[i, 2 * j], a[i, 2 * j + 1]


@inlined_kernel
def _less(block: tuple[Complex, Complex], left: Complex, right: Complex) -> tuple[Complex, Complex]:
    """A 2 × 2 block less the outer product of two pairs."""
    return fma(-real(right), left, block[0]), fma(-imag(right), left, block[1])


@inlined_kernel
def _finish(block: tuple[Complex, Complex], i: int, j: int, a: Matrix) -> None:
    x, y = block
    if i == j:
        first = 1.0 / sqrt(real(x))
        below = imag(x) * first
        a[i, 2 * i] = from_parts(first, below)
        a[i, 2 * i + 1] = from_parts(0.0, 1.0 / sqrt(imag(y) - below * below))
    else:
        x = x * real(a[j, 2 * j])
        a[i, 2 * j] = x
        a[i, 2 * j + 1] = fma(-imag(a[j, 2 * j]), x, y) * imag(a[j, 2 * j + 1])


@kernel
def solve_lower(factor: Matrix, b: Matrix, out: Matrix) -> None:
    """out = L⁻¹ b, for contiguous arrays of any shape; `out` may be `b`."""
    for i in range(b.size):
        x, y = b.flat[i], from_parts(0.0, 0.0)
        for j in range(i):
            x = fma(-real(out.flat[j]), factor[i, 2 * j], x)
            y = fma(-imag(out.flat[j]), factor[i, 2 * j + 1], y)
        first = real(x + y) * real(factor[i, 2 * i])
        second = (imag(x + y) - first * imag(factor[i, 2 * i])) * imag(factor[i, 2 * i + 1])
        out.flat[i] = from_parts(first, second)


@kernel
def solve_transposed(factor: Matrix, b: Matrix) -> None:
    """b ← L⁻ᵀ b."""
    for i in range(b.size - 1, -1, -1):
        second = imag(b.flat[i]) * imag(factor[i, 2 * i + 1])
        first = (real(b.flat[i]) - second * imag(factor[i, 2 * i])) * real(factor[i, 2 * i])
        b.flat[i] = from_parts(first, second)
        for j in range(i):
            x, y = _entries(factor, i, j)
            rest = fma(-first, from_parts(real(x), real(y)), b.flat[j])
            b.flat[j] = fma(-second, from_parts(imag(x), imag(y)), rest)
