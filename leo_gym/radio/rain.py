"""Rain attenuation on a slant path, by ITU-R P.618 §2.2.1.1 and P.838-3."""

from typing import Any, NamedTuple

import numpy as np

from leo_gym._arrays import Floats

CIRCULAR_TILT_DEG = 45.0
LEAST_PERCENT, MOST_PERCENT = 0.001, 5.0  # the range of P.618
_EFFECTIVE_EARTH_RADIUS_KM = 8500.0


class _Fit(NamedTuple):
    """One of P.838-3's Tables 1 to 4: bell curves and a line over log10 of the frequency."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    offset: float

    def at(self, frequency_ghz: float) -> float:
        x = np.log10(frequency_ghz)
        bells = np.exp(-(((x - np.array(self.centres)) / self.widths) ** 2))
        return float(bells @ self.heights + self.slope * x + self.offset)


_LOG_K_HORIZONTAL = _Fit(
    heights=(-5.33980, -0.35351, -0.23789, -0.94158),
    centres=(-0.10008, 1.26970, 0.86036, 0.64552),
    widths=(1.13098, 0.45400, 0.15354, 0.16817),
    slope=-0.18961,
    offset=0.71147,
)
_LOG_K_VERTICAL = _Fit(
    heights=(-3.80595, -3.44965, -0.39902, 0.50167),
    centres=(0.56934, -0.22911, 0.73042, 1.07319),
    widths=(0.81061, 0.51059, 0.11899, 0.27195),
    slope=-0.16398,
    offset=0.63297,
)
_ALPHA_HORIZONTAL = _Fit(
    heights=(-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    centres=(1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    widths=(-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    slope=0.67849,
    offset=-1.95537,
)
_ALPHA_VERTICAL = _Fit(
    heights=(-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    centres=(2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    widths=(-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    slope=-0.053739,
    offset=0.83433,
)


def rain_coefficients(
    frequency_ghz: float, elevation_deg: float = 0.0, tilt_deg: float = CIRCULAR_TILT_DEG
) -> tuple[float, float]:
    """Return k and α: rain of R mm/h takes k·R^α dB a km. With circular polarisation the elevation has no effect."""
    lean = np.cos(np.radians(elevation_deg)) ** 2 * np.cos(np.radians(2 * tilt_deg))
    k = np.array([10 ** _LOG_K_HORIZONTAL.at(frequency_ghz), 10 ** _LOG_K_VERTICAL.at(frequency_ghz)])
    k *= [(1 + lean) / 2, (1 - lean) / 2]
    return float(k.sum()), float(k @ [_ALPHA_HORIZONTAL.at(frequency_ghz), _ALPHA_VERTICAL.at(frequency_ghz)] / k.sum())


def rain_attenuation_db(
    percent: Any, elevation_deg: Any, latitude_deg: Any, db_per_km: Any, depth_km: Any, frequency_ghz: float
) -> Floats:
    """Return the attenuation that is exceeded for so many per cent of a year. Arrays broadcast.

    `db_per_km` is that of the rain rate R0.01, and `depth_km` the rain height above the terminal.
    """
    sine = np.sin(np.radians(elevation_deg))
    cosine, tropical = np.sqrt(1 - sine * sine), np.maximum(36 - np.abs(latitude_deg), 0)
    curved_km = 2 * depth_km / (np.sqrt(sine * sine + 2 * depth_km / _EFFECTIVE_EARTH_RADIUS_KM) + sine)
    slant_km = np.where(elevation_deg >= 5, depth_km / sine, curved_km)
    ground_km = slant_km * cosine
    across = 1 / (1 + 0.78 * np.sqrt(ground_km * db_per_km / frequency_ghz) - 0.38 * (1 - np.exp(-2 * ground_km)))
    wet_km = np.minimum(slant_km * across, depth_km / sine)  # the path leaves the rain by its side or by its top
    height_term = 31 * (1 - np.exp(-elevation_deg / (1 + tropical))) * np.sqrt(wet_km * db_per_km) / frequency_ghz**2
    rare_db = db_per_km * wet_km / (1 + np.sqrt(sine) * (height_term - 0.45))  # at 0.01 %
    beta = (0.005 * tropical + (elevation_deg < 25) * (1.8 - 4.25 * sine)) * ((percent < 1) & (tropical > 0))
    exponent = 0.655 + 0.033 * np.log(percent) - 0.045 * np.log(rare_db) - beta * (1 - percent) * sine
    return np.asarray(rare_db * (percent / 0.01) ** -exponent)
