"""Interference from sharing beams at terrestrial clusters (eq. 6, 9), and their budgets of time slots (eq. 16)."""

import math

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.fast.cluster_room import FULL_ROOM, THRESHOLD, Coupling, no_coupling
from leo_gym.fast.jit import kernel
from leo_gym.fast.rows import round_up
from leo_gym.fast.simd import SINGLE_LANES, padded
from leo_gym.orbits.earth import Sites
from leo_gym.radio.geometry import Sky, aim, look, spill
from leo_gym.radio.link_model import LinkModel


@kernel
def couple(model: LinkModel, sky: Sky, clusters: Sites, cluster_load: Floats, serving: Ints) -> Coupling:
    """Work out the coupling under one assignment of cells. With sharing off there is none."""
    total, on_axis = len(cluster_load) if model.sharing else 0, model.cluster_level * THRESHOLD
    coupling, sine, width = no_coupling(len(serving), total), np.zeros(total), padded(total, SINGLE_LANES)
    direction, gain = np.zeros((3, width), dtype=np.float32), np.zeros(width, dtype=np.float32)
    strength = np.zeros(width, dtype=np.float32)
    if not total:
        return coupling
    for slot in range(model.service_slots):
        look(sky.satellite_ecef_km[slot], clusters, model.gas_nepers, sine, direction, gain)
        for cell in range(len(serving)):
            if serving[cell] == slot:
                spill(model.satellite_gain, aim(sky, slot, cell, on_axis), direction, gain, strength)
                round_up(strength, FULL_ROOM, coupling.level[cell])
    for cluster in range(total):
        spare = model.time_slots * (1 - cluster_load[cluster])
        coupling.budget[cluster] = math.floor(spare + 1e-9)  # 200 × (1 − 0.9) is 19.999…
    return coupling
