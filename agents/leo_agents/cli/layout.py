"""Fitting a table to the terminal. Numbers never break: headings and labels do, and then the table is split."""

from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.table import Column, Table
from rich.text import Text

from leo_agents.reports.tables import GAP, TextTable, split_to_fit

_LEAST_LABEL, _LONGEST_WORD = 14, 30  # characters that stay on one line


def laid_out(table: TextTable, room: int, numbers: bool) -> Iterator[Table]:
    if not numbers:
        yield _drawn([Column(name, overflow="fold") for name in table.header], table.rows)
        return
    for part, widths in split_to_fit(table, _widths(table, room), room):
        columns = [
            Column(name, overflow="fold")
            if index < part.labels
            else Column(name, justify="right", overflow="fold", width=width)
            for index, (name, width) in enumerate(zip(part.header, widths, strict=True))
        ]
        yield _drawn(columns, part.rows)


def _widths(table: TextTable, room: int) -> list[int]:
    """Return the columns' widths with the fewest lines of headings that fit."""
    cells = [max((cell_len(row[index]) for row in table.rows), default=1) for index in range(len(table.header))]
    for heading in (room, 20, 12, 0):
        widths = [
            max(
                min(width, _LEAST_LABEL) if index < table.labels and heading < room else width,
                min(cell_len(name), heading),
                *(min(cell_len(word), _LONGEST_WORD) for word in name.split()),
            )
            for index, (width, name) in enumerate(zip(cells, table.header, strict=True))
        ]
        if sum(widths) + GAP * (len(widths) - 1) <= room:
            break
    return widths


def _drawn(columns: list[Column], rows: list[list[str]]) -> Table:
    drawn = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False, pad_edge=False)
    for row in rows:  # justified here, as rich would strip the padding that lines the means up
        drawn.add_row(
            *(Text(text.rjust(one.width or 0), justify="left") for text, one in zip(row, columns, strict=True))
        )
    return drawn
