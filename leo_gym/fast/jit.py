"""How functions become numba kernels."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np

from leo_gym.fast.kernel_cache import KernelCache, can_be_cached
from leo_gym.fast.pipelines import GlueCompiler, InnerCompiler, KernelCompiler, LeafCompiler
from leo_gym.fast.signals import signals_held

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels, typed as the ints that they stand for. An unsigned index spares numba's test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)
whole = cast(Callable[[Any], int], np.int64)

_OBJECTS_PER_COLLECTION = 200_000
_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function with numba, for Python to call. It frees the GIL. A package's top-level ones are cached."""
    return _cached(function, pipeline_class=KernelCompiler)


def glue(function: Function) -> Function:
    """Compile a kernel that only passes arrays among kernels and inner functions, which are optimised already.

    A `kernel` that calls it takes it in, which spares copying a simulator's arrays from call to call.
    """
    return _cached(function, pipeline_class=GlueCompiler, forceinline=True)


def inner_glue(function: Function) -> Function:
    """Compile `glue` that only kernels call."""
    return _cached(function, pipeline_class=LeafCompiler, forceinline=True, no_cpython_wrapper=True)


def spliced(function: Function) -> Function:
    """Paste a function into the kernels that call it, which spares compiling all that it calls once more."""
    return cast(Function, _dispatcher(function, inline="always", pipeline_class=KernelCompiler))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True, pipeline_class=InnerCompiler))


def folded(function: Function) -> Function:
    """Compile an `inner` function that has one caller, into which the optimiser then folds it."""
    options = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": InnerCompiler}
    return cast(Function, _dispatcher(function, **options))


def leaf(function: Function) -> Function:
    """Compile a function that only kernels call and that creates no array: inlined, with no reference counting."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, "pipeline_class": LeafCompiler}
    return cast(Function, _dispatcher(function, **options))


@contextmanager
def _rare_collections() -> Iterator[None]:
    """The compiler makes millions of small objects, which Python would look through again and again."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_PER_COLLECTION:  # off, or raised already by a caller or by another thread
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Ctrl-C waits until one function is compiled or loaded: LLVM's callbacks and finalisers would swallow it."""
    dispatcher = numba.njit(**options, **_COMMON)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher.compile = signals_held()(_rare_collections()(dispatcher.compile))
    return dispatcher


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = _dispatcher(function, nogil=True, **options)
    if can_be_cached(function) and not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def bound(function: Any, *arguments: Any) -> Any:
    """Return a kernel's code for arguments of just these types, which spares numba working them out at every call."""
    return function.compile(tuple(map(numba.typeof, arguments)))
