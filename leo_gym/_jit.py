"""How functions become numba kernels, and where the compiled code is kept.

numba checks only a cached function's own file, so it would go on using a caller after its callee changed. The cache
folder is therefore named after all kernel sources together. It lies outside the install folder, which may be read-only.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels, typed as the ints that they stand for. An unsigned index spares numba's test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)
whole = cast(Callable[[Any], int], np.int64)

_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _Unoptimised(Compiler):
    """Skips LLVM's whole-module pass, which numba would repeat at every level of a chain of calls.

    If numba renames that step, this does nothing and compiling merely takes longer.
    """

    def define_pipelines(self) -> Any:
        self.state.library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        self.state.library._optimize_final_module = lambda: None
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and run without the GIL."""
    return _cached(function)


def glue(function: Function) -> Function:
    """Compile a kernel that only passes arrays among kernels and inner functions, which are optimised already."""
    return _cached(function, pipeline_class=_Unoptimised)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_COMMON)(function))


def leaf(function: Function) -> Function:
    """Compile a function that only kernels call and that creates no array: inlined, with no reference counting."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, "pipeline_class": _Unoptimised}
    return cast(Function, numba.njit(**options, **_COMMON)(function))


def _cached(function: Function, **options: Any) -> Function:
    folder = _cache_folder(function.__module__.partition(".")[0])
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, nogil=True, **options, **_COMMON)(function))
    finally:
        numba.config.CACHE_DIR = before


def bound(function: Any, *arguments: Any) -> Any:
    """Return a kernel's code for arguments of just these types, which spares numba working them out at every call."""
    return function.compile(tuple(map(numba.typeof, arguments)))


def cache_is_cold() -> bool:
    """Tell whether the first step will have to compile its kernels."""
    folder = _cache_folder("leo_gym")
    return folder is None or not any(folder.glob("*/*.nbi"))


@cache
def _cache_folder(package: str) -> Path | None:
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("leo-gym"))
    folder = base / f"{package}-{_kernel_digest({'leo_gym', package})}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _kernel_digest(packages: set[str]) -> str:
    digest = hashlib.sha256()
    for package in sorted(packages):
        for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
            source = path.read_bytes()
            if any(sign in source for sign in (b"leo_gym._jit", b"numba", b"NamedTuple")):
                digest.update(source)
    return digest.hexdigest()[:16]
