"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.parsing.notes import note, warn
from leo_gym.parsing.packed import unpacked

WESTERN = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})


def file_error(path: Path, line: int, cause: str) -> LeoGymError:
    """Make the error for a fault at a line of a file. Line 0 stands for none in particular."""
    return LeoGymError(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


def read_text(
    path: Path,
    max_bytes: int = limits.MAX_FILE_BYTES,
    *,
    code_page: str | None = None,
    max_rows: int = limits.MAX_TABLE_ENTRIES,
) -> str:
    """Read a text file however it was encoded, with `\\n` line ends and plain spaces and minus signs.

    An archive is unpacked, and a workbook or Parquet file of at most `max_rows` comes as CSV.
    What is not Unicode is read in `code_page`. That cannot be told from the bytes, so without it a warning is given.
    """
    data = unpacked(path, _read_bytes(path, max_bytes), max_bytes, max_rows)
    text = _decode(path, data, code_page).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = (text if text.isascii() else text.translate(_TYPOGRAPHY)).rstrip("\x1a\x00")
    if "\x00" in text:
        raise file_error(path, text.count("\n", 0, text.index("\x00")) + 1, "binary data; this is not a text file")
    if not text.strip():
        raise LeoGymError(f"{path}: the file is empty")
    if re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body)\b", text[:2000], re.IGNORECASE):
        raise file_error(path, 1, "this is an HTML page, perhaps a server's error message; download the file again")
    return text


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # a pipe has no size to look at first
            if len(data) <= max_bytes:
                return data
    except OSError as error:
        raise LeoGymError(f"cannot read {path}: {error.strerror}") from None
    raise LeoGymError(f"{path}: the file is larger than the limit of {max_bytes // 2**20} MB")


def _decode(path: Path, data: bytes, code_page: str | None) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8" or (data.startswith(codecs.BOM_UTF8) and not code_page):
            raise file_error(path, line, f"not valid {encoding.upper()} text; save the file as UTF-8") from None
        start = max(data.rfind(b"\n", 0, error.start) + 1, error.start - 20)
    text = data.removeprefix(codecs.BOM_UTF8).decode(code_page or WESTERN, errors="replace")
    note(path, f"code page: {code_page or WESTERN}")
    if code_page is None and "\x00" not in text:
        reading = f"in which line {line} has {text[start : start + 40].splitlines()[0]!r}"
        advice = 'If that is wrong, save it as UTF-8, or set the scenario\'s code_page, as to "cp1251".'
        warn(path, f"this is not UTF-8, so its code page is guessed to be {WESTERN}, {reading}. {advice}")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"
