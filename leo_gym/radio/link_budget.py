"""The link budget: each link's SNR and rate from the geometry, the losses and the power."""

import math
from typing import NamedTuple

from leo_gym._arrays import Floats
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.radio.coding import coding_table, efficiency
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.path_loss import snr_per_eirp
from leo_gym.radio.rates import Rates, gbit_per_efficiency
from leo_gym.scenario.settings import Scenario

MIN_POWER_DB, MAX_POWER_DB = -10.0, 6.0
RAIN, OTHER = 0, 1  # the two kinds of fading
_RAIN_TEMPERATURE_K = 275.0
_NEPERS_PER_DB = math.log(10) / 10


class Budget(NamedTuple):
    """The budget's settings in linear units."""

    used: bool
    only_visible: bool  # whether links that are not visible are passed over, and given no signal
    snr_at_1_km: float  # at the nadir, in a vacuum
    scan_exponent: float
    rain_noise: float  # what opaque rain adds, over the noise under a clear sky
    coding: Floats  # table
    own_gbit: float  # in a time slot at 1 bit/s/Hz
    shared_gbit: float


def link_budget(scenario: Scenario) -> Budget:
    radio, (own_gbit, shared_gbit) = scenario.radio, gbit_per_efficiency(scenario)
    return Budget(
        used=radio.link == "budget",
        only_visible=scenario.constellation.service_slots == "all",
        snr_at_1_km=snr_per_eirp(radio) * 10 ** (radio.eirp_density_dbw_mhz / 10),
        scan_exponent=radio.scan_loss_exponent,
        rain_noise=_RAIN_TEMPERATURE_K / radio.noise_temperature_k,
        coding=coding_table(radio),
        own_gbit=own_gbit,
        shared_gbit=shared_gbit,
    )


@inner
def apply_budget(model: LinkModel, budget: Budget, fading_db: Floats, sky: Sky, rates: Rates) -> None:
    """Bring a sky that holds the clear channel, and the rates, to this epoch's fading (2, S, C), if any, at power 0."""
    for slot in range(len(sky.sine)):
        place, direction = sky.satellite_ecef_km[slot], sky.direction[slot]
        inverse_km = 1 / max(math.sqrt(place[0] ** 2 + place[1] ** 2 + place[2] ** 2), 1.0)
        for cell in range(sky.sine.shape[1]):
            if fading_db.size:
                through_rain = _passed(fading_db[RAIN, slot, cell])
                sky.gain[slot, cell] *= through_rain * _passed(fading_db[OTHER, slot, cell])
                sky.noise[slot, cell] = 1 + budget.rain_noise * (1 - through_rain)
            if budget.only_visible and not sky.visible[slot, cell]:
                sky.boost[slot, cell] = rates.own_gbit[slot, cell] = rates.shared_gbit[slot, cell] = 0.0
                continue
            along_km = place[0] * direction[0, cell] + place[1] * direction[1, cell] + place[2] * direction[2, cell]
            scan = max(-along_km * inverse_km, 0.0) ** budget.scan_exponent  # of the cosine off the nadir
            sky.boost[slot, cell] = budget.snr_at_1_km * scan * sky.gain[slot, cell] / model.snr
            _set_rate(model, budget, sky, slot, cell, rates)


@kernel
def powered(model: LinkModel, budget: Budget, sky: Sky, rates: Rates, power: Floats) -> tuple[Sky, Rates]:
    """Return the sky and the rates with each cell's beam at a linear power."""
    if _all_nominal(power):
        return sky, rates
    sky = Sky(sky.satellite_ecef_km, sky.sine, sky.visible, sky.direction, sky.gain, sky.boost.copy(), sky.noise)
    rates = Rates(rates.own_gbit.copy(), rates.shared_gbit.copy())
    for cell in range(len(power)):
        if power[cell] == 1:
            continue
        for slot in range(len(sky.sine)):
            sky.boost[slot, cell] *= power[cell]
            _set_rate(model, budget, sky, slot, cell, rates)
    return sky, rates


@leaf
def _all_nominal(power: Floats) -> bool:
    nominal = True
    for one in power:
        nominal &= one == 1
    return nominal


@leaf
def link_snr(model: LinkModel, sky: Sky, slot: int, cell: int) -> float:
    return model.snr * sky.boost[slot, cell] / sky.noise[slot, cell]


@leaf
def _set_rate(model: LinkModel, budget: Budget, sky: Sky, slot: int, cell: int, rates: Rates) -> None:
    bits = efficiency(budget.coding, link_snr(model, sky, slot, cell)) if sky.visible[slot, cell] else 0.0
    rates.own_gbit[slot, cell] = bits * budget.own_gbit
    rates.shared_gbit[slot, cell] = bits * budget.shared_gbit


@leaf
def _passed(loss_db: float) -> float:
    return math.exp(-loss_db * _NEPERS_PER_DB) if loss_db else 1.0
