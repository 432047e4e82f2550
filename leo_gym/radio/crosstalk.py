"""Interference where satellites are many, in time and memory that grow with the cells and not with their square.

A cell hears the other beams of its own satellite, and the beams on its nearest cells. All other beams are left out:
they come from a satellite that its dish does not point at, and are aimed far from it.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE, OUTAGE
from leo_gym.fast.jit import inner, kernel, leaf, unsigned
from leo_gym.orbits.earth import Sites
from leo_gym.radio.coding import efficiency
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import link_snr
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.rates import Rates

NEAREST_CELLS = 18  # two rings of a hexagonal grid

Lighting = tuple[Ints, Ints, Bools]  # a plan's serving, beams and shared


def nearest_cells(cells: Sites) -> Ints:
    """(C, N) Each cell's nearest cells, itself among them."""
    places_km = cells.ecef_km.T
    ranks = list(range(1, min(NEAREST_CELLS + 1, len(places_km)) + 1))
    return np.ascontiguousarray(KDTree(places_km).query(places_km, ranks)[1], dtype=np.int64)


@leaf
def pair_inr(model: LinkModel, sky: Sky, slot: int, source: int, own_slot: int, cell: int) -> float:
    """Return the INR that a slot's beam on `source` causes at `cell`, whose dish points at `own_slot` (eq. 3).

    It rounds as `beam_links` does, so both give the same number.
    """
    power = np.float32(model.snr * sky.boost[slot, source] / sky.gain[slot, source])
    strength = _gain(model.satellite_gain, sky.direction, slot, source, slot, cell) * (sky.gain[slot, cell] * power)
    pickup = np.float32(1 / sky.noise[own_slot, cell])
    if slot != own_slot:
        pickup *= _gain(model.user_gain, sky.direction, slot, cell, own_slot, cell)
    return float(strength * pickup)


@leaf
def _gain(table: Floats, ways: Floats, slot: int, cell: int, other_slot: int, other_cell: int) -> Any:
    """Look up an antenna's gain at the angle between two links, in float32."""
    one, two, squared_chord = unsigned(slot), unsigned(other_slot), np.float32(0)
    for axis in range(3):
        difference = ways[one, axis, unsigned(cell)] - ways[two, axis, unsigned(other_cell)]
        squared_chord += difference * difference
    place = np.sqrt(min(squared_chord, np.float32(4))) * np.float32((len(table) - 2) / 2)
    row = unsigned(place)
    return table[row, 0] + (place - np.float32(row)) * table[row, 1]


@kernel
def nearby_beam_gbit(
    model: LinkModel, coding: Floats, sky: Sky, rates: Rates, power: Floats, nearest: Ints, plan: Lighting
) -> Floats:
    """(T, S, B) As `beam_gbit`. `sky` is at nominal power, and `rates` are each cell's at its linear `power`."""
    serving, beams, shared = plan[0], plan[1], plan[2]
    gbit, from_near = np.zeros(beams.shape), _from_other_satellites(model, sky, power, nearest, serving)
    lit_at, sharing = np.full(len(serving), -1), np.zeros(len(serving), dtype=np.bool_)
    snr, clean = np.zeros(len(serving)), np.ones(len(serving))
    for cell in range(len(serving)):
        if serving[cell] != OUTAGE:
            snr[cell] = link_snr(model, sky, serving[cell], cell) * power[cell]
            clean[cell] = max(efficiency(coding, snr[cell]), 1e-300)
    for time in range(len(beams)):
        _mark(beams[time], shared[time], 2 * time, model.polarisations, lit_at, sharing)
        for slot in range(beams.shape[1]):
            for beam in range(beams.shape[2]):
                cell = beams[time, slot, beam]
                if cell == IDLE:
                    continue
                own_inr, shared_inr = _heard(nearest[cell], from_near[cell], lit_at[cell], lit_at, sharing)
                for other in beams[time, slot]:
                    if other != IDLE and other != cell and lit_at[other] == lit_at[cell]:
                        added = power[other] * pair_inr(model, sky, slot, other, slot, cell)
                        own_inr, shared_inr = own_inr + added, shared_inr + added * sharing[other]
                carried = rates.own_gbit[cell] * efficiency(coding, snr[cell] / (1 + own_inr * model.rate_from_sinr))
                if sharing[cell]:
                    sinr = snr[cell] / (1 + shared_inr * model.rate_from_sinr)
                    carried += rates.shared_gbit[cell] * efficiency(coding, sinr)
                gbit[time, slot, beam] = carried / clean[cell]
    return gbit


@inner
def _from_other_satellites(model: LinkModel, sky: Sky, power: Floats, nearest: Ints, serving: Ints) -> Floats:
    inr = np.zeros(nearest.shape)
    for cell in range(len(serving)):
        own_slot = serving[cell]
        for rank, source in enumerate(nearest[cell]):
            slot = serving[source]
            if own_slot != OUTAGE and slot != OUTAGE and slot != own_slot:
                inr[cell, rank] = power[source] * pair_inr(model, sky, slot, source, own_slot, cell)
    return inr


@leaf
def _mark(beams: Ints, shared: Bools, stamp: int, polarisations: int, lit_at: Ints, sharing: Bools) -> None:
    """Stamp the lit cells with their time slot and polarisation: beams with equal stamps interfere."""
    for slot in range(len(beams)):
        for beam in range(beams.shape[1]):
            if beams[slot, beam] != IDLE:
                lit_at[beams[slot, beam]] = stamp + (beam & (polarisations - 1))
                sharing[beams[slot, beam]] = shared[slot, beam]


@leaf
def _heard(sources: Ints, inr: Floats, stamp: int, lit_at: Ints, sharing: Bools) -> tuple[float, float]:
    own_inr = shared_inr = 0.0
    for rank in range(len(sources)):
        source = unsigned(sources[rank])
        added = inr[rank] * (lit_at[source] == stamp)
        own_inr, shared_inr = own_inr + added, shared_inr + added * sharing[source]
    return own_inr, shared_inr
