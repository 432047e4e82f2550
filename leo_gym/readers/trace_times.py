"""A trace's column of time, in whatever form, as seconds."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.dates import date_order, names_zone, parse_clock, parse_time
from leo_gym.parsing.daylight import clock_change, in_utc
from leo_gym.parsing.headers import folded, words
from leo_gym.parsing.notes import note, warn
from leo_gym.parsing.tables import Column
from leo_gym.parsing.time_zones import iana_zone, split_zone
from leo_gym.scenario.demand import Trace

TIME_UNITS = {  # each one's seconds, and its other spellings
    "s": (1.0, "sec secs second seconds"),
    "ms": (1e-3, "msec millis millisecond milliseconds"),
    "us": (1e-6, "μs usec micros microsecond microseconds"),
    "ns": (1e-9, "nsec nanos nanosecond nanoseconds"),
    "min": (60.0, "mins minute minutes"),
    "h": (3600.0, "hr hrs hour hours"),
    "d": (86400.0, "day days"),
}
UNIT_OF = {word: unit for unit, (_, others) in TIME_UNITS.items() for word in (unit, *others.split())}
UNIX_FROM = {"ns": 1e17, "us": 1e14, "ms": 1e11}
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets number them
_DATE_DIGITS = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(\d\d|\d{4}|\d{6}(\.\d+|\d{3})?)?")
_CLOCK_DIGITS = re.compile(r"([01]\d|2[0-3])[0-5]\d[0-5]\d")
_WITHIN = re.compile(  # the span that a count lies in, as in hour_of_day, is not its unit
    r"_(of|since|after|from|past|into|(?<!time_)in)(_(the|a|start|beginning|of))*_(day|hour|minute)(?![^_])"
)
_UNIT_ADVICE = 'set traffic.trace.time_unit to "s", "ms", "us", "ns", "min", "h", "d" or "date"'


@dataclass(frozen=True)
class Times:
    seconds: Floats  # of each row, from any origin
    doubted: bool = False  # a warning has already explained their gaps and repeats


def is_index(heading: str) -> bool:
    return folded(heading) in ("", "index", "unnamed_0")


def is_count(text: str) -> bool:
    """Tell a number from a date that is written with digits and dots."""
    dotted = r"\d\d?\.\d\d?\.\d+( [\d.]+)?|\d{4}\.\d\d?\.\d\d?([ .][\d.]+)?|\d{8} \d+"
    return bool(re.fullmatch(r"[+-]?[\d.,' ]+([eE][+-]?\d+)?", text)) and not re.fullmatch(dotted, text)


def read_seconds(column: Column, settings: Trace) -> Times:
    """Read counts, times of day or dates."""
    if settings.time_unit != "date" and is_count(column.first):
        if settings.time_unit or not _has_date_digits(column, settings):
            _warn_unused(column, settings, "holds no dates", "date_order", "time_zone")
            return Times(_counted(column, settings))
    elif re.match(r"\d{1,3}:", column.first):
        _warn_unused(column, settings, "holds times of day, and no dates", "date_order", "time_zone", "time_unit")
        return Times(_times_of_day(column))
    elif settings.time_unit != "date":
        _warn_unused(column, settings, "holds dates, and no counts", "time_unit")
    if re.match(r"\d{4}|.*[a-z]{3}.*\d\d:", column.first, re.IGNORECASE):
        _warn_unused(column, settings, "shows the order of day and month by itself", "date_order")
    return _in_zone(column, _dates(column, settings), settings)


def _warn_unused(column: Column, settings: Trace, cause: str, *names: str) -> None:
    for name in (name for name in names if getattr(settings, name) is not None):
        warn(column.table.header.path, f"traffic.trace.{name} is not used: column {column.heading or '1'} {cause}")


def _tell(column: Column, reading: str) -> None:
    note(column.table.header.path, f"time: column {column.heading or '1'}, as {reading}")


@cache
def stated_unit(heading: str) -> str | None:
    named = _WITHIN.sub("", "_".join(words(heading))).split("_")
    return next((UNIT_OF[word] for word in reversed(named) if word in UNIT_OF), None)


def _counted(column: Column, settings: Trace) -> Floats:
    unit = settings.time_unit or stated_unit(column.heading)
    if unit is None and (seconds := _from_clock_digits(column)) is not None:
        return seconds
    values = column.numbers()
    unit = unit or _guess_unit(column, float(values[0]))
    if values[0] > 2**53:  # more digits than a float holds
        with suppress(ValueError, OverflowError):
            values = (column.texts.astype(np.int64) - int(column.first)).astype(float)
    _tell(column, f"a count of {unit}")
    return values if unit == "s" else (values - values[0]) * TIME_UNITS[unit][0]


def _guess_unit(column: Column, first: float) -> str:
    aside = re.search(r"[(\[]\s*([a-z]+)\s*[)\]]", column.heading)
    if aside and aside[1] not in ("utc", "gmt", "local", "unix", "epoch"):
        raise column.table.header.error(f"the unit of time {aside[1]!r} is not understood; {_UNIT_ADVICE}")
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1]:
        cause = f"time {column.first} is ambiguous: it may be seconds, or a spreadsheet's count of days"
        raise column.table.error(0, f"{cause}; {_UNIT_ADVICE}")
    unit = next((unit for unit, least in UNIX_FROM.items() if first >= least), "s")
    if first < 1e9 and (is_index(column.heading) or {"epoch", "day"} & set(words(column.heading))):
        warn(
            column.table.header.path, f"the count in column {column.heading or '1'} is taken as seconds; {_UNIT_ADVICE}"
        )
    return unit


def _has_date_digits(column: Column, settings: Trace) -> bool:
    """Recognise 20260427130500 and its shorter forms, unless they are better taken as counts."""
    first, dated = column.first, "date" in words(column.heading)
    if stated_unit(column.heading) or not all(
        len(text) == len(first) and _DATE_DIGITS.fullmatch(text) for text in column
    ):
        return False
    try:
        _dates(column, settings)
    except LeoGymError:
        return False
    if len(first) == 10 and not dated:
        raise column.table.error(0, f"time {first} is ambiguous: it may be Unix time or a date; {_UNIT_ADVICE}")
    if len(first) == 8 and not dated:
        warn(column.table.header.path, f"time {first} is taken as a date; if it is a count, {_UNIT_ADVICE}")
    return True


def _from_clock_digits(column: Column) -> Floats | None:
    """Read 130500 as a time of day, unless it is better taken as a count."""
    if all(map(_CLOCK_DIGITS.fullmatch, column)):
        count, first = column.numbers(), column.first
        seconds = _past_midnight(count // 10_000 * 3600 + count // 100 % 100 * 60 + count % 100)
        if len(set(np.diff(seconds))) < len(set(np.diff(count))) or (first[0] == "0" and count[0] >= 10_000):
            warn(column.table.header.path, f"time {first} is taken as a time of day; if it is a count, {_UNIT_ADVICE}")
            _tell(column, "times of day")
            return seconds
    return None


def _times_of_day(column: Column) -> Floats:
    def seconds(text: str) -> float:
        clock = parse_clock(text)
        if clock is None:
            raise ValueError(f"{text!r:.40} is not a time of day")
        return clock.total_seconds()

    _tell(column, "times of day")
    return _past_midnight(np.fromiter(_without_sole_zone(column)[0].convert(seconds), float))


def _past_midnight(seconds: Floats) -> Floats:
    """Times of day that are in order but for falling back by over half a day go on into the next."""
    steps = np.diff(seconds)
    if (steps >= 0).all():
        return seconds
    for sign in (1, -1):
        days = sign * np.concatenate([[0], np.cumsum(sign * steps < -43_200)])
        if (sign * np.diff(seconds + 86_400 * days) >= 0).all():
            return seconds + 86_400 * days
    return seconds


def _without_sole_zone(column: Column) -> tuple[Column, frozenset[str]]:
    """Only differences of time matter, so one fixed zone for all rows need not be known."""
    zones = frozenset(split_zone(text)[1].upper() for text in column) if split_zone(column.first)[1] else frozenset()
    if len(zones) == 1 and "/" not in min(zones):
        return column.rewritten(lambda text: split_zone(text)[0]), frozenset()
    return column, zones


def _dates(column: Column, settings: Trace) -> Floats:
    """Return the seconds since the first row, with UTC taken for the zone of any date that names none."""
    plain, zones = _without_sole_zone(column)
    order = settings.date_order or date_order(column)
    try:
        times = plain.convert(lambda text: parse_time(text, order, zones))
        first = next(times)
        seconds = np.append(0.0, np.fromiter(((time - first).total_seconds() for time in times), float))
    except LeoGymError as error:
        hint = ', or set traffic.trace.date_order to "dmy" or "mdy"' if "ambiguous" in str(error) else ""
        raise LeoGymError(f"{error}{hint}") from None
    _tell(column, "dates" + (f" in the order {order}" if order else ""))
    return seconds


def _in_zone(column: Column, seconds: Floats, settings: Trace) -> Times:
    """Wall clocks skip or repeat an hour when daylight saving starts or ends."""
    path, lines = column.table.header.path, column.table.lines
    if names_zone(column.first):
        _warn_unused(column, settings, "names its own zone or offset", "time_zone")
        return Times(seconds)
    wall_s = seconds + parse_time(column.first, settings.date_order or date_order(column)).timestamp()
    if settings.time_zone is None:
        change = None if {"utc", "gmt"} & set(words(column.heading)) else clock_change(wall_s)
        if change:
            row, zone = change
            cause = f"an hour is missing or repeated at {column.texts[row]} (line {lines[row]})"
            advice = 'Name the zone in traffic.trace.time_zone; or set that to "UTC" if the clock never changes'
            warn(path, f"{cause}, when clocks change for daylight saving, as in {zone}. {advice}")
        return Times(seconds, change is not None)
    true_s, skipped = in_utc(wall_s, iana_zone(settings.time_zone))
    local = ~np.fromiter(map(names_zone, column), bool)
    for row in np.flatnonzero(skipped & local)[:1]:
        cause = f"the clocks of {settings.time_zone} skipped {column.texts[row]} (line {lines[row]})"
        warn(path, f"{cause}; is traffic.trace.time_zone right?")
    note(path, f"time zone: {settings.time_zone}")
    return Times(seconds + np.round(true_s - wall_s) * local)
