"""The shared-weights network of LeoBeamMove-v0: it scores each move of a cell against moving none, at any size.

The same code runs on NumPy arrays and on torch tensors; `xp` is the library.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from leo_agents.tasks.paper.networks.box import CELL_INPUTS, PAIR_INPUTS, SLOT_INPUTS, Inputs

WIDTH = 48
_TRUNK = {"cell": (CELL_INPUTS, WIDTH), "own": (SLOT_INPUTS, WIDTH), "slot": (WIDTH + SLOT_INPUTS, WIDTH)}
ACTOR_LAYERS = _TRUNK | {  # inputs and outputs
    "pair": (PAIR_INPUTS, WIDTH),
    "carry": (WIDTH, WIDTH),
    "source": (WIDTH, WIDTH),
    "target": (WIDTH, WIDTH),
    "mix": (WIDTH, WIDTH),
    "move": (WIDTH, 1),
}
CRITIC_LAYERS = _TRUNK | {"pooled": (2 * WIDTH, 2 * WIDTH), "value": (2 * WIDTH, 1)}


def move_scores(xp: Any, weights: Mapping[str, Any], inputs: Inputs) -> Any:
    """Return (batch, S, C) log-odds of each move against none."""
    cells, slots = _trunk(xp, weights, inputs)
    leaving = _layer(weights, "carry", cells) + inputs.serving.swapaxes(1, 2) @ _layer(weights, "source", slots)
    pairs = _layer(weights, "pair", inputs.pair) + leaving[:, None] + _layer(weights, "target", slots)[:, :, None]
    return _layer(weights, "move", _relu(xp, _layer(weights, "mix", _relu(xp, pairs))))[..., 0]


def state_value(xp: Any, weights: Mapping[str, Any], inputs: Inputs) -> Any:
    """Return (batch, 1) values. The critic has weights of its own."""
    slots = _trunk(xp, weights, inputs)[1]
    summary = xp.concatenate([slots.mean(1), xp.amax(slots, 1)], -1)
    return _layer(weights, "value", _relu(xp, _layer(weights, "pooled", summary)))


def likely_action(xp: Any, logits: Any) -> Any:
    """Take the best move if some move is likelier than none. Many good moves share the odds that one would have."""
    odds = xp.exp((logits[:, 1:] - logits[:, :1]).clip(-80, 30))
    return (1 + logits[:, 1:].argmax(-1)) * (odds.sum(-1) > 1)


def _trunk(xp: Any, weights: Mapping[str, Any], inputs: Inputs) -> tuple[Any, Any]:
    """Describe each cell beside its own satellite, then each satellite by its cells."""
    own_slot = inputs.serving.swapaxes(1, 2) @ _layer(weights, "own", inputs.slot)
    cells = _relu(xp, _layer(weights, "cell", inputs.cell) + own_slot)
    members = inputs.serving @ cells / inputs.serving.sum(-1).clip(1, None)[..., None]
    return cells, _relu(xp, _layer(weights, "slot", xp.concatenate([members, inputs.slot], -1)))


def _layer(weights: Mapping[str, Any], name: str, values: Any) -> Any:
    return values @ weights[f"{name}_weight"] + weights[f"{name}_bias"]


def _relu(xp: Any, values: Any) -> Any:
    return np.maximum(values, 0) if xp is np else values.relu()
