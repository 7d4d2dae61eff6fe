"""Small dense linear algebra on lane matrices.

Products work on three columns at once: that keeps the multipliers busy and still fits the
registers. Hermitian matrices are read and written in their lower triangle only.
"""

from secbf.methods.engines.native.lanes.compilation import inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Complex,
    Mask,
    Matrix,
    Real,
    Reals,
    conj,
    fma,
    from_parts,
    imag,
    larger,
    log,
    real,
    splat,
    sqrt,
    where,
)


@inlined_kernel
def zero() -> Complex:
    return from_parts(0.0, 0.0)


@kernel
def multiply(a: Matrix, b: Matrix, out: Matrix) -> None:
    """out = A B."""
    rows, (inner, columns) = a.shape[0], b.shape
    for block in range(columns // 3):
        j = 3 * block
        for i in range(rows):
            x = y = z = zero()
            for k in range(inner):
                x = fma(a[i, k], b[k, j], x)
                y = fma(a[i, k], b[k, j + 1], y)
                z = fma(a[i, k], b[k, j + 2], z)
            out[i, j], out[i, j + 1], out[i, j + 2] = x, y, z
    for j in range(columns // 3 * 3, columns):
        for block in range(rows // 3):
            i = 3 * block
            x = y = z = zero()
            for k in range(inner):
                x = fma(a[i, k], b[k, j], x)
                y = fma(a[i + 1, k], b[k, j], y)
                z = fma(a[i + 2, k], b[k, j], z)
            out[i, j], out[i + 1, j], out[i + 2, j] = x, y, z
        for i in range(rows // 3 * 3, rows):
            x = zero()
            for k in range(inner):
                x = fma(a[i, k], b[k, j], x)
            out[i, j] = x


@inlined_kernel
def _adjoint_row(
    a: Matrix, b: Matrix, weight: Real, adding: bool, i: int, wanted: int, out: Matrix
) -> None:
    """Row i of A^H B, in the first `wanted` columns at least: stored, or added with `weight`."""
    inner, columns = b.shape
    blocks = min((wanted + 2) // 3, columns // 3)
    for block in range(blocks):
        j = 3 * block
        x = y = z = zero()
        for k in range(inner):
            x = fma(conj(a[k, i]), b[k, j], x)
            y = fma(conj(a[k, i]), b[k, j + 1], y)
            z = fma(conj(a[k, i]), b[k, j + 2], z)
        if adding:
            x = fma(weight, x, out[i, j])
            y = fma(weight, y, out[i, j + 1])
            z = fma(weight, z, out[i, j + 2])
        out[i, j], out[i, j + 1], out[i, j + 2] = x, y, z
    for j in range(3 * blocks, wanted):
        x = zero()
        for k in range(inner):
            x = fma(conj(a[k, i]), b[k, j], x)
        out[i, j] = fma(weight, x, out[i, j]) if adding else x


@kernel
def add_adjoint_product(a: Matrix, b: Matrix, weight: Real, out: Matrix) -> None:
    """out += weight·A^H B."""
    inner, columns = b.shape
    blocked = a.shape[1] // 3 * 3 if columns < 3 else 0  # thin products go three rows at once
    for j in range(columns if blocked else 0):
        for block in range(blocked // 3):
            i = 3 * block
            x = y = z = zero()
            for k in range(inner):
                x = fma(conj(a[k, i]), b[k, j], x)
                y = fma(conj(a[k, i + 1]), b[k, j], y)
                z = fma(conj(a[k, i + 2]), b[k, j], z)
            out[i, j] = fma(weight, x, out[i, j])
            out[i + 1, j] = fma(weight, y, out[i + 1, j])
            out[i + 2, j] = fma(weight, z, out[i + 2, j])
    for i in range(blocked, a.shape[1]):
        _adjoint_row(a, b, weight, True, i, columns, out)


@kernel
def adjoint_product(a: Matrix, b: Matrix, out: Matrix) -> None:
    """out = A^H B."""
    for i in range(a.shape[1]):
        _adjoint_row(a, b, splat(1.0), False, i, b.shape[1], out)


@kernel
def add_gram(a: Matrix, weight: Real, out: Matrix) -> None:
    """out += weight·A^H A."""
    for i in range(a.shape[1]):
        _adjoint_row(a, a, weight, True, i, i + 1, out)


@kernel
def gram(a: Matrix, out: Matrix) -> None:
    """out = A^H A."""
    for i in range(a.shape[1]):
        _adjoint_row(a, a, splat(1.0), False, i, i + 1, out)


@kernel
def cholesky(a: Matrix, shift: Real, out: Matrix) -> None:
    """L with L L^H = A + shift·I; `out` may be `a`. The diagonal holds 1/L_ii."""
    for j in range(a.shape[0]):
        _factor_column(a, j, shift, out)


@kernel
def cholesky_with(a: Matrix, diagonal: Reals, least: Real, out: Matrix) -> None:
    """As `cholesky`, with a shift for each row, none of which counts for less than `least`."""
    for j in range(a.shape[0]):
        _factor_column(a, j, larger(diagonal[j], least), out)


@inlined_kernel
def _factor_column(a: Matrix, j: int, shift: Real, out: Matrix) -> None:
    pivot = real(a[j, j]) + shift
    for k in range(j):
        pivot -= squared_magnitude(out[j, k])
    reciprocal = 1.0 / sqrt(pivot)
    out[j, j] = from_parts(reciprocal, 0.0)
    blocks = (a.shape[0] - j - 1) // 3
    for block in range(blocks):
        i = j + 1 + 3 * block
        x, y, z = a[i, j], a[i + 1, j], a[i + 2, j]
        for k in range(j):
            x = fma(-out[i, k], conj(out[j, k]), x)
            y = fma(-out[i + 1, k], conj(out[j, k]), y)
            z = fma(-out[i + 2, k], conj(out[j, k]), z)
        out[i, j], out[i + 1, j], out[i + 2, j] = x * reciprocal, y * reciprocal, z * reciprocal
    for i in range(j + 1 + 3 * blocks, a.shape[0]):
        x = a[i, j]
        for k in range(j):
            x = fma(-out[i, k], conj(out[j, k]), x)
        out[i, j] = x * reciprocal


@kernel
def log_determinant(factor: Matrix) -> Real:
    """ln|L L^H|."""
    total, product = splat(0.0), splat(1.0)
    for i in range(factor.shape[0]):
        product *= real(factor[i, i])
        if i % 8 == 7 or i == factor.shape[0] - 1:  # few logarithms, yet no underflow
            total, product = total - 2.0 * log(product), splat(1.0)
    return total


@kernel
def solve_lower(factor: Matrix, b: Matrix, out: Matrix) -> None:
    """out = L⁻¹ B; `out` may be `b`."""
    rows, columns = b.shape
    for i in range(rows):
        scale = real(factor[i, i])
        for block in range(columns // 3):
            j = 3 * block
            x, y, z = b[i, j], b[i, j + 1], b[i, j + 2]
            for k in range(i):
                x = fma(-factor[i, k], out[k, j], x)
                y = fma(-factor[i, k], out[k, j + 1], y)
                z = fma(-factor[i, k], out[k, j + 2], z)
            out[i, j], out[i, j + 1], out[i, j + 2] = x * scale, y * scale, z * scale
        for j in range(columns // 3 * 3, columns):
            x, y = b[i, j], zero()  # two running sums hide the latency of the additions
            for k in range(i // 2):
                x = fma(-factor[i, 2 * k], out[2 * k, j], x)
                y = fma(-factor[i, 2 * k + 1], out[2 * k + 1, j], y)
            if i % 2:
                x = fma(-factor[i, i - 1], out[i - 1, j], x)
            out[i, j] = (x + y) * scale


@kernel
def solve_adjoint(factor: Matrix, b: Matrix) -> None:
    """B ← L⁻ᴴ B."""
    rows, columns = b.shape
    for i in range(rows - 1, -1, -1):
        scale = real(factor[i, i])
        for block in range(columns // 3):
            j = 3 * block
            x, y, z = b[i, j], b[i, j + 1], b[i, j + 2]
            for k in range(rows - 1, i, -1):  # the newest row last, so that rows overlap in time
                x = fma(-conj(factor[k, i]), b[k, j], x)
                y = fma(-conj(factor[k, i]), b[k, j + 1], y)
                z = fma(-conj(factor[k, i]), b[k, j + 2], z)
            b[i, j], b[i, j + 1], b[i, j + 2] = x * scale, y * scale, z * scale
        for j in range(columns // 3 * 3, columns):
            x = b[i, j] = b[i, j] * scale
            for k in range(i):  # along a row of L, which a large factor needs
                b[k, j] = fma(-conj(factor[i, k]), x, b[k, j])


@kernel
def invert(factor: Matrix, work: Matrix, out: Matrix) -> None:
    """out = (L L^H)⁻¹, in both triangles; `out` may be `factor`. `work` is left with L⁻¹."""
    size = len(factor)
    for first in range(0, size, 3):  # the zeros above the diagonal are skipped, block by block
        block = work[first:, first : first + 3]
        for i in range(block.shape[0]):
            for j in range(block.shape[1]):
                block[i, j] = from_parts(1.0 if i == j else 0.0, 0.0)
        solve_lower(factor[first:, first:], block, block)
    for i in range(size):
        _adjoint_row(work[i:], work[i:], splat(1.0), False, i, i + 1, out)
    mirror(out)


@kernel
def mirror(out: Matrix) -> None:
    """Fill in the upper triangle of a Hermitian matrix."""
    for i in range(len(out)):
        for j in range(i):
            out[j, i] = conj(out[i, j])


@inlined_kernel
def squared_magnitude(x: Complex) -> Real:
    return fma(real(x), real(x), imag(x) * imag(x))


@kernel
def inner(a: Matrix, b: Matrix) -> Real:
    """Re⟨A, B⟩, for contiguous arrays of any shape."""
    even = odd = zero()  # two running sums hide the latency of the additions
    for i in range(a.size // 2):
        even = _add_partwise_product(a.flat[2 * i], b.flat[2 * i], even)
        odd = _add_partwise_product(a.flat[2 * i + 1], b.flat[2 * i + 1], odd)
    if a.size % 2:
        even = _add_partwise_product(a.flat[a.size - 1], b.flat[a.size - 1], even)
    return real(even + odd) + imag(even + odd)


@inlined_kernel
def _add_partwise_product(x: Complex, y: Complex, total: Complex) -> Complex:
    return from_parts(fma(real(x), real(y), real(total)), fma(imag(x), imag(y), imag(total)))


@kernel
def clear(out: Matrix) -> None:
    for i in range(out.size):
        out.flat[i] = zero()


@kernel
def scale(weight: Real, a: Matrix, out: Matrix) -> None:
    """out = weight·A."""
    for i in range(a.size):
        out.flat[i] = weight * a.flat[i]


@kernel
def add_scaled(a: Matrix, weight: Real, b: Matrix, out: Matrix) -> None:
    """out = A + weight·B."""
    for i in range(a.size):
        out.flat[i] = fma(weight, b.flat[i], a.flat[i])


@kernel
def copy_where(lanes: Mask, a: Matrix, out: Matrix) -> None:
    for i in range(a.size):
        out.flat[i] = where(lanes, a.flat[i], out.flat[i])


@kernel
def clear_where(lanes: Mask, out: Matrix) -> None:
    for i in range(out.size):
        out.flat[i] = where(lanes, zero(), out.flat[i])


@kernel
def adjoint(a: Matrix, out: Matrix) -> None:
    """out = A^H."""
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[j, i] = conj(a[i, j])
