"""Running work in a child process, so that a hang or a crash costs only the item in hand.

The child is forked, so it has the functions of a notebook or a closure without pickling them. It
lasts from job to job, so what the work imports or compiles is paid for once.
"""

import faulthandler
import math
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any, NamedTuple, NoReturn

NAP = 0.002  # seconds; waking for each quick item would cost more than the item does
GLANCE = 0.1  # seconds of waiting at a time
# Kills its process group once its input closes, which it does however the parent ends.
KEEPER = ("/bin/sh", "-c", "read line; kill -s KILL 0")
CAUSES = {"SIGKILL": "it probably ran out of memory", "SIGSEGV": "a segmentation fault"}

Work = Callable[[Any, int], Any]

# A copy of a pipe's end in another fork would hide that its owner has gone.
_private_ends: "weakref.WeakSet[Any]" = weakref.WeakSet()


def _close_private_ends() -> None:
    for end in list(_private_ends):
        end.close()


if hasattr(os, "fork"):
    os.register_at_fork(after_in_child=_close_private_ends)


class Lost(NamedTuple):
    """In place of an item's result. The reason reads on from the name of the work."""

    reason: str


NOT_REACHED = Lost("was not reached in time")


class Guard:
    """Calls `work(job, item)` in a child, which ends when this object or this process does.

    Attributes:
        patience_s: once a run has lasted this long, its remaining items are `NOT_REACHED`.
    """

    def __init__(self, work: Work) -> None:
        self.patience_s = math.inf
        self._work, self._lock = work, threading.Lock()
        self._child: _Child | None = None

    def run(self, job: Any, count: int, timeout_s: float) -> list[Any]:
        """The result of each of `count` items, or `Lost`. What the work raises is raised here."""
        results: list[Any] = []
        with self._lock:
            deadline = time.monotonic() + self.patience_s
            try:
                while len(results) < count:
                    items = range(len(results), count)
                    if not (self._child and self._child.accepts(job, items)):
                        self._dismiss()
                        self._child = _Child(self._work, job, items)
                    for _ in items:
                        results.append(result := self._child.receive(timeout_s))
                        if isinstance(result, BaseException):
                            raise result
                        if len(results) < count and time.monotonic() > deadline:
                            self._dismiss()
                            return results + [NOT_REACHED] * (count - len(results))
                        if isinstance(result, Lost):
                            break
            except BaseException:
                self._dismiss()
                raise
        return results

    def _dismiss(self) -> None:
        if self._child:
            self._child.stop()
        self._child = None


class _Child:
    """A forked process, in a process group that also holds whatever it starts."""

    def __init__(self, work: Work, job: Any, items: range) -> None:
        if not hasattr(os, "fork"):
            raise ValueError("timeout_s needs a system that can fork: on Windows, use WSL")
        keeper = subprocess.Popen(KEEPER, stdin=subprocess.PIPE, bufsize=0, process_group=0)
        self.pipe, far_end = Pipe()
        _flush()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self.pid = os.fork()  # Python warns of any other thread, even an idle one of the BLAS
        if not self.pid:
            _serve(work, job, items, far_end, keeper, self.pipe)
        far_end.close()
        self.news = select.poll()
        self.news.register(self.pipe, select.POLLIN)
        _private_ends.update([keeper.stdin, self.pipe])
        self.stop = weakref.finalize(self, _stop, os.getpid(), self.pid, keeper, self.pipe)
        if isinstance(greeting := self.receive(float("inf")), Lost):
            raise OSError(f"the process that was to run your function {greeting.reason}")

    def accepts(self, job: Any, items: range) -> bool:
        """Send a further job. It may be one that only a new fork can have, such as a lambda."""
        try:
            self.pipe.send((job, items))
        except Exception:
            return False
        return not isinstance(self.receive(float("inf")), Lost)

    def receive(self, timeout_s: float) -> Any:
        # Glances are counted, and not the clock, so that a suspended run loses no draw.
        left = timeout_s
        if not self.news.poll(0):
            time.sleep(NAP)
        while not self.news.poll(1000 * min(left, GLANCE)):
            if (left := left - GLANCE) <= 0:
                self.stop()
                return Lost(f"timed out: it took longer than timeout_s = {timeout_s:g} s")
        try:
            return pickle.loads(self.pipe.recv_bytes())
        except (EOFError, OSError):
            return Lost(_cause_of_death(self.stop()))


def _serve(
    work: Work, job: Any, items: range, pipe: Any, keeper: Any, parents_end: Any
) -> NoReturn:
    """The child's whole life. It greets each job, and then sends one result for each item."""
    try:
        os.setpgid(0, keeper.pid)
        keeper.stdin.close()
        parents_end.close()
        _private_ends.add(pipe)
        _settle_in()
        while True:
            pipe.send(None)
            for item in items:
                try:
                    result = work(job, item)
                except BaseException as error:
                    result = error
                _flush()
                pipe.send_bytes(pickle.dumps(result))
            job, items = pipe.recv()
    finally:
        os._exit(1)  # never back into the parent's code


def _settle_in() -> None:
    # Outside the terminal's process group, reading from it would suspend the child for good.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.enable(2)  # so that a crash shows its line
    if os.environ.get("OMP_NUM_THREADS") != "1":
        from threadpoolctl import threadpool_limits

        threadpool_limits(1, "openmp")  # GNU's would wait for threads that a fork does not have


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # closed, or None
            stream.flush()


def _stop(parent: int, child: int, keeper: Any, pipe: Any) -> int | None:
    """End the child and all that it started, and return its exit code."""
    if os.getpid() != parent:  # a later fork's copy
        return None
    for kill, target in [(os.kill, child), (os.killpg, keeper.pid)]:
        with suppress(ProcessLookupError, PermissionError):
            kill(target, signal.SIGKILL)
    pipe.close()
    keeper.stdin.close()
    keeper.wait()
    with suppress(ChildProcessError):
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return None


def _cause_of_death(code: int | None) -> str:
    if code is None or code >= 0:
        return "ended the interpreter" + ("" if code is None else f", with exit code {code}")
    name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
    return f"was killed by {name}: {CAUSES.get(name) or signal.strsignal(-code)}"
