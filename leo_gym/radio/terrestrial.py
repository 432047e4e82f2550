"""Interference from sharing beams at terrestrial clusters (eq. 6, 9), and the time slots it costs them (eq. 15, 16).

Levels are whole numbers, rounded up, with the INR threshold at `THRESHOLD`. Their sums are then the same in any order,
so a solver and the constraint check cannot disagree by a rounding error.
"""

import math
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import inner, kernel, leaf
from leo_gym.orbits.earth import Sites
from leo_gym.radio.conflicts import spill
from leo_gym.radio.geometry import Sky, look
from leo_gym.radio.link_budget import LinkModel

THRESHOLD = 2**19
_WEAK = THRESHOLD // 4
_LANES = 16


class Coupling(NamedTuple):
    """What sharing would do to the clusters in one epoch."""

    level: Ints  # (C, J) int32: at each cluster from the beam on each cell, capped just above THRESHOLD
    budget: Ints  # (J,) int32: time slots that each cluster can spare


class Exposure(NamedTuple):
    """The K clusters that could lose more than their budget. Columns past them are padding that nothing reaches."""

    cluster: Ints  # (K,)
    level: Ints  # (C, K padded) int32
    budget: Ints  # (K padded,) int32


@kernel
def couple(model: LinkModel, sky: Sky, clusters: Sites, load: Floats, serving: Ints) -> Coupling:
    """Work out the coupling under one assignment of cells. With sharing off there is none."""
    count = len(load) if model.sharing else 0
    level, budget = np.zeros((len(serving), count), dtype=np.int32), np.empty(count, dtype=np.int32)
    cluster_view, strength = np.empty((5, count)), np.empty(count)
    for slot in range(model.service_slots):
        look(sky.satellite_ecef_km[slot], clusters, model.gas_nepers, cluster_view)
        for cell in range(len(serving)):
            if serving[cell] == slot:
                spill(
                    model.satellite_gain, sky.sight[slot], cell, cluster_view, model.cluster_level * THRESHOLD, strength
                )
                for cluster in range(count):
                    level[cell, cluster] = np.int32(np.ceil(min(strength[cluster], THRESHOLD + 1.0)))
    for cluster in range(count):
        budget[cluster] = math.floor(model.time_slots * (1 - load[cluster]) + 1e-9)  # 200 × (1 − 0.9) is 19.999…
    return Coupling(level, budget)


@kernel
def expose(coupling: Coupling, uses: Ints) -> Exposure:
    """Keep the clusters at risk if each cell shares at most `uses` time slots."""
    at_risk = _clusters_at_risk(coupling, uses)
    width = -(-len(at_risk) // _LANES) * _LANES
    level, budget = np.zeros((len(uses), width), dtype=np.int32), np.zeros(width, dtype=np.int32)
    for column in range(len(at_risk)):
        budget[column] = coupling.budget[at_risk[column]]
    for cell in range(len(uses)):
        for column in range(len(at_risk)):
            level[cell, column] = coupling.level[cell, np.uint64(at_risk[column])]
    return Exposure(at_risk, level, budget)


@inner
def _clusters_at_risk(coupling: Coupling, uses: Ints) -> Ints:
    """Bound the lost slots twice: by the total level, and by the strong cells' slots if the weak cannot add up to a loss."""
    count = len(coupling.budget)
    total, weak, strong = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for cell in range(len(uses)):
        slots = uses[cell]
        for cluster in range(count if slots else 0):
            level = coupling.level[cell, cluster]
            total[cluster] += slots * level
            weak[cluster] += level if level <= _WEAK else 0
            strong[cluster] += slots if level > _WEAK else 0
    at_risk, found = np.empty(count, np.int64), 0
    for cluster in range(count):
        budget = coupling.budget[cluster]
        safe = total[cluster] // (THRESHOLD + 1) <= budget or (weak[cluster] <= THRESHOLD and strong[cluster] <= budget)
        at_risk[found] = cluster
        found += not safe
    return at_risk[:found]


@inner
def first_overdraft(exposure: Exposure, beams: Ints, shared: Bools) -> tuple[int, int]:
    """Return the time slot and column at which a cluster first loses more than its budget, or (−1, −1)."""
    left, summed = exposure.budget.copy(), np.zeros(len(exposure.budget), dtype=np.int32)
    for time in range(len(beams)):
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                if shared[time, slot, beam]:
                    _add(summed, exposure.level[beams[time, slot, beam]])
        if _charge(summed, left):
            for column in range(len(left)):
                if left[column] < 0:
                    return time, column
    return -1, -1


@leaf
def _add(summed: Ints, level: Ints) -> None:
    for column in range(len(summed)):
        summed[column] += level[column]


@leaf
def _charge(summed: Ints, left: Ints) -> bool:
    """Take a time slot from each cluster over the threshold, clear the sums, and tell if one is overdrawn."""
    overdrawn = False
    for column in range(len(summed)):
        left[column] -= summed[column] > THRESHOLD
        summed[column] = 0
        overdrawn |= left[column] < 0
    return overdrawn
