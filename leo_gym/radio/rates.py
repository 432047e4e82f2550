"""Each link's rate, as the simulator, the solvers, the planner and the bound all read it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.fast.jit import kernel
from leo_gym.radio.coding import LEAST_SINR, bits_per_hz, coding_table
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.space import Radio


class Rates(NamedTuple):
    """What one beam carries in one time slot: (S, C) for all links, or (C,) for those of an assignment."""

    own_gbit: Floats  # eq. 32
    shared_gbit: Floats  # what sharing adds, eq. 35


def gbit_per_efficiency(scenario: Scenario) -> tuple[float, float]:
    """Return what the own and the shared band carry in a time slot at 1 bit/s/Hz."""
    gbit_per_mhz = scenario.time.slot_s / 1000
    return scenario.radio.bandwidth_mhz * gbit_per_mhz, scenario.terrestrial.bandwidth_mhz * gbit_per_mhz


def nominal_gbit(scenario: Scenario) -> tuple[float, float]:
    """Return the own and the shared band's rate at the target SNR."""
    gbit_per_mhz = scenario.time.slot_s * _nominal_efficiency(scenario.radio) / 1000
    return scenario.radio.bandwidth_mhz * gbit_per_mhz, scenario.terrestrial.bandwidth_mhz * gbit_per_mhz


@lru_cache(maxsize=16)
def _nominal_efficiency(radio: Radio) -> float:
    """It sets the observation's scales, so it is never below the coding's lowest step."""
    coding = coding_table(radio)
    return bits_per_hz(coding, max([10 ** (radio.target_snr_db / 10), *coding[LEAST_SINR, 1:2]]))


def link_rates(scenario: Scenario, slots: int, cells: int) -> Rates:
    """In the paper, power control holds every link at the target SNR. The link budget replaces these rates."""
    return Rates(*(np.full((slots, cells), one) for one in nominal_gbit(scenario)))


@kernel
def rates_under(rates: Rates, serving: Ints) -> Rates:
    """Pick each cell's link. One in outage is never lit, so its rate does not matter."""
    own_gbit, shared_gbit = np.zeros(len(serving)), np.zeros(len(serving))
    for cell in range(len(serving)):
        own_gbit[cell], shared_gbit[cell] = rates.own_gbit[serving[cell], cell], rates.shared_gbit[serving[cell], cell]
    return Rates(own_gbit, shared_gbit)
