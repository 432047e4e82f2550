"""The links of one time slot, worked out for the few lit cells alone."""

import math

import numpy as np

from leo_gym._arrays import Ints
from leo_gym._constants import IDLE
from leo_gym.fast.candidates import Limits
from leo_gym.fast.cluster_room import Coupling
from leo_gym.fast.jit import folded, leaf
from leo_gym.orbits.following import is_handover
from leo_gym.radio.crosstalk import pair_inr
from leo_gym.radio.link_budget import link_snr
from leo_gym.radio.rates import Rates
from leo_gym.sim.arrays import Impairments, SimulatorArrays, present_row
from leo_gym.sim.connection import Connection
from leo_gym.sim.decision import Plan


@folded
def connect_lit(sim: SimulatorArrays, impairments: Impairments, plan: Plan) -> Connection:
    """Do as `connect`, at nominal power and with no sharing, but leave zeros for the cells that are dark."""
    cells, floats = len(plan.serving), np.zeros((4, len(plan.serving)))
    banned, none = cells * (sim.model.conflict_inr < math.inf), np.empty((1, 0), dtype=np.uint16)
    links = Connection(
        rates=Rates(floats[0], floats[1]),
        snr=floats[2],
        limits=Limits(floats[3], np.empty(cells, dtype=np.int64)),
        inr=np.zeros((cells, cells), dtype=np.float32),
        conflict=np.zeros((banned, banned), dtype=np.bool_),
        coupling=Coupling(none, none[0]),
    )
    _fill(sim, impairments, plan.serving, plan.beams.ravel(), links)
    return links


@leaf
def _fill(sim: SimulatorArrays, impairments: Impairments, serving: Ints, lit: Ints, links: Connection) -> None:
    ids = sim.conditions.satellite_ids[present_row(sim)]
    for cell in range(len(serving)):
        moved = is_handover(serving[cell], sim.cell_state.last_satellite[cell], ids)
        links.limits.power[cell] = 1.0
        links.limits.dark_slots[cell] = impairments.gap_slots if moved else impairments.gap_left[cell]
    for cell in lit:
        if cell == IDLE:
            continue
        links.rates.own_gbit[cell] = sim.rates.own_gbit[serving[cell], cell]
        links.snr[cell] = link_snr(sim.model, sim.sky, serving[cell], cell)
        for source in lit:
            if source != IDLE and source != cell:
                links.inr[source, cell] = pair_inr(sim.model, sim.sky, serving[source], source, serving[cell], cell)
                if links.inr[source, cell] > sim.model.conflict_inr:
                    links.conflict[source, cell] = links.conflict[cell, source] = True
