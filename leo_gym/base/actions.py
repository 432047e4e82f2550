"""Checking an env's actions and arguments, with errors that say what is wrong."""

import math
from numbers import Real
from typing import Any

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.errors import InfeasibleDecisionError, LeoGymError
from leo_gym.sim.decision import whole_numbers

_FEW = 32  # so many numbers are checked faster without NumPy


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
    usual = type(values) is np.ndarray and values.dtype == np.int64 and values.shape == (length,)
    if usual and 0 < length < _FEW and min(listed := values.tolist()) >= 0 and max(listed) < choices:
        return values.copy()
    try:
        checked = whole_numbers(name, values, (length,))
    except InfeasibleDecisionError as error:
        raise LeoGymError(str(error).removeprefix("constraint 19a: ")) from None
    for index in ((checked < 0) | (checked >= choices)).nonzero()[0][:1]:
        raise LeoGymError(f"{name} holds {checked[index]} at index {index}, outside 0 to {choices - 1}")
    return checked


def checked_rows(name: str, values: Any, shape: tuple[int, int], choices: int) -> Ints:
    """Return a vector env's `MultiDiscrete` actions, or say why they are not in the space."""
    try:
        rows = np.asarray(values)
    except ValueError:
        raise LeoGymError(f"{name} must have shape {shape}, but its rows differ in length") from None
    if rows.shape != shape:
        raise LeoGymError(f"{name} must have shape {shape}, not {rows.shape}")
    return checked_choices(name, rows.ravel(), rows.size, choices).reshape(shape)


def checked_choice(name: str, value: Any, choices: int) -> int:
    """Return a `Discrete` action, or say why it is not in the space."""
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if not (isinstance(number, int | float) and 0 <= number < choices and number % 1 == 0):
        raise LeoGymError(f"{name} must be a whole number from 0 to {choices - 1}, not {value!r:.60}")
    return int(number)


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise LeoGymError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def checked_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= min(most, 1e300):
        span = f"from {least:g}" + (f" to {most:g}" if most < math.inf else "")
        raise LeoGymError(f"{name} must be a number {span}, not {value!r:.60}")
    return float(value)
