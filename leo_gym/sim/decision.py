"""What a policy decides for one epoch."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.errors import InfeasibleDecisionError
from leo_gym.radio.link_budget import MAX_POWER_DB, MIN_POWER_DB
from leo_gym.radio.link_model import LinkModel
from leo_gym.scenario.settings import Scenario


@dataclass(frozen=True, eq=False, init=False)
class Decision:
    """The whole plan for one epoch. Every env takes one in place of an action, and carries it out exactly.

    There are C cells, T time slots, and S service slots, each of which holds a satellite with B beams.

    Attributes:
        serving: (C,) int. The service slot whose satellite serves each cell; −1 for a cell that has none.
        beams: (T, S, B) int. The cell that each beam lights in each time slot; −1 for an idle beam.
        shared: (T, S, B) bool. Whether the beam also borrows the band of the networks on the ground.
        power_db: (C,) float, or None for 0. Each cell's power above the nominal, from −10 to +6 dB. It needs a scenario
            with `radio.link = "budget"`.
    """

    serving: np.ndarray
    beams: np.ndarray
    shared: np.ndarray
    power_db: np.ndarray | None = None

    def __init__(
        self, serving: np.ndarray, beams: np.ndarray, shared: np.ndarray, power_db: np.ndarray | None = None
    ) -> None:
        own = self.__dict__  # a frozen dataclass's own way takes three times as long
        own["serving"], own["beams"], own["shared"], own["power_db"] = serving, beams, shared, power_db

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Decision):
            return NotImplemented
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def _arrays(self) -> tuple[np.ndarray, ...]:
        power_db = np.zeros(np.shape(self.serving)) if self.power_db is None else self.power_db
        return self.serving, self.beams, self.shared, power_db


class Plan(NamedTuple):
    """A decision whose arrays have the shapes and types that the kernels rely on."""

    serving: Ints
    beams: Ints
    shared: Bools


def as_plan(decision: Decision, model: LinkModel, cells: int) -> Plan:
    """Copy a decision into the kernels' form, or say what is wrong with its arrays."""
    shape = (model.time_slots, model.service_slots, model.beams)
    shared = np.asarray(decision.shared)
    if shared.dtype != bool and not np.isin(whole_numbers("shared", shared, shape), (0, 1)).all():
        raise InfeasibleDecisionError("constraint 19a: shared must hold only true and false")
    _check_shape("shared", shared, shape)
    serving, beams = whole_numbers("serving", decision.serving, (cells,)), whole_numbers("beams", decision.beams, shape)
    return Plan(serving, beams, shared.astype(bool, order="C"))


def checked_power_db(power_db: Any, scenario: Scenario, cells: int) -> Floats | None:
    """Return a fresh array of the cells' powers, or raise."""
    if power_db is None:
        return None
    try:
        array = np.array(power_db, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InfeasibleDecisionError(f"power_db must hold a number for each of {cells} cells") from None
    _check_shape("power_db", array, (cells,))
    for cell in np.flatnonzero(~((array >= MIN_POWER_DB) & (array <= MAX_POWER_DB)))[:1]:
        raise InfeasibleDecisionError(f"power_db is {array[cell]} for cell {cell}; it must be from −10 to +6")
    if scenario.radio.link != "budget" and array.any():
        raise InfeasibleDecisionError('power_db needs radio.link = "budget": a fixed link is held at its target SNR')
    return array


def linear_power(power_db: Floats | None, cells: int) -> Floats:
    return np.ones(cells) if power_db is None else 10 ** (power_db / 10)


def whole_numbers(name: str, values: Any, shape: tuple[int, ...]) -> Ints:
    """Return a fresh int64 array of this shape, or raise."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InfeasibleDecisionError(f"{name} must have shape {shape}, but its rows differ in length") from None
    _check_shape(name, array, shape)
    if array.dtype.kind not in "ib":
        if array.dtype.kind not in "uf" or not (np.abs(array) < 2**31).all():
            raise InfeasibleDecisionError(f"constraint 19a: {name} must hold whole numbers, not NaN, infinity or text")
        if (array % 1).any():
            raise InfeasibleDecisionError(f"constraint 19a: {name} must hold whole numbers, not fractions")
    return array.astype(np.int64, order="C")


def _check_shape(name: str, array: np.ndarray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        reason = " (constraints 12 and 13: time slots × service slots × beams)" if len(shape) == 3 else ""
        raise InfeasibleDecisionError(f"{name} must have shape {shape}{reason}, not {array.shape}")
