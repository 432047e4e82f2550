"""Checking that an action is in its space, with an error that says why not."""

from typing import Any

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.errors import InfeasibleDecisionError, LeoGymError
from leo_gym.sim.decision import whole_numbers


def checked_action(action: Any, shape: tuple[int, ...]) -> Floats:
    """Return the action as float64, or say why it is none."""
    try:
        values = np.array(action, dtype=float, order="C")
    except (TypeError, ValueError):
        raise LeoGymError(f"an action is an array of shape {shape} or a Decision, not {action!r:.60}") from None
    if values.shape != shape:
        raise LeoGymError(f"the action must have shape {shape}, not {values.shape}")
    if np.count_nonzero(np.isfinite(values)) < values.size:
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise LeoGymError(f"the action holds NaN or infinity, first at index {place[0] if len(place) == 1 else place}")
    return values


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
