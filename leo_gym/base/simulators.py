"""The simulators of a vector env, looked after together: a call for each env would take as long as its step."""

from collections.abc import Sequence
from operator import is_not
from typing import Any

import numpy as np

from leo_gym._arrays import Ints
from leo_gym.base.env import LeoEnv
from leo_gym.fast.borrowing import Shelf, new_shelf, put_on
from leo_gym.fast.jit import bound


class Simulators:
    """Call `follow` before each step. A copy starts anew."""

    _shelf: Shelf | None = None
    _put: Any = None

    def __init__(self, envs: Sequence[LeoEnv]) -> None:
        self._envs = envs
        self._arrays: list[Any] = [None] * len(envs)  # keeps alive what is on the shelf
        self._epochs: list[Any] = [None] * len(envs)
        self._shelved_until = np.zeros(len(envs), dtype=np.int64)  # the epoch at which those conditions end

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulators, (self._envs,)

    def follow(self) -> None:
        """Notice which envs have begun another episode, or have drawn more conditions."""
        arrays = [(env._running or env._simulator).arrays for env in self._envs]
        changed = list(map(is_not, arrays, self._arrays))
        if any(changed):
            self._shelved_until[changed] = 0
            self._epochs, self._arrays = [one.epoch for one in arrays], arrays

    def epochs(self) -> Ints:
        """Return the epoch that each env is in."""
        return np.concatenate(self._epochs)

    def prepared(self, ahead: Ints) -> Shelf:
        """Return the simulators for a kernel, with conditions that reach so many epochs ahead."""
        if self._shelf is None:
            shelf = new_shelf(len(self._envs), self._arrays[0])
            self._put, self._shelf = bound(put_on, shelf, 0, shelf.sample), shelf
        needed = self.epochs() + ahead
        for index in (needed >= self._shelved_until).nonzero()[0].tolist():
            simulator = self._envs[index]._simulator
            self._shelved_until[index] = 0  # until the shelf is true again, even if this is interrupted
            self._arrays[index] = simulator.prepare(needed.item(index) - simulator.epoch)
            self._put(self._shelf, index, simulator.arrays)
            self._shelved_until[index] = simulator.drawn_until
        return self._shelf

    def distrust(self) -> None:
        """Have every env prepared again, as after an interrupt."""
        self._shelved_until[:] = 0
