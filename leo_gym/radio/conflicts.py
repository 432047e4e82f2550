"""Interference between beams (eq. 3) and the conflict test (eq. 8)."""

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf
from leo_gym.radio.antennas import look_up
from leo_gym.radio.geometry import X, Y, Z, spill, squared_chord
from leo_gym.radio.link_budget import LinkModel


@kernel
def beam_links(model: LinkModel, sight: Floats, serving: Ints) -> tuple[Floats, Bools]:
    """Return the INR from the beam on each cell (row) at each other cell, and which pairs fail eq. 8 either way."""
    cells = len(serving)
    inr, pickup = np.zeros((cells, cells), dtype=np.float32), np.empty(cells, dtype=np.float32)
    for slot in range(len(sight)):
        _terminal_pickup(model.user_gain, sight, serving, slot, pickup)
        for source in range(cells):
            if serving[source] == slot:
                spill(model.satellite_gain, sight[slot], source, sight[slot], model.snr, inr[source])
                for victim in range(cells):
                    inr[source, victim] *= pickup[victim]
                inr[source, source] = 0.0
    conflict = np.empty((cells, cells), dtype=np.bool_)
    for cell in range(cells):
        for other in range(cell + 1):
            conflict[cell, other] = conflict[other, cell] = max(inr[cell, other], inr[other, cell]) > model.conflict_inr
    return inr, conflict


@leaf
def _terminal_pickup(gain_table: Floats, sight: Floats, serving: Ints, slot: int, pickup: Floats) -> None:
    """Fill `pickup` with the gain towards one satellite of each cell's terminals, which point at their own."""
    for cell in range(len(serving)):
        own = serving[cell]
        pickup[cell] = squared_chord(sight[own, X, cell], sight[own, Y, cell], sight[own, Z, cell], sight[slot], cell)
    look_up(gain_table, pickup)
    for cell in range(len(serving)):
        pickup[cell] = pickup[cell] if serving[cell] >= 0 else 0.0
