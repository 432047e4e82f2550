"""Hopping and sharing priorities as a linear function of how each cell differs from the others."""

import numpy as np

from leo_gym.kit import ObservationLayout

_FEATURES = ("queue", "relative_queue", "demand", "usual_demand", "offered", "cluster_load", "cluster_distance")
SHAPE = len(_FEATURES) + 1, 2  # of the weights


def priority_inputs(layout: ObservationLayout, observations: np.ndarray) -> np.ndarray:
    """Return (batch, inputs, C). They are all 0 with sharing off, for which no weights are trained."""
    features = layout.named(observations)
    crowding = (features["crowding"] * features["serving"]).sum(1)
    inputs = np.stack([*map(features.__getitem__, _FEATURES), crowding], 1)
    return (inputs - inputs.mean(-1, keepdims=True)) * features["cluster_distance"].any(-1)[:, None, None]


def priorities(weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the last 2·C entries of LeoBeam-v0's action. The weights may differ along the batch."""
    return (weights.swapaxes(-1, -2) @ inputs).clip(-1, 1).reshape(len(inputs), -1)
