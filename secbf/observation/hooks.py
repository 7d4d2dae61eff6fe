"""From what Python does to facts.

Python reports most of it to an audit hook. It is silent on modules that are already imported, and
on tests for a file's existence, so those functions are wrapped while somebody watches. So are the
libraries in `readers`.
"""

import builtins
import importlib
import linecache
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from importlib.util import resolve_name, source_from_cache
from types import FrameType
from typing import Any

from secbf.observation import facts, readers
from secbf.observation.facts import Fact, Kind, is_installed, look, presence, unobserved

# The solver reads its compiled kernels, and a traceback the lines that it shows.
NOT_THE_USERS = str(facts.PACKAGE / "methods/engines"), linecache.__file__
# For each event that changes paths: where they are among its arguments, and where any `dir_fd` is.
CHANGES = {
    "os.link": ([1], 3),
    "os.remove": ([0], 1),
    "os.rename": ([0, 1], 2),
    "os.symlink": ([1], 2),
    "os.utime": ([0], 3),
}
LAUNCHES = {"os.posix_spawn", "os.system", "subprocess.Popen"}
OTHERS = {"open", "os.listdir", "os.scandir", "os.mkdir", "ctypes.dlopen", "sqlite3.connect"}
EVENTS = {*CHANGES, *LAUNCHES, *OTHERS}
CLOCK_SLACK_NS = 20_000_000  # files are dated by a coarse clock

_lock = threading.RLock()
_installed = ExitStack()
_written: set[str] = set()
_wrapped: set[type] = set()
_imports: set[Any] = set()  # those that have been dealt with since the latest watch began


class _Program:
    """The latest that the user's code has started. What it writes shows only by the date."""

    began = ended = math.inf

    def launch(self) -> None:
        self.began, self.ended = time.time_ns() - CLOCK_SLACK_NS, math.inf

    def has_written(self, date: int) -> bool:
        """Once the code reads a file, the program is taken to have answered."""
        self.ended = min(self.ended, time.time_ns() + CLOCK_SLACK_NS)
        return self.began < date < self.ended


_program = _Program()


@contextmanager
def watch() -> Iterator[set[Fact]]:
    """Collect the facts of this process, and of those that it forks."""
    seen: set[Fact] = set()
    with _lock:
        if not facts.watches:
            _install()
        _imports.clear()
        facts.watches.append(seen)
    try:
        yield seen
    finally:
        with _lock:
            facts.journal.take()
            facts.watches[:] = [each for each in facts.watches if each is not seen]
            if not facts.watches:
                _installed.close()


def note(fact: Fact) -> None:
    """Note a fact, unless it is the business of an installed package."""
    modules = _users_modules(() if fact.kind in (Kind.LOADED, Kind.IMPORTED) else NOT_THE_USERS)
    if modules is not None:
        if fact.kind == Kind.WRITTEN:
            _written.add(fact.path)
        facts.note(fact, modules)


def _users_modules(ignored: tuple[str, ...]) -> list[str] | None:
    """Those on the stack. None if an `ignored` file is nearer, or then a package's own import."""
    modules: list[str] = []
    frame: FrameType | None = sys._getframe(1)
    while frame:
        code, frame = frame.f_code, frame.f_back
        if code.co_filename.startswith(("<", __file__)):
            continue
        if not is_installed(code.co_filename):
            modules.append(os.path.abspath(code.co_filename))
        elif ignored and not modules:
            importing = code.co_name == "<module>" and not code.co_filename.endswith("__main__.py")
            if importing or code.co_filename.startswith(ignored):
                return None
    return modules


def _observe(handler: Callable[..., None], *arguments: Any) -> None:
    """Bad arguments are for the observed call itself to complain about."""
    if facts.watches and not facts.this_thread.unobserved:
        with unobserved(), suppress(OSError, ValueError, TypeError, ImportError):
            handler(*arguments)


def _touched(kind: Kind, name: Any) -> None:
    if isinstance(name, int) or is_installed(path := facts.absolute(os.fsdecode(name))):
        return
    if kind == Kind.WRITTEN:
        return note(Fact(kind, path))
    usable = presence(path) == ("folder" if kind == Kind.LISTED else "file")
    if not usable or (value := look(kind, path)) is None:
        return note(Fact(Kind.SOUGHT, path, presence(path)))
    if kind == Kind.READ and (_program.has_written(value[1]) or path in _written):
        note(Fact(Kind.WRITTEN, path))
        value = None
    return note(Fact(kind, path, value))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event in EVENTS and facts.watches:
        _observe(_audited, event, arguments, sys._getframe().f_back)


