"""Limits on the power of groups of antennas: a transmitter's, an access point's, or one antenna's.

Each is a convex quadratic in V with one multiplier, so the price of power varies by antenna.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.compilation import inlined_kernel, kernel
from secbf.methods.engines.native.lanes.numbers import (
    Matrix,
    Real,
    Reals,
    any_lane,
    fma,
    larger,
    splat,
    sqrt,
)
from secbf.methods.engines.native.paths.posing import Posed

Indices = NDArray[np.int64]


@inlined_kernel
def span_of(spans: Indices, i: int) -> tuple[int, int, int]:
    return spans[i, 0], spans[i, 1], spans[i, 2]


@kernel
def span_power(beams: Matrix, senders: Indices, spans: Indices, i: int) -> Real:
    power, (b, first, last) = splat(0.0), span_of(spans, i)
    for s in range(len(senders)):
        for n in range(first, last if senders[s] == b else 0):
            for j in range(beams.shape[2]):
                power += algebra.squared_magnitude(beams[s, n, j])
    return power


@kernel
def turn_down_to_caps(program: Posed, beams: Matrix) -> None:
    for i in range(len(program.caps)):
        load = span_power(beams, program.senders, program.spans, i) / program.caps[i]
        if any_lane(load > 1.0):
            _scale_span(program, i, 1.0 / sqrt(larger(load, 1.0)), beams, beams)


@kernel
def cap_normal(program: Posed, i: int, point: Matrix, out: Matrix) -> None:
    """∂/∂V* of the slack under cap i."""
    algebra.clear(out)
    _scale_span(program, i, splat(-1.0), point, out)


@kernel
def _scale_span(program: Posed, i: int, factor: Real, beams: Matrix, out: Matrix) -> None:
    b, first, last = span_of(program.spans, i)
    for s in range(len(program.senders)):
        for n in range(first, last if program.senders[s] == b else 0):
            for j in range(beams.shape[2]):
                out[s, n, j] = factor * beams[s, n, j]


@kernel
def set_prices(program: Posed, consumption: Real, multipliers: Reals, out: Reals) -> None:
    """λζ + Σ μ: what a unit of power costs at each [transmitter, antenna]."""
    for n in range(out.size):
        out.flat[n] = consumption
    for i in range(len(program.caps)):
        b, first, last = span_of(program.spans, i)
        for n in range(first, last):
            out[b, n] += multipliers[len(program.floors) + i]


@kernel
def charge(prices: Reals, beam: Matrix, pull: Matrix, out: Matrix) -> None:
    """out = `pull` less the gradient of the priced power of one signal."""
    for n in range(beam.shape[0]):
        for j in range(beam.shape[1]):
            out[n, j] = fma(-prices[n], beam[n, j], pull[n, j])
