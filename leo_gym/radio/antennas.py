"""Antenna patterns, as gain relative to the peak."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import j1

from leo_gym._arrays import Floats
from leo_gym._jit import leaf

_TABLE_STEP_U = 1 / 256  # linear interpolation is then within 1e-6 of the peak gain


def satellite_gain(sine: Floats, diameter_wavelengths: float) -> Floats:
    """Return 4(J1(u)/u)², u = k·a·sin θ: the circular aperture of 3GPP TR 38.811 §6.4.1."""
    u = np.maximum(np.pi * diameter_wavelengths * sine, 1e-9)
    return np.asarray((2 * j1(u) / u) ** 2)


@lru_cache(maxsize=8)
def satellite_gain_table(diameter_wavelengths: float) -> Floats:
    """Tabulate `satellite_gain` over sin θ from 0 to 1, with one spare entry to interpolate towards."""
    steps = min(math.ceil(np.pi * diameter_wavelengths / _TABLE_STEP_U), 2**22)
    return satellite_gain(np.arange(steps + 2) / steps, diameter_wavelengths)


@leaf
def tabulated_gain(table: Floats, cosine: float) -> float:
    """Look up the satellite's gain at the off-axis angle with this cosine. Past 90° it stays as at 90°."""
    cosine = min(max(cosine, 0.0), 1.0)
    place = math.sqrt(1.0 - cosine * cosine) * (len(table) - 2)
    below = np.uint32(place)
    return table[below] + (place - below) * (table[below + np.uint32(1)] - table[below])


@leaf
def user_gain(angle_deg: float, diameter_wavelengths: float, peak_dbi: float) -> float:
    """Return the terminal's gain by ITU-R S.1428-1, in its form for dishes of 25 to 100 wavelengths."""
    shoulder_deg = 95 / diameter_wavelengths
    if angle_deg > 80:
        gain_dbi = -4.0 if angle_deg <= 120 else -9.0
    elif angle_deg > 33.1:
        gain_dbi = -9.0
    else:
        side_lobes_dbi = 29 - 25 * math.log10(max(angle_deg, shoulder_deg))
        gain_dbi = max(peak_dbi - 0.0025 * (diameter_wavelengths * angle_deg) ** 2, side_lobes_dbi)
    return 10 ** ((gain_dbi - peak_dbi) / 10)
