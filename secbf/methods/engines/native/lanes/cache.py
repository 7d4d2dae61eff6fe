"""Where the native engine's machine code is kept. A campaign asks here without loading Numba.

Each version of the kernels has a folder for each type of processor. Nothing is written beside the
installed package.
"""

import ast
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import platformdirs

# What nearly every solve calls, the slowest to compile first. A campaign compiles these side by
# side at its start; any other entry point is compiled when it is first called.
USUAL_ENTRY_POINTS = ("follow_paths", "newton_paths", "make_starts")

NOTICE = "Compiling the solver's kernels. This takes about a minute, once for each processor type."
LEASE_SECONDS = 30
PATIENCE_SECONDS = 600


def is_compiled(entry_point: str) -> bool:
    return any(cache_folder().glob(f"*.{entry_point}-*.nbc"))


@contextmanager
def turn_to_compile(entry_point: str) -> Iterator[None]:
    """Wait while another process compiles this entry point.

    The lock only saves work, so no fault of it stops anybody. It is a file that its holder keeps
    fresh: that works without `flock`, and lapses when the holder is killed.
    """
    from filelock import SoftFileLease

    _announce()
    lock = SoftFileLease(cache_folder() / f"{entry_point}.lock", lease_duration=LEASE_SECONDS)
    with suppress(OSError):  # a timeout is one
        lock.acquire(timeout=PATIENCE_SECONDS, poll_interval=0.2)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


@cache
def _announce() -> None:
    print(NOTICE, file=sys.stderr, flush=True)


@cache
def cache_folder() -> Path:
    """The first writable of $SECBF_CACHE_DIR, the user's cache folder and a temporary one."""
    import llvmlite.binding  # slow to load, and most jobs never get here

    identity = (
        sorted(map(_syntax, _compiled_files())),
        llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten(),
        metadata.version("numba"),
        sys.version_info[:2],
    )
    name = f"kernels-{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}"
    for root in _cache_roots():
        folder = Path(root, name).absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise OSError("no folder can hold the compiled kernels: set SECBF_CACHE_DIR to a writable one")


def _compiled_files() -> set[Path]:
    """The kernels' files, and those from which they take tuples and constants."""
    native = Path(__file__).resolve().parents[1]
    root, kernels = native.parents[3], set(native.glob("*/*.py"))
    sources = "".join(file.read_text("utf-8") for file in kernels)
    modules = re.findall(r"^from (secbf\.methods\S+) import", sources, re.MULTILINE)
    imported = {root.joinpath(*module.split(".")).with_suffix(".py") for module in modules}
    return set(filter(Path.is_file, kernels | imported)) - {Path(__file__).resolve()}


def _syntax(file: Path) -> list[str]:
    body = ast.parse(file.read_bytes()).body
    return [ast.dump(statement) for statement in body if not isinstance(statement, ast.Expr)]


def _cache_roots() -> Iterator[str | Path]:
    if chosen := os.environ.get("SECBF_CACHE_DIR"):
        yield chosen
    yield platformdirs.user_cache_dir("secbf")
    with suppress(OSError, AttributeError):  # Windows has no user ids
        shared = Path(tempfile.gettempdir(), f"secbf-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        # The cache is code, so nobody else may be able to write it.
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield shared
    yield tempfile.mkdtemp(prefix="secbf-")
