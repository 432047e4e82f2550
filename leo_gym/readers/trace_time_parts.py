"""A time that is split over columns, such as a date, an hour and a zone, put together again."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from leo_gym.parsing.dates import date_order, parse_clock, parse_time
from leo_gym.parsing.headers import words
from leo_gym.parsing.tables import TEXT, Column
from leo_gym.readers.trace_times import TIME_UNITS, UNIT_OF, is_count

DAY_WORDS = {"date", "day", "datum", "tag", "fecha", "dia", "data", "jour", "local", "utc", "start"}
_PARTS = {"year": "year", "yr": "year", "month": "month", "mon": "month", "hour_of_day": "h", **UNIT_OF}
_MOST = {"year": 9999, "month": 12, "d": 31, "h": 24, "min": 59, "s": 60}
_DIGITS = {"ms": 3, "us": 6, "ns": 9}
_ZONE_HEADINGS = {"tz", "timezone", "time_zone", "utc_offset", "tz_offset", "gmt_offset", "timezone_offset"}


def is_day(column: Column) -> bool:
    first = column.first
    with suppress(ValueError):
        plain = not re.search(r":|\d[ T_]\d\d[-_.h]\d\d", first) and len(first) != 14
        return plain and bool(parse_time(first, date_order([first]) or "dmy"))
    return False


def is_clock(column: Column) -> bool:
    return bool(re.match(r"\d\d?:", column.first)) or (column.name in ("hour", "hr") and column.first.isdigit())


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
    unit = next((UNIT_OF[word] for word in reversed(words(column.heading)) if word in UNIT_OF), "s")
    return float(text) * TIME_UNITS[unit][0]


def joined(parts: Sequence[Column]) -> Column:
    """Make one column of dates if the parts hold a date, and else one of seconds."""
    if len(parts) == 1:
        return parts[0]
    heading, kinds = " + ".join(one.heading for one in parts), [part_of(one) for one in parts]
    by = {kind: one.texts for kind, one in zip(kinds, parts, strict=True) if kind}
    plain = [one for kind, one in zip(kinds, parts, strict=True) if not kind]
    clocks = [one.texts for one in plain if is_clock(one)]
    days = [one.texts for one in plain if not is_clock(one) and (is_day(one) or not is_count(one.first))]
    if "month" in by:
        days = [by.get("year", "2000") + "-" + by["month"] + "-" + by.get("d", "1")]
    if not days:
        return _summed(parts, by.get("half"), heading)
    if "h" in by:
        clocks = [by["h"] + ":" + np.strings.zfill(by.get("min", "0"), 2) + ":" + np.strings.zfill(by.get("s", "0"), 2)]
    texts = days[0] + " " + clocks[0] if clocks else days[0]
    for unit in _DIGITS.keys() & by.keys():
        texts = texts + "." + np.strings.zfill(by[unit], _DIGITS[unit])
    if "half" in by:
        texts = texts + " " + by["half"]
    if "zone" in by:
        texts = texts + " " + parts[kinds.index("zone")].rewritten(_zone_text).texts
    return replace(parts[0], heading=heading, texts=texts)


def _summed(parts: Sequence[Column], half: np.ndarray | None, heading: str) -> Column:
    parts = [one for one in parts if part_of(one) not in ("half", "zone", "year")]
    if half is not None:
        parts = [replace(one, texts=one.texts + " " + half) if ":" in one.first else one for one in parts]
    if len(parts) == 1:
        return replace(parts[0], heading=heading)
    seconds = sum(np.fromiter(one.convert(partial(seconds_in, one)), np.float64) for one in parts)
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
