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
from leo_gym.errors import LeoGymError

Pattern = Callable[[Floats], Floats]  # from off-axis angles in radians to gains

_ROWS_PER_WAVELENGTH = 1000  # interpolation is then within 1e-5 of the peak gain
_MAX_ROWS = 2**22


def satellite_gain(angle_rad: Floats, diameter_wavelengths: float) -> Floats:
    """Return 4(J1(u)/u)², u = k·a·sin θ: the circular aperture of 3GPP TR 38.811 §6.4.1. Past 90° it stays level."""
    u = np.maximum(np.pi * diameter_wavelengths * np.sin(np.minimum(angle_rad, np.pi / 2)), 1e-9)
    return np.asarray((2 * j1(u) / u) ** 2)


def user_gain(angle_rad: Floats, diameter_wavelengths: float, peak_dbi: float) -> Floats:
    """Return the terminal's gain by ITU-R S.1428-1, in its form for dishes of 25 to 100 wavelengths."""
    if peak_dbi <= 0:  # a handheld, which has no main lobe
        return np.ones_like(angle_rad)
    angle_deg = np.degrees(angle_rad)
    main_lobe_dbi = peak_dbi - 0.0025 * (diameter_wavelengths * angle_deg) ** 2
    side_lobes_dbi = 29 - 25 * np.log10(np.maximum(angle_deg, 95 / diameter_wavelengths))
    ranges = [angle_deg <= 33.1, angle_deg <= 80, angle_deg <= 120]
    return 10 ** ((np.select(ranges, [np.maximum(main_lobe_dbi, side_lobes_dbi), -9, -4], -9) - peak_dbi) / 10)


def gain_table(pattern: Pattern, diameter_wavelengths: float, name: str = "the antenna") -> Floats:
    """Tabulate a pattern as finely as a dish of this size needs."""
    steps = min(math.ceil(diameter_wavelengths * _ROWS_PER_WAVELENGTH), _MAX_ROWS)
    angle_rad = 2 * np.arcsin(np.minimum(np.arange(steps + 3) / steps, 1))
    gain = np.asarray(pattern(angle_rad.copy()) if callable(pattern) else None)
    numbers = gain.shape == angle_rad.shape and gain.dtype.kind in "fiub"
    if not (numbers and abs(gain[0] - 1.0) < 1e-6 and ((gain >= 0) & (gain < 1e6)).all()):
        raise LeoGymError(
            f"{name} must be a function from an array of angles in radians to as many gains, "
            "linear and not in dB, that gives 1 at the angle 0"
        )
    return np.column_stack([gain[:-1], np.diff(gain.astype(float))]).astype(np.float32)


@lru_cache(maxsize=8)
def dish_table(pattern: Callable[..., Floats], diameter_wavelengths: float, *others: float) -> Floats:
    return gain_table(lambda angle_rad: pattern(angle_rad, diameter_wavelengths, *others), diameter_wavelengths)
