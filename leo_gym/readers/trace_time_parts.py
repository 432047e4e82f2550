"""A time that is split over columns, such as a date, an hour and a zone, put together again."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.parsing.dates import date_order, parse_clock, parse_time
from leo_gym.parsing.tables import TEXT, Column
from leo_gym.readers.trace_times import TIME_UNITS, UNIT_OF, is_count, stated_unit

DAY_WORDS = {"date", "day", "datum", "tag", "fecha", "dia", "data", "jour", "local", "utc", "start"}
_PARTS = {"year": "year", "yr": "year", "month": "month", "mon": "month", "hour_of_day": "h", **UNIT_OF}
_MOST = {"year": 9999, "month": 12, "d": 31, "h": 24, "min": 59, "s": 60}
_DIGITS = {"ms": 3, "us": 6, "ns": 9}
_HOUR_HEADINGS = ("hour", "hr", "hour_of_day", "hour_ending", "hour_beginning")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
_RANGE = re.compile(r"((?:.*\s)?(\d\d?:\d\d(:\d\d)?))\s*(?:[-–]|to)\s*(\d\d?:\d\d(?(3):\d\d))")
_ZONE_HEADINGS = {"tz", "timezone", "time_zone", "utc_offset", "tz_offset", "gmt_offset", "timezone_offset"}


def is_day(column: Column) -> bool:
    first = column.first
    with suppress(ValueError):
        plain = not re.search(r":|\d[ T_]\d\d[-_.h]\d\d", first) and len(first) != 14
        return plain and bool(parse_time(first, date_order([first]) or "dmy"))
    return False


def is_clock(column: Column) -> bool:
    return bool(re.match(r"\d\d?:", column.first)) or (column.name in _HOUR_HEADINGS and column.first.isdigit())


def is_zone(column: Column) -> bool:
    loosely = column.name in ("zone", "offset") and re.fullmatch(
        r"[+-]\d\d:?\d\d|[A-Z]\w+/\w+|[A-Z]{2,3}T", column.first
    )
    return column.name in _ZONE_HEADINGS or bool(loosely)


def part_of(column: Column) -> str | None:
    """Name the part of a time that a column holds: a year, a month, a unit of time, a zone, or the half of the day."""
    if is_zone(column):
        return "zone" if all(map(_zone_text, set(column))) else None
    if column.first.upper() in ("AM", "PM") and {text.upper() for text in column} == {"AM", "PM"}:
        return "half"
    return _PARTS.get(column.name) if column.first.isdigit() and not is_day(column) else None


def time_parts(columns: Sequence[Column], known: Column) -> list[Column]:
    """Return the unbroken run of numbered parts, such as day, hour and minute, that holds a known one."""
    found = {part_of(one): one for one in reversed(columns)}
    if "min" in found and found["min"].name == "min" and "h" not in found:  # a minimum
        del found["min"]
    runs: list[list[Column]] = [[]]
    for part, most in _MOST.items():
        column = found.get(part)
        if column is None or not np.strings.isdigit(column.texts).all() or column.numbers().max() > most:
            runs.append([])
        runs[-1] += [column] if column else []
    return next((run for run in runs if any(one.texts is known.texts for one in run)), [known])


def seconds_in(column: Column, text: str) -> float:
    """Read a time of day, or a count in the unit of its heading."""
    if (clock := parse_clock(text)) is not None:
        return clock.total_seconds()
    return float(text) * TIME_UNITS[stated_unit(column.heading) or "s"][0]


def without_midnight(column: Column) -> Column:
    """Spreadsheets and data frames keep a bare date as its midnight."""
    midnight = _MIDNIGHT.search(column.first)
    if midnight is None or not (np.strings.endswith(column.texts, midnight[0]) | (column.texts == "")).all():
        return column
    days = replace(column, texts=np.strings.replace(column.texts, midnight[0], ""))
    return days if is_day(days) else column


def range_starts(column: Column) -> Column:
    """Cut 08:00-08:15 to its start. A range's end moves with its start, and an offset from UTC does not."""
    if not _RANGE.fullmatch(column.first):
        return column
    ranges = {(match[2], match[4]) for match in map(_RANGE.fullmatch, set(column)) if match}
    starts, ends = {start for start, _ in ranges}, {end for _, end in ranges}
    if not 1 < len(ranges) <= 2 * len(ends) - 2:
        return column
    lengths = {(_clock_s(end) - _clock_s(start)) % 86_400 for start, end in ranges}
    if len(ends) == 2 and len(lengths) > 1 and not starts & ends:  # as the offsets of summer and winter
        return column
    return column.rewritten(lambda text: match[1] if (match := _RANGE.fullmatch(text)) else text)


