"""How kernels are compiled, and where the machine code is kept.

Numba's cache notices edits only in an entry point's own file, so each version of the kernels gets
a folder of its own, as does each processor type. A lock lets one process compile while the others
wait. Nothing is written beside the installed package.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import platformdirs
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

_ALSO_COMPILED = (
    "design.py",
    "recipes.py",
    "stopping.py",
)  # kernels use their tuples and constants
_njit: Any = numba.njit  # its stubs leave out the options used here
_config: Any = numba.config
_internal = partial(_njit, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """A building block for other kernels. It cannot allocate, and so counts no references."""
    return cast(Function, _internal(function, _nrt=False))


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that is too short to be worth a call."""
    return cast(Function, _internal(function, _nrt=False, forceinline=True))


def allocating_kernel(function: Function) -> Function:
    return cast(Function, _internal(function, _nrt=True))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk and releases the interpreter lock."""
    folder = cache_folder()
    users_setting, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        compiled = _njit(
            function, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True
        )
    finally:
        _config.CACHE_DIR = users_setting

    def call(*arguments: Any) -> Any:
        if not compiled.overloads:
            with FileLock(folder / "lock"):
                compiled.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    vars(call)["compiled"] = compiled
    return cast(Function, call)


@cache
def cache_folder() -> Path:
    """The first writable of $SECBF_CACHE_DIR, the user's cache folder and a temporary one."""
    digest = hashlib.sha256()
    here = Path(__file__).parent
    for source in [*sorted(here.glob("*.py")), *(here.parent / name for name in _ALSO_COMPILED)]:
        digest.update(source.read_bytes())
    processor = (
        llvmlite.binding.get_host_cpu_name(),
        llvmlite.binding.get_host_cpu_features().flatten(),
    )
    digest.update(repr((processor, numba.__version__)).encode())
    for root in _cache_roots():
        folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise OSError("no folder can hold the compiled kernels: set SECBF_CACHE_DIR to a writable one")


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
