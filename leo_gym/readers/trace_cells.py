"""Which of a trace's columns or rows belong to which cell."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from leo_gym._arrays import Ints
from leo_gym.parsing.headers import folded, words
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column
from leo_gym.parsing.units import split_unit
from leo_gym.readers.trace_rates import PICK, is_unrelated
from leo_gym.scenario.demand import Trace

CELL_HEADINGS = {"cell", "cell_id", "cellid", "cell_name", "name", "site", "beam", "beam_id", "city", "location"}
_DESTINATIONS = {"dst", "dest", "destination", "to", "target", "sink", "receiver", "rx", "egress"}
_SETTING = "traffic.trace.cell_column"

Words = tuple[str, ...]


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
        raise header.error(f"the cells' columns may be any of {some(list(families))}; {PICK}")
    if not families:
        _refuse_some_cells(columns, labels, cell_names)
        return None
    chosen = [columns[place] for place in families[(plain or list(families))[0]]]
    ignored = [one.name for one in columns if one not in chosen and not is_unrelated(one)]
    if settings.column is None and ignored:
        advice = f'if that is right, set traffic.trace.column = "{(plain or list(families))[0]}"'
        warn(header.path, f"ignored {some(ignored)}, as no cell has that name; {advice}")
    return chosen


def _refuse_some_cells(columns: list[Column], labels: list[str], cell_names: Sequence[str]) -> None:
    names, given = list(map(folded, cell_names)), list(map(folded, labels))
    if set(names) & set(given):
        strangers = [column.name for column, label in zip(columns, given, strict=True) if label not in names]
        absent = [name for name in names if name not in given] or names
        fault = f"column {strangers[0]!r} names no cell" if strangers else f"no column for cell {absent[0]!r}"
        advice = (
            f"give {len(names)} columns headed by the cells' names or by cell_0, cell_1, …; or for one total, {PICK}"
        )
        raise columns[0].table.header.error(f"{fault}; {advice}")


def may_name_cells(column: Column, cell_names: Sequence[str]) -> bool:
    first = folded(column.first)
    return column.name in CELL_HEADINGS or (not first.isdigit() and first in map(folded, cell_names))


def row_cells(
    columns: list[Column], settings: Trace, cell_names: Sequence[str], times_repeat: bool
) -> tuple[Column, Ints] | None:
    """If there is a row for each time and cell, return the column that says which, and each row's cell or −1."""
    table, path = columns[0].table, columns[0].table.header.path
    if settings.cell_column == "" or (settings.cell_column is None and len(columns) == 1):
        return None
    if settings.cell_column:
        found = [table.named(settings.cell_column, _SETTING)]
    else:
        found = [one for one in columns if may_name_cells(one, cell_names)]
        if found and not any(one.name in CELL_HEADINGS for one in found):
            found = [*filter(_is_destination, columns), *found]
    for column in found:
        if (cell_of := _cell_of_rows(column, cell_names, settings)) is not None:
            if strangers := list(dict.fromkeys(column.texts[cell_of < 0].tolist())):
                warn(path, f"ignored the rows of {some(strangers)}, as no cell has that name")
            note(path, f"cells: column {column.heading}, with a row for each time and cell")
            _warn_of_rivals(columns, column, cell_of, settings, cell_names)
            return column, cell_of
    if found:
        _no_cells_in(found[-1], settings, cell_names, times_repeat)
    elif times_repeat:
        _warn_of_rivals(columns, None, np.full(len(table.lines), -1), settings, cell_names)
    return None


def _is_destination(column: Column) -> bool:
    named = set(words(column.heading))
    return bool(named & _DESTINATIONS) and named <= _DESTINATIONS | CELL_HEADINGS | {"id", "node", "town", "region"}


def _cell_of_rows(column: Column, cell_names: Sequence[str], settings: Trace) -> Ints | None:
    """Every cell needs a row, unless a setting says what a missing one means."""
    places: dict[str, int] = {}
    label_of = np.fromiter((places.setdefault(text, len(places)) for text in column), np.int64)
    labels = list({folded(label): label for label in places}.values())
    families = _families(labels, cell_names)
    if len(families) == 1:
        cell_of = {folded(labels[place]): cell for cell, place in enumerate(families.popitem()[1])}
    else:
        cell_of = {folded(name): cell for cell, name in enumerate(cell_names) if settings.missing}
    cells = np.array([cell_of.get(folded(label), -1) for label in places])
    return cells[label_of] if (cells >= 0).any() else None


def _warn_of_rivals(
    columns: list[Column], chosen: Column | None, cell_of: Ints, settings: Trace, cell_names: Sequence[str]
) -> None:
    """A table of flows names two cells in each row. The one that receives counts, as the links are downlinks."""
    if settings.cell_column is not None or len(cell_names) == 1:
        return
    names = {folded(name): cell for cell, name in enumerate(cell_names) if not name.isdigit()}
    for column in (one for one in columns if one is not chosen):
        labels = set(column) if not column.first[:1].isdigit() or _is_destination(column) else set()
        own = {label: names.get(folded(label), -1) for label in labels}
        cells = np.array([own.get(text, -1) for text in column] if max(own.values(), default=-1) >= 0 else [-1])
        if ((cells >= 0) & (cells != cell_of)).any() or (
            _is_destination(column) and len(labels) > 1 and cells.max() < 0
        ):
            taken = f"took each row's cell from {chosen.heading}" if chosen else "took the rows for one total"
            cause = f"{taken}, but column {column.heading} may name the cells too"
            warn(column.table.header.path, f"{cause}; name the one whose cell receives the data in {_SETTING}")


def _no_cells_in(column: Column, settings: Trace, cell_names: Sequence[str], times_repeat: bool) -> None:
    labels = list(dict.fromkeys(column))
    given = set(map(folded, labels))
    absent = [name for name in cell_names if folded(name) not in given]
    cause = f"column {column.heading} has {some(labels)}, and no row for {some(absent)}"
    advice = f'Name the right column in {_SETTING}; or set that to ""'
    advice += ' and same_time to "sum"' * times_repeat + ", for one total"
    if len(absent) < len(cell_names) and not all(map(str.isdigit, cell_names)):
        raise column.table.header.error(f'{cause}. {advice}; or set traffic.trace.missing = "zero" for silent cells')
    if settings.cell_column or (times_repeat and len(labels) > 1):
        raise column.table.header.error(f"{cause}. {advice}")
    if len(labels) > 1:
        warn(column.table.header.path, f"{cause}, so the rates are taken as a total. {advice}")
