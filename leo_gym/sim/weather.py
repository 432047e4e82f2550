"""Rain over the cells: a drifting Gaussian field says how rare each cell's rain is, and P.618 what that costs."""

import copy
import math
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.radio.rain import LEAST_PERCENT, MOST_PERCENT, rain_attenuation_db, rain_coefficients
from leo_gym.readers.sites import read_altitudes_km
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.space import Weather
from leo_gym.sim.area import Area
from leo_gym.sim.arrays import MOST_EPOCHS_AHEAD

# The field has two parts, showers and fronts. P.1853-2's correlation at d km is 0.59 e^(−d/31) + 0.41 e^(−d/800).
_SHARES, _LENGTHS_KM = np.array([0.59, 0.41]), np.array([31.0, 800.0])
_MEMORY_KM = 116.9  # where that is 1/e
_WAVES = 256
_KNOT_S = 2.0  # the field is drawn so often, and is a straight line in between
_DRY_PERCENT = 6.0  # from the end of P.618's range to here, rain fades out


class Climate(NamedTuple):
    """Per cell."""

    latitude_deg: Floats
    db_per_km: Floats  # in rain of R0.01
    rain_height_km: Floats
    altitude_km: Floats


def find_climate(scenario: Scenario, area: Area) -> Climate | None:
    """What is not given is looked up. A climate given in full need not be the place's, so it lies at sea level."""
    weather, everywhere = scenario.weather, np.ones(len(area.names))
    if weather is None:
        return None
    if weather.start_cells > len(area.names):
        raise LeoGymError(f"weather.start_cells is {weather.start_cells}, but there are {len(area.names)} cells")
    _check_memory(weather)
    rate_mm_h, height_km = (weather.rain_rate_mm_h or 0) * everywhere, (weather.rain_height_km or 0) * everywhere
    altitude_km, ground_km = _given_altitudes_km(scenario), np.zeros_like(area.latitude_deg)
    if not (weather.rain_rate_mm_h and weather.rain_height_km):
        local_mm_h, local_km, ground_km = _look_up(area)
        rate_mm_h, height_km = np.where(rate_mm_h, rate_mm_h, local_mm_h), np.where(height_km, height_km, local_km)
    k, alpha = rain_coefficients(scenario.radio.frequency_ghz)
    altitude_km = np.where(np.isnan(altitude_km), ground_km, altitude_km)
    return Climate(area.latitude_deg, k * np.maximum(rate_mm_h, 1e-6) ** alpha, height_km, altitude_km)


def _given_altitudes_km(scenario: Scenario) -> Floats:
    """Take the file's, else the setting, else NaN."""
    cells = scenario.cells
    listed_km = read_altitudes_km(cells.file, cells, scenario.code_page) if cells.file else np.array(np.nan)
    return listed_km if cells.altitude_km is None else np.nan_to_num(listed_km, nan=cells.altitude_km)


def _look_up(area: Area) -> tuple[Floats, Floats, Floats]:
    """Return R0.01, the rain height and the height of the ground."""
    try:
        with np.errstate():  # importing itur switches NumPy's warnings off
            from itur.models import itu837, itu839, itu1511
    except ImportError:
        raise LeoGymError(
            "give weather.rain_rate_mm_h and weather.rain_height_km; or, to look them up from the place, "
            'run in the leo-gym folder: pip install ".[itur]"'
        ) from None
    places = area.latitude_deg, (area.longitude_deg + 180) % 360 - 180
    ground_km = itu1511.topographic_altitude(*places).value
    return itu837.rainfall_rate(*places, 0.01).value, itu839.rain_height(*places).value, ground_km


def _check_memory(weather: Weather) -> None:
    if weather.wind_m_s * weather.time_constant_s > 1000 * _MEMORY_KM:
        warnings.warn(
            f"a wind of {weather.wind_m_s:g} m/s carries the rain past a cell in "
            f"{int(1000 * _MEMORY_KM / weather.wind_m_s):,} s, so rain lasts that long, and not the "
            f"{weather.time_constant_s:,.0f} s of weather.time_constant_s; lower that or weather.wind_m_s",
            LeoGymWarning,
            stacklevel=2,
        )


def _forgetting_per_s(weather: Weather) -> Floats:
    """Return how fast showers and fronts must change of themselves, for a fixed site to have the time constant.

    At a site, drift makes each part forget at wind / length, and the part adds what that lacks of 1 / time constant.
    Where showers pass faster than that, fronts last longer, so that the sum is still 1/e after one time constant.
    """
    by_drift = weather.wind_m_s / 1000 * weather.time_constant_s / _LENGTHS_KM
    showers = max(by_drift[0], 1)
    fronts = -math.log((1 / math.e - _SHARES[0] * math.exp(-showers)) / _SHARES[1])
    return np.asarray(np.maximum([showers, fronts] - by_drift, 0) / weather.time_constant_s)


