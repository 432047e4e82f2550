"""Which of a trace's columns hold its rates, for which cells, and in what unit."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.parsing.headers import folded
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column
from leo_gym.parsing.units import gbps_per, heading_scale, is_doubtful, split_unit
from leo_gym.scenario.demand import Trace

CELL_HEADINGS = {"cell", "cell_id", "cellid", "cell_name", "name", "site", "beam", "beam_id", "city", "location"}
_VALUE = re.compile(r"([+-]?[\d.,][\d.,'’ ]*?(?:[eE][+-]?\d+)?)\s*((?![eE][+-]?\d)[^\d.,'’ +-].*)?")
_MOST_GBPS = 1e6
_PICK = "name it in traffic.trace.column"

Words = tuple[str, ...]


def read_rates(column: Column, settings: Trace, cell_names: Sequence[str] = ()) -> tuple[Floats, str]:
    """Return Gbps, and the units found. One beside a value wins over the heading's, and that over the setting."""
    heading, header = column.heading, column.table.header
    for name in cell_names:  # a name is no unit, whatever it looks like
        heading = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", "", heading, count=1, flags=re.IGNORECASE)
    try:
        scale, doubt = heading_scale(heading, settings.unit)
    except ValueError as error:
        raise header.error(f"column {column.heading}: {error}") from None
    stated = split_unit(heading)[1]
    if not np.strings.isdigit(np.strings.strip(column.texts, "+-.,'’ eE0123456789") + "0").all():
        return _rates_with_units(column, scale if stated else None)
    if doubt:
        warn(header.path, f"in column {column.heading}, {doubt}")
    return column.numbers(0, _MOST_GBPS / scale) * scale, stated or f"{settings.unit} (traffic.trace.unit)"


def _rates_with_units(column: Column, usual: float | None) -> tuple[Floats, str]:
    units: dict[str, float] = {}

    def scale(text: str) -> float:
        match = _VALUE.fullmatch(text)
        if match is None:
            raise ValueError(f"{text!r:.40} is not a number")
        if match[2]:
            return units.get(match[2]) or units.setdefault(match[2], gbps_per(match[2]))
        return usual or np.nan

    scales = np.fromiter(column.convert(scale), float)
    values = column.rewritten(lambda text: _VALUE.sub(r"\1", text)).numbers(0)
    for row in np.flatnonzero(np.isnan(scales) & (values > 0))[:1]:
        raise column.table.error(row, f"{column.name} {column.texts[row]} has no unit, but other rows have")
    rates = values * np.nan_to_num(scales)
    for row in np.flatnonzero(rates > _MOST_GBPS)[:1]:
        raise column.table.error(row, f"{column.name} is {column.texts[row]}, but must be at most {_MOST_GBPS:g} Gbps")
    for unit in filter(is_doubtful, units):
        warn(column.table.header.path, f"in column {column.heading}, {heading_scale(unit, unit)[1]}")
    return rates, ", ".join(units)


def rate_column(columns: list[Column], settings: Trace) -> Column:
    """Return the column that is named, the only one, the only one of numbers, or the only one with a unit."""
    table = columns[0].table
    units = [one for one in columns if one.name in ("unit", "units")]
    columns = [one for one in columns if one not in units] or columns
    numeric = [one for one in columns if _VALUE.fullmatch(one.first)]
    with_unit = [one for one in numeric if split_unit(one.heading)[1] or split_unit(one.first)[1]]
    if settings.column is not None:
        column = table.named(settings.column, "traffic.trace.column")
    elif found := next((group for group in (columns, numeric, with_unit) if len(group) == 1), None):
        column = found[0]
        if others := [one.heading for one in numeric if one is not column]:
            warn(
                table.header.path, f"took the rates from {column.heading}, and ignored {some(others)}; to pick, {_PICK}"
            )
    else:
        choices = some([one.heading for one in with_unit or numeric or columns])
        cause = f"the rate may be any of {choices}; for one total, {_PICK}"
        raise table.header.error(f"{cause}, or head a column for each cell by its name, or by cell_0, cell_1, …")
    return replace(column, texts=column.texts + " " + units[0].texts) if units else column


@cache
def _words(name: str) -> Words:
    """Split `Cell07` into cell and 7."""
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\d_]+", folded(name)))


def _namings(cell_names: Sequence[str]) -> Iterator[dict[Words, int]]:
    """Cells go by their names, or by number from 0 or from 1."""
    for names in (cell_names, *(range(first, first + len(cell_names)) for first in (0, 1))):
        naming = {_words(str(name)): cell for cell, name in enumerate(names)}
        if len(naming) == len(cell_names):
            yield naming


