"""From a trace's rows to one row for each time: their order, repeats, gaps and pauses."""

from pathlib import Path

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.parsing.notes import note, warn
from leo_gym.parsing.tables import Table
from leo_gym.readers.trace_times import Times
from leo_gym.scenario.demand import Trace

_SAME_TIME = 'set traffic.trace.same_time to "mean", "sum" or "last"'
_MISSING = 'to choose, set traffic.trace.missing to "hold" or "zero"'


def in_order(table: Table, times: Times, values: Floats, settings: Trace) -> tuple[Floats, Floats]:
    """Return rising times, and the values (times, columns)."""
    if (np.diff(times.seconds) > 0).all():
        return times.seconds, values
    restart = _restart(times.seconds, np.zeros(len(values), dtype=np.int64))
    return _merged(table, times.seconds, values, settings, restart, times.doubted)


def pivoted(
    table: Table, times: Times, cell_of: Ints, values: Floats, settings: Trace, cells: int
) -> tuple[Floats, Floats]:
    """Give each cell its column, with NaN where it has no row."""
    kept = np.flatnonzero(cell_of >= 0)
    seconds, row_of = np.unique(times.seconds[kept], return_inverse=True)
    if len(seconds) * cells > limits.MAX_TABLE_ENTRIES:
        size = f"{len(seconds):,} times × {cells:,} cells"
        raise table.header.error(f"{size} is over the limit of {limits.MAX_TABLE_ENTRIES:,}")
    rows = Table(table.header, np.asarray(table.lines)[kept].data, [])
    keys, restart = row_of * cells + cell_of[kept], _restart(times.seconds[kept], cell_of[kept])
    places, found = _merged(rows, keys, values[kept, None], settings, restart, times.doubted, cells)
    result = np.full((len(seconds), cells), np.nan)
    result.flat[places] = found[:, 0]
    return seconds, result


def _restart(seconds: Floats, cell_of: Ints) -> int | None:
    """Find a row at which a cell's time, after a run of rows in order, begins that run again."""
    order = np.argsort(cell_of, kind="stable")
    seconds, new_cell = seconds[order], np.diff(cell_of[order]) > 0
    seconds = seconds * (-1 if np.sign(np.diff(seconds)[~new_cell]).sum() < 0 else 1)
    starts = np.flatnonzero(np.append(True, (np.diff(seconds) < 0) | new_cell))
    if len(seconds) < 3 * len(starts):  # no order at all
        return None
    first, last = seconds[starts], seconds[np.append(starts[1:], len(seconds)) - 1]
    again = (first[1:] <= first[:-1] + (last - first)[:-1] / 4) & (last[1:] > first[:-1]) & ~new_cell[starts[1:] - 1]
    return int(order[starts[1:][again][0]]) if again.any() else None


def _merged(
    table: Table, keys: np.ndarray, values: Floats, settings: Trace, restart: int | None, doubted: bool, cells: int = 0
) -> tuple[np.ndarray, Floats]:
    """Sort the rows by their keys, and make one of those with the same. With `cells`, a key also tells the cell."""
    order = np.argsort(keys, kind="stable")
    keys, values, path = keys[order], values[order], table.header.path
    starts = np.flatnonzero(np.append(True, np.diff(keys) > 0))
    repeats = np.flatnonzero(np.diff(keys) == 0)
    differing = repeats[(np.nan_to_num(values[repeats], nan=-1) != np.nan_to_num(values[repeats + 1], nan=-1)).any(1)]
    if settings.same_time is None and not doubted:
        if len(differing) and len(starts) == 1:
            raise table.error(1, f"all rows have the same time; if it has not lost its digits, {_SAME_TIME}")
        if restart is not None and (len(differing) or not len(repeats)):
            cause = f"the time restarts on line {table.lines[restart]}, so several runs are sorted into each other"
            advice = "Name a clock that runs on in traffic.trace.time_column, or pick a run with traffic.trace.where"
            warn(path, f"{cause}. {advice}; or to merge them, {_SAME_TIME}")
        elif len(differing):
            example = f"as on line {table.lines[order[differing[0] + 1]]}"
            warn(path, f"times repeat with other rates, {example}, so their mean is taken; to choose, {_SAME_TIME}")
    if not len(repeats):
        return keys, values
    note(path, f"{len(repeats):,} rows repeat a time")
    known = ~np.isnan(values)
    if settings.same_time == "last" or (settings.same_time != "sum" and not len(differing)):
        rows = np.maximum.reduceat(np.arange(len(keys))[:, None] * known, starts)
        return keys[starts], np.take_along_axis(values, np.maximum(rows, starts[:, None]), axis=0)
    sums, counts = np.add.reduceat(np.nan_to_num(values), starts), np.add.reduceat(known, starts, dtype=np.int64)
    if settings.counter and settings.same_time == "sum":
        counts[_incomplete(path, counts, keys[starts] % cells if cells else np.zeros(len(starts)))] = 0
    elif settings.same_time == "sum" and settings.missing is None and values.shape[1] == 1:
        _warn_of_blanks(path, counts[:, 0], np.diff(starts, append=len(keys)))
    return keys[starts], np.where(counts, sums if settings.same_time == "sum" else sums / np.maximum(counts, 1), np.nan)


