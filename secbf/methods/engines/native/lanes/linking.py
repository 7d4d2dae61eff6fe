"""Compiling building blocks to LLVM's code only, and finishing them inside each entry point.

Numba optimises every function, and makes machine code for it, together with all that it calls. So
a block five calls deep would be compiled five times. Python never calls a block, so both can be
left to the entry point that finally links it in. There the blocks are private, which lets LLVM drop
the unused ones among the hundreds of arguments into which Numba flattens a tuple of arrays.
"""

from copy import copy
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _BlockLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        codegen: Any = copy(self._codegen)
        codegen.set_env = lambda *_: None  # there is no machine code to write it to
        return codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:  # as Numba marks all that it links in
                # Not `internal`: later code would find it by name, and pass the dropped arguments.
                function.linkage = llvm.Linkage.private
        # The loops are short and already work on vectors, so unrolling them only adds branches.
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class BlockCompiler(Compiler):
    library: type[JITCodeLibrary] = _BlockLibrary

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = self.library(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class EntryCompiler(BlockCompiler):
    library = _EntryLibrary
