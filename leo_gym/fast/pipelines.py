"""Variants of numba's compiler, which leave out the work that a kind of function does not need.

Each replaces a step of numba's by its name. If numba renames that step, compiling merely takes longer.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from leo_gym.fast.boundary import with_safe_entry


class _Unoptimised(JITCodeLibrary):
    """Skips LLVM's whole-module pass, which numba would repeat at every level of a chain of calls."""

    def _optimize_final_module(self) -> None:
        pass


class _Linked(JITCodeLibrary):
    """Makes no machine code, since each kernel that calls the function takes in a copy. Only its variables load."""

    _final_module: Any

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        variables = {one.name: str(one) for one in whole.global_variables}
        if any(name.startswith(".numba.") for name in variables):  # functions that call each other, by address
            super()._finalize_final_module()
            return
        self._final_module = binding.parse_assembly("\n".join(variables[one] for one in variables if "NumbaEnv" in one))
        try:
            super()._finalize_final_module()
        finally:
            self._final_module = whole
        self._finalize_dynamic_globals()


class _UnoptimisedLinked(_Unoptimised, _Linked):
    pass


class KernelCompiler(Compiler):
    """Gives a kernel an entry from Python that Ctrl-C cannot crash."""

    library_class = JITCodeLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.targetctx = with_safe_entry(state.targetctx)
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class GlueCompiler(KernelCompiler):
    library_class = _Unoptimised


class InnerCompiler(KernelCompiler):
    library_class = _Linked


class LeafCompiler(KernelCompiler):
    library_class = _UnoptimisedLinked
