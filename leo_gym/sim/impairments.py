"""From the settings beyond the paper's defaults to the kernels' `Impairments`."""

import math

import numpy as np

from leo_gym.radio.link_budget import link_budget
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.arrays import Impairments
from leo_gym.sim.drops import drop_price_gbit


def has_impairments(scenario: Scenario) -> bool:
    radio = scenario.radio
    by_sinr = radio.link == "budget" or radio.rate_model == "sinr" or radio.interference == "cost"
    return by_sinr or radio.handover_gap_s > 0 or scenario.traffic.may_drop or scenario.constellation.selects


def first_impairments(scenario: Scenario, cells: int) -> Impairments:
    time, traffic = scenario.time, scenario.traffic
    return Impairments(
        budget=link_budget(scenario),
        gap_slots=math.ceil(scenario.radio.handover_gap_s / time.slot_s - 1e-9),
        gap_left=np.zeros(cells, dtype=np.int64),
        deadline_epochs=(traffic.deadline_s or math.inf) / time.epoch_s,
        buffer_gbit=traffic.buffer_gbit or math.inf,
        drop_price_gbit=drop_price_gbit(scenario),
    )
