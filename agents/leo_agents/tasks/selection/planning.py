"""The two policies that search for the best match: `assignment` for the present, and `planner` along the orbits.

They share the search. The constants of each were tuned on validation seeds of `region`.
"""

from typing import Any

import numpy as np

from leo_agents.tasks.selection.matching import Matching, Outlook
from leo_agents.tasks.selection.offers import Offers, SelectionPolicy
from leo_gym.kit import coding_steps

_ROUNDS = 25


class Assignment(SelectionPolicy):
    """The best match of cells to satellites that a search with SciPy finds, at the present rates."""

    _FILL, _CAUTION = 1.1, 0.7  # see `Outlook`; how many times its price a handover counts

    def choose(self, offers: Offers) -> np.ndarray:
        price, missed = _handover_price(self.env, offers), np.clip(1 - offers.steps_left, 0, 1)
        bonus = -price * (self._CAUTION * offers.handover + (missed > 0))
        bonus -= missed * np.minimum(offers.demand[:, None], offers.rate)
        return Matching(offers, Outlook(offers.rate[..., None], np.ones(1), bonus, self._FILL)).search(
            _ROUNDS, self.rng
        )


class Planner(SelectionPolicy):
    """The same search over three steps, with the rates and the losses of satellites that the orbits will bring."""

    _FILL, _CAUTION = 1.2, 1.5
    _MOMENTS = np.array([1 / 6, 1 / 2, 5 / 6, 1.5, 2.5])  # in steps from now
    _WEIGHT = np.array([1 / 3, 1 / 3, 1 / 3, 0.7, 0.49])
    _SALVAGE = np.array([0, 0, 0, 0.9, 0.9])  # the share of its demand that a cell gets elsewhere once its link is lost
    _PATIENCE_STEPS = 16  # a forced handover so far ahead counts 1/e of its price

    def choose(self, offers: Offers) -> np.ndarray:
        lasts = offers.steps_left[..., None] > self._MOMENTS
        handovers = self._CAUTION * offers.handover + np.exp(-offers.steps_left / self._PATIENCE_STEPS)
        bonus = (~lasts @ (self._SALVAGE * self._WEIGHT)) * np.minimum(offers.demand, 1)[:, None]
        bonus -= _handover_price(self.env, offers) * handovers
        rate = rates_ahead(self.env, offers, self._MOMENTS) * lasts
        return Matching(offers, Outlook(rate, self._WEIGHT, bonus, self._FILL)).search(_ROUNDS, self.rng)


def _handover_price(env: Any, offers: Offers) -> np.ndarray:
    """(C, 1) The reward that a handover costs, and the data that its gap does, in the unit of `Offers.demand`."""
    gap_share = min(env.scenario.radio.handover_gap_s / env.step_s, 1)
    return env.handover_cost * offers.demand.mean() + gap_share * offers.demand[:, None]


def rates_ahead(env: Any, offers: Offers, moments: np.ndarray) -> np.ndarray:
    """(C, K, T) Foretell each link's rate some steps from now, by its range and its angle off the nadir.

    Rain and other losses are taken to stay as they are. Past a link's `steps_left`, the numbers mean nothing.
    """
    state, radio = env.state, env.scenario.radio
    if radio.link != "budget":
        return np.repeat(offers.rate[..., None], len(moments), axis=2)
    epochs = np.append(0, moments * env.step_s / env.scenario.time.epoch_s).astype(int)
    satellite_km = env.satellites_ahead(epochs[-1] + 1)[1][epochs].swapaxes(0, 1)[offers.slots]
    sight_km = satellite_km - state.cell_ecef_km[:, None, None]
    range_km = np.linalg.norm(sight_km, axis=-1)
    cosine = (sight_km * satellite_km).sum(axis=-1) / (range_km * np.linalg.norm(satellite_km, axis=-1) + 1e-9)
    strength = np.maximum(cosine, 1e-9) ** radio.scan_loss_exponent / range_km**2
    snr_now = 10 ** (state.snr_db[offers.slots, np.arange(len(offers.slots))[:, None]] / 10)
    snr, steps = snr_now[..., None] * strength / strength[..., :1], coding_steps(state)
    bits = np.log2(1 + snr) if steps is None or not steps.size else steps[1, np.searchsorted(steps[0], snr) - 1]
    return offers.rate[..., None] * bits[..., 1:] / np.maximum(bits[..., :1], 1e-9)
