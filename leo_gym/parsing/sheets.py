"""Excel workbooks and Parquet files as CSV, so that every reader of tables takes them."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from leo_gym import limits
from leo_gym._extras import optional
from leo_gym.errors import LeoGymError, TooManyRowsError
from leo_gym.parsing.notes import note, some, warn

_OPENING_ROWS = 60  # that may go by before a sheet's numbers begin
_PANDAS_INDEX = "__index_level_0__"  # which pandas' CSV has first and unnamed
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def workbook_as_csv(path: Path, data: bytes, max_bytes: int, max_rows: int) -> bytes:
    """Convert the first visible sheet that holds numbers. A line's number is that of its row."""
    openpyxl = optional("openpyxl", "tables", f"{path}: an Excel workbook")
    with _reading(path, "Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other things that are not read
        with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            tables = list(filter(_holds_numbers, sheets)) or [max(sheets, key=lambda one: len(_opening(one)))]
            rows = list(_rows(path, tables[0], max_rows))
    if len(tables) > 1:
        titles = [sheet.title for sheet in tables]
        warn(path, f"of the sheets {some(titles)}, the first is read; save the one you want in a workbook of its own")
    note(path, f"Excel workbook, sheet {tables[0].title}")
    width, text = max(map(len, rows), default=0), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(row + [""] * (width - len(row)) if row else [])
        check_size(path, text.tell(), max_bytes)
    return text.getvalue().encode()


def parquet_as_csv(path: Path, data: bytes, max_bytes: int, max_rows: int) -> bytes:
    """Convert all columns but those of lists, records or bytes."""
    arrow, parquet, arrow_csv = (
        optional(f"pyarrow{part}", "tables", f"{path}: a Parquet file") for part in ("", ".parquet", ".csv")
    )
    with _reading(path, "Parquet file"):
        file, text = parquet.ParquetFile(io.BytesIO(data)), io.BytesIO()
        about = file.metadata
        if about.num_rows > max_rows:
            raise TooManyRowsError(f"{path}: more rows than the limit of {max_rows:,}")
        stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_size(path, max(stored, 2 * about.num_rows * about.num_columns), max_bytes)
        names = [one.name for one in file.schema_arrow if not (one.type.num_fields or "binary" in str(one.type))]
        if not names:
            raise LeoGymError(f"{path}: this Parquet file has no column of numbers or text")
        names.sort(key=lambda name: name != _PANDAS_INDEX)
        headings = [_heading(arrow, file.schema_arrow.field(name)) for name in names]
        shapes = sorted({"geometry", "geom"} & set(file.schema_arrow.names) - set(names))  # left empty, to be named
        for batch in file.iter_batches(4096, columns=names):
            columns = [_plain(arrow, batch[name]) for name in names] + [arrow.nulls(len(batch)) for _ in shapes]
            table = arrow.table(columns, names=headings + shapes)
            arrow_csv.write_csv(table, part := io.BytesIO(), arrow_csv.WriteOptions(include_header=not text.tell()))
            text.write(part.getvalue())
            check_size(path, text.tell(), max_bytes)
    left_out = [name for name in file.schema_arrow.names if name not in names]
    note(path, "Parquet" + (f", without {some(left_out)}" if left_out else ""))
    return text.getvalue()


def check_size(path: Path, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise LeoGymError(f"{path}: unpacked, the file is larger than the limit of {max_bytes // 2**20} MB")


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except LeoGymError:
        raise
    except Exception as error:  # the libraries pass on whatever their own parsers raise
        raise LeoGymError(f"{path}: this {kind} is damaged or cut off ({error!s:.100})") from None


def _opening(sheet: Any) -> list[Any]:
    return [value for row in sheet.iter_rows(max_row=_OPENING_ROWS, values_only=True) for value in row if value]


def _holds_numbers(sheet: Any) -> bool:
    return sum(str(value).lstrip("+-")[:1].isdigit() for value in _opening(sheet)) > 1


def _rows(path: Path, sheet: Any, max_rows: int) -> Iterator[list[str]]:
    filled = fields = 0
    for values in sheet.iter_rows(values_only=True):
        row = list(map(_text, values))
        filled, fields = filled + any(row), fields + len(row)
        if filled > max_rows + _OPENING_ROWS:
            raise TooManyRowsError(f"{path}: more rows than the limit of {max_rows:,}")
        if fields > limits.MAX_SHEET_FIELDS:
            raise LeoGymError(f"{path}: more fields than the limit of {limits.MAX_SHEET_FIELDS:,}; save it as CSV")
        yield row if any(row) else []


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        hours, rest = divmod(value, timedelta(hours=1))
        value = str(hours) + str(rest)[1:]  # as 29:30:00, which needs no unit from the heading
    return "" if value is None else " ".join(str(value).splitlines())


def _heading(arrow: Any, field: Any) -> str:
    name = "" if field.name == _PANDAS_INDEX else field.name
    return f"{name or 'time'} (s)" if arrow.types.is_duration(field.type) else name


def _plain(arrow: Any, column: Any) -> Any:
    if arrow.types.is_duration(column.type):
        return arrow.array(column.cast("int64").to_numpy(zero_copy_only=False) / _PER_SECOND[column.type.unit])
    return column.dictionary_decode() if arrow.types.is_dictionary(column.type) else column
