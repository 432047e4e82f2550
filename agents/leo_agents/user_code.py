"""Importing a user's code by its name, and telling whether it can go to another process."""

import importlib
import sys
from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import cloudpickle

from leo_gym import LeoGymError


def import_named(module: str, attributes: Sequence[str], described: str) -> Any:
    """Import a module, looking in the working folder too, and follow some attributes from it."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return reduce(getattr, attributes, importlib.import_module(module.removesuffix(".py").replace("/", ".")))
    except Exception as error:
        raise LeoGymError(f"cannot load the {described}: {type(error).__name__}: {error}") from error


def import_factory(spec: str, kind: str = "policy") -> Callable[..., Any]:
    """Import `module:callable`."""
    module, _, name = spec.rpartition(":")
    factory = import_named(module, name.split("."), f"{kind} {spec!r}")
    if not callable(factory):
        raise LeoGymError(f"the {kind} {spec!r} is not callable; name a function or a class, not {factory!r:.60}")
    return factory


def pickled(thing: Any) -> bytes | None:
    """Return None for what cannot be copied to another process, such as a model with an open log."""
    try:
        return cloudpickle.dumps(thing)
    except Exception:
        return None
