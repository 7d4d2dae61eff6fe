"""A function that hangs or kills its interpreter costs one draw, and leaves no process behind."""

import ctypes
import faulthandler
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import secbf
from secbf.methods.registry import resolve

CHANNELS = secbf.Channels(np.arange(1.0, 6).reshape(5, 1, 1, 1, 1))
PROBLEM = secbf.Problem(1, 1, 1, min_rate=0)
BEAM = np.ones((1, 1, 1))


def segfault():
    faulthandler.disable()
    ctypes.string_at(0)


def hang_holding_the_interpreter_lock():
    ctypes.PyDLL(None).sleep(1000)


def have_ended(pids):
    for _ in range(200):
        try:
            if all(
                not psutil.pid_exists(p) or psutil.Process(p).status() == "zombie" for p in pids
            ):
                return True
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    return False


@pytest.mark.parametrize(
    ("disaster", "timeout_s", "reason"),
    [
        (segfault, math.inf, "was killed by SIGSEGV: a segmentation fault"),
        (lambda: os._exit(0), math.inf, "ended the interpreter, with exit code 0"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), 60, "ran out of memory"),
        (lambda: np.ones(2**58), 60, "MemoryError"),
        (hang_holding_the_interpreter_lock, 1, "longer than timeout_s = 1 s"),
    ],
)
def test_a_disaster_costs_its_draw_alone(disaster, timeout_s, reason):
    def mine(channels, problem):
        if channels.users.item() in (2, 5):
            disaster()
        return BEAM

    before = psutil.Process().children()
    solution = secbf.solve(CHANNELS, PROBLEM, mine, timeout_s=timeout_s)
    assert solution.status.tolist() == ["feasible", "failed", "feasible", "feasible", "failed"]
    assert all(reason in solution.reason[i] for i in (1, 4))
    np.testing.assert_allclose(solution.rates[[0, 2, 3], 0], np.log2([2, 10, 17]))
    assert set(psutil.Process().children()) <= set(before)


def test_the_guard_changes_no_number():
    def mine(channels, problem, rng, record, *, scale):
        record(gain=channels.users.item())
        for _ in range(3):
            yield scale(rng.random((1, 1, 1)))

    options = {"settings": {"scale": lambda v: v / 2}, "history": True, "draw_indices": range(5)}
    plain = secbf.solve(CHANNELS, PROBLEM, mine, **options)
    guarded = secbf.solve(CHANNELS, PROBLEM, mine, timeout_s=60, threads=2, **options)
    assert guarded.to_frame().equals(plain.to_frame())
    np.testing.assert_array_equal(guarded.history, plain.history)


def test_one_child_serves_all_calls_and_settings_that_it_can():
    def mine(channels, problem, record, *, scale=1):
        record(pid=os.getpid(), scale=scale() if callable(scale) else scale)
        return BEAM

    method = resolve(mine)
    first, second, third = (
        secbf.solve(CHANNELS, PROBLEM, method, settings={"scale": scale}, timeout_s=60).recorded
        for scale in (2, 3, lambda: 4)
    )
    assert {*first["pid"], *second["pid"]} == {first["pid"][0]} != {os.getpid()}
    assert [each["scale"][0] for each in (first, second, third)] == [2, 3, 4]
    os.kill(idle := int(third["pid"][0]), signal.SIGKILL)
    assert have_ended([idle])
    assert set(secbf.solve(CHANNELS, PROBLEM, method, timeout_s=60).status) == {"feasible"}


def test_a_function_may_use_multiprocessing_and_its_workers_end_with_it(tmp_path):
    def mine(channels, problem):
        pool = multiprocessing.get_context("fork").Pool(1)
        (tmp_path / str(pool.apply(os.getpid))).touch()
        if channels.users.item() == 2:
            os._exit(3)
        return pool.apply(np.ones, [(1, 1, 1)])

    solution = secbf.solve(CHANNELS[:3], PROBLEM, mine, timeout_s=60)
    assert solution.reason.tolist() == ["", "mine ended the interpreter, with exit code 3", ""]
    workers = [int(file.name) for file in tmp_path.iterdir()]
    assert len(workers) == 3
    assert have_ended(workers)


def test_nothing_outlives_a_parent_that_is_killed():
    program = """
import ctypes, os, subprocess, numpy, secbf
def mine(channels, problem):
    print(os.getpid(), subprocess.Popen(["sleep", "1000"]).pid, flush=True)
    ctypes.PyDLL(None).sleep(1000)
channels = secbf.Channels(numpy.ones((1, 1, 1, 1)))
secbf.solve(channels, secbf.Problem(1, 1, 1), mine, timeout_s=1000)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        pids = [int(each) for each in parent.stdout.readline().split()]
        parent.kill()
    assert len(pids) == 2
    assert have_ended(pids)


def test_an_interrupt_in_the_child_stops_the_run():
    def interrupted(channels, problem):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        secbf.solve(CHANNELS, PROBLEM, interrupted, timeout_s=60)
