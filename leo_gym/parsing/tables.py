"""CSV tables as spreadsheets and people save them. Memory and time follow the file's size."""

import csv
import math
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.errors import LeoGymError, TooManyRowsError
from leo_gym.parsing.headers import Header, folded, lines_of
from leo_gym.parsing.notes import some, warn
from leo_gym.parsing.numbers import EITHER_WAY, PLAIN_NUMBER, parse_number, proven_marks
from leo_gym.parsing.text import file_error

TEXT = "T"  # NumPy's strings of any length
_LIKE_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?\s*%?")
_BLOCK_FIELDS = 200_000
_MANY_LINES = 500_000  # above this, the rows are counted before they are read


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, column by column as trimmed text, each with its line number."""

    header: Header
    lines: Sequence[int]
    texts: list[np.ndarray]
    counted: str = "line"  # what `lines` numbers

    @property
    def columns(self) -> list["Column"]:
        return [
            Column(self, one, folded(one), texts) for one, texts in zip(self.header.fields, self.texts, strict=True)
        ]

    @cached_property
    def comma_columns(self) -> int:
        """Count the columns of numbers that surely have decimal commas, unless something has a decimal point."""
        commas = [one for one in self.columns if (np.strings.find(one.texts, ",") >= 0).any()]
        count = sum(all(map(_LIKE_NUMBER.fullmatch, filter(None, one))) and "," in proven_marks(one) for one in commas)
        return count if count and "." not in proven_marks(chain(*self.columns)) else 0

    def only(self, kept: Bools) -> "Table":
        return replace(self, lines=np.asarray(self.lines)[kept].data, texts=[texts[kept] for texts in self.texts])

    def error(self, row: int, cause: str) -> LeoGymError:
        return LeoGymError(f"{self.header.path}, {self.counted} {self.lines[row]}: {cause}")

    def named(self, heading: str, setting: str) -> "Column":
        """Return the column that a setting names."""
        for same in (str, folded):
            found = [column for column in self.columns if same(column.heading) == same(heading)]
            if len(found) > 1:
                raise self.header.error(f"the column {heading} appears twice")
            if found:
                return found[0]
        raise self.header.error(f"{setting} is {heading!r}, but the columns are {some(self.header.fields) or 'none'}")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    heading: str  # as the file has it
    name: str  # by which errors call it; at first the folded heading
    texts: np.ndarray

    def __iter__(self) -> Iterator[str]:
        starts = range(0, len(self.texts), _BLOCK_FIELDS)
        return chain.from_iterable(self.texts[start : start + _BLOCK_FIELDS].tolist() for start in starts)

    @property
    def first(self) -> str:
        return next(filter(None, self.texts[:1].tolist()), "") or next(filter(None, self), "")

    @property
    def position(self) -> int:
        return next(at for at, texts in enumerate(self.table.texts) if texts is self.texts)

    @property
    def holds_numbers(self) -> bool:
        """Whether any value is written like a number, and so not like a date or a word."""
        return any(map(_LIKE_NUMBER.fullmatch, self))

    def rewritten(self, change: Callable[[str], str]) -> "Column":
        parts = np.array_split(self.texts, 1 + len(self.texts) // _BLOCK_FIELDS)
        return replace(self, texts=np.concatenate([np.array(list(map(change, part)), dtype=TEXT) for part in parts]))

    def numbers(self, low: float = -math.inf, high: float = math.inf) -> Floats:
        """Read finite numbers within bounds."""
        values = self._plain_numbers()
        if values is not None and high >= 1000 and self.table.comma_columns:
            values = None  # any points in it may set off thousands
        if values is None:
            mark = self._decimal_mark()
            values = np.fromiter(self.convert(lambda text: parse_number(text, mark)), float, len(self.texts))
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise self.table.error(row, f"{self.name} is {self.texts[row]}, but must be {bounds}")
        return values

    def convert(self, parse: Callable[[str], Any]) -> Iterator[Any]:
        """Parse each value, naming the line of the first that fails."""
        for row, text in enumerate(self):
            if not text:
                raise self.table.error(row, f"{self.name} is empty")
            try:
                yield parse(text)
            except ValueError as error:
                raise self.table.error(row, f"{self.name}: {error}") from None

    def _plain_numbers(self) -> Floats | None:
        with suppress(ValueError), np.errstate(over="ignore"):
            values = self.texts.astype(float)
            if np.isfinite(values).all() and (np.strings.find(self.texts, "_") < 0).all():
                return values if self.table.header.delimiter != ";" else None
        return None

    def _decimal_mark(self) -> str:
        """Find the mark from the column, else from the whole table; 1,234 alone could mean two things."""
        for mark in proven_marks(self):
            return mark
        doubtful = next((row for row, text in enumerate(self) if EITHER_WAY.fullmatch(text)), None)
        commas = any("," in text and EITHER_WAY.fullmatch(text) for text in self)
        if doubtful is None:
            return "."
        text = self.texts[doubtful]
        advice = f"write such numbers with no mark, as {re.sub('[.,]', '', text)}, or with four decimals, as {text}0"
        if self.table.header.delimiter != ";" and not commas:
            if self.table.comma_columns == 1 and all("." in one for one in self):  # that column may hold lists, as 1,2
                warn(self.table.header.path, f"the point in {self.name} {text} is taken as a decimal point; {advice}")
                return "."
            return "," if self.table.comma_columns else "."
        marks = set(proven_marks(chain.from_iterable(self.table.columns)))
        if len(marks) != 1:
            cause = f"{self.name} {text} is ambiguous: its mark may set off thousands or decimals"
            raise self.table.error(doubtful, f"{cause}; {advice}")
        return marks.pop()


def read_table(header: Header, text: str, max_rows: int, aliases: Mapping[str, str] | None = None) -> Table:
    """Read the rows below a header. Files joined end to end repeat it, perhaps with other `aliases` of its headings."""
    too_many = f"more rows than the limit of {max_rows:,}"
    if max_rows > _MANY_LINES and text.count("\n") > max_rows and _least_rows(header, text) > max_rows:
        raise TooManyRowsError(header.error(too_many))
    lines, block, blocks = array("q"), list[str](), [list[np.ndarray]() for _ in header.fields]

    def pack() -> None:
        for index, column in enumerate(blocks):
            column.append(np.strings.strip(np.array(block[index :: len(blocks)], dtype=TEXT)))
        block.clear()

    for line, fields in _rows(header, text, aliases or {}):
        if len(lines) == max_rows:
            raise TooManyRowsError(file_error(header.path, line, too_many))
        lines.append(line)
        block += fields
        if len(block) >= _BLOCK_FIELDS:
            pack()
    if not lines:
        raise header.error("there are no rows under the header")
    pack()
    return Table(header, lines, [np.concatenate(blocks.pop(0)) for _ in header.fields])


def _least_rows(header: Header, text: str) -> int:
    blank = sum(1 for _ in re.finditer(r'\n[ \t,;|"]*+(?=\n|#|\Z)', text))
    longest = max(header.fields, key=len)
    return text.count("\n") + 1 - header.line - blank - (text.lower().count(longest.lower()) - 1)


def _rows(header: Header, text: str, aliases: Mapping[str, str]) -> Iterator[tuple[int, list[str]]]:
    def names(fields: list[str]) -> Iterator[str]:
        return (aliases.get(name, name) for name in map(folded, fields))

    reader = csv.reader(islice(lines_of(text), header.line, None), delimiter=header.delimiter, skipinitialspace=True)
    width, end, headings = len(header.fields), header.line, list(names(header.fields))
    plain_width = -1 if header.fields[0][:1].isdigit() else width  # a row of digits first is then surely data
    source: list[str] = []
    try:
        for fields in reader:
            line, end = end + 1, header.line + reader.line_num
            if len(fields) == plain_width and line == end and fields[0][:1].isdigit():
                yield line, fields
                continue
            fields = [field.strip() for field in fields]
            if spanning := [field for field in fields if field.count(header.delimiter) > 1 and "\n" in field]:
                source = source or list(lines_of(text))
                if _swallows_rows(source[line - 1 : end], spanning, header.delimiter):
                    raise file_error(header.path, line, "a quotation mark is opened and not closed")
            remark = not any(fields) or (fields[0].startswith("#") and not any(map(PLAIN_NUMBER.fullmatch, fields[1:])))
            if not remark and not (len(fields) >= width and all(map(str.__eq__, names(fields), headings))):
                yield line, _fit(header, line, fields)
    except csv.Error as error:
        raise file_error(header.path, end + 1, f"not valid CSV: {error}") from None


def _swallows_rows(lines: list[str], fields: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark from an address of several lines: it is ill closed, or encloses rows of numbers."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    enclosed = (line.split(delimiter) for field in fields for line in field.split("\n"))
    return any(sum(bool(_LIKE_NUMBER.fullmatch(one.strip())) for one in row) > 1 for row in enclosed)


def _fit(header: Header, line: int, fields: list[str]) -> list[str]:
    width = len(header.fields)
    if len(fields) < width or any(fields[width:]):
        cause = "the row is cut off or is not data" if len(fields) < width else "is a decimal comma unquoted?"
        raise file_error(header.path, line, f"{len(fields)} fields under a header of {width}; {cause}")
    return fields[:width]
