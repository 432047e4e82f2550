"""Interference between beams (eq. 3) and the conflict test (eq. 8)."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.jit import kernel, leaf
from leo_gym.fast.rows import look_up, multiply, squared_chords_between
from leo_gym.radio.geometry import Sky, aim, spill
from leo_gym.radio.link_model import LinkModel


@kernel
def beam_links(model: LinkModel, sky: Sky, serving: Ints) -> tuple[Floats, Bools]:
    """Return the INR from the beam on each cell (row) at each other (C padded), and the pairs that fail eq. 8."""
    cells, width = len(serving), sky.gain.shape[1]
    inr, pointing = np.zeros((cells, width), dtype=np.float32), np.zeros((3, width), dtype=np.float32)
    served, pickup = np.zeros(width, dtype=np.float32), np.zeros(width, dtype=np.float32)
    for cell in range(cells):  # each terminal points at its own satellite
        for axis in range(3):
            pointing[axis, cell] = sky.direction[serving[cell], axis, cell]
        served[cell] = (serving[cell] >= 0) / sky.noise[serving[cell], cell]
    for slot in range(len(sky.gain)):
        _interfere(model, sky, serving, slot, pointing, served, pickup, inr)
    conflict = np.zeros((cells, cells), dtype=np.bool_)
    for cell in range(cells):
        for other in range(cell):
            conflict[cell, other] = conflict[other, cell] = max(inr[cell, other], inr[other, cell]) > model.conflict_inr
    return inr, conflict


@leaf
def _interfere(
    model: LinkModel,
    sky: Sky,
    serving: Ints,
    slot: int,
    pointing: Floats,
    served: Floats,
    pickup: Floats,
    inr: Floats,
) -> None:
    """Fill the rows of one satellite's cells. `pickup` becomes each terminal's gain towards it (eq. 5)."""
    squared_chords_between(sky.direction[slot], pointing, pickup)
    look_up(model.user_gain, pickup)
    multiply(pickup, served, 1)
    for source in range(len(serving)):
        if serving[source] == slot:
            same_satellite_inr(model, sky, slot, source, inr[source])
            multiply(inr[source], pickup, 1)
            inr[source, source] = 0.0


@leaf
def same_satellite_inr(model: LinkModel, sky: Sky, slot: int, source: int, inr: Floats) -> None:
    """Fill `inr` (C padded,) with what the beam on `source` would cause at each cell if one satellite served both.

    It is relative to the noise under a clear sky.
    """
    beam = aim(sky, slot, source, model.snr)
    spill(model.satellite_gain, beam, sky.direction[slot], sky.gain[slot], inr)


@kernel
def same_satellite_pairs(model: LinkModel, sky: Sky) -> Bools:
    """(S, C, C) Whether the beam on a cell would fail eq. 8 at another; true for a cell out of view."""
    slots, cells = sky.sine.shape
    fails, inr = np.ones((slots, cells, cells), dtype=np.bool_), np.zeros(sky.gain.shape[1], dtype=np.float32)
    for slot in range(slots):
        for source in range(cells):
            if sky.visible[slot, source]:
                same_satellite_inr(model, sky, slot, source, inr)
                for cell in range(cells):
                    fails[slot, source, cell] = inr[cell] > model.conflict_inr * sky.noise[slot, cell]
    return fails
