"""Where compiled kernels are kept. A bad file is a miss, and a failed save is no error.

numba's own cache checks only a function's own file, so it would go on using a caller after its callee changed. It also
numbers its files through a shared index, so processes can take each other's code. Here the folder is named after all
sources together, and each file after its function, types and processor. The folder lies outside the install folder,
which may be read-only.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from leo_gym._version import __version__
from leo_gym.fast.boundary import unsafe_types

_CHECK_BYTES = 32
_OUR_PACKAGES = ("leo_gym", "leo_agents")
_COMPILED = re.compile(rb"numba|NamedTuple|^@(kit\.)?(kernel|glue|spliced|inner|inner_glue|folded|leaf)$", re.MULTILINE)


def can_be_cached(function: Callable[..., Any]) -> bool:
    """Tell whether a package's sources fix the function. A lambda or a nested one may differ from call to call."""
    package = sys.modules.get((function.__module__ or "").partition(".")[0])
    return hasattr(package, "__path__") and "<" not in function.__qualname__ and not function.__closure__


class KernelCache(NullCache):
    """Each file holds a checksum and one compiled kernel, and appears whole or not at all."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}-{function.__code__.co_firstlineno}"
        self._folder, self._function = _cache_folder(function.__module__.partition(".")[0]), function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            path = self._path(sig, target_context.codegen())
            data = path.read_bytes()
            if data[:_CHECK_BYTES] == _checksum(path, data[_CHECK_BYTES:]):
                return CompileResult._rebuild(target_context, *pickle.loads(data[_CHECK_BYTES:]))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals or unsafe_types(cres.fndesc):  # compiling again repeats the warning
            return
        path, data = self._path(sig, cres.codegen), dumps(cres._reduce())
        draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(path, data) + data)
            draft.replace(path)
        except OSError:
            with suppress(OSError):
                draft.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr(([str(kind) for kind in signature], codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        digest = hashlib.sha256(key.encode() + b"".join(_baked_in(self._function, set())))
        return self._folder / f"{self._name}-{digest.hexdigest()[:16]}.kernel"


def _baked_in(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """Yield the globals and the other kernels that a user's kernel names. They may come from outside its package."""
    if function in seen or (function.__module__ or "").partition(".")[0] in _OUR_PACKAGES:
        return
    seen.add(function)
    code, scope = function.__code__, function.__globals__
    yield code.co_code + repr([one for one in code.co_consts if not isinstance(one, CodeType)]).encode()
    scopes = [scope, *(vars(scope[name]) for name in code.co_names if isinstance(scope.get(name), ModuleType))]
    for value in (one[name] for one in scopes for name in code.co_names if name in one):
        if isinstance(value, Dispatcher):
            yield from _baked_in(value.py_func, seen)
        elif isinstance(value, Number | str | tuple | np.ndarray | np.generic):
            yield dumps(value)


def cache_is_cold() -> bool:
    """Tell whether the first step will be slow, because the simulator has yet to be compiled."""
    with suppress(OSError):
        return not any(_cache_folder("leo_gym").glob("*.kernel"))
    return True


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


@cache
def _cache_folder(package: str) -> Path:
    """Any file of a user's package may hold a constant that a kernel bakes in. Of ours, only some do."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__} {__version__}".encode())
    for name in sorted({"leo_gym", package}):
        for path in sorted(path for folder in sys.modules[name].__path__ for path in Path(folder).rglob("*.py")):
            source = path.read_bytes().replace(b"\r", b"") if path.is_file() else b""  # editors leave dangling links
            if name not in _OUR_PACKAGES or _COMPILED.search(source):
                digest.update(source)
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("leo-gym"))
    return base / f"{package}-{digest.hexdigest()[:16]}"
