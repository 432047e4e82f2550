"""Daylight saving: from what a zone's wall clocks show to the time that really passed.

A wall time is given as the seconds since 1970 that it would be in UTC. Rows are in the order of their file.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from leo_gym._arrays import Bools, Floats

_ZONES = (  # one for each rule by which clocks change, or have changed lately
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney", "Pacific/Auckland"),
    *("America/Santiago", "America/Sao_Paulo", "America/Mexico_City", "America/Asuncion", "America/Havana"),
    *("Africa/Cairo", "Africa/Casablanca", "Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran", "Atlantic/Azores"),
)
_ORIGIN = datetime(1970, 1, 1)
_HOUR_S, _DAY_S = 3600, 86_400


def in_utc(wall_s: Floats, zone: ZoneInfo) -> tuple[Floats, Bools]:
    """Return the true times, and which wall times the zone's clocks skipped."""
    before, after = _offsets(wall_s, zone)
    return wall_s - np.where(_second_pass(wall_s, before > after), after, before), before < after


def clock_change(wall_s: Floats) -> tuple[int, str] | None:
    """Find a row at which an hour is missing or repeated just when some zone's clocks change, and that zone."""
    times = np.unique(wall_s)
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower") if len(steps) else _HOUR_S
    if usual > _HOUR_S:
        return None
    gaps = np.flatnonzero((steps >= _HOUR_S + usual / 2) & (steps <= _HOUR_S + max(1.5 * usual, 60)))
    moves = np.diff(wall_s) * _direction(wall_s)
    back = wall_s[1:][(moves <= 0) & (moves >= -_HOUR_S)]
    back = np.unique(back // 60) * 60
    for name in _ZONES if len(gaps) or len(back) else ():
        zone = ZoneInfo(name)
        for gap in gaps[_offsets(times[gaps + 1], zone)[1] > _offsets(times[gaps], zone)[1]]:
            if not in_utc(times[gap : gap + 2], zone)[1].any():
                return int(np.argmax(wall_s == times[gap + 1])), name
        if np.greater(*_offsets(back, zone)).any():
            for row in np.flatnonzero(_second_pass(wall_s, np.greater(*_offsets(wall_s, zone))))[:1]:
                return int(row), name
    return None


def _offsets(wall_s: Floats, zone: ZoneInfo) -> Floats:
    """Return (2, rows): each time's offset by the rule before and after a change. They differ only within a change."""

    def offsets(moments: Floats) -> Floats:
        times = [_ORIGIN + timedelta(seconds=one) for one in moments.clip(-6e10, 2.5e11).tolist()]
        found = [[zone.utcoffset(one.replace(fold=fold)) or timedelta() for one in times] for fold in (0, 1)]
        return np.array([[one.total_seconds() for one in row] for row in found])

    days, day_of = np.unique(wall_s // _DAY_S * _DAY_S, return_inverse=True)
    early, late = offsets(days - 2 * _HOUR_S), offsets(days + _DAY_S + 2 * _HOUR_S)
    result, changing = early[:, day_of], (early != late).any(axis=0)[day_of]
    minutes, minute_of = np.unique(wall_s[changing] // 60 * 60, return_inverse=True)
    result[:, changing] = offsets(minutes)[:, minute_of]
    return result


def _direction(wall_s: Floats) -> int:
    """Return −1 for a file that has its newest row first."""
    return -1 if np.sign(np.diff(wall_s)).sum() < 0 else 1


def _second_pass(wall_s: Floats, repeated: Bools) -> Bools:
    """Tell which rows of a repeated hour belong to its second pass."""
    direction = _direction(wall_s)
    times, rows = wall_s[::direction], np.flatnonzero(repeated[::direction])
    second = np.zeros(len(times), dtype=bool)
    breaks = (np.diff(rows) > 1) | (np.abs(np.diff(times[rows])) > _DAY_S)
    for block in np.split(rows, np.flatnonzero(breaks) + 1) if len(rows) else ():
        falls = np.diff(times[block]) < 0
        if falls.any():
            second[block[1:]] = np.cumsum(falls) % 2
            continue
        # Hourly or sorted rows never fall back. They show a time more often than their neighbours do.
        usual = max(_run(times[block[0] - 1 :: -1]) if block[0] else 1, _run(times[block[-1] + 1 :]))
        for same in np.split(block, np.flatnonzero(np.diff(times[block])) + 1):
            second[same[usual:]] = True
    return second[::direction]


def _run(times: Floats) -> int:
    """Count the rows at the start that have one time."""
    others = times != times[:1]
    return int(others.argmax()) if others.any() else len(times)
