"""What a signal loses on its way through free space and clear air."""

import math

from leo_gym.fast.jit import leaf
from leo_gym.fast.rows import exp_minus
from leo_gym.scenario.space import Radio

_BOLTZMANN_DBW = -228.6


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
    return linear(carrier_to_noise_db(30, free_space_loss_db(radio.frequency_ghz, 1), figure_of_merit_db, 1))


def linear(decibels: float) -> float:
    return 10 ** (decibels / 10)
