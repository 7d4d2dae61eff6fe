"""The exact curvature of a weighted sum of rates, for Newton's method.

A rate is a difference of two *parts* ln|M| with M = I + X X^H: one where X holds all signals at the
receiver, and one without the user's own. Along Y = HΔ, the quadratic term of a part is

    tr(Y^H M⁻¹ Y T) − Re tr((X^H M⁻¹ Y)²),   with T = (I + X^H X)⁻¹.

So between antenna n of column c and antenna n' of column c' it has the Hermitian coefficient
(H^H M⁻¹ H)[n, n']·T[c', c] and the symmetric one Γ[n, c']·Γ[n', c], with Γ = H^H M⁻¹ X.
"""

from typing import NamedTuple

import numpy as np

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Matrix,
    Real,
    Reals,
    conj,
    fma,
    from_parts,
    imag,
    real,
    splat,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference
from secbf.methods.engines.native.paths.reception import (
    USER,
    Indices,
    Reception,
    probe_rows,
    probe_terms,
    rate_weight,
    receiver_rows,
)

BATCH = 16  # parts that are added in one pass over the matrix


class Parts(NamedTuple):
    """A batch of parts. The last axis runs over it, so that sums over parts read in order."""

    whitened: Matrix  # [b, n]: L⁻¹ H with L L^H = M, the parts' antennas one after the other
    ends: Indices  # [part]: where its antennas end there
    crossings: Matrix  # [b·N + n, c]: Γ
    weighted_crossings: Matrix
    couplings: Matrix  # [c, c']: T[c', c] times the weight
    products: Matrix  # scratch: (H^H M⁻¹ H)[n, n']
    signals: Matrix  # scratch for one part: X^H, then L⁻¹ X
    received: Matrix
    root: Matrix
    channel: Matrix
    square: Matrix


@allocating_kernel
def new_parts(at: Reception) -> Parts:
    transmitters, _, tx_antennas = at.channels.shape
    columns, most = at.signals.shape[1], at.noise_roots.shape[1]
    batch = min(BATCH, 2 * len(at.places))
    return by_reference(
        Parts(
            matrices(transmitters, tx_antennas, batch * most),
            np.zeros(batch, np.int64),
            matrices(transmitters * tx_antennas, columns, batch),
            matrices(transmitters * tx_antennas, columns, batch),
            matrices(columns, columns, batch),
            matrices(1, 1, batch)[0, 0],
            matrices(1, columns, most)[0],
            matrices(1, most, columns)[0],
            matrices(1, most, most)[0],
            matrices(1, most, tx_antennas)[0],
            matrices(1, max(columns, tx_antennas), columns)[0],
        )
    )


@kernel
def set_curvature(weights: Reals, at: Reception, parts: Parts, out: Matrix) -> None:
    """K, laid out as in `dense`, such that −Δ·KΔ is the quadratic term of Σ weights·terms."""
    count, adding, everyone = 0, False, splat(0.0)
    for k in range(len(at.places)):
        weight, user = rate_weight(k, weights, at), at.places[k, USER]
        everyone += weight
        # An eavesdropper's rates share the part with all signals.
        closing = k < at.users or user == at.users - 1
        for whole in range(0 if len(at.powers) > 1 else 1, 2 if closing else 1):
            _add_part(k, -1 if whole else user, everyone if whole else -weight, count, at, parts)
            count += 1
            if count == len(parts.ends) or (whole and k == len(at.places) - 1):
                _assemble(count, adding, at, parts, out)
                count, adding = 0, True
        everyone = splat(0.0) if closing else everyone
    for k in range(at.probes):
        floor, ceiling = probe_terms(k, at)
        _add_probe(k, weights[floor] + weights[ceiling], at, out)


