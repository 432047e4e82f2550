"""The radio settings that the kernels need from a scenario."""

import math
from typing import NamedTuple

from leo_gym._arrays import Floats
from leo_gym.orbits.visibility import ServiceRule, service_rule
from leo_gym.radio.antennas import Pattern, dish_table, gain_table, satellite_gain, user_gain
from leo_gym.radio.path_loss import linear
from leo_gym.scenario.settings import Scenario

_SATELLITES_IN_BAN = 2  # the paper's S, so that the number in view does not change which beams conflict


class LinkModel(NamedTuple):
    """A scenario's radio settings in linear units."""

    time_slots: int  # T
    service_slots: int  # S
    beams: int  # B
    polarisations: int
    rule: ServiceRule
    max_cells: int  # of a satellite; 0 for no limit
    geometry_epochs: int  # for which the satellites stand still
    snr: float  # the target, at which a fixed link is held
    conflict_inr: float  # the most that one beam may add: I_s^th / (S·B); infinite if interference is only a cost
    cluster_level: float  # a beam's INR at a cluster on its axis, over I_g^th
    sharing: bool
    rate_from_sinr: bool
    gas_nepers: float  # at the zenith
    satellite_gain: Floats  # table
    user_gain: Floats  # table


def link_model(
    scenario: Scenario, slots: int, satellite_antenna: Pattern | None, user_antenna: Pattern | None
) -> LinkModel:
    radio, terrestrial, constellation = scenario.radio, scenario.terrestrial, scenario.constellation
    rivals = radio.beams * (_SATELLITES_IN_BAN if constellation.service_slots == "all" else slots)
    snr = linear(radio.target_snr_db)
    satellite_size = radio.satellite_antenna_diameter_m / radio.wavelength_m
    user_size = radio.user_antenna_diameter_m / radio.wavelength_m
    satellite_table = dish_table(satellite_gain, satellite_size)
    user_table = dish_table(user_gain, user_size, radio.user_gain_dbi)
    if satellite_antenna is not None:
        satellite_table = gain_table(satellite_antenna, satellite_size, "satellite_antenna")
    if user_antenna is not None:
        user_table = gain_table(user_antenna, user_size, "user_antenna")
    return LinkModel(
        time_slots=scenario.time.slots_per_epoch,
        service_slots=slots,
        beams=radio.beams,
        polarisations=min(radio.polarisations, radio.beams),
        rule=service_rule(constellation.min_elevation_deg),
        max_cells=constellation.max_cells or 0,
        geometry_epochs=scenario.time.geometry_epochs,
        snr=snr,
        conflict_inr=math.inf if radio.interference == "cost" else linear(radio.inr_threshold_db) / rivals,
        cluster_level=snr * linear(terrestrial.receive_gain_dbi - radio.user_gain_dbi - terrestrial.inr_threshold_db),
        sharing=terrestrial.sharing,
        rate_from_sinr=radio.rate_model == "sinr" or radio.link == "budget" or radio.interference == "cost",
        gas_nepers=radio.zenith_gas_loss_db * math.log(10) / 10,
        satellite_gain=satellite_table,
        user_gain=user_table,
    )
