"""Users' traces of arrival rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import folded
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column, Table
from leo_gym.parsing.units import gbit_in, gbps_per
from leo_gym.readers.trace_cells import cell_columns, may_name_cells, row_cells
from leo_gym.readers.trace_clocks import time_columns
from leo_gym.readers.trace_counters import counted_rates, looks_like_counter
from leo_gym.readers.trace_rates import MOST_GBPS, TOO_HIGH, Reading, is_unit_column, rate_column, read_rates
from leo_gym.readers.trace_rows import fill_gaps, in_order, pivoted, spread_amounts, with_pauses
from leo_gym.readers.trace_table import (
    conditions,
    trace_table,
    warn_of_mixed_rows,
    with_time_unit,
    without_timeless_rows,
)
from leo_gym.readers.trace_times import read_seconds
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


@dataclass(frozen=True)
class _Samples:
    seconds: Floats  # rising
    values: Floats  # (times, C or 1) in Gbps or Gbit; NaN where one is missing
    are_amounts: Bools  # (C or 1,)
    ones: Floats  # (C or 1,) what 1 in the file came to
    doubted: bool  # a warning has explained the gaps in time


def read_trace(
    settings: Trace, cell_names: Sequence[str], demand_share: Floats, code_page: str | None = None
) -> RateTrace:
    """Read times with a rate for each cell, in columns or in rows, or with one total that they share by demand."""
    edges, rates = _rates(_samples(trace_table(settings, len(cell_names), code_page), settings, cell_names), settings)
    _scale(edges, rates, settings)
    share: Floats = np.ones(len(cell_names))
    if rates.shape[1] < len(share):
        small = rates.size * len(share) <= _MOST_SPREAD_ENTRIES
        rates, share = (rates * demand_share, share) if small else (rates, demand_share)
    sent = np.zeros((len(edges), rates.shape[1]))
    np.multiply(rates, np.diff(edges)[:, None], out=sent[1:])
    return RateTrace(edges, rates, np.cumsum(sent, axis=0, out=sent), share)


def _columns(table: Table, settings: Trace, cell_names: Sequence[str]) -> tuple[Column, list[Column]]:
    """Return the time, and the columns that may hold rates or cells."""
    has_cells = any(may_name_cells(one, cell_names) for one in table.columns[:50])
    time, others = time_columns(table, settings, has_cells)
    if shorter := without_timeless_rows(time):
        time, others = time_columns(shorter, settings, has_cells)
    fixed = {folded(heading) for heading, wanted, _ in conditions(settings) if wanted}
    others = [one for one in others if one.name not in fixed and not is_unit_column(one)]
    if not others and settings.column is None:
        cause = f"there is no column of rates beside the time, {time.heading}"
        raise table.header.error(
            f"{cause}; if one of {some(table.header.fields)} is it, name it in traffic.trace.column"
        )
    return with_time_unit(time), others or time.table.columns


def _samples(table: Table, settings: Trace, cell_names: Sequence[str]) -> _Samples:
    time, others = _columns(table, settings, cell_names)
    times, table, label = read_seconds(time, settings), time.table, None
    texts = [one for one in table.columns if not one.first[:1].isdigit()]  # which may give the unit
    if columns := None if settings.cell_column else cell_columns(others, settings, cell_names):
        values: Floats = np.empty((len(times.seconds), len(columns)))
        readings = []
        for cell, column in enumerate(columns):
            reading = read_rates(column, texts, settings, [cell_names[cell]])
            values[:, cell] = reading.values
            readings.append(replace(reading, values=values[:, cell]))  # so that memory holds them once
    else:
        repeat = not (np.diff(times.seconds) > 0).all() and len(np.unique(times.seconds)) < len(times.seconds)
        label = row_cells(others, settings, cell_names, repeat)
        others = [one for one in others if label is None or one.texts is not label[0].texts] or others
        columns = [rate_column(others, settings)]
        readings = [read_rates(columns[0], texts, settings)]
        values = readings[0].values[:, None]
    _tell(columns, readings, settings, is_total=label is None and len(columns) < len(cell_names))
    taken = {id(one.texts) for one in columns}
    warn_of_mixed_rows([one for one in others if id(one.texts) not in taken], settings)
    if label is None:
        seconds, values = in_order(table, times, values, settings)
    else:
        seconds, values = pivoted(table, times, label[1], values[:, 0], settings, len(cell_names))
        readings *= len(cell_names)
    are_amounts, ones = np.array([one.are_amounts for one in readings]), np.array([one.one for one in readings])
    return _Samples(seconds, values, are_amounts, ones, times.doubted)


def _tell(columns: list[Column], readings: list[Reading], settings: Trace, is_total: bool) -> None:
    units = some(list(dict.fromkeys(one.unit or f"{settings.unit} (traffic.trace.unit)" for one in readings)))
    headings = f"column{'s' * (len(columns) > 1)} {some([one.heading for one in columns])}"
    note(settings.file, f"rates: {headings}, in {units}" + ", a total shared by demand" * is_total)
    asked = gbit_in(settings.unit) or gbps_per(settings.unit)
    if settings.unit != "gbps" and all(one.unit and one.one != asked for one in readings):
        warn(settings.file, f"traffic.trace.unit is not used: the file gives the unit as {units}")


def _rates(samples: _Samples, settings: Trace) -> tuple[Floats, Floats]:
    """Return the edges from 0, and the rates between them."""
    path, seconds, values = settings.file, samples.seconds, samples.values
    if np.isnan(values).all():
        raise LeoGymError(f"{path}: every rate is missing; if another column has them, name it in traffic.trace.column")
    if settings.counter:
        if len(seconds) < 2:
            raise LeoGymError(f"{path}: a counter needs two times; add rows, or set traffic.trace.counter = false")
        return seconds - seconds[0], counted_rates(path, seconds, values, samples.ones)
    if settings.counter is None:
        _warn_of_counters(samples, settings)
    seconds, values = with_pauses(seconds, values, settings, samples.doubted)
    last_step = seconds[-1] - seconds[-2] if len(seconds) > 1 else 1.0
    edges = np.append(seconds, seconds[-1] + last_step) - seconds[0]
    if samples.are_amounts.any():
        values[:, samples.are_amounts] = spread_amounts(edges, values, settings)[:, samples.are_amounts]
        note(path, "each value is the data sent until its cell's next row")
    fill_gaps(path, values, settings)
    return edges, values


def _warn_of_counters(samples: _Samples, settings: Trace) -> None:
    varying = np.flatnonzero(np.fmax.reduce(samples.values) > np.fmin.reduce(samples.values))
    rising = sum(looks_like_counter(samples.values[:, column], samples.ones[column]) for column in varying)
    if rising > len(varying) / 2:
        advice = "If they are running totals, set traffic.trace.counter = true; if they are rates, set it to false"
        warn(settings.file, f"the values keep rising, as those of a counter do, but are read as rates. {advice}")


def _scale(edges: Floats, rates: Floats, settings: Trace) -> None:
    """Bring the rates to the mean that is asked for, in place."""
    if settings.scale_to_gbps is None:
        if rates.max() > MOST_GBPS and settings.counter is not None:
            raise LeoGymError(f"{settings.file}: the values come to rates over {MOST_GBPS:g} Gbps; {TOO_HIGH}")
        return
    mean = float((np.diff(edges) / edges[-1]) @ rates.sum(axis=1))
    if not 0 < mean < np.inf:
        raise LeoGymError(f"{settings.file}: the mean rate is {mean:g}, so remove traffic.trace.scale_to_gbps")
    rates *= settings.scale_to_gbps / mean
    note(settings.file, f"scaled by {settings.scale_to_gbps / mean:.6g}, to a mean of {settings.scale_to_gbps:g} Gbps")
