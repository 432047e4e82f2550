"""Finding a CSV file's header under any title lines, and the words of its headings."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from leo_gym.errors import LeoGymError
from leo_gym.parsing.text import file_error

Lacks = Callable[[list[str]], set[str]]  # from a line's fields to the needed columns that it lacks

_WITHIN_LINES = 50
_CHUNK = 2**20


class Header(NamedTuple):
    path: Path
    line: int
    delimiter: str
    fields: list[str]

    def error(self, cause: str) -> LeoGymError:
        return file_error(self.path, self.line, cause)


def folded(name: str) -> str:
    """Reduce a name to lower-case words joined by underscores, the form in which headings are compared."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")


def words(name: str) -> list[str]:
    """Split `siteLat (deg)` into site, lat and deg."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split("_")


def lines_of(text: str) -> Iterator[str]:
    """Yield the trimmed lines, with no copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        yield from [line.strip(" ") + "\n" for line in text[start:end].split("\n")]
        start = end + 1


def opening_rows(path: Path, text: str) -> list[Header]:
    """Split each of the first lines in four ways, one for each delimiter."""
    filled = ((number, line) for number, line in enumerate(lines_of(text), 1) if line.strip())
    lines = islice(filled, _WITHIN_LINES)
    return [Header(path, number, mark, _fields(line, mark)) for number, line in lines for mark in ",;\t|"]


def find_header(path: Path, text: str, exact: Lacks, loose: Lacks | None = None, advice: str = "") -> Header:
    """Take the first line with the needed columns; failing that, one that loosely has them and stands above data."""
    tried = opening_rows(path, text)
    for header in tried:
        if len(header.fields) > 1 and not exact(header.fields):
            return header
    for header, below, further in zip(tried, tried[4:], [*tried[8:], *tried[-4:]], strict=False) if loose else ():
        if loose and len(header.fields) > 1 and not loose(header.fields) and _heads_data(header, below, further):
            return header
    nearest = min(tried, key=lambda header: len((loose or exact)(header.fields)))
    lacking = ", ".join(sorted((loose or exact)(nearest.fields))) or "a second column"
    raise nearest.error(f"found no header row with the needed columns; missing: {lacking}{advice}")


def _heads_data(header: Header, below: Header, further: Header) -> bool:
    """A row of units may come between."""

    def numbers(row: Header) -> int:
        return sum(bool(re.match(r"[+-]?\.?\d", field)) for field in row.fields)

    units = all(len(field) < 9 for field in below.fields) and len(below.fields) == len(header.fields)
    return numbers(below) > numbers(header) or (units and not numbers(below) and numbers(further) > 0)


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        fields = [
            one.strip() for one in next(csv.reader([line.lstrip("# ")], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return []
    while fields and not folded(fields[-1]):
        fields.pop()
    return fields