class RainField:
    """A standard normal value for each cell and time: a sum of waves whose lengths follow P.1853-2's correlation.

    Each wave moves with the wind, and its complex amplitude forgets as much of its past as the time constant leaves.
    """

    _amplitudes: list[np.ndarray]  # at each knot
    _forgotten: int  # knots

    def __init__(self, weather: Weather, map_km: Floats, epoch_s: float, rng: np.random.Generator) -> None:
        part = (np.arange(_WAVES) >= round(_SHARES[0] * _WAVES)).astype(int)
        per_km = 1 / (_LENGTHS_KM[part] * np.abs(rng.normal(size=_WAVES)))
        waves, heading = rng.normal(size=(_WAVES, 2)) * per_km[:, None], rng.uniform(0, 2 * np.pi)
        self.wind_km_s = weather.wind_m_s / 1000 * np.array([np.cos(heading), np.sin(heading)])
        knot_s = max(_KNOT_S, epoch_s)
        self._basis, self._knots_per_epoch = np.exp(1j * waves @ map_km) / math.sqrt(_WAVES), epoch_s / knot_s
        forgetting = knot_s * _forgetting_per_s(weather)[part]
        self._kept = np.exp(-forgetting - 1j * knot_s * waves @ self.wind_km_s)
        self._fresh, self._rng = np.sqrt(-np.expm1(-2 * forgetting)), rng
        first = self._noise()
        if weather.start_percent:
            centre_km = map_km[:, rng.integers(map_km.shape[1]), None]
            wet = np.argsort(np.hypot(*(map_km - centre_km)).round(6), kind="stable")[: weather.start_cells]
            first = self._conditioned(first, wet, -ndtri(weather.start_percent / 100))
        self._begin(0, first)

    def fork(self, epoch: int, rng: np.random.Generator) -> "RainField":
        """Keep the wind, and the field at the cells in this epoch. Elsewhere it is drawn anew: it is their future."""
        seen, twin, (knot, part) = self._seen, copy.copy(self), divmod(self._place(epoch), 1)
        before, after = self._amplitudes[int(knot)], self._amplitudes[int(knot) + 1]
        twin._rng = rng
        fresh = twin._noise()
        gap = (before + part * (after - before) - fresh).view(float)
        twin._begin(epoch, fresh + (seen @ (gap @ seen)).view(complex))
        return twin

    def values(self, epochs: np.ndarray) -> Floats:
        """(N, C) Calls come in order."""
        old = max(int(self._place(epochs[0] - MOST_EPOCHS_AHEAD)), 0)
        self._amplitudes, self._forgotten = self._amplitudes[old:], self._forgotten + old
        knot, part = np.divmod(self._place(epochs), 1)
        first, last = int(knot[0]), int(knot[-1]) + 1
        while len(self._amplitudes) <= last:
            self._amplitudes.append(self._kept * self._amplitudes[-1] + self._fresh * self._noise())
        knots = np.einsum("kw,wc->kc", self._amplitudes[first : last + 1], self._basis).real  # BLAS would start threads
        before, after = knots[knot.astype(int) - first], knots[knot.astype(int) - first + 1]
        return before + part[:, None] * (after - before)

    @cached_property
    def _seen(self) -> Floats:
        """Orthonormal columns that span all that the cells show of the amplitudes' real and imaginary parts."""
        return np.linalg.qr(np.ascontiguousarray(self._basis.conj().T).view(float).T)[0]

    def _begin(self, epoch: int, amplitudes: np.ndarray) -> None:
        self._first_epoch, self._forgotten, self._amplitudes = epoch, 0, [amplitudes]

    def _place(self, epoch: Any) -> Any:
        return (epoch - self._first_epoch) * self._knots_per_epoch - self._forgotten

    def _noise(self) -> np.ndarray:
        return self._rng.standard_normal(2 * _WAVES).view(complex)

    def _conditioned(self, amplitudes: np.ndarray, cells: np.ndarray, value: float) -> np.ndarray:
        """Turn a free draw into one from the field given that these cells have this value."""
        basis = self._basis[:, cells]
        weights = np.linalg.lstsq((basis.conj().T @ basis).real, value - (amplitudes @ basis).real, rcond=1e-9)[0]
        return amplitudes + basis.conj() @ weights


def rain_db(climate: Climate, frequency_ghz: float, field: Floats, elevation_deg: Floats) -> Floats:
    """(N, S, C) Each link's attenuation, from the field (N, C). It is 0 under 1°, and above the rain height."""
    percent, loss_db = 100 * ndtr(-field), np.zeros(elevation_deg.shape)
    depth_km = climate.rain_height_km - climate.altitude_km
    row, _, cell = wet = np.nonzero(((percent < _DRY_PERCENT) & (depth_km > 0))[:, None] & (elevation_deg >= 1))
    percent, latitude_deg, db_per_km = percent[row, cell], climate.latitude_deg[cell], climate.db_per_km[cell]
    fade = np.minimum((_DRY_PERCENT - percent) / (_DRY_PERCENT - MOST_PERCENT), 1)
    within = percent.clip(LEAST_PERCENT, MOST_PERCENT)
    loss_db[wet] = fade * rain_attenuation_db(
        within, elevation_deg[wet], latitude_deg, db_per_km, depth_km[cell], frequency_ghz
    )
    return loss_db