def _warn_of_blanks(path: Path, known: Ints, rows: Ints) -> None:
    if partial := np.count_nonzero((known > 0) & (known < rows)):
        warn(path, f'{partial:,} sums take a blank rate as 0; to accept that, set traffic.trace.missing to "zero"')


def _incomplete(path: Path, counts: Ints, cell_of: np.ndarray) -> Bools:
    """Mark the sums that are not of a cell's usual number of counters, since they would leap by a whole total."""
    odd, order = np.zeros(counts.shape, dtype=bool), np.argsort(cell_of, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(cell_of[order])) + 1):
        for column, own in enumerate(counts[rows].T):
            if own.any():
                odd[rows, column] = (own > 0) & (own != np.quantile(own[own > 0], 0.5, method="higher"))
    if odd.any():
        warn(path, f"{odd.sum():,} of {odd.size:,} sums lack a counter or have one too many, and count as missing")
    return odd


def with_pauses(seconds: Floats, values: Floats, settings: Trace, quiet: bool) -> tuple[Floats, Floats]:
    """Where a regular log stops for long, its last row would hold all that time. Warn of that, or end it."""
    steps = np.diff(seconds)
    if len(steps) < 5 or settings.missing == "hold":
        return seconds, values
    usual = float(np.median(steps))
    if values.shape[1] > 1 and np.isnan(values).any():  # cells that are polled in turn do not pause between rounds
        own = (np.diff(seconds[~np.isnan(column)]) for column in values.T)
        usual = max(usual, min((float(one.min()) for one in own if len(one)), default=0))
    pauses = np.flatnonzero(steps > (1.5 if settings.missing else 10) * usual)
    if not len(pauses) or (np.abs(steps - usual) < usual / 4).mean() < 0.75:
        return seconds, values
    if settings.missing == "zero":
        return np.insert(seconds, pauses + 1, seconds[pauses] + usual), np.insert(values, pauses + 1, 0, axis=0)
    if (share := steps[pauses].sum() / steps.sum()) > 0.1 and not quiet:
        cause = (
            f"rows come every {usual:g} s, but pauses of up to {steps.max():,.10g} s make up {share:.0%} of the time"
        )
        warn(settings.file, f"{cause}; there the last rate holds; {_MISSING}")
    return seconds, values


def spread_amounts(edges: Floats, amounts: Floats, settings: Trace) -> Floats:
    """Turn amounts (times, columns) into rates. Each is sent until its own cell's next row, unless that is late."""
    rates = amounts / np.diff(edges)[:, None]
    for column in np.flatnonzero(np.isnan(amounts).any(axis=0)) if amounts.shape[1] > 1 else ():
        known = np.flatnonzero(~np.isnan(amounts[:, column]))
        if len(known) > 1:
            own = np.diff(edges[known])
            usual = own.min() if settings.missing == "zero" else np.quantile(own, 0.5, method="lower")
            spans = np.maximum(np.append(np.where(own <= 1.5 * usual, own, usual), usual), np.diff(edges)[known])
            last = np.searchsorted(known, np.arange(known[0], len(amounts)), side="right") - 1
            within = edges[known[0] : -1] - edges[known[last]] < spans[last] * (1 - 1e-6)
            rates[known[0] :, column] = np.where(within, (amounts[known, column] / spans)[last], np.nan)
    return rates


def fill_gaps(path: Path, rates: Floats, settings: Trace) -> None:
    """Replace each NaN, in place."""
    gaps = int(np.isnan(rates).sum())
    if not gaps:
        return
    cause = f"{gaps:,} of {rates.size:,} {'pairs of time and cell' if rates.shape[1] > 1 else 'rows'} have no rate"
    if settings.missing is None:
        warn(path, f"{cause}; there the last rate holds, and before the first nothing is sent; {_MISSING}")
    note(path, cause)
    for column in rates.T:
        held = np.maximum.accumulate(np.arange(len(column)) * ~np.isnan(column))
        column[:] = np.nan_to_num(column if settings.missing == "zero" else column[held])
