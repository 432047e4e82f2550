"""A trace's column of time, in whatever form, as seconds."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.dates import date_order, parse_clock, parse_time
from leo_gym.parsing.headers import folded, words
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column, Table
from leo_gym.parsing.time_zones import split_zone
from leo_gym.scenario.demand import Trace

TIME_HEADINGS = (
    *("time", "time_s", "t_s", "seconds", "time_sec", "time_seconds"),
    *("t", "timestamp", "datetime", "date_time", "date", "time_utc", "utc"),
)
_TIME_WORDS = {"time", "t", "ts", "timestamp", "datetime", "date", "epoch", "unix", "unixtime", "elapsed"}
_UNITS = {  # each one's seconds, and its other spellings
    "s": (1.0, "sec secs second seconds"),
    "ms": (1e-3, "msec millis millisecond milliseconds"),
    "us": (1e-6, "μs usec micros microsecond microseconds"),
    "ns": (1e-9, "nsec nanos nanosecond nanoseconds"),
    "min": (60.0, "mins minute minutes"),
    "h": (3600.0, "hr hrs hour hours"),
    "d": (86400.0, "day days"),
}
_UNIT_OF = {word: unit for unit, (_, others) in _UNITS.items() for word in (unit, *others.split())}
_UNIX_FROM = {"ns": 1e17, "us": 1e14, "ms": 1e11}
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets number them
_DATE_DIGITS = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(\d\d|\d{4}|\d{6}(\.\d+|\d{3})?)?")
_CLOCK_DIGITS = re.compile(r"([01]\d|2[0-3])[0-5]\d[0-5]\d")
_UNIT_ADVICE = 'set traffic.trace.time_unit to "s", "ms", "us", "ns", "min", "h", "d" or "date"'


def may_be_time(heading: str) -> bool:
    name = folded(heading)
    return bool(_TIME_WORDS.intersection(words(heading))) or (name in _UNIT_OF and len(name) > 2)


def is_index(heading: str) -> bool:
    return folded(heading) in ("", "index", "unnamed_0")


def time_columns(table: Table, settings: Trace) -> tuple[Column, list[Column]]:
    """Return the column of time, joined from two if the date stands apart, and the columns that are not of time."""
    columns = table.columns
    found = [one for one in columns if one.name in TIME_HEADINGS]
    if len(found) == 1 and _is_day(found[0]):
        found += [one for one in columns if one not in found and may_be_time(one.heading) and _is_clock(one)]
    elif not found:
        found = [one for one in columns if may_be_time(one.heading)]
    if not found and settings.time_column is None:
        found = columns[:1]
    days, clocks = list(filter(_is_day, found)), list(filter(_is_clock, found))
    if settings.time_column is not None:
        time = table.named(settings.time_column, "traffic.trace.time_column")
        found += [one for one in columns if one.texts is time.texts or one.name in _TIME_WORDS]
    elif len(days) == len(clocks) == 1:
        hours = ":00" * clocks[0].first.isdigit()
        time = replace(days[0], heading=f"{days[0].heading} + {clocks[0].heading}")
        time = replace(time, texts=days[0].texts + " " + clocks[0].texts + hours)
    else:
        time = _only_time(table, found)
    return replace(time, name="time"), [one for one in columns if one not in found and not is_index(one.heading)]


def _is_day(column: Column) -> bool:
    with suppress(ValueError):
        return ":" not in column.first and len(column.first) != 14 and bool(parse_time(column.first, _order(column)))
    return False


def _order(column: Column) -> str:
    return date_order([column.first]) or "dmy"


def _is_clock(column: Column) -> bool:
    return bool(re.match(r"\d\d?:", column.first)) or (column.name in ("hour", "hr") and column.first.isdigit())


def _only_time(table: Table, found: list[Column]) -> Column:
    """Of several, such as a start and an end, take the first that gives both the date and the time."""
    whole = [one for one in found if re.search(r"\d{9}|\d[ T]\d\d?:\d\d", one.first)]
    if len(found) > 1 and not whole:
        headings = some([one.heading for one in found])
        raise table.header.error(f"the time may be any of {headings}; name it in traffic.trace.time_column")
    return (whole or found)[0]


def read_seconds(column: Column, settings: Trace) -> Floats:
    """Return each row's time, from any origin."""
    first = column.first
    numeric = re.fullmatch(r"[+-]?[\d.,' ]+([eE][+-]?\d+)?", first)
    if settings.time_unit == "date":
        return _dates(column, settings)
    if numeric and not re.fullmatch(r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?|\d{8} \d+", first):
        return _counted(column, settings)
    return _times_of_day(column) if re.match(r"\d\d?:", first) else _dates(column, settings)


def _tell(column: Column, reading: str) -> None:
    note(column.table.header.path, f"time: column {column.heading or '1'}, as {reading}")


def _counted(column: Column, settings: Trace) -> Floats:
    stated = [_UNIT_OF[word] for word in words(column.heading) if word in _UNIT_OF]
    unit = settings.time_unit or (stated[-1] if stated else None)
    if unit is None and (seconds := _from_digits(column, settings)) is not None:
        return seconds
    values = column.numbers()
    unit = unit or _guess_unit(column, float(values[0]))
    if values[0] > 2**53:  # more digits than a float holds
        with suppress(ValueError, OverflowError):
            values = (column.texts.astype(np.int64) - int(column.first)).astype(float)
    _tell(column, f"a count of {unit}")
    return values if unit == "s" else (values - values[0]) * _UNITS[unit][0]


def _guess_unit(column: Column, first: float) -> str:
    aside = re.search(r"[(\[]\s*([a-z]+)\s*[)\]]", column.heading)
    if aside and aside[1] not in ("utc", "gmt", "local", "unix", "epoch"):
        raise column.table.header.error(f"the unit of time {aside[1]!r} is not understood; {_UNIT_ADVICE}")
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1]:
        cause = f"time {column.first} is ambiguous: it may be seconds, or a spreadsheet's count of days"
        raise column.table.error(0, f"{cause}; {_UNIT_ADVICE}")
    unit = next((unit for unit, least in _UNIX_FROM.items() if first >= least), "s")
    if first < 1e9 and (is_index(column.heading) or "epoch" in words(column.heading)):
        warn(
            column.table.header.path, f"the count in column {column.heading or '1'} is taken as seconds; {_UNIT_ADVICE}"
        )
    return unit


def _from_digits(column: Column, settings: Trace) -> Floats | None:
    """Read 20260427130500 and its shorter forms, and 130500, unless they are better taken as counts."""
    first, path = column.first, column.table.header.path
    if all(len(text) == len(first) and _DATE_DIGITS.fullmatch(text) for text in column):
        try:
            seconds = _dates(column, settings)
        except LeoGymError:
            return None
        if len(first) == 10 and "date" not in words(column.heading):
            raise column.table.error(0, f"time {first} is ambiguous: it may be Unix time or a date; {_UNIT_ADVICE}")
        if len(first) == 8 and "date" not in words(column.heading):
            warn(path, f"time {first} is taken as a date; if it is a count, {_UNIT_ADVICE}")
        return seconds
    if all(map(_CLOCK_DIGITS.fullmatch, column)):
        count = column.numbers()
        seconds = _past_midnight(count // 10_000 * 3600 + count // 100 % 100 * 60 + count % 100)
        if len(set(np.diff(seconds))) < len(set(np.diff(count))) or (first[0] == "0" and count[0] >= 10_000):
            warn(path, f"time {first} is taken as a time of day; if it is a count, {_UNIT_ADVICE}")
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
