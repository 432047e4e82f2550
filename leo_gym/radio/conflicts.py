"""Interference between beams (eq. 3) and the conflict test (eq. 8)."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf
from leo_gym._simd import SINGLE_LANES, load, store
from leo_gym.radio.antennas import look_up
from leo_gym.radio.geometry import X, Y, Z, aim, spill, squared_chord
from leo_gym.radio.link_budget import LinkModel

_SERVED, _PICKUP = 3, 4  # rows beside X, Y and Z


@kernel
def beam_links(model: LinkModel, sight: Floats, serving: Ints) -> tuple[Floats, Bools]:
    """Return the INR from the beam on each cell (row) at each other (C padded), and the pairs that fail eq. 8."""
    cells, width = len(serving), sight.shape[2]
    inr, own = np.zeros((cells, width), dtype=np.float32), np.zeros((5, width), dtype=np.float32)
    for cell in range(cells):  # each terminal points at its own satellite
        for axis in range(3):
            own[axis, cell] = sight[serving[cell], axis, cell]
        own[_SERVED, cell] = serving[cell] >= 0
    for slot in range(len(sight)):
        _interfere(model, sight[slot], serving, slot, own, inr)
    conflict = np.zeros((cells, cells), dtype=np.bool_)
    for cell in range(cells):
        for other in range(cell):
            conflict[cell, other] = conflict[other, cell] = max(inr[cell, other], inr[other, cell]) > model.conflict_inr
    return inr, conflict


@leaf
def _interfere(model: LinkModel, view: Floats, serving: Ints, slot: int, own: Floats, inr: Floats) -> None:
    """Fill the rows of one satellite's cells."""
    pickup = own[_PICKUP]
    for at in range(0, len(pickup), SINGLE_LANES):
        store(pickup, at, squared_chord(view, at, load(own[X], at), load(own[Y], at), load(own[Z], at)))
    look_up(model.user_gain, pickup)
    for source in range(len(serving)):
        if serving[source] == slot:
            same_satellite_inr(model, view, source, inr[source])
            for at in range(0, len(pickup), SINGLE_LANES):
                store(inr[source], at, load(inr[source], at) * (load(pickup, at) * load(own[_SERVED], at)))
            inr[source, source] = 0.0


@leaf
def same_satellite_inr(model: LinkModel, view: Floats, source: int, inr: Floats) -> None:
    """Fill `inr` (C padded,) with what the beam on `source` would cause at each cell if one satellite served both."""
    spill(model.satellite_gain, aim(view, source, model.snr), view, inr)
