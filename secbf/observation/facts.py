"""The facts that a watch collects, and how they reach it.

A module runs once, and may keep what it has read. So a fact is also remembered under each of the
user's modules that was on the stack, and whoever uses one of those later inherits it.
"""

import os
import pickle
import stat
import sys
import sysconfig
import tempfile
import threading
import traceback
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from functools import cache, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
SYSTEM = ("/dev", "/etc", "/proc", "/sys", "/usr/bin", "/usr/lib", "/usr/lib64", "/usr/share")
SCRATCH = Path("/dev/shm")  # where people keep data on clusters


class Kind(StrEnum):
    """What was done with a path. The comments give the value of such a fact."""

    LOADED = "loaded"  # the source of `mine.py:name`
    IMPORTED = "imported"  # the source
    READ = "read"  # the stamp; None if this process wrote the file
    LISTED = "listed"  # the names in the folder
    SOUGHT = "sought"  # "file", "folder" or None
    WRITTEN = "written"  # None


class Fact(NamedTuple):
    kind: Kind
    path: str  # absolute
    value: Any = None
    name: str = ""  # what was loaded from the file


class _Thread(threading.local):
    unobserved = False


watches: list[set[Fact]] = []
remembered: dict[str, set[Fact]] = defaultdict(set)  # by the file of a module
this_thread = _Thread()


@contextmanager
def unobserved() -> Iterator[None]:
    """For secbf's own look at a file."""
    before, this_thread.unobserved = this_thread.unobserved, True
    try:
        yield
    finally:
        this_thread.unobserved = before


def note(fact: Fact, modules: Collection[str]) -> None:
    """Tell every watch, and remember that these modules know the fact."""
    if journal.forked:
        journal.write(fact, modules)
    for module in modules:
        remembered[module].add(fact)
    for seen in watches:
        seen.add(fact)


def with_inherited(facts: Iterable[Fact]) -> set[Fact]:
    """The facts, and all that the modules among them know."""
    found, waiting = set(), list(facts)
    while waiting:
        if (fact := waiting.pop()) not in found:
            found.add(fact)
            if fact.kind in (Kind.LOADED, Kind.IMPORTED):
                waiting += remembered.get(fact.path, ())
    return found


class _Journal:
    """Forked processes append their facts here at once, so that a crash loses none.

    Of the parent's modules, only those that asked for the fork can come to know what it has read.
    """

    def __init__(self) -> None:
        self.descriptor: int | None = None
        self.forked, self._taken = False, 0
        self._askers: set[str] = set()
        self._sent: set[Any] = set()

    def before_fork(self) -> None:
        if watches and self.descriptor is None:
            with unobserved():
                descriptor, path = tempfile.mkstemp()
                self.descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
                os.close(descriptor)
                os.unlink(path)

    def in_child(self) -> None:
        if watches and not self.forked:
            self.forked, stack = True, traceback.walk_stack(sys._getframe())
            self._askers = {frame.f_code.co_filename for frame, _ in stack}

    def write(self, fact: Fact, modules: Collection[str]) -> None:
        entry = fact, frozenset(self._askers.intersection(modules))
        if self.descriptor is not None and entry not in self._sent:
            self._sent.add(entry)
            os.write(self.descriptor, pickle.dumps(entry))

    def take(self) -> None:
        if self.descriptor is None or self.forked:
            return
        size = os.fstat(self.descriptor).st_size - self._taken
        entries = BytesIO(os.pread(self.descriptor, size, self._taken))
        self._taken += size
        while entries.tell() < size:
            note(*pickle.load(entries))


journal = _Journal()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=journal.before_fork, after_in_child=journal.in_child)


def absolute(name: str) -> str:
    """Links stay, since they may be pointed elsewhere. But `link/..` is not where the link lies."""
    before, up, rest = name.rpartition(f"{os.sep}..{os.sep}")
    return os.path.abspath(os.path.join(os.path.realpath(before + up), rest) if up else name)


def look(kind: Kind, path: str) -> Any:
    """The value that such a fact would have now; None if the path is absent or unreadable."""
    with suppress(OSError):
        if kind in (Kind.LOADED, Kind.IMPORTED):
            return Path(path).read_bytes()
        if kind == Kind.LISTED:
            return tuple(sorted(os.listdir(path)))
        return stamp(path) if kind == Kind.READ else presence(path)
    return None


def stamp(path: str | Path) -> tuple[int, int] | None:
    """A cheap sign that a file has changed: its size and date. None if it is absent."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def presence(path: str) -> str | None:
    try:
        return "file" if stat.S_ISREG(os.stat(path).st_mode) else "folder"
    except OSError:
        return None


@lru_cache(maxsize=4096)
def is_installed(path: str) -> bool:
    """Whether a path belongs to the system, to Python, to an installed package or to secbf."""
    with unobserved():
        real = Path(os.path.realpath(path))
        marked = {"site-packages", "dist-packages", "__pycache__"}.intersection(real.parts)
        folders = _installed_folders()
        if real.is_relative_to(SCRATCH):
            folders = folders - {SCRATCH.parent}
        return bool(marked) or not folders.isdisjoint((real, *real.parents))


@cache
def _installed_folders() -> set[Path]:
    folders = {PACKAGE, Path(sysconfig.get_path("stdlib")), Path(sys.executable)}
    if (PACKAGE.parent / "numpy").is_dir():  # as after `pip install --target`
        folders.add(PACKAGE.parent)
    resolved = {folder.resolve() for folder in (*folders, *map(Path, SYSTEM))}
    return {
        folder for folder in resolved if folder == PACKAGE or not Path.cwd().is_relative_to(folder)
    }
