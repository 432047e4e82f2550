"""Baselines for each cell's power."""

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.algorithms.solver import Solver
from leo_gym.radio.coding import least_sinr
from leo_gym.radio.link_budget import MAX_POWER_DB, MIN_POWER_DB
from leo_gym.sim.connection import snr_under
from leo_gym.sim.state import State


class EqualPower(Solver):
    """Every beam has the nominal power, a B-th of its satellite's budget."""

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Floats:
        return np.zeros(len(state.serving))


class DemandMatchedPower(Solver):
    """Each cell gets the least power at which it could send its queue in this epoch.

    It counts on beam time in proportion to its queue, up to one whole beam, and on the most interference that eq. 8
    allows. Where a satellite's powers would pass its budget over that beam time, all are scaled down to fit. On a fixed
    link all powers are nominal.
    """

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Floats:
        serving, model, queue_gbit = state._checked_serving(serving), state._model, state.queue_gbit
        if not state._impairments or not state._impairments.budget.used:
            return np.zeros(len(serving))
        budget, snr = state._impairments.budget, snr_under(model, state.with_power(None)._sky, serving)

        def slot_total(values: Floats) -> Floats:
            return np.maximum(np.bincount(serving + 1, values)[serving + 1], 1e-300)

        beam_share = np.clip(model.beams * queue_gbit / slot_total(queue_gbit), 1e-300, 1)
        wanted_bits_per_hz = queue_gbit / (beam_share * model.time_slots * budget.own_gbit)
        worst_inr = model.conflict_inr * (model.service_slots * -(-model.beams // model.polarisations) - 1)
        power = least_sinr(budget.coding, wanted_bits_per_hz) * (1 + worst_inr) / np.maximum(snr, 1e-30)
        least, most = 10 ** (MIN_POWER_DB / 10), min(10 ** (MAX_POWER_DB / 10), model.beams)
        power = power.clip(least, most)
        power *= np.minimum(model.beams / slot_total(beam_share * power), 1)
        return np.clip(10 * np.log10(power), MIN_POWER_DB, MAX_POWER_DB)
