"""Which of a trace's columns tell the time, and whether the others agree."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.parsing.dates import date_order, names_zone, parse_clock, parse_time
from leo_gym.parsing.headers import folded, words
from leo_gym.parsing.notes import some, warn
from leo_gym.parsing.tables import TEXT, Column, Table
from leo_gym.parsing.units import split_unit
from leo_gym.readers.trace_time_parts import (
    DAY_WORDS,
    is_clock,
    is_day,
    is_zone,
    joined,
    part_of,
    range_starts,
    seconds_in,
    time_parts,
    without_midnight,
)
from leo_gym.readers.trace_times import UNIT_OF, UNIX_FROM, is_count, is_index
from leo_gym.scenario.demand import Trace

TIME_HEADINGS = (
    *("time", "time_s", "t_s", "seconds", "time_sec", "time_seconds"),
    *("t", "timestamp", "datetime", "date_time", "date", "time_utc", "utc"),
)
_TIME_WORDS = {"time", "t", "ts", "timestamp", "datetime", "date", "epoch", "unix", "unixtime", "elapsed"}
_RATE_ENDINGS = ("_rate", "_bitrate", "_throughput", "_traffic", "_load", "_bandwidth")  # as after real-time
_WHOLE = re.compile(r"\d{9}|\d[ T_]\d\d?[:-]\d\d")  # gives both the date and the time
_SETTING = "traffic.trace.time_column"
_SAMPLES = 200
_HALF_DAY_S = 43_200


def may_be_time(heading: str) -> bool:
    name = folded(heading)
    if split_unit(heading)[1] or name.endswith(_RATE_ENDINGS):
        return False
    return bool(_TIME_WORDS.intersection(words(heading))) or (name in UNIT_OF and len(name) > 2)


def shows_time(text: str) -> bool:
    """Tell whether a value is a date or a time of day, whatever its heading."""
    with suppress(ValueError):
        return not is_count(text) and (
            parse_clock(text) is not None or bool(parse_time(text, date_order([text]) or "dmy"))
        )
    return False


def time_columns(table: Table, settings: Trace, has_cells: bool) -> tuple[Column, list[Column]]:
    """Return the column of time, joined from several if it is split, and the columns that are not of time."""
    table = _with_plain_times(table, settings)
    columns = table.columns
    found = _candidates(columns, settings)
    if settings.time_column is not None:
        parts = _named(table, settings.time_column)
        found += [one for one in columns if one.name in _TIME_WORDS]
    else:
        parts = _chosen(table, columns, found)
    parts += _completions(parts, _without(columns, parts), settings, has_cells)
    rivals = [one for one in _without(columns, parts) if _instants(one, np.zeros(1, dtype=int)) is not None]
    rivals = [one for one in rivals if one.heading != settings.column]
    others = _without(columns, [*found, *parts, *rivals, *filter(is_zone, columns)])
    time = joined([_counted_on(one, parts, has_cells) for one in parts])
    for rival in rivals if settings.time_column is None else ():
        time = _sounder(time, rival)
    return replace(time, name="time"), [one for one in others if not is_index(one.heading)]


def _with_plain_times(table: Table, settings: Trace) -> Table:
    """Cut ranges to their starts, and take the midnight off dates whose times of day have a column of their own."""
    columns = list(map(range_starts, table.columns))
    named, beside = "+" in (settings.time_column or ""), any(is_clock(one) for one in columns)
    for at, column in enumerate(columns if named or beside else ()):
        days = without_midnight(column)
        if days is not column and (named or column.name in DAY_WORDS or len(set(days)) < len(days.texts)):
            columns[at] = days
    return replace(table, texts=[one.texts for one in columns])


def _counted_on(day: Column, parts: list[Column], has_cells: bool) -> Column:
    """Number the days on through the end of a week, a month or a year, if the time then never goes back."""
    kinds = list(map(part_of, parts))
    if len(parts) == 1 or part_of(day) != "d" or "month" in kinds or not np.strings.isdigit(day.texts).all():
        return day
    numbers = day.numbers()
    if not (np.abs(np.diff(numbers)) >= 6).any():
        return day
    rest = [part for kind, part in zip(kinds, parts, strict=True) if kind not in ("d", "year", "zone")]
    clock_s = _readings(joined(rest), np.arange(len(numbers))) if rest else None
    revisited = np.count_nonzero(np.diff(numbers)) >= len(set(numbers))
    if clock_s is None or (has_cells and revisited and np.diff(clock_s).all()):  # each cell begins the days again
        return day
    for way in (1, -1):
        days = numbers[::way]
        steps = np.diff(days)
        counted = np.append(0, np.cumsum(np.where((steps <= -6) & (days[1:] <= 1), 1, steps)))
        if (steps < 0).any() and (np.diff(86_400 * counted + clock_s[::way]) >= 0).all():
            return replace(day, texts=counted[::way].astype(int).astype(TEXT))
    return day


def _without(columns: Sequence[Column], taken: Sequence[Column]) -> list[Column]:
    return [one for one in columns if not any(one.texts is other.texts for other in taken)]


def _candidates(columns: list[Column], settings: Trace) -> list[Column]:
    columns = [one for one in columns if not is_zone(one) and not one.name.endswith(("unit", "units"))]
    found = [one for one in columns if one.name in TIME_HEADINGS]
    if len(found) == 1 and is_day(found[0]):
        clocks = [one for one in columns if one not in found and is_clock(one)]
        return found + ([one for one in clocks if may_be_time(one.heading)] or clocks[:1])
    if not found and columns and is_index(columns[0].heading) and _WHOLE.search(columns[0].first):
        return columns[:1]
    found = found or [one for one in columns if may_be_time(one.heading)]
    found = found or [one for one in columns if shows_time(one.first)]
    return found or columns[: settings.time_column is None]


def _named(table: Table, setting: str) -> list[Column]:
    whole = folded(setting) in map(folded, table.header.fields)
    return [table.named(heading.strip(), _SETTING) for heading in ([setting] if whole else setting.split("+"))]


def _chosen(table: Table, columns: list[Column], found: list[Column]) -> list[Column]:
    """Of several, such as a start and an end, take the first that gives both the date and the time."""
    days, clocks = list(filter(is_day, found)), list(filter(is_clock, found))
    if len(days) == len(clocks) == 1:
        return days + clocks
    if whole := [one for one in found if _WHOLE.search(one.first)]:
        return whole[:1]
    if found and not _without(found, parts := time_parts(columns, found[0])):
        return parts
    if len(worded := [one for one in found if _TIME_WORDS.intersection(words(one.heading))]) == 1:
        return worded
    cause = f"the time may be any of {some([one.heading for one in found or columns])}"
    raise table.header.error(f'{cause}; name it in {_SETTING}, or its parts, as in "date + time"')


def _completions(parts: list[Column], rest: list[Column], settings: Trace, has_cells: bool) -> list[Column]:
    """Find the columns without which the time is not whole: its date, its minutes, AM or PM, and its zone."""
    more: list[Column] = []
    if len(parts) == 1 and is_clock(parts[0]):
        more += _days_of(parts[0], rest, settings)
    if part_of(parts[-1]) == "h" and any(map(is_day, parts + more)):
        more += [one for one in time_parts([parts[-1], *rest], parts[-1]) if part_of(one) in ("min", "s")]
    if any(map(is_clock, parts)) or ":" in parts[0].first:
        more += [one for one in rest if part_of(one) == "half"][:1]
    time = joined(parts + more)
    dated = not is_count(time.first) and not is_clock(time) and ":" in time.first
    if dated and not (settings.time_zone or names_zone(time.first) or "utc" in words(time.heading)):
        for zone in [one for one in rest if is_zone(one)][:1]:
            if part_of(zone) == "zone" and not (has_cells and _varies(zone)):
                more.append(zone)
            elif settings.time_column is None and _varies(zone):
                advice = f'set {_SETTING} = "{time.heading} + {zone.heading}"' * (part_of(zone) == "zone")
                advice = advice or "name their zone in traffic.trace.time_zone"
                warn(time.table.header.path, f"ignored column {zone.heading}; if the times are local, {advice}")
    return more


def _days_of(clock: Column, rest: list[Column], settings: Trace) -> list[Column]:
    days = [one for one in rest if is_day(one) and _varies(one)]
    if plain := [one for one in days if set(words(one.heading)) <= DAY_WORDS]:
        return plain[:1]
    for day in [one for one in rest if part_of(one) == "d" and _varies(one)][:1]:
        return [one for one in time_parts(rest, day) if part_of(one) in ("year", "month", "d")]
    for day in days[: settings.time_column is None]:
        advice = f'if it gives their dates, set {_SETTING} = "{day.heading} + {clock.heading}"'
        warn(day.table.header.path, f"read the times of day without column {day.heading}; {advice}")
    return []


def _varies(column: Column) -> bool:
    return bool((column.texts != column.texts[0]).any())


def _instants(column: Column, rows: Ints) -> Floats | None:
    """Return the Unix time of some rows, if the column gives both the date and the time."""
    texts = column.texts[rows].tolist()
    with suppress(ValueError):
        if not is_count(texts[0]):
            order = date_order(column.texts[:: 1 + len(column.texts) // _SAMPLES].tolist()) or "dmy"
            return None if is_day(column) else np.array([parse_time(text, order).timestamp() for text in texts])
        values = np.array(list(map(float, texts)))
        unit = next((unit for unit, least in UNIX_FROM.items() if values[0] >= least), "s")
        values *= {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1}[unit]
        return values if may_be_time(column.heading) and 1e9 < values[0] < 2e9 else None
    return None


def _sounder(time: Column, rival: Column) -> Column:
    """Hold the chosen clock against another that gives the date too. One that restarts gives way."""
    rows = np.unique(np.linspace(0, len(time.texts) - 1, _SAMPLES).astype(int))
    rows = rows[(time.texts[rows] != "") & (rival.texts[rows] != "")]
    if len(rows) < 2 or (true_s := _instants(rival, rows)) is None:
        return time
    whole = _instants(time, rows)
    own = _readings(time, rows) if whole is None else whole
    if own is None or len(set(true_s)) < max(len(set(own)), 2):
        return time
    path, first, second = time.table.header.path, time.heading or "1", rival.heading or "1"
    restarts = whole is None and is_count(time.first) and not _runs_on(own)
    if restarts and _runs_on(true_s):
        warn(path, f"column {first} restarts, so the time is taken from column {second}; name it in {_SETTING}")
        return rival
    drift_s = own - own[0] - (true_s - true_s[0])
    drift_s = (
        (drift_s + _HALF_DAY_S) % (2 * _HALF_DAY_S) - _HALF_DAY_S if ":" in time.first and whole is None else drift_s
    )
    if np.ptp(drift_s) <= max(min(0.25 * np.ptp(true_s), 1800), 0.9 * min(np.diff(np.unique(true_s)).min(), 1800), 1):
        needs_dates = whole is None and ":" in time.first and np.abs(np.diff(true_s)).max() > _HALF_DAY_S
        return rival if needs_dates else time
    if restarts or may_be_time(rival.heading) or _runs_on(true_s):
        warn(path, f"took the time from column {first}, but column {second} runs differently; name one in {_SETTING}")
    return time


def _runs_on(seconds: Floats) -> bool:
    return bool((np.diff(seconds) >= 0).all() or (np.diff(seconds) <= 0).all())


def _readings(column: Column, rows: Ints) -> Floats | None:
    """Read counts in the unit of their heading, or times of day, roughly and without a word."""
    with suppress(ValueError):
        return np.array([seconds_in(column, text) for text in column.texts[rows].tolist()])
    return None
