"""An epoch's links under one assignment and its powers: what hopping, sharing, the check and the queues all need."""

import math
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.candidates import Limits
from leo_gym.fast.cluster_room import Coupling
from leo_gym.fast.jit import inner, inner_glue, kernel
from leo_gym.orbits.following import is_handover
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import link_snr, powered
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.rates import Rates, rates_under
from leo_gym.radio.terrestrial import couple
from leo_gym.sim.arrays import Impairments, Selection, SimulatorArrays, present_row


class Connection(NamedTuple):
    rates: Rates  # (C,)
    snr: Floats  # (C,) linear; only worked out with impairments
    limits: Limits
    inr: Floats  # (C, C padded); empty where `radio/crosstalk.py` takes its place and nothing is banned
    conflict: Bools  # (C, C); likewise
    coupling: Coupling


@inner_glue
def connect(
    sim: SimulatorArrays, impairments: Impairments | None, selection: Selection | None, serving: Ints, power: Floats
) -> Connection:
    """`power` is linear, and all 1 on a fixed link."""
    sky, rates, row, snr = sim.sky, sim.rates, present_row(sim), power
    if impairments is None:
        dark_slots = _no_gaps(len(serving))
    else:
        sky, rates = powered(sim.model, impairments.budget, sky, rates, power)
        dark_slots = gaps(impairments, sim.cell_state.last_satellite, sim.conditions.satellite_ids[row], serving)
        snr = snr_under(sim.model, sky, serving)
    if selection is not None and sim.model.conflict_inr == math.inf:
        inr, conflict = _no_pairs()
    else:
        inr, conflict = beam_links(sim.model, sky, serving)
    coupling = couple(sim.model, sky, sim.cluster_sites, sim.conditions.cluster_load[row], serving)
    return Connection(rates_under(rates, serving), snr, Limits(power, dark_slots), inr, conflict, coupling)


@kernel
def gaps(impairments: Impairments, last_satellite: Ints, satellite_ids: Ints, serving: Ints) -> Ints:
    """Return for how many time slots from now each cell cannot be lit."""
    dark_slots = impairments.gap_left.copy()
    for cell in range(len(serving)):
        if is_handover(serving[cell], last_satellite[cell], satellite_ids):
            dark_slots[cell] = impairments.gap_slots
    return dark_slots


@kernel
def snr_under(model: LinkModel, sky: Sky, serving: Ints) -> Floats:
    snr = np.zeros(len(serving))
    for cell in range(len(serving)):
        snr[cell] = link_snr(model, sky, serving[cell], cell)
    return snr


@inner
def _no_pairs() -> tuple[Floats, Bools]:
    return np.zeros((0, 0), dtype=np.float32), np.zeros((0, 0), dtype=np.bool_)


@inner
def _no_gaps(cells: int) -> Ints:
    return np.zeros(cells, dtype=np.int64)
