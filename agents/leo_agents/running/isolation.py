"""Keeping a run apart from the state that a process shares: its warnings and its global random generators."""

import importlib.util
import random
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np

from leo_gym import LeoGymWarning

_MOST_WARNINGS = 20
_FOR_DEVELOPERS = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the first distinct warnings that concern a user, in place of showing them."""
    noted: list[str] = []
    bystanders, show = set(threading.enumerate()) - {threading.current_thread()}, warnings.showwarning

    def note(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, _FOR_DEVELOPERS):
            return
        room = _MOST_WARNINGS * (2 if issubclass(category, LeoGymWarning) else 1)  # others' cannot crowd ours out
        if threading.current_thread() in bystanders:
            show(message, category, *place, **more)
        elif str(message) not in noted and len(noted) < room:
            noted.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = note
        yield noted


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators of `random`, `numpy.random` and, if it is imported, torch. Put them back afterwards."""
    with ExitStack() as afterwards:
        afterwards.callback(random.setstate, random.getstate())
        afterwards.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            afterwards.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield


@cache
def give_dask_its_own_random() -> None:
    """Dask's threads draw from `random` as they pass results on, which would take numbers out of a policy's stream."""
    assert random.__spec__ and random.__spec__.loader
    spare = importlib.util.module_from_spec(random.__spec__)
    random.__spec__.loader.exec_module(spare)
    for name, module in sys.modules.copy().items():
        if name.startswith(("dask.", "distributed.", "tornado.")) and vars(module).get("random") is random:
            vars(module)["random"] = spare
