"""How kernels are compiled. `cache` says where the machine code is kept."""

import gc
import glob
import hashlib
import pickle
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, Self, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, _CacheLocator
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.types import unliteral

from secbf.methods.engines.native.lanes import cache
from secbf.methods.engines.native.lanes.linking import BlockCompiler, EntryCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs leave out the options used here
_config: Any = numba.config
_compile = partial(_njit, error_model="numpy", no_cfunc_wrapper=True)


def _internal(function: Any, **options: Any) -> Any:
    """Numba would compile a block again for each constant that it is called with."""
    block = _compile(function, pipeline_class=BlockCompiler, no_cpython_wrapper=True, **options)
    template = block.get_call_template
    block.get_call_template = lambda given, named: template(tuple(map(unliteral, given)), named)
    return block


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
    users_setting = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_LOCATOR_CLASSES = f"{__name__}.{Locator.__name__}"
    try:
        compiled = _compile(function, pipeline_class=EntryCompiler, nogil=True)
        compiled._cache = Cache(function)
    finally:
        _config.CACHE_LOCATOR_CLASSES = users_setting

    def call(*arguments: Any) -> Any:
        if not compiled.overloads:
            name = function.__name__
            warm = cache.is_compiled(name)
            with nullcontext() if warm else cache.turn_to_compile(name):
                _compile_for(compiled, arguments)
        return compiled(*arguments)

    vars(call)["compiled"] = compiled
    return cast(Function, call)


def _compile_for(compiled: Any, arguments: tuple[Any, ...]) -> None:
    """Numba makes many objects and keeps them, so collecting garbage would only slow it."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        compiled.compile(tuple(map(numba.typeof, arguments)))
    finally:
        if collecting:
            gc.enable()


class Cache(FunctionCache):
    """Loads machine code without first importing all of Numba's compiler, and SciPy with it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = Files(self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


class Files:
    """In place of Numba's index and data files, which raise on damage and on a full disk."""

    def __init__(self, stem: str) -> None:
        self.stem = stem

    def load(self, key: Any) -> Any:
        contents = cache.read(glob.escape(self._name(key)))
        return contents and pickle.loads(contents)

    def save(self, key: Any, data: Any) -> None:
        cache.write(self._name(key), dumps(data))

    def _name(self, key: Any) -> str:
        return f"{self.stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


class Locator(_CacheLocator):
    """Points Numba to the cache folder, whose name already stands for all the kernels' code.

    Numba's own locators would compile anew for a comment or a moved installation, and yet miss
    an edit outside the entry point's file.
    """

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> Self:
        return cls()

    def ensure_cache_path(self) -> None:
        """`cache.write` sees to that."""

    def get_cache_path(self) -> str:
        return str(cache.cache_folder())

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"
