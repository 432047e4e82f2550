"""A trace's file as a table: its header, and the rows that count."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import Header, find_header, folded, lines_of, words
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.ragged import are_few, without_ragged_rows
from leo_gym.parsing.tables import Column, Table, read_table
from leo_gym.parsing.text import read_text
from leo_gym.parsing.units import split_unit
from leo_gym.readers.trace_cells import CELL_HEADINGS
from leo_gym.readers.trace_clocks import TIME_HEADINGS, may_be_time, shows_time
from leo_gym.readers.trace_rates import QUANTITY_HEADINGS
from leo_gym.readers.trace_times import UNIT_OF, is_count, is_index
from leo_gym.scenario.demand import Trace

_DOWN = {"down", "downlink", "download", "downstream", "dl", "rx", "in", "inbound", "ingress", "received", "forward"}
_UP = {"up", "uplink", "upload", "upstream", "ul", "tx", "out", "outbound", "egress", "sent", "return"}
_SERIES = {"interface", "iface", "ifname", "port", "host", "device", "terminal", "user", "flow", "link", "run"}
_OTHER_FORMATS = {
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON",
    r"\s*<[?\w]": "XML",
    r"(?s).{0,2000}\[ ?ID\] Interval": "the printed report of iperf",
}
_WHERE = "traffic.trace.where"


def trace_table(settings: Trace, cells: int, code_page: str | None) -> Table:
    """Read the rows that `where` selects, with the units from any row or column of them put into the headings."""
    text = read_text(settings.file, code_page=code_page)
    header = _header(settings, text)
    by_rows = settings.cell_column or (len(header.fields) > 2 and CELL_HEADINGS & set(map(folded, header.fields)))
    most_rows = limits.MAX_TABLE_ENTRIES // (1 if by_rows or settings.where else cells)
    table = _read(header, text, most_rows)
    first = [str(texts[0]) for texts in table.texts]
    if len(table.lines) > 1 and not any(re.match(r"\W?\d", one) for one in first) and split_unit(" ".join(first))[1]:
        headings = [f"{one} ({unit})" if unit else one for one, unit in zip(header.fields, first, strict=True)]
        table = Table(header._replace(fields=headings), table.lines[1:], [texts[1:] for texts in table.texts])
    for heading, wanted, value in conditions(settings):
        table = _selected(table.named(heading, _WHERE), wanted, value)
    return table


def _read(header: Header, text: str, most_rows: int) -> Table:
    """A log may hold a few remarks, and end within a line."""
    aliases = dict.fromkeys(TIME_HEADINGS, "time")
    try:
        return read_table(header, text, most_rows, aliases)
    except LeoGymError as error:
        text, ragged, rows = without_ragged_rows(header, text) if "fields under" in str(error) else (text, [], 0)
        if not ragged or not are_few(len(ragged), rows):
            raise
    cause = f"which do not have the header's {len(header.fields)} fields, as on line {ragged[0]}"
    warn(header.path, f"left out {len(ragged):,} of {rows:,} rows, {cause}")
    return read_table(header, text, most_rows, aliases)


def _header(settings: Trace, text: str) -> Header:
    path, named = settings.file, settings.time_column

    def lacks(fields: list[str]) -> set[str]:
        wanted = TIME_HEADINGS if named is None else map(folded, [named, named.split("+")[0]])
        found = set(wanted) & set(map(folded, fields))
        is_data = found == {"utc"} and any(re.match(r"\d{9}", one) or shows_time(one) for one in fields)
        return set() if found and not is_data else {named or "time"}

    def loosely_lacks(fields: list[str]) -> set[str]:
        found = named is None and fields and (is_index(fields[0]) or any(map(may_be_time, fields)))
        return set() if found else lacks(fields)

    for sign, kind in _OTHER_FORMATS.items():
        if re.match(sign, text[:4000]):
            raise LeoGymError(f"{path}: this is {kind}, but a trace is a table; save its times and rates as CSV")
    with suppress(LeoGymError):
        header = find_header(path, text, lacks, loosely_lacks)
        if named and (is_count(named) or shows_time(named)):
            warn(path, f"line {header.line} is taken as the header; if it is data, add a header line above it")
        return header
    try:
        header = find_header(path, text, lambda _: {"time"}, lambda _: set())
    except LeoGymError:
        cause = "found no header row above two or more columns of data"
        advice = "A trace needs a header line such as time,Mbps, and commas, semicolons or tabs between its columns"
        raise LeoGymError(f"{path}: {cause}; it begins {text.lstrip()[:40]!r}. {advice}") from None
    below = islice(lines_of(text), header.line, header.line + 3)
    if named is None and not any(
        shows_time(one.strip(' "\n')) for line in below for one in line.split(header.delimiter)
    ):
        cause = f"none of the columns {some(header.fields)} is known as the time"
        raise header.error(f"{cause}; name it in traffic.trace.time_column, or add one")
    return header


def conditions(settings: Trace) -> Iterator[tuple[str, bool, str]]:
    """Yield each condition of `where`: a heading, whether rows must have the value or lack it, and the value."""
    for condition in re.split(r",(?=[^,]*=)", settings.where) if settings.where else ():
        heading, _, value = condition.partition("=")
        yield heading.removesuffix("!").strip(), not heading.endswith("!"), value.strip("=\"' ")


def _selected(column: Column, wanted: bool, value: str) -> Table:
    kept = np.asarray((np.strings.lower(column.texts) == value.lower()) == wanted)
    if not kept.any():
        cause = f"{_WHERE} leaves no row; column {column.heading} has {some(list(dict.fromkeys(column)))}"
        raise column.table.header.error(cause)
    note(column.table.header.path, f"rows: the {kept.sum():,} whose {column.heading} is {'not ' * (not wanted)}{value}")
    return column.table.only(kept)


def without_timeless_rows(time: Column) -> Table | None:
    """Drop the few rows that have words or nothing for a time, such as a total. None if there are none, or many."""
    suspects = np.flatnonzero(~np.strings.isdigit(time.texts))
    odd = [
        int(row)
        for row, text in zip(suspects, replace(time, texts=time.texts[suspects]), strict=True)
        if _timeless(text)
    ]
    if not odd or not are_few(len(odd), len(time.texts)):
        return None
    example = f"as on line {time.table.lines[odd[0]]} ({time.texts[odd[0]]!r:.40})"
    warn(time.table.header.path, f"left out {len(odd):,} of {len(time.texts):,} rows, which have no time, {example}")
    return time.table.only(~np.isin(np.arange(len(time.texts)), odd))


def _timeless(text: str) -> bool:
    return not text[:1].isdigit() and not any(map(str.isdigit, text))


def with_time_unit(time: Column) -> Column:
    """Take the unit of a count from a column that states it."""
    for column in time.table.columns:
        if column.name in ("time_unit", "time_units") and len(units := set(column)) == 1 and units <= UNIT_OF.keys():
            return replace(time, heading=f"{time.heading} ({column.first})")
    return time


def warn_of_mixed_rows(ignored: Sequence[Column], settings: Trace) -> None:
    """An ignored column can show that the rows are not one series of rates."""
    for column in ignored if settings.where != "" else ():
        named = set(words(column.heading))
        if named & {"status", "state"} or (is_count(column.first) and not named & (_SERIES | {"direction"})):
            continue
        labels = list(filter(None, dict.fromkeys(column)))
        if example := _selection(column, labels, settings) if len(labels) > 1 else None:
            cause = f"column {column.heading} tells rows of {some(labels)} apart, but all are read as one series"
            advice = f'To pick some, set {_WHERE} = "{column.heading}{example}"; to keep all, set it to ""'
            warn(column.table.header.path, f"{cause}. {advice}")


def _selection(column: Column, labels: list[str], settings: Trace) -> str | None:
    """Suggest a condition if the labels are directions, quantities, parts and a total, or series that alternate."""
    down, up = ([one for one in labels[:20] if side & set(words(one)[:3])] for side in (_DOWN, _UP))
    if down and up and len(down) + len(up) >= len(labels) - 1:
        return f"={down[0]}"
    if column.name in QUANTITY_HEADINGS or column.name in ("direction", "dir"):
        return f"={next((one for one in labels if split_unit(one)[1]), labels[0])}"
    if settings.same_time == "sum":
        return next((f"!={one}" for one in labels if one.lower() in ("total", "all", "sum")), None)
    alternate = (column.texts[1:] != column.texts[:-1]).sum() >= len(labels)
    is_series = _SERIES.intersection(words(column.heading)) and set(words(column.heading)) <= _SERIES | {"id", "name"}
    return f"={labels[0]}" if is_series and alternate and settings.same_time is None else None
