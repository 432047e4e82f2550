"""A small network that scores one candidate of one cell. All cells and candidates share it, so it runs at any size."""

import math

import numpy as np

from leo_agents.tasks.selection.offers import Offers
from leo_gym.kit import kernel, leaf

FIXED_INPUTS, RUNNING_INPUTS, HIDDEN = 9, 5, 6
INPUTS = FIXED_INPUTS + RUNNING_INPUTS
SHAPES = {
    "direct_weight": (INPUTS,),
    "hidden_weight": (HIDDEN, INPUTS),
    "hidden_bias": (HIDDEN,),
    "output_weight": (HIDDEN,),
}
_ENDS = np.cumsum([math.prod(shape) for shape in SHAPES.values()])
SIZE = int(_ENDS[-1])

_USUAL_COST = 0.1  # of a handover
_SETTLED, _WAITING = 0, 1  # the cells that have chosen; the others, each counted at its choice 0


def split(weights: np.ndarray) -> dict[str, np.ndarray]:
    """Name the parts of a flat vector of weights."""
    return {name: part.reshape(SHAPES[name]) for name, part in zip(SHAPES, np.split(weights, _ENDS[:-1]), strict=True)}


def first_weights(rng: np.random.Generator) -> np.ndarray:
    """Return weights that give every candidate the same score, so that a cell takes the first with a place."""
    weights = np.zeros(SIZE)
    split(weights)["hidden_weight"][:] = rng.normal(0, INPUTS**-0.5, SHAPES["hidden_weight"])
    return weights


def network_choices(weights: np.ndarray, offers: Offers, handover_cost: float) -> np.ndarray:
    """(C,) Let the cells choose one after another, the largest first, and then let each think again."""
    mean_demand = max(offers.demand.mean(), 1e-9)
    size = np.broadcast_to(np.minimum(offers.demand / mean_demand, 4)[:, None], offers.rate.shape)
    reach = np.minimum(offers.rate / np.maximum(offers.demand, 1e-9)[:, None], 1)
    fixed = [
        offers.handover * handover_cost / _USUAL_COST,
        size - 1,
        4 * size * (reach - 1),  # the demand that one beam on this link would leave
        2 * (offers.rate - 1),
        2 * offers.beam_time * offers.beams - 1,
        2 * size * (np.minimum(offers.steps_left, 1) - 1),  # the demand that falls after the link is lost
        np.minimum(offers.steps_left, 16) / 4 - 1.5,
        4 * (offers.elevation - 0.65),
        2 * offers.interference,
    ]
    layers, count = tuple(split(weights.astype(float)).values()), offers.slots.max() + 2
    cells = offers.slots, offers.beam_time, offers.largest_first, ~offers.lost
    return _decode(layers, np.stack(fixed, axis=-1), cells, offers.places, count)


@kernel
def _decode(layers: tuple, fixed: np.ndarray, cells: tuple, places: int, count: int) -> np.ndarray:
    """A cell that finds no place makes choice 0. If that satellite has filled up, a newcomer there chooses again."""
    slots, beam_time, order, keeps = cells
    load, taken = np.zeros((2, count)), np.zeros((2, count))
    choices, group, inputs = np.zeros(len(order), dtype=np.int64), np.full(len(order), _WAITING), np.zeros(INPUTS)
    for cell in order:
        _count(load, taken, _WAITING, slots[cell, 0], beam_time[cell, 0], 1 * keeps[cell])
    for turn in range(2 * len(order)):
        cell = order[turn % len(order)]
        while cell >= 0:
            before, counted = choices[cell], keeps[cell] or group[cell] == _SETTLED
            _count(load, taken, group[cell], slots[cell, before], beam_time[cell, before], -1 * counted)
            best, most = 0, -np.inf
            for choice, slot in enumerate(slots[cell]):
                if slot >= 0 and taken[_SETTLED, slot] < places:
                    _fill_inputs(
                        inputs, fixed[cell, choice], load[:, slot], taken[:, slot], beam_time[cell, choice], places
                    )
                    score = _score(layers, inputs)
                    best, most = (choice, score) if score > most else (best, most)
            choices[cell], group[cell], slot = best, _SETTLED, slots[cell, best]
            _count(load, taken, _SETTLED, slot, beam_time[cell, best], 1)
            cell = _newcomer(slots, choices, order, slot) if taken[_SETTLED, slot] > places else -1
    return choices


@leaf
def _count(load: np.ndarray, taken: np.ndarray, group: int, slot: int, beam_time: float, sign: int) -> None:
    if slot >= 0:
        load[group, slot] += sign * beam_time
        taken[group, slot] += sign


@leaf
def _newcomer(slots: np.ndarray, choices: np.ndarray, order: np.ndarray, slot: int) -> int:
    """Return the smallest cell that has moved to a satellite."""
    found = -1
    for cell in order:
        if choices[cell] > 0 and slots[cell, choices[cell]] == slot:
            found = cell
    return found


@leaf
def _fill_inputs(
    inputs: np.ndarray, fixed: np.ndarray, load: np.ndarray, taken: np.ndarray, beam_time: float, places: int
) -> None:
    for index in range(FIXED_INPUTS):
        inputs[index] = fixed[index]
    settled, total = load[_SETTLED], load[_SETTLED] + load[_WAITING]
    inputs[FIXED_INPUTS] = 2 * min(total, 2.0) - 1.5
    inputs[FIXED_INPUTS + 1] = 2 * min(load[_WAITING], 2.0)
    inputs[FIXED_INPUTS + 2] = 8 * min(max(total + beam_time - 1, 0.0), beam_time)  # the beam time that would not fit
    inputs[FIXED_INPUTS + 3] = 8 * min(max(settled + beam_time - 1, 0.0), beam_time)
    inputs[FIXED_INPUTS + 4] = 2 * (taken[_SETTLED] + taken[_WAITING]) / places - 1


@leaf
def _score(layers: tuple, inputs: np.ndarray) -> float:
    """Add a linear term to one hidden layer, whose activation is x / (1 + |x|)."""
    direct_weight, hidden_weight, hidden_bias, output_weight = layers
    score = 0.0
    for index in range(INPUTS):
        score += direct_weight[index] * inputs[index]
    for unit in range(HIDDEN):
        level = hidden_bias[unit]
        for index in range(INPUTS):
            level += hidden_weight[unit, index] * inputs[index]
        score += output_weight[unit] * level / (1 + abs(level))
    return score
