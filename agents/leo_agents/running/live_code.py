"""A digest of users' code as it is in memory, which its files no longer show once they are edited.

It follows all that the code can reach: its globals, closures, classes, modules and data. Where the code could depend on
anything else, such as a file, there is no digest.
"""

import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

# These compute from their arguments alone, but for `_READERS`, so a name and a version stand for their code.
_LIBRARIES = {
    *("leo_gym", "leo_agents", "gymnasium", "numpy", "scipy", "networkx", "builtins", "abc", "collections", "copy"),
    *("copyreg", "dataclasses", "functools", "heapq", "itertools", "math", "operator", "random", "statistics", "time"),
    *("typing", "warnings"),
}
_READERS = re.compile(
    r"open\w*|load(_\w+|txt|mat)?|read(_\w+)?|fromfile|fromregex|genfromtxt|memmap|io|make|make_vec"
    r"|eval|exec|input|globals|__import__|__globals__"
)
_FILE_OR_IMPORT = re.compile(r"[/\\]|\w:\w|\.[A-Za-z]\w{1,3}$")
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__annotations__", "__annotate_func__", "__slotnames__"),
    *("__repr__", "__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__firstlineno__", "_abc_impl"),
}


class _OutOfSightError(Exception):
    """The code could depend on something that no digest covers."""


def live_digest(thing: Any) -> str | None:
    """Return "" if the thing holds no code but the libraries', and None if there is no telling when it changes."""
    walk = _Walk()
    try:
        walk.add(thing)
    except Exception:  # also whatever an object raises when it is taken apart
        return None
    return walk.hash.hexdigest()[:24] if walk.met_code else ""


class _Walk:
    def __init__(self) -> None:
        self.hash, self.met_code = hashlib.sha256(), False
        self._seen: dict[int, tuple[int, Any]] = {}  # holding an object keeps its id from being used again

    def add(self, thing: Any) -> None:
        if isinstance(thing, str) and _could_name_a_file(thing):
            raise _OutOfSightError
        if type(thing) in (str, bytes, int, float, complex, bool, type(None)) or isinstance(thing, np.generic):
            self.hash.update(f"{thing!r},".encode())
        elif name := _library_name(thing):
            self.hash.update(f"<{name}>".encode())
        elif id(thing) in self._seen:
            self.hash.update(f"#{self._seen[id(thing)][0]},".encode())
        else:
            if not isinstance(thing, tuple | frozenset | CodeType):  # equal ones may or may not be one object
                self._seen[id(thing)] = len(self._seen), thing
            self.met_code |= isinstance(thing, FunctionType | type | ModuleType)
            self.hash.update(f"{type(thing).__name__}(".encode())
            for part in _parts(thing):
                self.add(part)
            self.hash.update(b")")


def _could_name_a_file(text: str) -> bool:
    return bool(_FILE_OR_IMPORT.search(text) or (text and (Path(text).exists() or Path(f"{text}.zip").exists())))


def _library_name(thing: Any) -> str | None:
    """Name a library's module, or a function or class that it offers."""
    if isinstance(thing, ModuleType):
        home, name = thing.__name__, ""
    elif isinstance(thing, np.ufunc):
        home, name = "numpy", thing.__name__
    else:
        home, name = str(getattr(thing, "__module__", "")), str(getattr(thing, "__qualname__", ""))
        if getattr(sys.modules.get(home), name, None) is not thing:
            return None
    package = home.partition(".")[0].lstrip("_")
    if package not in _LIBRARIES:
        return None
    if any(map(_READERS.fullmatch, [*home.split("."), name])):
        raise _OutOfSightError
    return f"{home}.{name} {getattr(sys.modules.get(package), '__version__', sys.version)}"


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple, dict, set, frozenset):
        items = thing.items() if isinstance(thing, dict) else thing
        return sorted(items, key=repr) if isinstance(thing, set | frozenset) else list(items)
    if isinstance(thing, CodeType):
        return _code_parts(thing)
    if isinstance(thing, FunctionType):
        used = {name: thing.__globals__[name] for name in _global_names(thing.__code__) if name in thing.__globals__}
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, enclosed, used, vars(thing)]
    if isinstance(thing, type):
        own = sorted((name, value) for name, value in vars(thing).items() if name not in _BOOKKEEPING)
        return [type(thing), thing.__name__, thing.__bases__, own]
    if isinstance(thing, ModuleType):
        if not str(thing.__file__).endswith(".py"):
            raise _OutOfSightError
        return sorted((name, value) for name, value in vars(thing).items() if not name.startswith("__"))
    return _object_parts(thing)


def _code_parts(code: CodeType) -> list[Any]:
    steps = list(dis.get_instructions(code))
    if any(step.opname == "IMPORT_NAME" for step in steps) or any(map(_READERS.fullmatch, code.co_names)):
        raise _OutOfSightError
    constants = [code.co_consts[step.arg or 0] for step in steps if step.opcode in dis.hasconst]  # not the docstring
    names = " ".join([*code.co_names, *code.co_varnames, *code.co_freevars]).encode()
    return [code.co_code, code.co_exceptiontable, code.co_argcount, code.co_flags, names, constants]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)


def _object_parts(thing: Any) -> list[Any]:
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, MemberDescriptorType):
        return []
    if type(thing) is np.ndarray and not thing.dtype.hasobject:
        return [str(thing.dtype).encode(), thing.shape, hashlib.sha256(thing.tobytes()).digest()]
    recipe = thing.__reduce_ex__(4)
    if isinstance(recipe, str):  # only a name, as for compiled and cached functions
        raise _OutOfSightError
    unpickled = None if _library_name(type(thing)) else getattr(thing, "__dict__", None)  # `__getstate__` may omit some
    return [*recipe[:3], *(list(items or ()) for items in recipe[3:5]), unpickled]
