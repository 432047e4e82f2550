"""The one SGP4 path: elements and UTC in, Earth-fixed positions out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from typing import Any

import numpy as np
from sgp4.api import Satrec, SatrecArray
from sgp4.conveniences import jday_datetime
from skyfield.iokit import Loader
from skyfield.sgp4lib import theta_GMST1982

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.fast.jit import kernel
from leo_gym.orbits.earth import EARTH_RADIUS_KM
from leo_gym.orbits.elements import Elements

MIN_ALTITUDE_KM = 100.0
MAX_ALTITUDE_KM = 3100.0


@cache
def _timescale() -> Any:
    return Loader(".").timescale(builtin=True)


@dataclass(frozen=True)
class Clock:
    """A starting instant, in the forms that SGP4 (UTC) and the Earth's rotation (UT1) need."""

    julian_day: float
    day_fraction: float
    ut1_minus_utc_s: float

    @classmethod
    def at(cls, start: datetime) -> "Clock":
        day, fraction = jday_datetime(start)
        return cls(day, fraction, float(_timescale().from_datetime(start).dut1))


class Fleet:
    """Satellites that can be propagated. It never changes, so copies of an env share it."""

    def __init__(self, elements: Sequence[Elements]) -> None:
        self.elements = tuple(elements)
        self.numbers = np.array([one.number for one in elements], dtype=np.int64)
        self.apogee_radius_km = np.array([one.semi_major_axis_km * (1 + one.eccentricity) for one in elements])

    def __len__(self) -> int:
        return len(self.elements)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fleet, (self.elements,)

    def __deepcopy__(self, memo: object) -> "Fleet":
        return self

    @cached_property
    def median_epoch(self) -> datetime:
        return sorted(one.epoch for one in self.elements)[len(self) // 2]

    @cached_property
    def _records(self) -> list[Satrec]:
        return [one.satrec() for one in self.elements]

    @cached_property
    def _all(self) -> SatrecArray:
        return SatrecArray(self._records)

    def positions_km(self, clock: Clock, seconds: Floats, which: Ints | None = None) -> Floats:
        """Return Earth-fixed positions (satellites, times, 3). One that SGP4 loses sits unseen at the origin."""
        if which is not None and len(which) == 0:
            return np.zeros((0, len(seconds), 3))
        records = self._all if which is None else SatrecArray([self._records[index] for index in which.tolist()])
        fraction = clock.day_fraction + seconds / 86400
        failed, position, _ = records.sgp4(np.full(len(seconds), clock.julian_day), fraction)
        angle = theta_GMST1982(clock.julian_day, fraction + clock.ut1_minus_utc_s / 86400)[0]
        _fix_to_earth(position, failed, np.cos(angle), np.sin(angle))
        return position

    def rough_positions_km(self, clock: Clock, seconds: float, which: Ints | None = None) -> Floats:
        """Return positions (satellites, 3) within 30 km. On circular orbits without drag that needs no SGP4."""
        if self._circles is None:
            return self.positions_km(clock, np.array([seconds]), which)[:, 0]
        fraction = clock.day_fraction + seconds / 86400
        earth_rad = theta_GMST1982(clock.julian_day, fraction)[0]
        return _on_circles(
            self._circles if which is None else self._circles[which], clock.julian_day + fraction, earth_rad
        )

    @cached_property
    def _circles(self) -> Floats | None:
        """The mean elements and their drifts, in the order in which `_on_circles` reads them."""
        if any(one.bstar or one.ecco > 1e-4 for one in self._records):
            return None
        orbits = [
            (one.jdsatepoch + one.jdsatepochF, one.mo + one.argpo, one.mdot + one.argpdot, one.nodeo, one.nodedot)
            for one in self._records
        ]
        tilt_rad = np.array([one.inclo for one in self._records])
        return np.column_stack([orbits, np.cos(tilt_rad), np.sin(tilt_rad), self.apogee_radius_km])

    def sound_at(self, clock: Clock) -> Bools:
        """Tell which satellites have a believable position at the clock's start."""
        return np.asarray(self.positions_km(clock, np.zeros(1))[:, 0].any(axis=1))


@kernel
def _on_circles(circles: Floats, julian_day: float, earth_rad: float) -> Floats:
    position_km = np.empty((len(circles), 3))
    for index, one in enumerate(circles):
        minutes, cos_tilt, sin_tilt, radius_km = (julian_day - one[0]) * 1440, one[5], one[6], one[7]
        along, node = one[1] + one[2] * minutes, one[3] + one[4] * minutes - earth_rad
        x, y = radius_km * math.cos(along), radius_km * math.sin(along)
        position_km[index, 0] = x * math.cos(node) - y * cos_tilt * math.sin(node)
        position_km[index, 1] = x * math.sin(node) + y * cos_tilt * math.cos(node)
        position_km[index, 2] = y * sin_tilt
    return position_km


@kernel
def _fix_to_earth(position_km: Floats, failed: Ints, cosine: Floats, sine: Floats) -> None:
    """Turn TEME with the Earth, in place. SGP4 can call an absurd position a success, so check the radius too."""
    lowest, highest = (EARTH_RADIUS_KM + MIN_ALTITUDE_KM) ** 2, (EARTH_RADIUS_KM + MAX_ALTITUDE_KM) ** 2
    for satellite in range(len(position_km)):
        for time in range(len(cosine)):
            x, y, z = position_km[satellite, time, 0], position_km[satellite, time, 1], position_km[satellite, time, 2]
            if failed[satellite, time] or not lowest < x * x + y * y + z * z < highest:
                x = y = z = 0.0
            position_km[satellite, time, 0] = cosine[time] * x + sine[time] * y
            position_km[satellite, time, 1] = cosine[time] * y - sine[time] * x
            position_km[satellite, time, 2] = z
