"""Users' CSV traces of arrival rates."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.scenario import limits
from leo_gym.scenario.dates import parse_clock
from leo_gym.scenario.settings import Trace
from leo_gym.scenario.tables import Table, folded, parse_table
from leo_gym.scenario.text import file_error, read_text

_SECONDS = ("time_s", "t_s", "seconds", "time_sec", "time_seconds")
_TIME = {"time": (*_SECONDS, "t", "timestamp", "datetime", "date_time", "date", "time_utc", "utc")}
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as spreadsheets number them
_GBPS_PER_UNIT = {"gbps": 1.0, "mbps": 1e-3, "kbps": 1e-6, "bps": 1e-9}


class RateTrace(NamedTuple):
    edges_s: Floats  # (rows + 1,) from 0: row i holds from edge i to edge i + 1
    rate_gbps: Floats  # (rows, C)
    sent_gbit: Floats  # (rows + 1, C) up to each edge


def read_trace(settings: Trace, cell_names: Sequence[str], demand_share: Floats) -> RateTrace:
    """Read a time column, then one rate column a cell, or one total that the cells share by their demand."""
    path = settings.file
    table = parse_table(path, read_text(path), _TIME, {}, limits.MAX_TABLE_ENTRIES // len(cell_names))
    seconds = _seconds(table, settings.date_order)
    steps = np.diff(seconds)
    for row in np.flatnonzero(steps <= 0)[:1]:
        raise table.error(row + 1, "time must increase from row to row")
    edges = np.append(seconds, seconds[-1] + (steps[-1] if len(steps) else 1.0)) - seconds[0]
    headings = [heading for heading in table.headings if heading not in ("time", "")]
    if len(headings) == 1 and _without_unit(headings[0]) not in map(folded, cell_names):
        rates = np.outer(_rates(table, headings[0], settings.unit), demand_share)
    else:
        rates = np.column_stack(
            [_rates(table, name, settings.unit) for name in _cell_columns(table, headings, cell_names)]
        )
    return RateTrace(edges, rates, np.cumsum(np.vstack([0 * rates[0], rates * np.diff(edges)[:, None]]), axis=0))


def _seconds(table: Table, order: str | None) -> Floats:
    first = table.texts("time")[0]
    if re.fullmatch(r"[+-]?[\d.,' ]+([eE][+-]?\d+)?", first) and not re.fullmatch(r"\d\d?\.\d\d?\.\d+", first):
        return _plain_seconds(table)
    if re.match(r"\d\d?:", first):
        return np.array(table.convert("time", _clock_seconds))
    try:
        times = table.times("time", order)
    except LeoGymError as error:
        hint = ', or set traffic.trace.date_order to "dmy" or "mdy"' if "ambiguous" in str(error) else ""
        raise LeoGymError(f"{error}{hint}") from None
    return np.array([(time - times[0]).total_seconds() for time in times])


def _plain_seconds(table: Table) -> Floats:
    seconds = table.numbers("time")
    if _SERIAL_DAYS[0] < seconds[0] < _SERIAL_DAYS[1] and table.spelt[table.headings.index("time")] not in _SECONDS:
        cause = f"time {table.texts('time')[0]} is ambiguous: it may be seconds, or a spreadsheet's count of days"
        raise table.error(0, f"{cause}; head the column time_s for seconds, or format it as dates")
    return seconds


def _clock_seconds(text: str) -> float:
    clock = parse_clock(text)
    if clock is None:
        raise ValueError(f"{text!r:.40} is not a time of day")
    return clock.total_seconds()


def _rates(table: Table, heading: str, unit: str) -> Floats:
    """A unit at the end of a heading, as in `Lagos (Mbps)`, wins over the setting."""
    scale = _GBPS_PER_UNIT.get(heading.rpartition("_")[2], _GBPS_PER_UNIT[unit])
    return table.numbers(heading, 0, 1e6 / scale) * scale


def _cell_columns(table: Table, headings: list[str], cell_names: Sequence[str]) -> list[str]:
    """Match columns to cells by name, or by number from 0 or from 1."""
    by_name = {_without_unit(heading): heading for heading in headings}
    count = len(cell_names)
    namings = [[folded(name) for name in cell_names]] + [
        [f"{prefix}{cell + first}" for cell in range(count)]
        for prefix in ("", "cell", "cell_", "c")
        for first in (0, 1)
    ]
    for names in namings:
        if len(set(names)) == count and set(names) <= set(by_name) and len(by_name) == len(headings):
            others = [heading for name, heading in by_name.items() if name not in names]
            if others and any(other in naming for other in others for naming in namings[1:]):
                break  # one numbered column too many: cells could be counted from 0 or from 1
            if others:
                warnings.warn(
                    f"{table.path}: ignored {', '.join(others)}, as no cell has that name", LeoGymWarning, stacklevel=2
                )
            return [by_name[name] for name in names]
    strangers = [heading for name, heading in by_name.items() if name not in namings[0]]
    absent = [name for name in namings[0] if name not in by_name]
    fault = (
        f"column {strangers[0]!r} names no cell" if strangers else f"no column for cell {(absent or cell_names)[0]!r}"
    )
    cause = f"{fault}; give one total, or {count} columns headed by the cells' names or by cell_0, cell_1, …"
    raise file_error(table.path, table.header_line, cause)


def _without_unit(heading: str) -> str:
    name, _, last = heading.rpartition("_")
    return name if last in _GBPS_PER_UNIT else heading
