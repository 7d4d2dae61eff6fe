"""The core's measured arithmetic peak, and the arithmetic that a move cannot do without."""

import time

import numpy as np


def peak_gflops(size=1000, repeats=10):
    """The best rate of BLAS's double-precision matrix product."""
    matrix, best = np.ones((size, size)), np.inf
    for _ in range(repeats):
        began = time.process_time()
        matrix @ matrix
        best = min(best, time.process_time() - began)
    return 2 * size**3 / best / 1e9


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
