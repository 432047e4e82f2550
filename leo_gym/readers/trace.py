"""Users' CSV traces of arrival rates."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats, Ints
from leo_gym.parsing.headers import find_header, folded
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Table, read_table
from leo_gym.parsing.text import read_text
from leo_gym.parsing.units import split_unit
from leo_gym.readers.trace_rates import CELL_HEADINGS, cell_columns, rate_column, read_rates, row_cells
from leo_gym.readers.trace_times import TIME_HEADINGS, is_index, may_be_time, read_seconds, time_columns
from leo_gym.scenario.demand import Trace

_MOST_SPREAD_ENTRIES = 4_000_000  # a longer total is kept as one column


class RateTrace(NamedTuple):
    edges_s: Floats  # (rows + 1,) from 0: row i holds from edge i to edge i + 1
    rate_gbps: Floats  # (rows, C or 1)
    sent_gbit: Floats  # (rows + 1, C or 1) up to each edge
    share: Floats  # (C,) of its column that each cell gets

    @property
    def mean_gbps(self) -> Floats:
        return self.sent_gbit[-1] / self.edges_s[-1] * self.share


def read_trace(
    settings: Trace, cell_names: Sequence[str], demand_share: Floats, code_page: str | None = None
) -> RateTrace:
    """Read times with a rate for each cell, in columns or in rows, or with one total that they share by demand."""
    seconds, rates = _samples(_table(settings, len(cell_names), code_page), settings, cell_names)
    last_step = seconds[-1] - seconds[-2] if len(seconds) > 1 else 1.0
    edges = np.append(seconds, seconds[-1] + last_step) - seconds[0]
    share: Floats = np.ones(len(cell_names))
    if rates.shape[1] < len(share):
        small = rates.size * len(share) <= _MOST_SPREAD_ENTRIES
        rates, share = (rates * demand_share, share) if small else (rates, demand_share)
    sent = np.zeros((len(edges), rates.shape[1]))
    np.multiply(rates, np.diff(edges)[:, None], out=sent[1:])
    return RateTrace(edges, rates, np.cumsum(sent, axis=0, out=sent), share)


def _table(settings: Trace, cells: int, code_page: str | None) -> Table:
    def lacks(fields: list[str]) -> set[str]:
        wanted = TIME_HEADINGS if settings.time_column is None else [folded(settings.time_column)]
        return set() if set(wanted) & set(map(folded, fields)) else {settings.time_column or "time"}

    def loosely_lacks(fields: list[str]) -> set[str]:
        found = settings.time_column is None and fields and (is_index(fields[0]) or any(map(may_be_time, fields)))
        return set() if found else lacks(fields)

    text = read_text(settings.file, code_page=code_page)
    header = find_header(settings.file, text, lacks, loosely_lacks, "; name its column in traffic.trace.time_column")
    by_rows = settings.cell_column or (len(header.fields) > 2 and CELL_HEADINGS & set(map(folded, header.fields)))
    most_rows = limits.MAX_TABLE_ENTRIES // (1 if by_rows else cells)
    table = read_table(header, text, most_rows, dict.fromkeys(TIME_HEADINGS, "time"))
    first = [str(texts[0]) for texts in table.texts]
    if len(table.lines) > 1 and not any(re.match(r"\W?\d", one) for one in first) and split_unit(" ".join(first))[1]:
        headings = [f"{one} ({unit})" if unit else one for one, unit in zip(header.fields, first, strict=True)]
        return Table(header._replace(fields=headings), table.lines[1:], [texts[1:] for texts in table.texts])
    return table


def _samples(table: Table, settings: Trace, cell_names: Sequence[str]) -> tuple[Floats, Floats]:
    """Return rising times, and the rates (times, C or 1)."""
    time, others = time_columns(table, settings)
    if not others:
        raise table.header.error("there is no column of rates beside the time")
    seconds, path = read_seconds(time, settings), table.header.path
    if columns := cell_columns(others, settings, cell_names):
        rates, units = np.empty((len(seconds), len(columns))), {}
        for cell, column in enumerate(columns):
            rates[:, cell], units[cell] = read_rates(column, settings, [cell_names[cell]])
        headings = some([column.heading for column in columns])
        note(path, f"rates: columns {headings}, in {some(list(dict.fromkeys(units.values())))}")
        return _in_order(table, seconds, rates, settings)
    label, cell_of = row_cells(others, settings, cell_names) or (None, None)
    column = rate_column([one for one in others if label is None or one.texts is not label.texts] or others, settings)
    values, unit = read_rates(column, settings)
    note(path, f"rates: column {column.heading}, in {unit}" + (", a total shared by demand" if label is None else ""))
    if cell_of is None:
        return _in_order(table, seconds, values[:, None], settings)
    return _pivot(table, seconds, cell_of, values, settings, len(cell_names))


def _in_order(table: Table, keys: np.ndarray, rates: Floats, settings: Trace) -> tuple[np.ndarray, Floats]:
    """Sort the rows by their keys, and make one of those with the same."""
    if (np.diff(keys) > 0).all():
        return keys, rates
    order = np.argsort(keys, kind="stable")
    keys, rates = keys[order], rates[order]
    starts = np.flatnonzero(np.append(True, np.diff(keys) > 0))
    if len(starts) == len(keys):
        return keys, rates
    differing = np.flatnonzero((np.diff(keys) == 0) & np.diff(rates, axis=0).any(axis=1))
    if len(differing) and settings.same_time is None:
        advice = 'set traffic.trace.same_time to "mean", "sum" or "last"'
        if len(starts) == 1:
            raise table.error(1, f"all rows have the same time; if it has not lost its digits, {advice}")
        example = f"as on line {table.lines[order[differing[0] + 1]]}"
        warn(
            table.header.path, f"times repeat with other rates, {example}, so their mean is taken; to choose, {advice}"
        )
    note(table.header.path, f"{len(keys) - len(starts):,} rows repeat a time")
    ends = np.append(starts[1:], len(keys))
    if settings.same_time == "last" or (settings.same_time != "sum" and not len(differing)):
        return keys[starts], rates[ends - 1]
    sums = np.add.reduceat(rates, starts)
    return keys[starts], sums if settings.same_time == "sum" else sums / (ends - starts)[:, None]


def _pivot(
    table: Table, seconds: Floats, cell_of: Ints, values: Floats, settings: Trace, cells: int
) -> tuple[Floats, Floats]:
    """Give each cell its column. Where a cell has no row, its last rate holds; before its first, it is silent."""
    kept = np.flatnonzero(cell_of >= 0)
    times, row_of = np.unique(seconds[kept], return_inverse=True)
    if len(times) * cells > limits.MAX_TABLE_ENTRIES:
        raise table.header.error(
            f"{len(times):,} times × {cells:,} cells is over the limit of {limits.MAX_TABLE_ENTRIES:,}"
        )
    rows = Table(table.header, np.asarray(table.lines)[kept].data, [])
    places, found = _in_order(rows, row_of * cells + cell_of[kept], values[kept, None], settings)
    rates = np.full((len(times), cells), np.nan)
    rates.flat[places] = found[:, 0]
    if len(places) < rates.size:
        gaps = f"{rates.size - len(places):,} of {rates.size:,} pairs of time and cell have no row"
        warn(table.header.path, f"{gaps}; there a cell keeps its last rate, or is silent before its first")
        for column in rates.T:
            column[:] = np.nan_to_num(column[np.maximum.accumulate(np.arange(len(times)) * ~np.isnan(column))])
    return times, rates
