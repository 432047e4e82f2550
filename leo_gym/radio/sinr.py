"""What each beam carries in each time slot, at that time slot's SINR (eq. 2)."""

import math

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.fast.jit import kernel, leaf, unsigned
from leo_gym.radio.coding import BITS_PER_HZ, LEAST_SINR, coding_step, efficiency
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.rates import Rates


@kernel
def beam_gbit(
    model: LinkModel, coding: Floats, rates: Rates, snr: Floats, inr: Floats, beams: Ints, shared: Bools
) -> Floats:
    """(T, S, B) `rates` and `snr` are each cell's without interference. In the shared band, only sharers interfere."""
    gbit, step, clean = np.zeros(beams.shape), np.zeros(len(snr), dtype=np.int64), np.zeros(len(snr))
    for cell in range(len(snr)):
        step[cell], clean[cell] = coding_step(coding, snr[cell]), max(efficiency(coding, snr[cell]), 1e-300)
    cells, sharing, out, width = beams.ravel(), shared.ravel(), gbit.ravel(), model.service_slots * model.beams
    places = np.zeros(width, dtype=np.int64)
    for time in range(len(beams)):
        for polarisation in range(model.polarisations):
            lit = _lit_places(model, cells, time * width, polarisation, places)
            for index in range(lit):
                place = unsigned(places[index])
                cell, own_inr, shared_inr = unsigned(cells[place]), 0.0, 0.0
                if model.rate_from_sinr:
                    for other in range(lit):
                        added = inr[unsigned(cells[unsigned(places[other])]), cell]
                        own_inr, shared_inr = own_inr + added, shared_inr + added * sharing[unsigned(places[other])]
                out[place] = rates.own_gbit[cell] * (_bits(coding, step[cell], snr[cell], own_inr) / clean[cell])
                if sharing[place]:
                    kept = _bits(coding, step[cell], snr[cell], shared_inr) / clean[cell]
                    out[place] += rates.shared_gbit[cell] * kept
    return gbit


@leaf
def _lit_places(model: LinkModel, cells: Ints, first: int, polarisation: int, places: Ints) -> int:
    lit = 0
    for slot in range(model.service_slots):
        beam = polarisation
        while beam < model.beams:
            place = first + slot * model.beams + beam
            places[unsigned(lit)] = place
            lit, beam = lit + (cells[unsigned(place)] != IDLE), beam + model.polarisations
    return lit


@leaf
def _bits(coding: Floats, clean_step: int, snr: float, inr: float) -> float:
    """Interference seldom costs more than a step, so the search starts from the clean one."""
    if not coding.shape[1]:
        return math.log2(1 + snr / (1 + inr))
    step = clean_step - (coding[LEAST_SINR, unsigned(clean_step)] * (1 + inr) > snr)
    while coding[LEAST_SINR, unsigned(step)] * (1 + inr) > snr:
        step -= 1
    return coding[BITS_PER_HZ, unsigned(step)]
