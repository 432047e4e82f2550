"""What a solver is: any callable of one of these shapes. A power solver is called as a hopping solver is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from leo_gym.scenario.fields import Settings
from leo_gym.scenario.validation import explained
from leo_gym.sim.state import State

HandoverSolver = Callable[[State, np.random.Generator], np.ndarray]  # → serving
HoppingSolver = Callable[[State, np.ndarray, np.random.Generator], np.ndarray]  # serving → beams
SharingSolver = Callable[[State, np.ndarray, np.ndarray, np.random.Generator], np.ndarray]  # serving, beams → shared


class Solver(Settings):
    """A built-in solver: validated keyword settings, and no memory between epochs."""

    def __init__(self, **settings: Any) -> None:
        with explained(type(self)):
            super().__init__(**settings)
