"""How much work a job is, and what to ask a cluster for. No guess here changes a result."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from secbf.campaign.plan.packing import Pack
from secbf.campaign.plan.tasks import RandomSource, Source, Task
from secbf.methods.calls.phases import OPTIMISED
from secbf.methods.method import Method
from secbf.methods.own.function import OwnFunction
from secbf.methods.registry import phase_rule
from secbf.methods.starts.recipes import is_contested, is_roomy
from secbf.methods.subspace import LEAST_ANTENNAS_TO_REDUCE
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem
from secbf.user_code import is_reference

# One solve at the paper's dimensions and 0 dB.
SECONDS_PER_SOLVE = {"native": 6e-4, "cvxpy": 10.0}
AUTO_STARTS = 25  # what `starts: auto` adds, in such solves, where optima differ
LOUD = 1e4  # the SNR of a beam above which they do in most systems
LIMITED_SOLVES = 4  # what further limits, max_min or min_power add
SOLVES_PER_REFLECTION = 0.3  # and moving the phases, for each element and user
UNCERTAIN_SOLVES = 300  # a factor, for an eavesdropper that is known with an error
SECONDS_PER_OWN_CALL = 0.02
SECONDS_PER_COEFFICIENT = 1e-7
SECONDS_PER_ROW = 5e-6
SAFETY = 10  # nodes differ, and so do draws

BASE_MINUTES = 10  # start-up, and compilation on a node with a new type of CPU
BASE_MEGABYTES = 1000
# A job holds this much of one source's channels at a time, however many draws it has.
BATCH_BYTES = 2**25
MAX_BATCH = 4096
# Up to here a step takes less than a wait in the queue, so it runs on the login node.
TRIVIAL_SECONDS = 3


class Need(NamedTuple):
    """A job's expected seconds, and its bytes beyond the usual. Requests double on each retry."""

    seconds: float = 0
    bytes: float = 0

    def minutes(self, attempt: int) -> int:
        return math.ceil((BASE_MINUTES + SAFETY * self.seconds / 60) * 2 ** (attempt - 1))

    def megabytes(self, attempt: int) -> int:
        return math.ceil((BASE_MEGABYTES + self.bytes / 1e6) * 2 ** (attempt - 1))


TO_COMPILE = Need(bytes=1e9)


def to_make(job: Pack[Source]) -> Need:
    return Need(job.seconds, max(source.bytes for source in job.items))


def to_solve(job: Pack[Task]) -> Need:
    return Need(job.seconds, max(map(_solver_bytes, job.items), default=0))


def to_tabulate(points: int, draws: int) -> Need:
    return Need(SECONDS_PER_ROW * points * draws, 1e4 * points + 100 * draws)


def channel_seconds(source: Source) -> float:
    own = isinstance(source, RandomSource) and is_reference(source.model)
    return SECONDS_PER_COEFFICIENT * max(source.dimensions.entries, 20_000 if own else 1000)


def solve_seconds(
    method: Method,
    size: Dimensions,
    problem: Problem,
    options: Mapping[str, Any],
    snr: float,
    uncertain: bool,
) -> float:
    """It may be off by a factor of ten or more, which only makes jobs longer or shorter."""
    easy = SECONDS_PER_SOLVE[options.get("engine", "native")]
    work = _step_work(size, problem)
    limited = size.joint or problem.antenna_max or problem.limits_probes
    size, streams = size.merged, problem.streams
    reflecting = SECONDS_PER_COEFFICIENT * size.entries * bool(size.elements)
    if isinstance(method, OwnFunction):
        return SECONDS_PER_OWN_CALL + easy * work + reflecting
    if "engine" not in options:  # a baseline's search factorises a matrix over all streams
        return easy * max(work, (size.users * streams / 9) ** 3) + reflecting

    design = method.design
    moving = size.elements and phase_rule(method, options.get("phases")) == OPTIMISED
    limited = limited or design.worst_user or design.objective is None
    if design.per_watt:  # it spends about the circuit's power, whatever it may
        snr *= min(1, problem.circuit_power / size.transmitters / float(np.max(problem.p_max)))
    starts, each = options.get("starts"), min(40, max(1, snr**0.5 / 2))  # the ladder's cost
    loud = snr * size.tx_antennas > LOUD and not is_roomy(size, streams)
    exploring = loud or is_contested(size, streams)
    unbound = not (limited or moving or size.eavesdroppers or np.any(problem.min_rate))
    if unbound and size.transmitters == 1:  # solved through its dual uplink, with no race
        each, exploring = 1, False
    solves = work * (starts * each if isinstance(starts, int) else each + AUTO_STARTS * exploring)
    solves *= UNCERTAIN_SOLVES if uncertain else 1
    solves += LIMITED_SOLVES * bool(limited)
    if moving:
        turning = SOLVES_PER_REFLECTION * size.users * size.elements * max(1, work)
        solves += turning * (2 if problem.phase_bits else 1)
    return easy * solves + reflecting


def _step_work(size: Dimensions, problem: Problem) -> float:
    """Each transmitter forms a Gram matrix and factorises it: 3 · 12² · 39 at the paper's size."""
    spanned = not (size.joint or problem.antenna_max or size.elements)
    size = size.merged
    listening = size.users * size.rx_antennas + size.eavesdroppers * size.eve_antennas
    antennas = size.tx_antennas
    if antennas >= LEAST_ANTENNAS_TO_REDUCE and spanned:
        antennas = min(antennas, listening)  # only the span of the channels counts
    matrices = size.transmitters * (2 if problem.noise_streams else 1)
    return max(0.3, matrices * antennas**2 * (listening + antennas) / 16848)


def start_seconds(task: Task) -> float:
    """Path-following spends most of its time after the start, and baselines before."""
    return 0 if task.own else task.seconds * (0.2 if "engine" in task.options else 1)


def batch_size(size: Dimensions, starts: int = 1) -> int:
    """A start is rarely larger than a quarter of its draw's channels."""
    return min(max(1, BATCH_BYTES // (16 * size.entries * max(1, starts // 4))), MAX_BATCH)


def _solver_bytes(task: Task) -> int:
    size = task.known.dimensions.merged
    entries = size.entries + size.users**2 * size.tx_antennas**2
    copies = 4096 if task.options.get("engine") == "cvxpy" else 64
    starts = task.first_starts * (
        size.users * size.tx_antennas * task.problem.streams + size.elements
    )
    return 16 * (copies * entries + 8 * starts)
