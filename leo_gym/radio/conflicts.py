"""Interference between beams (eq. 3) and the conflict test (eq. 8)."""

import math

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._jit import kernel, leaf
from leo_gym.radio.antennas import tabulated_gain, user_gain
from leo_gym.radio.geometry import GAIN, cosine_between
from leo_gym.radio.link_budget import LinkModel


@kernel
def beam_interference(model: LinkModel, view: Floats, serving: Ints) -> Floats:
    """Return the INR that the beam on each cell (row) causes at each other cell (column) of the same polarisation."""
    cells = len(serving)
    pickup = np.empty((model.service_slots, cells))
    _terminal_pickup(model, view, serving, pickup)
    inr = np.zeros((cells, cells))
    for source in range(cells):
        slot = serving[source]
        if slot >= 0:
            spill(model.satellite_gain, view[slot], source, view[slot], model.snr, inr[source])
            for victim in range(cells):
                inr[source, victim] *= pickup[slot, victim]
            inr[source, source] = 0.0
    return inr


@kernel
def conflict_matrix(inr: Floats, conflict_inr: float) -> Bools:
    """Tell which pairs of cells fail eq. 8 in either direction."""
    conflict = np.empty(inr.shape, dtype=np.bool_)
    for cell in range(len(inr)):
        for other in range(len(inr)):
            conflict[cell, other] = max(inr[cell, other], inr[other, cell]) > conflict_inr
    return conflict


@leaf
def spill(gain_table: Floats, cell_view: Floats, cell: int, site_view: Floats, on_axis: float, out: Floats) -> None:
    """Fill `out` with the strength, at each site, of a beam whose strength at its own cell is `on_axis`."""
    scale = on_axis / cell_view[GAIN, cell]
    for site in range(len(out)):
        out[site] = cosine_between(cell_view, cell, site_view, site)
    for site in range(len(out)):
        out[site] = scale * site_view[GAIN, site] * tabulated_gain(gain_table, out[site])


@leaf
def _terminal_pickup(model: LinkModel, view: Floats, serving: Ints, pickup: Floats) -> None:
    """Fill `pickup` (S, C) with the gain towards each satellite of a terminal that points at its own."""
    for slot in range(len(pickup)):
        for cell in range(len(serving)):
            if serving[cell] < 0 or serving[cell] == slot:
                pickup[slot, cell] = serving[cell] >= 0
            else:
                cosine = min(max(cosine_between(view[slot], cell, view[serving[cell]], cell), -1.0), 1.0)
                angle_deg = math.degrees(math.acos(cosine))
                pickup[slot, cell] = user_gain(angle_deg, model.user_wavelengths, model.user_gain_dbi)
