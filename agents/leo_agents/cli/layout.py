"""Fitting a table to the terminal. Numbers never break: headings and labels do, and then the table is split."""

import textwrap
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.table import Column, Table
from rich.text import Text

from leo_agents.reports.tables import GAP, TextTable, split_to_fit

_LEAST_LABEL, _WHOLE_LABEL, _LONGEST_WORD = 14, 27, 30  # characters that stay on one line


def laid_out(table: TextTable, room: int, numbers: bool) -> Iterator[Table]:
    if not numbers:
        yield _drawn([Column(name, overflow="fold") for name in table.header], table.rows)
        return
    widths, gap = _fitted(table, room)
    for part, own in split_to_fit(table, widths, room, gap):
        columns = [
            Column(name, overflow="fold")
            if index < part.labels
            else Column(name, justify="right", overflow="fold", width=width)
            for index, (name, width) in enumerate(zip(part.header, own, strict=True))
        ]
        first = max(own[0], room - sum(own[1:]) - gap * (len(own) - 1))
        yield _drawn(columns, [[textwrap.fill(row[0], first), *row[1:]] for row in part.rows], gap)


def _fitted(table: TextTable, room: int) -> tuple[list[int], int]:
    """Return the columns' widths and their gap. Headings break first, then the gap narrows, and then labels break."""
    plain = not any(" " in text for row in table.rows for text in row[table.labels :])  # intervals need the full gap
    ways = [(room, heading, GAP) for heading in (room, 20, 12, 0)]
    ways += [(room, 0, 1), (_LEAST_LABEL, 0, 1)] if plain else [(_LEAST_LABEL, heading, GAP) for heading in (20, 12)]
    for label, heading, gap in ways:
        widths = _widths(table, label, heading)
        if sum(widths) + gap * (len(widths) - 1) <= room:
            return widths, gap
    return _widths(table, _WHOLE_LABEL if plain else _LEAST_LABEL, 0), GAP


def _widths(table: TextTable, label: int, heading: int) -> list[int]:
    """Return the columns' widths if labels and headings break at these lengths."""
    cells = [max((cell_len(row[index]) for row in table.rows), default=1) for index in range(len(table.header))]
    return [
        max(
            min(width, label) if index < table.labels else width,
            *map(cell_len, textwrap.wrap(name, heading, break_long_words=False) if heading else ()),
            *(min(cell_len(word), _LONGEST_WORD) for word in name.split()),
        )
        for index, (width, name) in enumerate(zip(cells, table.header, strict=True))
    ]


def _drawn(columns: list[Column], rows: list[list[str]], gap: int = GAP) -> Table:
    drawn = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, gap - 1, 0, 0), show_edge=False, pad_edge=False)
    for row in rows:  # justified here, as rich would strip the padding that lines the means up
        drawn.add_row(
            *(Text(text.rjust(one.width or 0), justify="left") for text, one in zip(row, columns, strict=True))
        )
    return drawn