def _clock_s(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


def joined(parts: Sequence[Column]) -> Column:
    """Make one column of dates if the parts hold a date, and else one of seconds."""
    if len(parts) == 1:
        return parts[0]
    heading, kinds = " + ".join(one.heading for one in parts), [part_of(one) for one in parts]
    by = {kind: one.texts for kind, one in zip(kinds, parts, strict=True) if kind}
    plain = [one for kind, one in zip(kinds, parts, strict=True) if not kind]
    day = next((one for one in plain if not is_clock(one) and (is_day(one) or not is_count(one.first))), None)
    if "month" in by:
        texts, day = by.get("year", "2000") + "-" + by["month"] + "-" + by.get("d", "1"), None
    elif day is None:
        return _summed(parts, by.get("half"), heading)
    else:
        texts = day.texts
    used = (None, "h", "min", "s", *(() if ":" in texts[0] else _DIGITS))
    if clocks := [one for kind, one in zip(kinds, parts, strict=True) if kind in used and one is not day]:
        texts = texts + " " + _clock_texts(clocks)
    for unit in _DIGITS.keys() & by.keys() - set(used):
        texts = texts + "." + np.strings.zfill(by[unit], _DIGITS[unit])
    if "half" in by:
        texts = texts + " " + by["half"]
    if "zone" in by:
        texts = texts + " " + parts[kinds.index("zone")].rewritten(_zone_text).texts
    return replace(parts[0], heading=heading, texts=texts)


def _clock_texts(parts: Sequence[Column]) -> np.ndarray:
    if len(parts) == 1 and not is_count(parts[0].first):
        return parts[0].texts
    seconds = np.sum([_within_day_s(one) for one in parts], axis=0).tolist()
    return np.array([f"{one // 3600:.0f}:{one // 60 % 60:02.0f}:{one % 60:09.6f}" for one in seconds], dtype=TEXT)


def _within_day_s(column: Column) -> Floats:
    """Read times of day, digits such as 0130 or 013000, or a count in the unit of its heading."""
    unit = stated_unit(column.heading)
    if unit in (None, "h") and (seconds := _from_digits(column)) is not None:
        return seconds
    if unit is None and is_count(column.first):
        advice = f"write them like 13:05, or give their unit in the heading, as in {column.heading} (min)"
        raise column.table.header.error(f"the numbers in column {column.heading} are no times of day; {advice}")
    return _seconds(column)


def _from_digits(column: Column) -> Floats | None:
    width = np.strings.str_len(column.texts).max()
    if width not in (4, 6) or not np.strings.isdigit(column.texts).all():
        return None
    count = column.numbers() * (100 if width == 4 else 1)
    hours, minutes, seconds = count // 10_000, count // 100 % 100, count % 100
    return hours * 3600 + minutes * 60 + seconds if hours.max() <= 24 and max(*minutes, *seconds) < 60 else None


def _seconds(column: Column) -> Floats:
    return np.fromiter(column.convert(partial(seconds_in, column)), np.float64)


def _summed(parts: Sequence[Column], half: np.ndarray | None, heading: str) -> Column:
    parts = [one for one in parts if part_of(one) not in ("half", "zone", "year")]
    if half is not None:
        parts = [replace(one, texts=one.texts + " " + half) if ":" in one.first else one for one in parts]
    if len(parts) == 1:
        return replace(parts[0], heading=heading)
    seconds = sum(map(_within_day_s if "d" in map(part_of, parts) else _seconds, parts))
    return replace(parts[0], heading=f"{heading} (s)", texts=np.asarray(seconds).astype(TEXT))


@cache
def _zone_text(text: str) -> str:
    """Spell a zone or an offset as it may follow a time; "" if it is neither."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?\s*([+-]?)(1[0-4]|0?\d)(?::?(00|30|45))?", text):
        return f"{offset[1] or '+'}{offset[2]:0>2}:{offset[3] or '00'}"
    with suppress(ValueError):
        parse_time(f"2026-01-01 00:00 {text}", zones=frozenset(("GMT", "CDT", "ADT")))
        return text
    return ""