def _families(labels: Sequence[str], cell_names: Sequence[str]) -> dict[str, list[int]]:
    """Find each pattern, such as `down_*`, that gives every cell one label. Return the labels' places by cell."""
    exact = {folded(label): place for place, label in enumerate(labels)}
    wanted = list(map(folded, cell_names))
    numbered = all(name.isdigit() for name in wanted)
    if len(exact) == len(labels) and len(set(wanted)) == len(wanted) and set(wanted) <= set(exact) and not numbered:
        return {"*": [exact[name] for name in wanted]}
    families: dict[str, list[int]] = {}
    doubtful: set[str] = set()
    for naming in _namings(cell_names):
        found = defaultdict[str, list[tuple[int, int]]](list)
        for place, parts in enumerate(map(_words, labels)):
            for start, end in combinations(range(len(parts) + 1), 2):
                if parts[start:end] in naming:
                    found["_".join([*parts[:start], "*", *parts[end:]])].append((naming[parts[start:end]], place))
        for pattern, pairs in found.items():
            if sorted(cell for cell, _ in pairs) == list(range(len(cell_names))):
                places = [place for _, place in sorted(pairs)]
                if set(families.setdefault(pattern, places)) != set(places):
                    doubtful.add(pattern)  # one number too many: cells could be counted from 0 or from 1
    return {pattern: places for pattern, places in families.items() if pattern not in doubtful}


def cell_columns(columns: list[Column], settings: Trace, cell_names: Sequence[str]) -> list[Column] | None:
    """Return a column for each cell, or None if the headings do not name cells."""
    header, known = columns[0].table.header, set(map(folded, cell_names))
    labels = [one.heading if one.name in known else split_unit(one.heading)[0] for one in columns]
    families = _families(labels, cell_names)
    if settings.column is not None:
        if "*" not in settings.column:
            return None
        before, _, after = split_unit(settings.column)[0].partition("*")
        pattern = "_".join([*_words(before), "*", *_words(after)])
        if pattern not in families:
            raise header.error(f"traffic.trace.column is {settings.column!r}, which does not give each cell a column")
        families = {pattern: families[pattern]}
    plain: list[str] = [pattern for pattern in ("*", "cell_*", "c_*") if pattern in families]
    if len(families) > 1 and not plain:
        raise header.error(f"the cells' columns may be any of {some(list(families))}; {_PICK}")
    if not families:
        _refuse_some_cells(columns, labels, cell_names)
        return None
    chosen = [columns[place] for place in families[(plain or list(families))[0]]]
    if settings.column is None and len(chosen) < len(columns):
        warn(
            header.path, f"ignored {some([one.name for one in columns if one not in chosen])}, as no cell has that name"
        )
    return chosen


def _refuse_some_cells(columns: list[Column], labels: list[str], cell_names: Sequence[str]) -> None:
    names, given = list(map(folded, cell_names)), list(map(folded, labels))
    if set(names) & set(given):
        strangers = [column.name for column, label in zip(columns, given, strict=True) if label not in names]
        absent = [name for name in names if name not in given] or names
        fault = f"column {strangers[0]!r} names no cell" if strangers else f"no column for cell {absent[0]!r}"
        advice = (
            f"give {len(names)} columns headed by the cells' names or by cell_0, cell_1, …; or for one total, {_PICK}"
        )
        raise columns[0].table.header.error(f"{fault}; {advice}")


def row_cells(columns: list[Column], settings: Trace, cell_names: Sequence[str]) -> tuple[Column, Ints] | None:
    """If there is a row for each time and cell, return the column that says which, and each row's cell or −1."""
    table, names = columns[0].table, {folded(name) for name in cell_names if not name.isdigit()}
    found = [one for one in columns if one.name in CELL_HEADINGS or folded(one.first) in names] * (len(columns) > 1)
    if settings.cell_column is not None:
        found = [table.named(settings.cell_column, "traffic.trace.cell_column")] if settings.cell_column else []
    for column in found:
        places: dict[str, int] = {}
        label_of = np.fromiter((places.setdefault(text, len(places)) for text in column), np.int64)
        labels = list({folded(label): label for label in places}.values())
        families = _families(labels, cell_names)
        if len(families) == 1:
            cell_of = {folded(labels[place]): cell for cell, place in enumerate(families.popitem()[1])}
            if others := [label for label in labels if folded(label) not in cell_of]:
                warn(table.header.path, f"ignored the rows of {some(others)}, as no cell has that name")
            note(table.header.path, f"cells: column {column.heading}, with a row for each time and cell")
            return column, np.array([cell_of.get(folded(label), -1) for label in places])[label_of]
        if column is found[-1] and (len(labels) > 1 or settings.cell_column or folded(labels[0]) in names):
            absent = [name for name in cell_names if folded(name) not in set(map(folded, labels))]
            cause = f"column {column.heading} has {some(labels)}, and no row for {some(absent)}"
            advice = 'Name the right column in traffic.trace.cell_column; or set that to "" and same_time to "sum"'
            raise table.header.error(f"{cause}. {advice}, for one total")
    return None
