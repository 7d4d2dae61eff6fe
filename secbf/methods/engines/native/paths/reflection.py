"""A reflecting surface, on lanes.

Its reflections z = e^{iθ} follow the signals in every array that has the shape of `beams`. With the
light L = T V on its elements, the received signals are H V + R diag(z) L. So a gradient P with
respect to those gives Σ_c (R^H P)[m, c]·conj(L[m, c]) for z_m, at a cost linear in M.
A large surface does not fit the cache, so the kernels pass over its elements as seldom as they can.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.arrays import matrices
from secbf.methods.engines.native.lanes.compilation import allocating_kernel, inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Complex,
    Matrix,
    conj,
    fma,
    imag,
    real,
    splat,
    sqrt,
    where,
)
from secbf.methods.engines.native.lanes.references import by_reference


class Reflection(NamedTuple):
    direct: Matrix  # [b]: H, and below it T
    reflected: Matrix  # R
    light: Matrix  # L, and in a last column z
    changes: Matrix  # scratch: of the received signals
    turns: Matrix  # scratch: [element]


@allocating_kernel
def new_reflection(
    transmitters: int, antennas: int, tx_antennas: int, elements: int, columns: int
) -> Reflection:
    return by_reference(
        Reflection(
            matrices(transmitters, antennas + elements if elements else 0, tx_antennas),
            matrices(1, antennas, elements)[0],
            matrices(1, elements, columns + 1)[0],
            matrices(1, antennas, columns if elements else 0)[0],
            matrices(1, 1, elements)[0, 0],
        )
    )


@kernel
def reflect(beams: Matrix, senders: NDArray[np.int64], at: Reflection, out: Matrix) -> None:
    """The effective channels H + R diag(z) T at the reflections in `beams`, and the light."""
    (antennas, elements), streams = at.reflected.shape, beams.shape[2]
    first, light = len(senders) * beams[0].size, at.light
    for b in range(len(out)):
        algebra.scale(splat(1.0), at.direct[b][:antennas], out[b][:antennas])
    for m in range(elements):
        light[m, -1] = turn = beams.flat[first + m]
        for i in range(antennas):
            turned = fma(at.reflected[i, m], turn, algebra.zero())
            for b in range(len(out)):
                for n in range(out.shape[2]):
                    out[b, i, n] = fma(turned, at.direct[b, antennas + m, n], out[b, i, n])
    for s in range(len(senders)):
        incoming = at.direct[senders[s], antennas:]
        algebra.multiply(incoming, beams[s], light[:, s * streams : (s + 1) * streams])


@inlined_kernel
def pull(m: int, c: int, pressure: Matrix, at: Reflection) -> Complex:
    """(R^H P)[m, c]·conj(L[m, c])."""
    back = algebra.zero()
    for i in range(len(at.reflected)):
        back = fma(conj(at.reflected[i, m]), pressure[i, c], back)
    return fma(back, conj(at.light[m, c]), algebra.zero())


@kernel
def turn_gradient(pressure: Matrix, at: Reflection, out: Matrix) -> None:
    """∂/∂z*, along the unit circle."""
    for m in range(len(out)):
        gradient, turn = algebra.zero(), at.light[m, -1]
        for c in range(pressure.shape[1]):
            gradient += pull(m, c, pressure, at)
        outward = real(gradient) * real(turn) + imag(gradient) * imag(turn)
        out[m] = fma(-outward, turn, gradient)


@kernel
def turn_signals(turns: Matrix, at: Reflection) -> None:
    """changes = R diag(Δz) L."""
    light, changes = at.light, at.changes
    algebra.clear(changes)
    for m in range(len(turns)):
        for c in range(changes.shape[1]):
            turned = fma(turns[m], light[m, c], algebra.zero())
            for i in range(len(changes)):
                changes[i, c] = fma(at.reflected[i, m], turned, changes[i, c])


@kernel
def put_turns(turns: Matrix, signals: int, beams: Matrix) -> None:
    for m in range(len(turns)):
        beams.flat[signals * beams[0].size + m] = turns[m]


@kernel
def back_to_the_circle(signals: int, beams: Matrix) -> None:
    for i in range(signals * beams[0].size, beams.size):
        square = algebra.squared_magnitude(beams.flat[i])
        beams.flat[i] = where(square > 0.0, 1.0 / sqrt(square), 0.0) * beams.flat[i]
