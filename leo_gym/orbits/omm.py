"""CCSDS orbit mean-elements messages (OMM) as CSV, JSON, XML and key = value (KVN)."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np
from defusedxml import DefusedXmlException, sax

from leo_gym import limits
from leo_gym.orbits.elements import DECAYED, OTHER_THEORY, Elements, Listed
from leo_gym.parsing.dates import date_order, parse_time
from leo_gym.parsing.headers import Header, find_header, folded
from leo_gym.parsing.tables import TEXT, Table, read_table
from leo_gym.parsing.text import file_error

_NUMBERS = (
    *("mean_motion", "eccentricity", "inclination", "ra_of_asc_node"),
    *("arg_of_pericenter", "mean_anomaly", "bstar"),
)
_REQUIRED = ("epoch", *_NUMBERS)
_CONVENTIONS = {"time_system": ("UTC",), "ref_frame": ("TEME",), "mean_element_theory": ("SGP4", "SGP/SGP4", "SGP4-XP")}
_FIELDS = (*_REQUIRED, "norad_cat_id", "object_name", "decay_date", "ephemeris_type", *_CONVENTIONS)
_NOTHING = ("", "null", "none", "nan", "nat", "n/a", "na", "-")
KVN_LINE = re.compile(r"\s*(?:COMMENT\b|([A-Za-z][A-Za-z\d_]*)\s*=\s*(.*?)\s*$)")
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")

Record = tuple[int, dict[str, str]]  # the line where it starts, and its fields


def parse_omm_csv(path: Path, text: str) -> list[Listed]:
    header = find_header(path, text, lambda fields: set(_REQUIRED) - set(map(folded, fields)))
    return _elements(read_table(header, text, limits.MAX_SATELLITES))


def parse_omm_kvn(path: Path, text: str) -> list[Listed]:
    return _elements(_tabulate(path, _kvn_records(text)))


def parse_omm_json(path: Path, text: str) -> list[Listed]:
    return _elements(_tabulate(path, _json_records(path, text)))


def parse_omm_xml(path: Path, text: str) -> list[Listed]:
    handler = _XmlRecords(path)
    blank_lines = "\n" * text.count("\n", 0, text.index("<"))
    body = re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())  # the text is decoded already, whatever it declares
    try:
        sax.parse(io.BytesIO((blank_lines + body).encode()), handler, forbid_dtd=True)
    except SAXParseException as error:
        raise file_error(path, error.getLineNumber() or 1, f"damaged or cut-off XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise file_error(path, handler.line, "XML with a DOCTYPE or entities is not read; OMM needs neither") from None
    return _elements(_tabulate(path, handler.records))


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
        field = self.parameter.lower() if field == "user_defined" and self.parameter == "DECAY_DATE" else field
        if field in _FIELDS and self.records:
            self.records[-1][1][field] = "".join(self.text)


def _kvn_records(text: str) -> Iterator[Record]:
    """A record ends where the next states its version, or a field comes again."""
    start, fields = 1, dict[str, str]()
    for number, line in enumerate(text.split("\n"), 1):
        match = KVN_LINE.match(line)
        key = (match[1] or "").lower().removeprefix("user_defined_") if match else ""
        if fields and (key == "ccsds_omm_vers" or (key in fields and key in _FIELDS)):
            yield start, fields
            fields = {}
        if match and (key in _FIELDS or key == "ccsds_omm_vers"):
            start = start if fields else number
            fields[key] = re.sub(r"\s*\[.*\]$", "", match[2]) if key in _NUMBERS else match[2]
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
        yield line, {folded(key): "" if item is None else str(item) for key, item in value.items()}
        line += text.count("\n", start, position)
    if text.lstrip().startswith("[") and not text.rstrip().endswith("]"):
        raise file_error(path, line, "the JSON list is cut off: it has no closing bracket")


def _check_count(path: Path, line: int, count: int) -> None:
    if count == limits.MAX_SATELLITES:
        raise file_error(path, line, f"more satellites than the limit of {limits.MAX_SATELLITES:,}")


def _tabulate(path: Path, records: Iterable[Record]) -> Table:
    lines: list[int] = []
    rows: list[list[str]] = []
    for line, fields in records:
        _check_count(path, line, len(rows))
        for name in (name for name in _REQUIRED if name not in fields):
            raise file_error(path, line, f"record {len(rows) + 1} has no {name.upper()}")
        lines.append(line)
        rows.append([fields.get(name, "").strip() for name in _FIELDS])
    if not rows:
        raise file_error(path, 1, "found no OMM record")
    return Table(
        Header(path, 1, ",", list(_FIELDS)), lines, [np.array(one, dtype=TEXT) for one in zip(*rows, strict=True)]
    )


def _elements(table: Table) -> list[Listed]:
    columns = {name: table.named(name, name) for name in _FIELDS if name in map(folded, table.header.fields)}
    texts = {name: list(columns.get(name, [""] * len(table.lines))) for name in _FIELDS}
    for heading, allowed in _CONVENTIONS.items():
        for row, text in enumerate(texts[heading]):
            if text and text.upper() not in allowed:
                raise table.error(row, f"{heading.upper()} is {text!r:.40}, but only {allowed[0]} can be propagated")
    numbers = np.full(len(table.lines), -1.0)
    if "norad_cat_id" in columns:
        given = np.array(["-1" if text.lower() in _NOTHING else text for text in texts["norad_cat_id"]], dtype=TEXT)
        numbers = replace(columns["norad_cat_id"], texts=given).numbers(-999_999_999, 999_999_999)
    for row in (numbers % 1).nonzero()[0][:1]:
        raise table.error(row, f"NORAD_CAT_ID {numbers[row]} is not a whole number")
    order = date_order(texts["epoch"])
    epochs = columns["epoch"].convert(lambda text: parse_time(text, order))
    values = (columns[heading].numbers().tolist() for heading in _NUMBERS)
    elements = map(Elements, numbers.astype(int).tolist(), texts["object_name"], epochs, *values)
    faults = map(_fault, texts["decay_date"], texts["ephemeris_type"], texts["mean_element_theory"])
    return list(map(Listed, elements, faults))


def _fault(decay_date: str, ephemeris_type: str, theory: str) -> str | None:
    if ephemeris_type in ("4", "4.0") or theory.upper() == "SGP4-XP":
        return OTHER_THEORY
    return None if decay_date.lower() in _NOTHING else DECAYED
