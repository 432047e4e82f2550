"""Antenna patterns, as gain relative to the peak, and their tables.

A table runs over the chord between two unit vectors, 2·sin(θ/2), which needs no trigonometry to look up and keeps its
precision at small angles. Each row holds a value and the step to the next, for linear interpolation.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import j1

from leo_gym._arrays import Floats
from leo_gym._jit import leaf
from leo_gym._simd import SINGLE_LANES, interpolate, load, sqrt, store, where

_ROWS_PER_WAVELENGTH = 1000  # interpolation is then within 1e-5 of the peak gain
_MAX_ROWS = 2**22


def satellite_gain(angle_rad: Floats, diameter_wavelengths: float) -> Floats:
    """Return 4(J1(u)/u)², u = k·a·sin θ: the circular aperture of 3GPP TR 38.811 §6.4.1. Past 90° it stays level."""
    u = np.maximum(np.pi * diameter_wavelengths * np.sin(np.minimum(angle_rad, np.pi / 2)), 1e-9)
    return np.asarray((2 * j1(u) / u) ** 2)


def user_gain(angle_rad: Floats, diameter_wavelengths: float, peak_dbi: float) -> Floats:
    """Return the terminal's gain by ITU-R S.1428-1, in its form for dishes of 25 to 100 wavelengths."""
    angle_deg = np.degrees(angle_rad)
    main_lobe_dbi = peak_dbi - 0.0025 * (diameter_wavelengths * angle_deg) ** 2
    side_lobes_dbi = 29 - 25 * np.log10(np.maximum(angle_deg, 95 / diameter_wavelengths))
    ranges = [angle_deg <= 33.1, angle_deg <= 80, angle_deg <= 120]
    return 10 ** ((np.select(ranges, [np.maximum(main_lobe_dbi, side_lobes_dbi), -9, -4], -9) - peak_dbi) / 10)


@lru_cache(maxsize=8)
def gain_table(pattern: Callable[..., Floats], diameter_wavelengths: float, *others: float) -> Floats:
    steps = min(math.ceil(diameter_wavelengths * _ROWS_PER_WAVELENGTH), _MAX_ROWS)
    angle_rad = 2 * np.arcsin(np.minimum(np.arange(steps + 3) / steps, 1))
    gain = pattern(angle_rad, diameter_wavelengths, *others)
    return np.column_stack([gain[:-1], np.diff(gain)]).astype(np.float32)


@leaf
def look_up(table: Floats, values: Floats) -> None:
    """Turn a padded row of squared chords into gains. Two short loops overlap their work better than one long one."""
    for at in range(0, len(values), SINGLE_LANES):
        squared_chord = load(values, at)
        store(values, at, sqrt(where(squared_chord > 4, 4, squared_chord)) * ((len(table) - 2) / 2))
    for at in range(0, len(values), SINGLE_LANES):
        store(values, at, interpolate(table, load(values, at)))
