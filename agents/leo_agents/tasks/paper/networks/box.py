"""A network that shares its weights across cells and satellites, so that one set of them runs at any size.

It scores every move of one cell to another slot, and keeping all cells where they are, and gives each cell its two
priorities. The same code runs on NumPy arrays and on torch tensors; `xp` is the library.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from leo_gym.kit import ObservationLayout

GATE = 0.5  # of LeoBeam-v0's action
FORBIDDEN = -1e4  # the score of a move that cannot be made
WIDTH = 32
_PER_CELL, _PER_SLOT, _ = map(len, ObservationLayout.names())
CELL_INPUTS, SLOT_INPUTS, PAIR_INPUTS = _PER_CELL + 4, _PER_SLOT + 2, _PER_SLOT + 10
LAYERS = {  # inputs and outputs
    "cell": (CELL_INPUTS, WIDTH),
    "source": (SLOT_INPUTS, WIDTH),
    "pair": (PAIR_INPUTS, WIDTH),
    "carry": (WIDTH, WIDTH),
    "mix": (WIDTH, WIDTH),
    "move": (WIDTH, 1),
    "priority": (WIDTH, 2),
    "pooled": (2 * WIDTH, WIDTH),
    "value": (WIDTH, 1),
}
# A cell that has used this much of the handover limit is not moved by choice. At the end of a default episode that is 7
# of its 8 handovers, which leaves one to be forced.
USABLE_ALLOWANCE = 0.77
_HORIZON_EPOCHS = 60
_DEMAND_NOISE = 4e-4  # the recent demand departs about this much from the usual by chance, in squared fair shares


class Inputs(NamedTuple):
    cell: Any  # (batch, C, features)
    slot: Any  # (batch, S, features)
    pair: Any  # (batch, S, C, features)
    serving: Any  # (batch, S, C) 1 for the slot that each cell has with no move
    allowed: Any  # (batch, S, C) by this network's own mask


class Scores(NamedTuple):
    move: Any  # (batch, S, C) log-odds against keeping all cells where they are
    serving: Any  # (batch, S, C) 1 for the slot that each cell has with no move
    priority: Any  # (batch, 2, C) hopping and sharing
    value: Any  # (batch,)


def forward(xp: Any, weights: Mapping[str, Any], layout: ObservationLayout, observations: Any) -> Scores:
    def layer(name: str, inputs: Any) -> Any:
        return inputs @ weights[f"{name}_weight"] + weights[f"{name}_bias"]

    def relu(values: Any) -> Any:
        return values.clip(0, None) if xp is np else values.relu()

    cell_inputs, slot_inputs, pair_inputs, serving, allowed = network_inputs(xp, layout, observations)
    cells = relu(layer("cell", cell_inputs) + serving.swapaxes(1, 2) @ layer("source", slot_inputs))
    pairs = relu(layer("mix", relu(layer("pair", pair_inputs) + layer("carry", cells)[:, None])))
    move = xp.where(allowed, layer("move", pairs)[..., 0], FORBIDDEN)
    summary = xp.concatenate([cells.mean(1), pairs.mean(1).mean(1)], -1)
    pooled = relu(layer("pooled", summary if xp is np else summary.detach()))  # a raw critic would undo a warm start
    return Scores(move, serving, 0.1 * layer("priority", cells).swapaxes(1, 2), layer("value", pooled)[:, 0])


def network_inputs(xp: Any, layout: ObservationLayout, observations: Any) -> Inputs:
    """Add to the observation what a move would do to the two satellites' loads, in satellite capacities."""
    (cell_block, slot_block, _), features = layout.split(observations), layout.named(observations)

    def at_own_slot(values: Any) -> Any:
        return (features["serving"] * values).sum(1)[:, None]

    def signed_log(values: Any) -> Any:
        return xp.sign(values) * xp.log1p(abs(values))

    fair, backlog = layout.slots / layout.cells, xp.expm1(2 * features["backlog"])[..., None]
    recent, usual, queue = (
        xp.expm1(values)[:, None] for values in (features["demand"], features["usual_demand"], 2 * features["queue"])
    )
    news = (1 - _DEMAND_NOISE / (((recent - usual) ** 2).mean(-1)[..., None] + 1e-9)).clip(0, 1)
    demand, queue = fair * (usual + news * (recent - usual)), fair * queue
    load = (features["serving"] * demand).sum(-1)[..., None]
    load_gap, backlog_gap = at_own_slot(load) - load, at_own_slot(backlog) - backlog
    gap, moved = backlog_gap + _HORIZON_EPOCHS / 2 * load_gap, queue + _HORIZON_EPOCHS / 2 * demand
    scale = at_own_slot(backlog) + backlog + 1
    effects = [
        *(signed_log(20 * load_gap), signed_log(20 * (load_gap - 2 * demand))),
        *(signed_log(backlog_gap), 3 * backlog_gap / scale, signed_log(gap), signed_log(gap - 2 * moved)),
        *(signed_log(moved * (gap - moved)), signed_log(20 * moved * (gap - moved) / scale**2)),
        *(
            3 * (features["crowding"] - at_own_slot(features["crowding"])),
            3 * (features["elevation"] - at_own_slot(features["elevation"])),
        ),
    ]
    slots = slot_block.swapaxes(1, 2)
    pair_inputs = xp.concatenate([xp.stack(effects, -1), slots[:, :, None] + 0 * features["serving"][..., None]], -1)
    own = [10 * demand, signed_log(queue), 3 * at_own_slot(features["crowding"]), at_own_slot(features["elevation"])]
    cell_inputs = xp.concatenate([cell_block, *own], 1).swapaxes(1, 2)
    slot_inputs = xp.concatenate([slots, signed_log(20 * (load - 1)), signed_log(4 * (backlog - load))], -1)
    may_move = (features["handover_use"] < USABLE_ALLOWANCE) | (features["free_move"] > 0)
    allowed = (features["visible"] > 0) & (features["serving"] == 0) & may_move[:, None]
    return Inputs(cell_inputs, slot_inputs, pair_inputs, features["serving"], allowed)


def likely_move(xp: Any, scores: Scores) -> Any:
    """Return 1 at the best move if some move is likelier than none, else all 0; shape (batch, S, C)."""
    flat = scores.move.reshape(len(scores.move), -1)
    first_best = (flat == xp.amax(flat, -1)[:, None]) * 1.0
    first_best = first_best * (first_best.cumsum(-1) == 1)
    return (first_best * (xp.exp(flat.clip(-80, 30)).sum(-1)[:, None] > 1)).reshape(scores.move.shape)


def box_action(xp: Any, move: Any, priority: Any) -> Any:
    """Write a move, as 1 among 0s, and the priorities as LeoBeam-v0's action."""
    flat = move.reshape(len(move), -1)
    return xp.concatenate([2 * GATE * flat.sum(-1)[:, None], flat, priority.reshape(len(move), -1)], -1)
