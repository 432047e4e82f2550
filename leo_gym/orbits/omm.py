"""CCSDS orbit mean-elements messages (OMM) as CSV, JSON, XML and key = value (KVN)."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np
from defusedxml import DefusedXmlException, sax

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.orbits.elements import Listed
from leo_gym.orbits.omm_fields import FIELDS, NUMBERS, REQUIRED, listed_in
from leo_gym.orbits.tle import ELEMENT_LINE, read_tle
from leo_gym.parsing.headers import Header, find_header, folded
from leo_gym.parsing.ragged import without_ragged_rows
from leo_gym.parsing.tables import TEXT, Table, read_table
from leo_gym.parsing.text import file_error

KVN_LINE = re.compile(r"\s*(?:COMMENT\b|([A-Za-z][A-Za-z\d_]*)\s*=\s*(.*?)\s*$)")
_MOST_JSON_DEPTH = 8
_NAME_KEYS = ("object_name", "name", "satname", "satellite_name", "tle0", "tle_line0", "line0")
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")

Record = tuple[int, dict[str, str]]  # the line where it starts, and its fields


@dataclass(frozen=True)
class Source:
    """The file that is being read."""

    path: Path
    checksums: bool
    damage: list[LeoGymError]  # gains the fault of each record that cannot be read


def parse_omm_csv(source: Source, text: str) -> list[Listed]:
    header = find_header(source.path, text, lambda fields: set(REQUIRED) - set(map(folded, fields)))
    whole, ragged, _ = without_ragged_rows(header, text)
    if ragged and ragged[-1] <= text.rstrip().count("\n"):  # a last row that is cut off may stand for many
        cause = f"the row does not have the header's {len(header.fields)} fields"
        source.damage.extend(file_error(source.path, line, cause) for line in ragged)
        text = whole
    return listed_in(read_table(header, text, limits.MAX_SATELLITES), source.damage)


def parse_omm_kvn(source: Source, text: str) -> list[Listed]:
    return listed_in(_tabulate(source, _kvn_records(text)), source.damage)


def parse_omm_json(source: Source, text: str) -> list[Listed]:
    """Some services give the two lines of a TLE in place of the fields."""
    records, listed = list[Record](), list[Listed]()
    for line, fields in _json_records(source.path, text):
        _check_count(source.path, line, len(records) + len(listed))
        texts = [] if "mean_motion" in fields else [one.strip() for one in fields.values() if ELEMENT_LINE.search(one)]
        parts = [part.strip() for one in texts for part in one.splitlines()]
        lines = sorted(set(filter(ELEMENT_LINE.match, parts)))
        if len(lines) != 2:
            records.append((line, fields))
            continue
        names = [*map(fields.get, _NAME_KEYS), *(part for part in parts if part not in lines)]
        name = next(filter(None, names), "").removeprefix("0 ").strip()
        try:
            listed.append(read_tle(source.path, name, (line, lines[0]), (line, lines[1]), source.checksums))
        except LeoGymError as error:
            source.damage.append(error)
    return (
        listed + listed_in(_tabulate(source, records), source.damage)
        if records or not (listed or source.damage)
        else listed
    )


def parse_omm_xml(source: Source, text: str) -> list[Listed]:
    path = source.path
    handler = _XmlRecords(path)
    blank_lines = "\n" * text.count("\n", 0, text.index("<"))
    body = re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())  # the text is decoded already, whatever it declares
    try:
        sax.parse(io.BytesIO((blank_lines + body).encode()), handler, forbid_dtd=True)
    except SAXParseException as error:
        raise file_error(path, error.getLineNumber() or 1, f"damaged or cut-off XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise file_error(path, handler.line, "XML with a DOCTYPE or entities is not read; OMM needs neither") from None
    return listed_in(_tabulate(source, handler.records), source.damage)


class _XmlRecords(ContentHandler):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.depth, self.parameter = path, 0, ""
        self.records: list[Record] = []
        self.text: list[str] = []

    @property
    def line(self) -> int:
        return self._locator.getLineNumber() or 1  # type: ignore[attr-defined]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self.depth += 1
        self.text, self.parameter = [], attrs.get("parameter", "")
        if self.depth > limits.MAX_XML_DEPTH:
            raise file_error(self.path, self.line, f"XML is nested deeper than the limit of {limits.MAX_XML_DEPTH}")
        if name.rpartition(":")[2].lower() == "segment":
            _check_count(self.path, self.line, len(self.records))
            self.records.append((self.line, {}))

    def characters(self, content: str) -> None:
        self.text.append(content)

    def endElement(self, name: str) -> None:
        self.depth -= 1
        field = name.rpartition(":")[2].lower()
        field = (
            self.parameter.lower()
            if field == "user_defined" and self.parameter in ("DECAY_DATE", "LAUNCH_DATE")
            else field
        )
        if field in FIELDS and self.records:
            self.records[-1][1][field] = "".join(self.text)


def _kvn_records(text: str) -> Iterator[Record]:
    """A record ends where the next states its version, or a field comes again."""
    start, fields = 1, dict[str, str]()
    for number, line in enumerate(text.split("\n"), 1):
        match = KVN_LINE.match(line)
        key = (match[1] or "").lower().removeprefix("user_defined_") if match else ""
        if fields and (key == "ccsds_omm_vers" or (key in fields and key in FIELDS)):
            yield start, fields
            fields = {}
        if match and (key in FIELDS or key == "ccsds_omm_vers"):
            start = start if fields else number
            fields[key] = re.sub(r"\s*\[.*\]$", "", match[2]) if key in NUMBERS else match[2]
    if fields:
        yield start, fields


def _json_records(path: Path, text: str) -> Iterator[Record]:
    """Walk a list of objects, one object, or one object a line, keeping each one's line number."""
    decoder = json.JSONDecoder()
    position, line = 0, 1
    while (start := _BETWEEN_RECORDS.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", position, start)
        try:
            value, position = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise file_error(
                path, error.lineno, f"damaged or cut-off JSON: {error.msg} (column {error.colno})"
            ) from None
        except (RecursionError, ValueError):
            raise file_error(path, line, "JSON is nested too deeply, or holds a number too long, to be OMM") from None
        if not isinstance(value, dict):
            raise file_error(path, line, f"expected an object of OMM fields, not {value!r:.40}")
        yield from ((line, fields) for fields in _unnested(value))
        line += text.count("\n", start, position)
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise file_error(path, line, "the JSON list is cut off: it has no closing bracket")


def _unnested(value: dict[str, Any], depth: int = 0) -> list[dict[str, str]]:
    """An object may wrap a list of records, or keep one record's fields in objects within it. The inner fields win."""
    fields = {
        folded(key): "" if one is None else str(one) for key, one in value.items() if not isinstance(one, dict | list)
    }
    if ("mean_motion" in fields and "epoch" in fields) or depth == _MOST_JSON_DEPTH:
        return [fields]
    groups = [one if isinstance(one, list) else [one] for one in value.values() if isinstance(one, dict | list)]
    inner = [part for group in groups for one in group if isinstance(one, dict) for part in _unnested(one, depth + 1)]
    whole = [one for one in inner if "mean_motion" in one or any(map(ELEMENT_LINE.search, one.values()))]
    if len(whole) > 1:
        return [fields | one for one in whole]
    for part in sorted(inner, key=lambda one: one in whole):
        fields |= part
    return [fields]


def _check_count(path: Path, line: int, count: int) -> None:
    if count == limits.MAX_SATELLITES:
        raise file_error(path, line, f"more satellites than the limit of {limits.MAX_SATELLITES:,}")


def _tabulate(source: Source, records: Iterable[Record]) -> Table:
    lines: list[int] = []
    rows: list[list[str]] = []
    for line, fields in records:
        _check_count(source.path, line, len(rows))
        lines.append(line)
        rows.append([fields.get(name, "").strip() for name in FIELDS])
    if not rows:
        raise file_error(source.path, 1, "found no OMM record")
    texts = [np.array(one, dtype=TEXT) for one in zip(*rows, strict=True)]
    return Table(Header(source.path, 1, ",", list(FIELDS)), lines, texts)
