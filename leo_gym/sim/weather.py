"""Rain over the cells: a drifting Gaussian field says how rare each cell's rain is, and P.618 what that costs."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.radio.rain import LEAST_PERCENT, MOST_PERCENT, rain_attenuation_db, rain_coefficients
from leo_gym.scenario.settings import Scenario, Weather
from leo_gym.sim.area import Area
from leo_gym.sim.arrays import MOST_EPOCHS_AHEAD

# P.618's correlation at d km is 0.94 e^(−d/30) + 0.06 e^(−(d/500)²).
_NEAR_SHARE, _NEAR_KM, _FAR_KM = 0.94, 30.0, 500.0
_WAVES = 256
_KNOT_S = 2.0  # the field is drawn so often, and is a straight line in between
_DRY_PERCENT = 6.0  # from the end of P.618's range to here, rain fades out


class Climate(NamedTuple):
    """Per cell."""

    latitude_deg: Floats
    db_per_km: Floats  # in rain of R0.01
    rain_height_km: Floats


def find_climate(scenario: Scenario, area: Area) -> Climate | None:
    weather, everywhere = scenario.weather, np.ones(len(area.names))
    if weather is None:
        return None
    if weather.start_cells > len(area.names):
        raise LeoGymError(f"weather.start_cells is {weather.start_cells}, but there are {len(area.names)} cells")
    rate_mm_h, height_km = (weather.rain_rate_mm_h or 0) * everywhere, (weather.rain_height_km or 0) * everywhere
    if not (weather.rain_rate_mm_h and weather.rain_height_km):
        local_mm_h, local_km = _look_up(area)
        rate_mm_h, height_km = np.where(rate_mm_h, rate_mm_h, local_mm_h), np.where(height_km, height_km, local_km)
    k, alpha = rain_coefficients(scenario.radio.frequency_ghz)
    return Climate(area.latitude_deg, k * np.maximum(rate_mm_h, 1e-6) ** alpha, np.maximum(height_km, 1e-6))


def _look_up(area: Area) -> tuple[Floats, Floats]:
    try:
        with np.errstate():  # importing itur switches NumPy's warnings off
            from itur.models import itu837, itu839
    except ImportError:
        raise LeoGymError(
            "give weather.rain_rate_mm_h and weather.rain_height_km; or, to look them up from the place, "
            'run in the leo-gym folder: pip install ".[itur]"'
        ) from None
    places = area.latitude_deg, (area.longitude_deg + 180) % 360 - 180
    return itu837.rainfall_rate(*places, 0.01).value, itu839.rain_height(*places).value


class RainField:
    """A standard normal value for each cell and time: a sum of waves whose lengths follow P.618's correlation.

    Each wave moves with the wind, and its complex amplitude forgets its past with the time constant.
    """

    _amplitudes: list[np.ndarray]  # at each knot
    _forgotten: int  # knots

    def __init__(self, weather: Weather, map_km: Floats, epoch_s: float, rng: np.random.Generator) -> None:
        near = rng.random(_WAVES) < _NEAR_SHARE
        per_km = np.where(near, 1 / (_NEAR_KM * np.abs(rng.normal(size=_WAVES))), math.sqrt(2) / _FAR_KM)
        waves, heading = rng.normal(size=(_WAVES, 2)) * per_km[:, None], rng.uniform(0, 2 * np.pi)
        self.wind_km_s = weather.wind_m_s / 1000 * np.array([np.cos(heading), np.sin(heading)])
        knot_s = max(_KNOT_S, epoch_s)
        self._basis, self._knots_per_epoch = np.exp(1j * waves @ map_km) / math.sqrt(_WAVES), epoch_s / knot_s
        self._kept = np.exp(-knot_s / weather.time_constant_s - 1j * knot_s * waves @ self.wind_km_s)
        self._fresh, self._rng = math.sqrt(-math.expm1(-2 * knot_s / weather.time_constant_s)), rng
        first = self._noise()
        if weather.start_percent:
            centre_km = map_km[:, rng.integers(map_km.shape[1]), None]
            wet = np.argsort(np.hypot(*(map_km - centre_km)).round(6), kind="stable")[: weather.start_cells]
            first = self._conditioned(first, wet, -ndtri(weather.start_percent / 100))
        self._begin(0, first)

    def fork(self, epoch: int, rng: np.random.Generator) -> "RainField":
        """Keep the field as it is in this epoch, and the wind."""
        twin, (knot, part) = copy.copy(self), divmod(self._place(epoch), 1)
        before, after = self._amplitudes[int(knot)], self._amplitudes[int(knot) + 1]
        twin._rng = rng
        twin._begin(epoch, before + part * (after - before))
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
    """(N, S, C) Each link's attenuation, from the field (N, C). A satellite under 1° has none."""
    percent, loss_db = 100 * ndtr(-field), np.zeros(elevation_deg.shape)
    row, _, cell = wet = np.nonzero((percent < _DRY_PERCENT)[:, None] & (elevation_deg >= 1))
    percent, (latitude_deg, db_per_km, height_km) = percent[row, cell], (one[cell] for one in climate)
    fade = np.minimum((_DRY_PERCENT - percent) / (_DRY_PERCENT - MOST_PERCENT), 1)
    within = percent.clip(LEAST_PERCENT, MOST_PERCENT)
    loss_db[wet] = fade * rain_attenuation_db(
        within, elevation_deg[wet], latitude_deg, db_per_km, height_km, frequency_ghz
    )
    return loss_db