@kernel
def _add_probe(k: int, weight: Real, at: Reception, out: Matrix) -> None:
    """A probe's power is a quadratic in each column by itself."""
    (first, last), tx_antennas, streams = (
        probe_rows(k, at),
        at.channels.shape[2],
        at.filters.shape[1],
    )
    for c in range(at.signals.shape[1]):
        s, heard = c // streams, splat(0.0)
        channel, start = at.channels[at.senders[s]], s * tx_antennas * streams + c % streams
        for i in range(first, last):
            heard += algebra.squared_magnitude(at.signals[i, c])
        for n in range(tx_antennas):
            for m in range(n + 1):
                x, row, column = algebra.zero(), start + n * streams, start + m * streams
                for i in range(first, last):
                    x = fma(conj(channel[i, n]), channel[i, m], x)
                x = where(heard > 0.0, -weight, 0.0) * x
                out[row, 2 * column] += x
                out[row, 2 * column + 1] += from_parts(-imag(x), real(x))


@kernel
def _add_part(k: int, left_out: int, weight: Real, part: int, at: Reception, out: Parts) -> None:
    (first, last), streams = receiver_rows(k, at), at.filters.shape[1]
    antennas, columns, tx_antennas = last - first, at.signals.shape[1], at.channels.shape[2]
    begin = out.ends[part - 1] if part else 0
    out.ends[part] = begin + antennas
    received, root = out.received[:antennas], out.root[:antennas, :antennas]
    for c in range(columns):
        for i in range(antennas):
            received[i, c] = (
                algebra.zero() if c // streams == left_out else at.signals[first + i, c]
            )
    algebra.adjoint(received, out.signals)
    algebra.gram(out.signals[:, :antennas], root)
    algebra.cholesky(root, splat(1.0), root)
    algebra.solve_lower(root, received, received)

    algebra.gram(received, out.square[:columns])  # I − T
    for c in range(columns):
        for other in range(c):
            out.couplings[other, c, part] = -weight * out.square[c, other]
            out.couplings[c, other, part] = -weight * conj(out.square[c, other])
        # A column of zeros stays zero, so its curvature is left out.
        heard = real(out.square[c, c])
        out.couplings[c, c, part] = from_parts(where(heard > 0.0, weight * (1.0 - heard), 0.0), 0.0)
    channel = out.channel[:antennas]
    for b in range(len(at.channels)):
        algebra.solve_lower(root, at.channels[b, first:last], channel)
        algebra.clear(out.square[:tx_antennas])
        algebra.add_adjoint_product(channel, received, splat(1.0), out.square)
        for n in range(tx_antennas):
            for i in range(antennas):
                out.whitened[b, n, begin + i] = channel[i, n]
            for c in range(columns):
                out.crossings[b * tx_antennas + n, c, part] = out.square[n, c]
                out.weighted_crossings[b * tx_antennas + n, c, part] = weight * out.square[n, c]


@kernel
def _assemble(count: int, adding: bool, at: Reception, parts: Parts, out: Matrix) -> None:
    tx_antennas, streams = at.channels.shape[2], at.filters.shape[1]
    for s in range(len(at.senders)):
        for t in range(s + 1):
            for n in range(tx_antennas):
                for m in range(n + 1 if s == t else tx_antennas):
                    left, right = parts.whitened[at.senders[s], n], parts.whitened[at.senders[t], m]
                    begin = 0
                    for part in range(count):
                        product = algebra.zero()
                        for i in range(begin, parts.ends[part]):
                            product = fma(conj(left[i]), right[i], product)
                        parts.products[part], begin = product, parts.ends[part]
                    gamma = parts.weighted_crossings[at.senders[s] * tx_antennas + n]
                    other_gamma = parts.crossings[at.senders[t] * tx_antennas + m]
                    for i in range(streams):
                        c, row = s * streams + i, (s * tx_antennas + n) * streams + i
                        for j in range(streams):
                            other, column = t * streams + j, (t * tx_antennas + m) * streams + j
                            a = b = algebra.zero()
                            for part in range(count):
                                a = fma(parts.products[part], parts.couplings[c, other, part], a)
                                b = fma(gamma[other, part], other_gamma[c, part], b)
                            x, y = b - a, from_parts(imag(a + b), -real(a + b))
                            if adding:
                                x, y = x + out[row, 2 * column], y + out[row, 2 * column + 1]
                            out[row, 2 * column], out[row, 2 * column + 1] = x, y
