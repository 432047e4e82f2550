"""The channel, and the constants that the kernels need from a scenario."""

import math
from typing import NamedTuple

from leo_gym._arrays import Floats
from leo_gym.fast.jit import leaf
from leo_gym.fast.rows import exp_minus
from leo_gym.radio.antennas import Pattern, dish_table, gain_table, satellite_gain, user_gain
from leo_gym.scenario.settings import Radio, Scenario

_BOLTZMANN_DBW = -228.6


class LinkModel(NamedTuple):
    """A scenario's radio settings in linear units."""

    time_slots: int  # T
    service_slots: int  # S
    beams: int  # B
    polarisations: int
    min_sine: float  # of the lowest usable elevation
    snr: float  # the target, at which a fixed link is held
    conflict_inr: float  # the most that one beam may add: I_s^th / (S·B)
    cluster_level: float  # a beam's INR at a cluster on its axis, over I_g^th
    sharing: bool
    rate_from_sinr: bool
    gas_nepers: float  # at the zenith
    satellite_gain: Floats  # table
    user_gain: Floats  # table


def link_model(scenario: Scenario, satellite_antenna: Pattern | None, user_antenna: Pattern | None) -> LinkModel:
    radio, terrestrial, satellites = scenario.radio, scenario.terrestrial, scenario.constellation.service_slots
    snr = _linear(radio.target_snr_db)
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
        service_slots=satellites,
        beams=radio.beams,
        polarisations=min(radio.polarisations, radio.beams),
        min_sine=math.sin(math.radians(scenario.constellation.min_elevation_deg)),
        snr=snr,
        conflict_inr=_linear(radio.inr_threshold_db) / (satellites * radio.beams),
        cluster_level=snr * _linear(terrestrial.receive_gain_dbi - radio.user_gain_dbi - terrestrial.inr_threshold_db),
        sharing=terrestrial.sharing,
        rate_from_sinr=radio.rate_model == "sinr" or radio.link == "budget",
        gas_nepers=radio.zenith_gas_loss_db * math.log(10) / 10,
        satellite_gain=satellite_table,
        user_gain=user_table,
    )


@leaf
def channel_gain(inverse_km: float, sine: float, gas_nepers: float) -> float:
    """Return h over its value at 1 km in a vacuum."""
    return inverse_km * inverse_km * exp_minus(gas_nepers / max(sine, 1e-3)) if sine > 0 else 0.0


def free_space_loss_db(frequency_ghz: float, distance_km: float) -> float:
    """Return the path loss of 3GPP TR 38.811 §6.6.2."""
    return 32.45 + 20 * math.log10(frequency_ghz) + 20 * math.log10(distance_km * 1000)


def carrier_to_noise_db(eirp_dbm: float, loss_db: float, figure_of_merit_db: float, bandwidth_mhz: float) -> float:
    """Return the SNR of eq. 7 for a given power."""
    return eirp_dbm - 30 + figure_of_merit_db - loss_db - _BOLTZMANN_DBW - 10 * math.log10(bandwidth_mhz * 1e6)


def snr_per_eirp(radio: Radio) -> float:
    """Return the linear SNR that an EIRP density of 1 W/MHz would give at 1 km in a vacuum."""
    figure_of_merit_db = radio.user_gain_dbi - 10 * math.log10(radio.noise_temperature_k)
    return _linear(carrier_to_noise_db(30, free_space_loss_db(radio.frequency_ghz, 1), figure_of_merit_db, 1))


def _linear(decibels: float) -> float:
    return 10 ** (decibels / 10)
