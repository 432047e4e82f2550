"""CSV tables as spreadsheets and people save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.scenario.dates import date_order, parse_time
from leo_gym.scenario.text import file_error

Columns = Mapping[str, Sequence[str]]  # a column's name, and the other headings it may go by

_HEADER_WITHIN_LINES = 50
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([ '’{group}]\d{{3}})+([{mark}]\d*)?") for mark, group in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Table:
    """The rows under a header, as trimmed text, each with its line number."""

    path: Path
    header_line: int
    headings: list[str]
    lines: list[int]
    rows: list[list[str]]
    delimiter: str
    spelt: tuple[str, ...] = ()  # the headings as the file has them, folded

    def error(self, row: int, cause: str) -> LeoGymError:
        return file_error(self.path, self.lines[row], cause)

    def texts(self, heading: str) -> list[str]:
        column = self.headings.index(heading)
        return [row[column] for row in self.rows]

    def numbers(self, heading: str, low: float = -math.inf, high: float = math.inf) -> Floats:
        """Read a column of finite numbers within bounds."""
        texts = self.texts(heading)
        mark = self._decimal_mark(heading, texts)
        values = np.array(self.convert(heading, lambda text: _parse_number(text, mark)), dtype=float)
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self.error(row, f"{heading} is {texts[row]}, but must be {bounds}")
        return values

    def times(self, heading: str, order: str | None = None) -> list[datetime]:
        """Read a column of dates."""
        order = order or date_order(self.texts(heading))
        return self.convert(heading, lambda text: parse_time(text, order))

    def convert(self, heading: str, parse: Callable[[str], object]) -> list:
        """Parse each value of a column, naming the line of the first that fails."""
        values = []
        for row, text in enumerate(self.texts(heading)):
            if not text:
                raise self.error(row, f"{heading} is empty")
            try:
                values.append(parse(text))
            except ValueError as error:
                raise self.error(row, f"{heading}: {error}") from None
        return values

    def _decimal_mark(self, heading: str, texts: list[str]) -> str:
        """Find the mark from the column, else from the whole table; 1,234 alone could mean two things."""
        doubtful = [row for row, text in enumerate(texts) if _EITHER_WAY.fullmatch(text)]
        marks = _proven_marks(texts)
        if not marks and doubtful:
            if self.delimiter != ";" and not any("," in texts[row] for row in doubtful):
                return "."
            marks = _proven_marks([text for row in self.rows for text in row])
            if len(marks) != 1:
                cause = f"{heading} {texts[doubtful[0]]} is ambiguous: its mark may set off thousands or decimals"
                raise self.error(doubtful[0], f"{cause}; save with commas between fields and decimal points")
        return marks[0] if marks else "."


def parse_table(path: Path, text: str, required: Columns, optional: Columns, max_rows: int) -> Table:
    """Find the header that has the required columns, under any title lines, and read the rows below it."""
    aliases = {alias: name for name, others in {**required, **optional}.items() for alias in (name, *others)}
    start, delimiter, spelt = _find_header(path, text, set(required), aliases)
    headings = [aliases.get(name, name) for name in spelt]
    lines: list[int] = []
    rows: list[list[str]] = []
    for line, fields in _records(path, text, start + 1, delimiter):
        if _repeats_header(fields, headings, aliases):
            continue  # files joined end to end repeat their header
        if len(rows) == max_rows:
            raise file_error(path, line, f"more rows than the limit of {max_rows:,}")
        lines.append(line)
        rows.append(_fit(path, line, fields, len(headings)))
    if not rows:
        raise file_error(path, start + 1, "there are no rows under the header")
    return Table(path, start + 1, headings, lines, rows, delimiter, tuple(spelt))


def _find_header(path: Path, text: str, required: set[str], aliases: dict[str, str]) -> tuple[int, str, list[str]]:
    nearest: tuple[int, set[str]] = (0, required)
    for index, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_LINES)):
        for delimiter in ",;\t|":
            fields = next(_records(path, line.lstrip("# "), 0, delimiter, strict=False), (0, []))[1]
            headings = [_heading(field, aliases) for field in fields]
            while headings and not headings[-1]:
                headings.pop()
            missing = required - set(headings)
            if not missing and len(headings) > 1:
                for twice in (name for name in headings if name and headings.count(name) > 1):
                    raise file_error(path, index + 1, f"the column {twice} appears twice")
                return index, delimiter, list(map(folded, fields[: len(headings)]))
            if len(missing) < len(nearest[1]):
                nearest = (index, missing)
    lacking = ", ".join(sorted(nearest[1])) or "a second column"
    raise file_error(path, nearest[0] + 1, f"found no header row with the needed columns; missing: {lacking}")


def folded(name: str) -> str:
    """Reduce a name to lower-case words joined by underscores, the form in which headings are compared."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")


def _heading(field: str, aliases: dict[str, str]) -> str:
    name = folded(field)
    return aliases.get(name, name)


def _repeats_header(fields: list[str], headings: list[str], aliases: dict[str, str]) -> bool:
    pairs = zip(fields, headings, strict=False)
    return len(fields) >= len(headings) and all(_heading(field, aliases) == heading for field, heading in pairs)


def _records(path: Path, text: str, skip: int, delimiter: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    source = (line.strip(" \n") + "\n" for line in islice(io.StringIO(text), skip, None))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    end = 0
    try:
        for raw in reader:
            line, end = skip + end + 1, reader.line_num
            fields = [field.strip() for field in raw]
            if strict and any(field.count(delimiter) > 1 and "\n" in field for field in fields):
                raise file_error(path, line, "a quotation mark is opened and not closed")
            if any(fields) and not (fields[0].startswith("#") and not any(map(_PLAIN_NUMBER.fullmatch, fields[1:]))):
                yield line, fields
    except csv.Error as error:
        if strict:
            raise file_error(path, skip + end + 1, f"not valid CSV: {error}") from None


def _fit(path: Path, line: int, fields: list[str], width: int) -> list[str]:
    if len(fields) < width:
        raise file_error(
            path, line, f"{len(fields)} fields under a header of {width}; the row is cut off or is not data"
        )
    if any(fields[width:]):
        raise file_error(path, line, f"{len(fields)} fields under a header of {width}; is a decimal comma unquoted?")
    return fields[:width]


def _proven_marks(texts: list[str]) -> list[str]:
    """List the decimal marks that some value shows beyond doubt, in order of appearance."""
    marks: dict[str, None] = {}
    for text in texts:
        for mark in ".,":
            shows = mark in text and _PLAIN_NUMBER.fullmatch(text.replace(mark, "."))
            if (
                (shows or _GROUPED[mark].fullmatch(text))
                and not _EITHER_WAY.fullmatch(text)
                and re.search("[.,]", text)
            ):
                marks[mark] = None
    return list(marks)


def _parse_number(text: str, mark: str) -> float:
    if text.endswith("%"):
        return _parse_number(text[:-1].strip(), mark) / 100
    plain = text
    if _GROUPED[mark].fullmatch(text):
        plain = re.sub(rf"[^\d+{mark}-]", "", text)
    plain = plain.replace(mark, ".")
    if not _PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError(f"{text!r:.40} is not a number" + (" with a decimal comma" if mark == "," else ""))
    return float(plain)
