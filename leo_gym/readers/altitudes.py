"""The cells' heights above sea level, from a column of their file."""

import re
from dataclasses import replace

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import folded, words
from leo_gym.parsing.notes import note, some, warn
from leo_gym.parsing.tables import Column, Table
from leo_gym.scenario.ground import Cells

_KM_PER = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "masl", "mamsl", "msnm"), 0.001),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.0003048),
}
_ELEVATION = {"elevation", "elev", "ele"}  # a height, or the angle of a satellite
_HEIGHT = _ELEVATION | {"altitude", "alt", "altitud", "height", "masl", "mamsl", "msnm", "asl", "amsl", "msl", "dem"}
_REMARKS = "above sea level a s l n in of mean avg average site cell station terminal ground terrain gps wgs84"
_UNDERSTOOD = {*_HEIGHT, *_KM_PER, *_REMARKS.split()}
_UNIT = {"unit", "units", "uom"}
_ANGLE = {"angle", "deg", "degree", "degrees", "rad", "radians", "mask", "min", "minimum"}
_VALUE = re.compile(rf"(.*?\d)\s*({'|'.join(_KM_PER)})\.?(\s+a?[ms.l ]+)?", re.IGNORECASE)
_MISSING = re.compile(r"[-–?]*|#?n/?a|nan|null|none|unknown|-(9999|32768)([.,]0+)?", re.IGNORECASE)
_ADVICE = 'name the column of heights above sea level in cells.altitude_column, or set "" for none'


def altitudes_in(table: Table, settings: Cells) -> Floats:
    """Return each row's altitude in km, NaN where it has none. Only a column that the settings name must be sound."""
    if settings.altitude_column:
        return _kilometres(table.named(settings.altitude_column, "cells.altitude_column"), settings.altitude_unit)
    alike = [one for one in table.columns if settings.altitude_column is None and _may_be_height(one)]
    sure = [one for one in alike if _is_altitude(one, settings.altitude_unit)]
    sure = [one for one in sure if "height" not in words(one.heading)] or sure
    path, absent = table.header.path, np.full(len(table.lines), np.nan)
    if not sure:
        if alike:
            warn(path, f"no altitude is taken from {some([one.heading for one in alike])}; {_ADVICE}")
        return absent
    if len(sure) > 1:
        warn(path, f"of {some([one.heading for one in sure])}, the first is taken as the altitude; {_ADVICE}")
    try:
        return _kilometres(sure[0], settings.altitude_unit)
    except LeoGymError as error:
        warn(path, f"no altitude is taken from {sure[0].heading} ({error}); {_ADVICE}")
        return absent


def _may_be_height(column: Column) -> bool:
    held = set(words(column.heading))
    angle = (held & _ANGLE and not held & set(_KM_PER)) or "°" in column.heading + column.first
    return bool(held & _HEIGHT and not angle and any(re.match(r"[+-]?\.?\d", text) for text in column))


def _is_altitude(column: Column, unit: str | None) -> bool:
    """Rule out a mast's or a satellite's height, and an elevation that could be in degrees."""
    held = set(words(column.heading))
    if not held <= _UNDERSTOOD or "above_ground" in folded(column.heading):
        return False
    if unit or _unit_column(column) or not held <= _ELEVATION | {"mean", "avg", "average"}:
        return True
    return any(not re.fullmatch(r"([1-8]?\d|90)(\.\d*|,\d\d?)?", text) for text in column if not _is_missing(text))


def _is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def _split(text: str) -> tuple[str, str]:
    """Return a value's number, and the unit beside it or ""."""
    match = _VALUE.fullmatch(text)
    return (match[1], match[2].lower()) if match else ("0" if _is_missing(text) else text, "")


def _unit_column(column: Column) -> Column | None:
    """Find a column such as `elevation_unit`, whose values are all lengths."""
    for one in column.table.columns:
        held = set(words(one.heading))
        headed = held & _UNIT and held - _UNIT <= set(words(column.heading)) | _HEIGHT
        if headed and one.first and all(text.lower() in _KM_PER for text in one if text):
            return one
    return None


def _stated_units(column: Column) -> list[str]:
    """A unit beside a value wins over one in a column of units, and that over one in the heading."""
    headed = next((word for word in words(column.heading) if word in _KM_PER), "")
    listed = _unit_column(column) or [""] * len(column.texts)
    return [_split(text)[1] or unit.lower() or headed for text, unit in zip(column, listed, strict=True)]


def _kilometres(column: Column, unit: str | None) -> Floats:
    path, heading = column.table.header.path, column.heading
    missing, stated = np.array(list(map(_is_missing, column))), _stated_units(column)
    units = [one or unit for one in stated]
    if unit and all(one and _KM_PER[one] != _KM_PER[unit] for one in stated):
        warn(path, f"cells.altitude_unit is not used, as the file gives the unit of {heading}")
    numbers = replace(column.rewritten(lambda text: _split(text)[0]), name="altitude").numbers()
    km = np.where(missing, np.nan, numbers * [_KM_PER[one or "m"] for one in units])
    for row in np.flatnonzero((km < limits.MIN_ALTITUDE_KM) | (km > limits.MAX_ALTITUDE_KM))[:1]:
        bounds = f"from {limits.MIN_ALTITUDE_KM:g} to {limits.MAX_ALTITUDE_KM:g} km"
        raise column.table.error(row, f"altitude is {km[row]:g} km, but must be {bounds}")
    if any(value and not one for value, one in zip(numbers, units, strict=True)):
        warn(path, f"{heading} names no unit, and is taken as metres; set cells.altitude_unit")
    if missing.any():
        lines = some([str(line) for line, empty in zip(column.table.lines, missing, strict=True) if empty])
        warn(
            path,
            f"{heading} has no value on {column.table.counted} {lines}; those cells are treated as if it were absent",
        )
    note(path, f"altitude: column {heading}")
    return km