def _audited(event: str, arguments: tuple[Any, ...], caller: FrameType | None) -> None:
    path = arguments[0]
    if caller and caller.f_code.co_filename.startswith("<frozen importlib"):
        if caller.f_code.co_name == "get_data":
            _module_file(source_from_cache(path) if "__pycache__" in str(path) else path)
    elif event == "open":
        flags = arguments[2]
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            _touched(Kind.READ, path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            _touched(Kind.WRITTEN, path)
    elif event in ("os.listdir", "os.scandir"):
        _touched(Kind.LISTED, path or ".")
    elif event == "os.mkdir":
        _touched(Kind.SOUGHT if os.path.exists(path) else Kind.WRITTEN, path)
    elif event in CHANGES:
        places, folder = CHANGES[event]
        for place in places if arguments[folder] in (None, -1) else ():
            _touched(Kind.WRITTEN, arguments[place])
    elif event in LAUNCHES:
        if _users_modules((f"{facts.PACKAGE}{os.sep}",)) is not None:
            _program.launch()
    elif event == "sqlite3.connect":
        _used(readers.sqlite(path))
    else:
        _touched(Kind.READ, path)


def _used(uses: readers.Uses) -> None:
    for kind, name in uses:
        _touched(kind, name)


def _module_file(path: str) -> None:
    _touched(Kind.IMPORTED if str(path).endswith(".py") else Kind.READ, path)


def _imported(name: str, package: str | None, members: Any, importer: str | None) -> None:
    """Note each module on the way to `name`, and each place where another could take its place."""
    _wrap_readers()
    name = resolve_name(name, package)
    parts = name.split(".")
    names = [".".join(parts[: end + 1]) for end in range(len(parts))]
    if "*" in (members := list(members or ())):
        members += getattr(sys.modules.get(name), "__all__", ())
    for each in (*names, *(f"{name}.{member}" for member in members)):
        if isinstance(file := getattr(sys.modules.get(each), "__file__", None), str):
            _module_file(file)
        if importer and not is_installed(importer) and not each.startswith("_secbf"):
            parent, _, last = each.rpartition(".")
            for folder in getattr(sys.modules.get(parent), "__path__", ()) if parent else sys.path:
                for place in (f"{last}.py", f"{last}/__init__.py"):
                    _touched(Kind.SOUGHT, os.path.join(folder, place))


def _install() -> None:
    _add_audit_hook()
    _wrap_readers()
    wrappers: list[tuple[Any, str, Any]] = [
        (builtins, "__import__", _importing),
        (importlib, "import_module", _importing_by_name),
        *((os, name, _seeking) for name in ("stat", "lstat", "access")),
    ]
    for module, name, wrap in wrappers:
        plain = getattr(module, name)
        setattr(module, name, wrapper := wraps(plain)(wrap(plain)))
        _installed.callback(_unwrap, module, name, wrapper)
        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if plain in able:
                able.add(wrapper)
                _installed.callback(able.discard, wrapper)


def _wrap_readers() -> None:
    """Those that are imported by now."""
    for (module, name), uses in readers.READERS.items():
        reader = getattr(sys.modules.get(module), name, None)
        if reader and reader not in _wrapped:
            reader.__init__ = wrapper = _opening(reader.__init__, uses)
            _wrapped.add(reader)
            _installed.callback(_wrapped.discard, reader)
            _installed.callback(_unwrap, reader, "__init__", wrapper)


def _opening(plain: Callable[..., None], uses: Callable[..., readers.Uses]) -> Callable[..., None]:
    @wraps(plain)
    def construct(self: Any, *arguments: Any, **options: Any) -> None:
        _observe(lambda: _used(uses(*arguments, **options)))
        plain(self, *arguments, **options)

    return construct


def _unwrap(module: Any, name: str, wrapper: Any) -> None:
    if getattr(module, name) is wrapper:  # or somebody has wrapped it in turn
        setattr(module, name, wrapper.__wrapped__)


@cache
def _add_audit_hook() -> None:
    sys.addaudithook(_audit)  # for good: there is no removing one


def _importing(plain: Callable[..., Any]) -> Callable[..., Any]:
    def import_(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        try:
            return plain(name, globals, locals, fromlist, level)
        finally:
            where = globals or getattr(sys._getframe().f_back, "f_globals", {})
            members = tuple(fromlist or ())
            _once("." * level + name, where.get("__package__"), members, where.get("__file__"))

    return import_


def _importing_by_name(plain: Callable[..., Any]) -> Callable[..., Any]:
    def import_module(name: str, package: str | None = None) -> Any:
        try:
            return plain(name, package)
        finally:
            _once(name, package, (), sys._getframe(1).f_globals.get("__file__"))

    return import_module


def _once(*an_import: Any) -> None:
    if an_import not in _imports and not facts.this_thread.unobserved:
        _imports.add(an_import)
        _observe(_imported, *an_import)


def _seeking(plain: Callable[..., Any]) -> Callable[..., Any]:
    def seek(path: Any, *arguments: Any, **options: Any) -> Any:
        if options.get("dir_fd") is None:
            _observe(_touched, Kind.SOUGHT, path)
        return plain(path, *arguments, **options)

    return seek
