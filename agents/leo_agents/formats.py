"""Numbers and rows as text: for people, spreadsheets, pandas and Jupyter."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

from leo_gym import LeoGymError

Writer = Callable[[float], str]

RUN_COLUMNS, VERSION_COLUMNS = ("policy", "scenario", "seed"), ("package_version", "format_version")
_MOST_DIGITS, _MOST_CHARACTERS = 4, 7  # of numbers with the same decimals


def decimals(value: float, digits: int) -> int:
    """Return how many decimals show this many significant digits of a value other than 0."""
    return max(digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}")))), 0)


def shared_decimals(values: Iterable[float]) -> int | None:
    """Return the decimals that give each value three digits, or two if it is far below the largest.

    Return None if the numbers would be too long.
    """
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes:
        return 0
    count = max(decimals(size, 3 if 10 * size > max(sizes) else 2) for size in sizes)
    short = count <= decimals(max(sizes), _MOST_DIGITS) and len(f"{max(sizes):,.{count}f}") <= _MOST_CHARACTERS
    return count if short else None


def compact(value: float, digits: int = 3) -> str:
    """Write a number by itself, with an exponent only if it is extreme."""
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.1e}" if value else "0"
    return f"{value:,.{decimals(value, digits if abs(value) >= 1e-3 else 2)}f}"


def writer(count: int | None, digits: int = 3) -> Writer:
    """Return what writes numbers with this many decimals; for None, each with its own."""
    return lambda value: compact(value, digits) if count is None else f"{value:,.{count}f}"


def alike(values: Sequence[float | None]) -> list[str]:
    """Write a column's numbers with the same decimals, unless they are too far apart for that."""
    write = writer(shared_decimals(value for value in values if value is not None))
    return ["–" if value is None else write(value) for value in values]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def as_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(map(_field, columns))
    table.writerows([_field(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def _field(value: Any) -> Any:
    """Write a value as a setting's file would, and keep a spreadsheet from running a name as a formula."""
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value


def as_frame(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Any:
    try:
        import pandas as pd  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise LeoGymError('to_frame needs pandas. In the leo-gym folder, run: pip install ".[tables]"') from None
    return pd.DataFrame(list(rows), columns=list(columns))


def as_html(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str, caption: str = "") -> str:
    """Return a table of the CSS class `kind`, with every piece of text escaped."""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join("<tr>" + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>" for row in rows)
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f'<table class="{kind}">{title}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def for_jupyter(header: Sequence[str], rows: Iterable[Sequence[str]], caption: str, note: str = "") -> str:
    kind = "tex2jax_ignore mathjax_ignore"  # a $ in a name is no formula
    return as_html(header, rows, kind, caption) + (f'<p class="{kind}">{escape(note)}</p>' if note else "")
