"""Where the native engine's machine code is kept. A campaign asks here without loading Numba.

Each version of the kernels has a folder for each type of processor. Nothing is written beside the
installed package.
"""

import hashlib
import os
import re
import sys
import tempfile
import uuid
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
CHECKSUM_BYTES = 32
LEASE_SECONDS = 30
PATIENCE_SECONDS = 600
# A docstring or a comment. Strings are matched only to be kept, since they may hold a #.
PROSE = re.compile(r'''^ *"""(?s:.*?)"""$|#.*|((["'])(?:\\.|[^\\\n])*?\2)''', re.MULTILINE)


def is_compiled(entry_point: str) -> bool:
    return read(f"*.{entry_point}-*.nbc") is not None


def read(pattern: str) -> bytes | None:
    """The first sound file's contents. Damaged machine code could crash, or compute wrongly."""
    for folder in _folders():
        with suppress(OSError):
            for file in folder.glob(pattern):
                stored = file.read_bytes()
                checksum, contents = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(contents).digest():
                    return contents
    return None


def write(name: str, contents: bytes) -> None:
    """The cache only saves time, so a failure is no more than a notice."""
    scratch = cache_folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        scratch.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(hashlib.sha256(contents).digest() + contents)
        scratch.replace(scratch.with_name(name))
    except OSError as error:
        _announce(
            f"Note: the compiled kernels cannot be kept in {scratch.parent} ({error.strerror}), so "
            "each process compiles them. Set SECBF_CACHE_DIR to a writable folder."
        )
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def turn_to_compile(entry_point: str) -> Iterator[None]:
    """Wait while another process compiles this entry point.

    The lock only saves work, so no fault of it stops anybody. It is a file that its holder keeps
    fresh: that works without `flock`, and lapses when the holder is killed.
    """
    from filelock import SoftFileLease

    _announce(NOTICE)
    lock = SoftFileLease(cache_folder() / f"{entry_point}.lock", lease_duration=LEASE_SECONDS)
    with suppress(OSError):  # a timeout is one
        lock.acquire(timeout=PATIENCE_SECONDS, poll_interval=0.2)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


@cache
def _announce(notice: str) -> None:
    print(notice, file=sys.stderr, flush=True)


def cache_folder() -> Path:
    """Where newly compiled kernels go."""
    return _folders()[-1]


@cache
def _folders() -> list[Path]:
    """$SECBF_CACHE_DIR, the user's cache folder and a temporary one, up to the first writable."""
    import llvmlite.binding  # slow to load, and most jobs never get here

    identity = (
        sorted(map(_code, _compiled_files())),
        llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten(),
        metadata.version("numba"),
        sys.version_info[:2],
    )
    name = f"kernels-{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}"
    folders = []
    for root in _cache_roots():
        folders.append(folder := Path(root, name).absolute())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            break
    return folders


def _compiled_files() -> set[Path]:
    """The kernels' files, and those from which they take tuples and constants."""
    native = Path(__file__).resolve().parents[1]
    root, kernels = native.parents[3], set(native.glob("*/*.py"))
    sources = "".join(file.read_text("utf-8") for file in kernels)
    modules = re.findall(r"^from (secbf\.methods\S+) import", sources, re.MULTILINE)
    imported = {root.joinpath(*module.split(".")).with_suffix(".py") for module in modules}
    return set(filter(Path.is_file, kernels | imported)) - {Path(__file__).resolve()}


def _code(file: Path) -> str:
    """Without comments and docstrings. Parsing would cost every process a quarter of a second."""
    lines = PROSE.sub(r"\1", file.read_text("utf-8")).splitlines()
    return "\n".join(filter(None, map(str.rstrip, lines)))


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
