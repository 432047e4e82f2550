"""What a decision's beams carry and radiate, time slot by time slot. Only evaluation needs it."""

import math
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.radio.crosstalk import nearby_beam_gbit
from leo_gym.radio.path_loss import snr_per_eirp
from leo_gym.radio.rates import rates_under
from leo_gym.radio.sinr import beam_gbit
from leo_gym.sim.connection import snr_under
from leo_gym.sim.decision import Decision, Plan, as_plan, linear_power
from leo_gym.sim.state import State

_APERTURE_EFFICIENCY = 0.65  # gives TR 38.821's 38.5 and 30.5 dBi
_SHANNON = np.zeros((2, 0))


class BeamUse(NamedTuple):
    gbit: Floats  # (T, S, B) that each beam offers, with interference where the scenario counts it
    energy_j: float  # radiated by all beams in the epoch


def beam_use(state: State, decision: Decision) -> BeamUse:
    """Return what a decision's beams would offer and radiate in the epoch that `state` begins.

    The result's `gbit` has the data for each time slot, service slot and beam, and its `energy_j` the energy of all.
    """
    state, model = state.with_power(decision.power_db), state._model
    plan = as_plan(decision, model, len(state.serving))
    serving = state._checked_serving(plan.serving)
    beams, snr = state._checked_beams(serving, plan.beams), snr_under(model, state._sky, serving)
    coding = state._impairments.budget.coding if state._impairments else _SHANNON
    rates = rates_under(state._rates, serving)
    if state._selection is None:
        gbit = beam_gbit(model, coding, rates, snr, state._links(serving)[0], beams, plan.shared)
    else:  # the state's sky holds the powers already
        gbit = nearby_beam_gbit(
            model, coding, state._sky, rates, np.ones(len(snr)), state._selection.nearest_cells, plan
        )
    return BeamUse(gbit, _energy_j(state, plan))


def _energy_j(state: State, plan: Plan) -> float:
    scenario, radio, cells = state.scenario, state.scenario.radio, len(plan.serving)
    if radio.link == "budget":
        eirp_w_mhz = 10 ** (radio.eirp_density_dbw_mhz / 10) * linear_power(state._power_db, cells)
    else:
        gain = np.maximum(state._sky.gain[plan.serving, np.arange(cells)], 1e-30).astype(float)
        eirp_w_mhz = state._model.snr / snr_per_eirp(radio) / gain
    band_mhz = radio.bandwidth_mhz + scenario.terrestrial.bandwidth_mhz * plan.shared.ravel()
    slot_mhz = np.bincount(plan.beams.ravel() + 1, band_mhz, cells + 1)[1:]
    peak_gain = _APERTURE_EFFICIENCY * (math.pi * radio.satellite_antenna_diameter_m / radio.wavelength_m) ** 2
    return float(slot_mhz @ eirp_w_mhz) * scenario.time.slot_s / peak_gain
