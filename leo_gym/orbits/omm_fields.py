"""From the fields of OMM records, whatever their format, to elements."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from leo_gym.errors import LeoGymError
from leo_gym.orbits.elements import BLANK, SGP4_XP, Elements, Listed
from leo_gym.parsing.dates import date_order, parse_time
from leo_gym.parsing.headers import folded
from leo_gym.parsing.tables import TEXT, Column, Table

NUMBERS = ("mean_motion", "eccentricity", "inclination", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly", "bstar")
REQUIRED = ("epoch", *NUMBERS)
_CONVENTIONS = {
    "time_system": ("UTC",),
    "ref_frame": ("TEME", "TEME OF DATE"),
    "center_name": ("EARTH",),
    "mean_element_theory": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}
FIELDS = (*REQUIRED, "norad_cat_id", "object_name", "launch_date", "decay_date", "ephemeris_type", *_CONVENTIONS)
_NOTHING = ("", "null", "none", "nan", "nat", "n/a", "na", "-")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d\d?\d?)?")
_LONG_AGO = datetime(1957, 1, 1, tzinfo=UTC)


def listed_in(table: Table, damage: list[LeoGymError]) -> list[Listed]:
    """Return the records of a table, and add the fault of each that cannot be read to `damage`."""
    columns = {name: table.named(name, name) for name in FIELDS if name in map(folded, table.header.fields)}
    texts = {name: list(columns.get(name, [""] * len(table.lines))) for name in FIELDS}
    numbers = {name: _numbers(columns[name]) for name in (*NUMBERS, "norad_cat_id") if name in columns}
    order, listed = date_order(texts["epoch"] + texts["decay_date"] + texts["launch_date"]), []
    for row in range(len(table.lines)):
        try:
            fields = {name: one[row] for name, one in texts.items()}
            values = {name: one[row] for name, one in numbers.items()}
            listed.append(_record(row + 1, fields, values, order))
        except ValueError as error:
            damage.append(table.error(row, str(error)))
    return listed


def _numbers(column: Column) -> list[float]:
    """Read a column with NaN for what is no number."""
    try:
        return column.numbers().tolist()
    except LeoGymError:
        sound = np.array([bool(_NUMBER.fullmatch(text)) for text in column])
        texts = np.where(sound, column.texts, np.array("0", dtype=TEXT))
        return np.where(sound, replace(column, texts=texts).numbers(), np.nan).tolist()


def _record(place: int, fields: dict[str, str], values: dict[str, float], order: str | None) -> Listed:
    if fields["ephemeris_type"] in ("4", "4.0") or fields["mean_element_theory"].upper() == "SGP4-XP":
        return Listed(BLANK, SGP4_XP)
    for name, allowed in _CONVENTIONS.items():
        if fields[name] and fields[name].upper() not in allowed:
            raise ValueError(f"{name.upper()} is {fields[name]!r:.40}, but only {allowed[0]} can be propagated")
    for name in (name for name in REQUIRED if not fields[name]):
        raise ValueError(f"record {place} has no {name.upper()}")
    for name in (name for name in NUMBERS if np.isnan(values[name])):
        raise ValueError(f"{name}: {fields[name]!r:.40} is not a number")
    number = -1.0 if fields["norad_cat_id"].lower() in _NOTHING else values["norad_cat_id"]
    if not (abs(number) < 1e9 and number.is_integer()):
        raise ValueError(f"NORAD_CAT_ID {fields['norad_cat_id']:.40} is not a whole number of up to nine digits")
    epoch = parse_time(fields["epoch"], order)
    elements = Elements(int(number), fields["object_name"], epoch, *(values[name] for name in NUMBERS))
    return Listed(elements, None, _date(fields["launch_date"], order), _date(fields["decay_date"], order))


def _date(text: str, order: str | None) -> datetime | None:
    """A launch or decay whose date cannot be read is taken to be past."""
    try:
        return None if text.lower() in _NOTHING else parse_time(text, order)
    except ValueError:
        return _LONG_AGO
