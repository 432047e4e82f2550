"""Turning discrete actions into feasible decisions, by dropping what cannot be granted."""

from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Ints
from leo_gym.errors import InfeasibleDecisionError, LeoGymError
from leo_gym.fast.cluster_room import Exposure, open_accounts, spend
from leo_gym.fast.jit import kernel
from leo_gym.sim.arrays import OUTAGE
from leo_gym.sim.decision import whole_numbers
from leo_gym.sim.state import State


def checked_choices(name: str, values: Any, length: int, choices: int) -> Ints:
    """Return one flat array of an action, or say why it is not in the space."""
    try:
        checked = whole_numbers(name, values, (length,))
    except InfeasibleDecisionError as error:
        raise LeoGymError(str(error).removeprefix("constraint 19a: ")) from None
    for index in np.flatnonzero((checked < 0) | (checked >= choices))[:1]:
        raise LeoGymError(f"{name} holds {checked[index]} at index {index}, outside 0 to {choices - 1}")
    return checked


def checked_choice(name: str, value: Any, choices: int) -> int:
    """Return a `Discrete` action, or say why it is not in the space."""
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if not (isinstance(number, int | float) and 0 <= number < choices and number % 1 == 0):
        raise LeoGymError(f"{name} must be a whole number from 0 to {choices - 1}, not {value!r:.60}")
    return int(number)


def repair_serving(state: State, wished: Ints) -> tuple[Ints, int]:
    """Give a cell its default where the wished slot cannot see it. An outage is not counted as a repair."""
    serving = np.where(state.visible[wished, np.arange(len(wished))], wished, state.default_serving)
    return serving, int(((serving != wished) & (serving != OUTAGE)).sum())


@kernel
def repair_sharing(exposure: Exposure, beams: Ints, shared: Bools) -> None:
    """In time order, stop each lit beam from sharing if it would overdraw a cluster."""
    accounts = open_accounts(exposure, len(beams))
    for time in range(len(beams)):
        for satellite in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                if shared[time, satellite, beam]:
                    level = exposure.level[beams[time, satellite, beam]]
                    shared[time, satellite, beam] = spend(accounts, time, level, 0) < 0
