"""The core's measured arithmetic peak, and the arithmetic that a move cannot do without."""

import time

import numba

from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    fma,
    from_parts,
    imag,
    in_lane,
    real,
    splat,
)

CHAINS = 12  # independent sums, enough to hide a multiply-add's latency


@numba.njit
def multiply_add_in_registers(rounds, factor):
    a, b, c = from_parts(1.0, 2.0), from_parts(3.0, 4.0), from_parts(5.0, 6.0)
    d, e, f = -a, from_parts(7.0, 8.0), from_parts(9.0, 0.5)
    x, y = splat(factor), from_parts(factor, factor)
    for _ in range(rounds):
        a, b, c = fma(x, a, y), fma(x, b, y), fma(x, c, y)
        d, e, f = fma(x, d, y), fma(x, e, y), fma(x, f, y)
    total = a + b + c + d + e + f
    return in_lane(real(total) + imag(total), 0), in_lane(real(total), WIDTH - 1)


def peak_gflops(rounds=10**7, repeats=20):
    """The best rate of double-precision vector multiply-adds that never touch memory."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        multiply_add_in_registers(rounds, 0.5)
        seconds.append(time.process_time() - began)
    return 2 * WIDTH * CHAINS * rounds / min(seconds) / 1e9


def multiply_adds_per_move(size, streams):
    """Complex multiply-adds for the rates, their gradient and one solve with the metric."""
    users, columns = size.users, size.users * streams
    channel_products = 2 * size.entries * streams
    metric_solves = users * size.tx_antennas**2 * streams
    receivers = sum(
        n**2 * (columns - streams) / 2  # covariance
        + n**3 / 6  # its Cholesky factor
        + n**2 * streams  # two triangular solves
        + n * streams * (2 * columns)  # filter, slopes and back
        for n in (size.rx_antennas, size.eve_antennas)
    )
    return channel_products + metric_solves + users * receivers
