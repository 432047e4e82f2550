"""A linear rule for LeoBeamLink-v0. All cells share its few weights, so it runs at any size, and zeros are `stay`."""

import numpy as np

from leo_agents.tasks.paper.networks.box import USABLE_ALLOWANCE, box_action
from leo_gym.kit import ObservationLayout

_CELL_INPUTS, _MOVE_INPUTS = 13, 8
PARTS = np.repeat(
    [0, 1, 2], [2 * _CELL_INPUTS, _CELL_INPUTS, _MOVE_INPUTS]
)  # what each weight is for: priority, power or moves
_OUTPUT_SCALES = np.array([[4.0], [4.0], [2.0]])  # so that one size of step suits all weights
_LEAST_RATE = 0.05  # of the nominal, so that a dead link takes long but not for ever
_MOVE_BAR = 0.3  # the score that a move must pass

Features = dict[str, np.ndarray]


def link_action(weights: np.ndarray, layout: ObservationLayout, observations: np.ndarray) -> np.ndarray:
    """Return a batch of actions. `weights` has one row for all observations, or one for each."""
    features = layout.named(observations)
    cell_weights, move_weights = weights[:, :-_MOVE_INPUTS].reshape(-1, 3, _CELL_INPUTS), weights[:, -_MOVE_INPUTS:]
    may_move = (features["handover_use"] < USABLE_ALLOWANCE) | (features["free_move"] > 0)
    allowed = (features["visible"] > features["serving"]) & may_move[:, None]
    scores = (_move_inputs(features, layout) @ move_weights[:, None, :, None])[..., 0] * allowed
    flat = scores.reshape(len(scores), -1)
    move = (np.arange(flat.shape[1]) == flat.argmax(1)[:, None]) & (flat > _MOVE_BAR)
    return box_action(np, move, _OUTPUT_SCALES * cell_weights @ _cell_inputs(features)).clip(-1, 1).astype(np.float32)


def _own(features: Features, values: np.ndarray) -> np.ndarray:
    """Pick each cell's value at its own slot, from (batch, S, C) or (batch, S, 1)."""
    return (features["serving"] * values).sum(1)


def _cell_inputs(features: Features) -> np.ndarray:
    """(batch, inputs, C) How each cell differs from the others of its satellite, and how hard pressed it is."""
    serving, rate, late = features["serving"], _own(features, features["rate"]), features["deadline_use"]
    plain = np.stack([2 * features["queue"], features["age"], 2 * features["demand"], np.log(rate + 0.25)], 1)
    apart = plain - plain @ serving.swapaxes(1, 2) / serving.sum(-1).clip(1)[:, None] @ serving
    ahead, faded = apart[:, 0].clip(0), (1.5 - _own(features, features["snr"])).clip(0)
    pressed = [ahead, faded, ahead * faded, rate == 0, late, late * late, features["expiring"], features["buffer_use"]]
    return np.concatenate([apart, np.stack([*pressed, np.full_like(rate, 0.3)], 1)], 1)


def _move_inputs(features: Features, layout: ObservationLayout) -> np.ndarray:
    """(batch, S, C, inputs) What a move would change, with data counted as its satellite's time."""
    serving, stretch = features["serving"], layout.slots / layout.cells / features["rate"].clip(_LEAST_RATE)
    work, queue = np.expm1(features["demand"])[:, None] * stretch, np.expm1(2 * features["queue"])[:, None] * stretch

    def relief(amount: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the gap between the two satellites, and the share by which the sum of their squares would fall."""
        there = (serving * amount).sum(-1, keepdims=True) + floor
        here, leaving = _own(features, there)[:, None], _own(features, amount)[:, None]
        fall = 1 - ((here - leaving) ** 2 + (there + amount) ** 2) / (here**2 + there**2)
        return (here - there) / (here + there), fall.clip(-0.2)

    (load_gap, load_fall), (queue_gap, queue_fall) = relief(work, 0.01), relief(queue, 1.0)
    faster = np.log((features["rate"] + 0.25) / (_own(features, features["rate"])[:, None] + 0.25))
    of_cell = [features["relative_queue"][:, None] * faster, features["free_move"][:, None], -0.5]
    return np.stack(np.broadcast_arrays(3 * load_gap, 10 * load_fall, queue_gap, 10 * queue_fall, faster, *of_cell), -1)
