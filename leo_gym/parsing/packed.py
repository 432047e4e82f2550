"""Getting at the text inside a packed file. The format is told from the content, never from the name."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from html import unescape
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.parsing.notes import note, some
from leo_gym.parsing.sheets import check_size, parquet_as_csv, workbook_as_csv

_MOST_LAYERS = 3
_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_AS_MAP, _AS_TABLE = "export it as GeoJSON, in WGS84", "save it as xlsx or CSV"
_UNREAD = {
    rb"\xd0\xcf\x11": f"an old or password-protected Office file; {_AS_TABLE}",
    rb"\x00\x00\x27\x0a\x00\x00": f"a shapefile; {_AS_MAP}",
    rb"SQLite format 3": f"a GeoPackage or another SQLite database; {_AS_MAP}, or as CSV",
    rb"II[*+]\x00|MM\x00[*+]": "a TIFF image; export its values as CSV",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file; export its values as CSV",
    rb"ARROW1": "an Arrow or Feather file; save it as Parquet",
    rb"%PDF-": f"a PDF document; copy its table out and {_AS_TABLE}",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    rb"Rar!\x1a": "a RAR archive; unpack it",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive; unpack it",
}
_UNREAD_MEMBERS = {
    r".*\.shp": f"a zipped shapefile; {_AS_MAP}",
    r"content\.xml": f"an OpenDocument file; {_AS_TABLE}",
    r"xl/workbook\.bin": f"a binary Excel workbook; {_AS_TABLE}",
    r"word/document\.xml": f"a Word document; copy its table out and {_AS_TABLE}",
}
_LINK = re.compile(rb"(?s)<NetworkLink[\s>](?:(?!</?NetworkLink).)*+</NetworkLink>")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def unpacked(path: Path, data: bytes, max_bytes: int, max_rows: int) -> bytes:
    """Return the bytes of a text: the data itself, what an archive holds, or a workbook or Parquet file as CSV."""
    for _ in range(_MOST_LAYERS):
        if data.startswith(b"PAR1") and b"\x00" in data[:4096]:
            return parquet_as_csv(path, data, max_bytes, max_rows)
        for sign, what in _UNREAD.items():
            if re.match(sign, data):
                raise LeoGymError(f"{path}: this is {what}")
        kind = next((kind for kind, (sign, _) in _STREAMS.items() if re.match(sign, data)), "zip")
        if kind == "zip" and not data.startswith(b"PK\x03\x04"):
            return data
        try:
            data = (
                _unzipped(path, data, max_bytes, max_rows) if kind == "zip" else _inflated(path, kind, data, max_bytes)
            )
        except LeoGymError:
            raise
        except _DAMAGE as error:
            raise LeoGymError(f"{path}: this {kind} archive is damaged or cut off ({error})") from None
    raise LeoGymError(f"{path}: this is an archive of archives; unpack it")


def _inflated(path: Path, kind: str, data: bytes, max_bytes: int) -> bytes:
    with _STREAMS[kind][1](io.BytesIO(data)) as stream:
        data = stream.read(max_bytes + 1)
    check_size(path, len(data), max_bytes)
    note(path, f"unpacked from {kind}")
    return data


def _unzipped(path: Path, data: bytes, max_bytes: int, max_rows: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", name)]
        if "xl/workbook.xml" in names:
            check_size(path, sum(one.file_size for one in archive.infolist()), min(max_bytes, limits.MAX_SHEET_BYTES))
            return workbook_as_csv(path, data, max_bytes, max_rows)
        return _member(path, archive, _main_member(path, names), max_bytes, {})


def _member(
    path: Path, archive: zipfile.ZipFile, name: str, max_bytes: int, sizes: dict[str, int], depth: int = 0
) -> bytes:
    """Read a file. In KML, each link to a layer in the archive gives way to that layer. `sizes` gains what is read."""
    member = archive.getinfo(name)
    if member.flag_bits & 1:
        raise LeoGymError(f"{path}: this zip archive needs a password; unpack it")
    sizes[name] = member.file_size
    check_size(path, sum(sizes.values()), max_bytes)
    note(path, f"unpacked from zip: {name}")
    with archive.open(member) as file:
        data = file.read(max_bytes)

    def layer(link: re.Match[bytes]) -> bytes:
        href = re.search(r"<href>([^<]*)<", link[0].decode(errors="replace"))
        target = posixpath.join(posixpath.dirname(name), unquote(unescape(href[1].strip()))) if href else ""
        target = posixpath.normpath(target)
        if target in sizes:
            return b""
        if target not in archive.NameToInfo or not target.lower().endswith(".kml"):
            return link[0]
        return re.sub(rb"^[^<]*<\?xml[^>]*>", b"", _member(path, archive, target, max_bytes, sizes, depth + 1))

    return _LINK.sub(layer, data) if name.lower().endswith(".kml") and depth < _MOST_LAYERS else data


def _main_member(path: Path, names: list[str]) -> str:
    """Pick the map of a KMZ, or the one file that is not a note on the others."""
    for pattern, what in _UNREAD_MEMBERS.items():
        if any(re.fullmatch(pattern, name.lower()) for name in names):
            raise LeoGymError(f"{path}: this is {what}")
    maps = [name for name in names if name.lower().endswith(".kml")]
    data = [name for name in names if not re.match(r"read_?me|licen[cs]e", PurePosixPath(name).name.lower())]
    found = ["doc.kml"] if "doc.kml" in maps else maps or data or names
    if len(found) != 1:
        raise LeoGymError(f"{path}: this zip archive holds {some(found) or 'no file'}; unpack it, and name one file")
    return found[0]
