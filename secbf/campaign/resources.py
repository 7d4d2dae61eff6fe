"""Memory and time to ask a cluster for. They follow from a job's size and double on each retry."""

import math

from secbf.campaign.config import Config
from secbf.campaign.grid import Point

# Several times what a solve at the paper's dimensions takes: nodes differ, and so do draws.
SECONDS_PER_SOLVE = {"native": 0.01, "cvxpy": 120.0}
BYTES_PER_SECOND = 20e6
ROWS_PER_SECOND = 1e5
BASE_MINUTES = 10  # start-up, and compilation on a node with a new type of CPU
BASE_MEGABYTES = 1000

# Up to these sizes a step takes seconds, less than a wait in the queue, so it runs locally.
TRIVIAL_DRAWS = 10_000
TRIVIAL_ROWS = 1_000_000


def _step_work(users: int, tx_antennas: int, receive_antennas: int) -> int:
    """In proportion to a step's arithmetic: a Gram matrix for each link, and D factorisations."""
    return users * tx_antennas**2 * (users * receive_antennas + tx_antennas)


def _relative_work(point: Point) -> float:
    size = point.dimensions
    work = _step_work(size.users, size.tx_antennas, max(size.rx_antennas, size.eve_antennas))
    return max(0.1, work / _step_work(3, 12, 9))


def _request(base: float, extra: float, attempt: int) -> int:
    return math.ceil((base + extra) * 2 ** (attempt - 1))


def solver_minutes(config: Config, point: Point, draws: int, attempt: int) -> int:
    solve = SECONDS_PER_SOLVE[config.engine] * config.starts * _relative_work(point)
    return _request(BASE_MINUTES, draws * solve / 60, attempt)


def solver_megabytes(config: Config, point: Point, attempt: int) -> int:
    """Jobs stream their draws, so memory follows from the size of one draw, not of the chunk."""
    size = point.dimensions
    entries = size.entries + size.users**2 * size.tx_antennas**2
    starts = config.starts * size.users * size.tx_antennas * point.scenario["streams"]
    copies = 64 if config.engine == "native" else 4096
    return _request(BASE_MEGABYTES, 16 * (copies * entries + 8 * starts) / 1e6, attempt)


def channel_minutes(point: Point, draws: int, attempt: int) -> int:
    seconds = draws * 16 * point.dimensions.entries / BYTES_PER_SECOND
    return _request(BASE_MINUTES, seconds / 60, attempt)


def channel_megabytes(point: Point, file_bytes: int, attempt: int) -> int:
    """Allows for a file format that has to be read whole, as old MATLAB files do."""
    extra = 8 * 16 * point.dimensions.entries + 3 * min(file_bytes, 2**32)
    return _request(BASE_MEGABYTES, extra / 1e6, attempt)


def table_minutes(rows: int, attempt: int) -> int:
    return _request(BASE_MINUTES, rows / ROWS_PER_SECOND / 60, attempt)


def table_megabytes(points: int, attempt: int) -> int:
    return _request(BASE_MEGABYTES, points / 100, attempt)
