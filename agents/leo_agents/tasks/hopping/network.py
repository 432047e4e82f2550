"""The network that all cells share: it scores each cell as the place of the next beam, at any number of cells.

`xp` is NumPy or torch, so that training and the shipped agent run the same code.
"""

from collections.abc import Mapping
from typing import Any

_INPUTS, _WIDTH = 19, 32
ACTOR_LAYERS = {"first": (_INPUTS, _WIDTH), "second": (_WIDTH, _WIDTH), "score": (_WIDTH, 1)}
CRITIC_LAYERS = {"first": (_INPUTS, _WIDTH), "second": (2 * _WIDTH, _WIDTH), "value": (_WIDTH, 1)}
BARRED = -1e8  # the score of a cell that the beam may not light

_AGE_ZOOM = 4  # the ages that compete for a beam differ by a small part of the deadline


def cell_inputs(xp: Any, features: Mapping[str, Any]) -> Any:
    """(..., C, inputs) Each cell's features, set against the ages that make the spread and against the lit cells."""
    age, sendable, rate, harm, placed = (features[name] for name in ("mean_age", "sendable", "rate", "harm", "placed"))
    greatest, least, greatest_unlit = (
        one[..., None] for one in (xp.amax(age, -1), xp.amin(age, -1), xp.amax(age * (1 - placed), -1))
    )
    sent, urgency = xp.minimum(sendable, rate), age / (greatest + 0.01)
    kept = 1 - sent / (sendable + 1e-6)  # about the share of its queue, and so of its age, that a lit cell keeps
    busy = placed * (sent / (rate + 1e-6)) ** 2 / (placed.sum(-1)[..., None] + 1e-6)  # only a full beam feels harm
    lost, urgent_lost = harm * busy.sum(-1)[..., None], harm * (busy * urgency).sum(-1)[..., None]
    columns = [
        *(features[name] for name in ("queue", "expiring", "progress", "oldest_age")),
        2 * xp.sqrt(features["demand"]) - 1,
        sendable - 1,
        rate - 1,
        2 * harm,
        2 * sent - 1,
        2 * kept - 1,
        2 * (sent - lost) - 1,
        3 * (sent * urgency - urgent_lost) - 1,
        urgency,
        placed,
        _AGE_ZOOM * age - 1,
        _AGE_ZOOM * (greatest - age),
        _AGE_ZOOM * (greatest_unlit - age),
        _AGE_ZOOM * (age - least),
        _AGE_ZOOM * (age * kept - least),
    ]
    return xp.stack(columns, -1)


def cell_scores(weights: Mapping[str, Any], inputs: Any) -> Any:
    """(..., C) The higher a cell's score, the likelier it gets the next beam."""
    hidden = _layer(weights, "second", _layer(weights, "first", inputs).clip(0)).clip(0)
    return _layer(weights, "score", hidden)[..., 0]


def state_value(xp: Any, weights: Mapping[str, Any], inputs: Any) -> Any:
    """(..., 1) The return that training expects from here on."""
    cells = _layer(weights, "first", inputs).clip(0)
    pooled = xp.concatenate([cells.mean(-2), xp.amax(cells, -2)], -1)
    return _layer(weights, "value", _layer(weights, "second", pooled).clip(0))


def _layer(weights: Mapping[str, Any], name: str, inputs: Any) -> Any:
    return inputs @ weights[f"{name}_weight"] + weights[f"{name}_bias"]
