"""Which of a trace's columns holds its rates, and its values in their units."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from leo_gym._arrays import Bools, Floats
from leo_gym.errors import LeoGymError
from leo_gym.parsing.headers import words
from leo_gym.parsing.notes import some, warn
from leo_gym.parsing.ragged import are_few
from leo_gym.parsing.tables import TEXT, Column
from leo_gym.parsing.units import amount_in, gbit_in, gbps_per, heading_scale, is_unit, split_unit
from leo_gym.scenario.demand import Trace

MOST_GBPS = 1e6
PICK = "name it in traffic.trace.column"
TOO_HIGH = "give their unit in traffic.trace.unit, or their mean in traffic.trace.scale_to_gbps"
QUANTITY_HEADINGS = {"metric", "metric_name", "variable", "measurement", "field", "kpi", "parameter", "quantity"}

_VALUE = re.compile(r"([+-]?[.,]?\d[\d.,'’ ]*?(?:[eE][+-]?\d+)?)\s*((?![eE][+-]?\d)[^\d.,:'’ +-].*)?")
_GAP = re.compile(r"|nan|na|n/a|#n/a|null|none|nil|undefined|<na>|\\n|-+|[–—?.]|-(1|9{2,})([.,]0*)?", re.IGNORECASE)
_RATE_WORDS = "rate bitrate datarate throughput goodput traffic load demand bandwidth value"
_UNRELATED = """latency rtt ping delay jitter loss lost drop retransmits retr error errors lat latitude lon lng
longitude altitude elevation azimuth temp temperature humidity rain wind pressure snr sinr rssi rsrp rsrq cpu id
uptime"""
_AMOUNT_ADVICE = "set traffic.trace.counter to true for running totals, or to false for the data of each row"


@dataclass(frozen=True)
class Reading:
    """A column's values: Gbps, or Gbit if they are amounts of data. A missing one is NaN."""

    values: Floats
    unit: str  # as the file states it; "" if it does not
    are_amounts: bool
    one: float  # what 1 in the file came to; NaN if that differs by row


def is_unrelated(column: Column) -> bool:
    """Tell whether a heading plainly names something else than traffic."""
    is_calendar = column.name in ("year", "month", "week", "day", "weekday", "hour", "minute")
    return is_calendar or (_has_word(column, _UNRELATED) and not amount_in(column.heading))


def _has_word(column: Column, among: str) -> bool:
    return not set(among.split()).isdisjoint(words(column.heading))


def is_unit_column(column: Column) -> bool:
    named = _has_word(column, "unit units uom") or bool(split_unit(column.first)[1])
    return named and not _VALUE.fullmatch(column.first) and any(map(is_unit, islice(column, 1000)))


def rate_column(columns: list[Column], settings: Trace) -> Column:
    """Return the column that is named; else the only one, or the only one of numbers, with a unit, or called a rate."""
    table = columns[0].table
    if settings.column is not None:
        return table.named(settings.column, "traffic.trace.column")
    numeric = [one for one in columns if _VALUE.fullmatch(_first_value(one))]
    with_unit = [one for one in numeric if split_unit(one.heading)[1] or split_unit(one.first)[1]]
    related = [one for one in numeric if not is_unrelated(one)]
    called = [one for one in related if _has_word(one, _RATE_WORDS) and not with_unit]
    filled = [one for one in numeric if _VALUE.fullmatch(one.first)]
    groups = columns, numeric, with_unit, related, called, filled
    found = next((group for group in groups if len(group) == 1), None)
    if found is None:
        cause = f"the rate may be any of {some([one.heading for one in with_unit or numeric or columns])}"
        raise table.header.error(
            f"{cause}; for one total, {PICK}, or head a column for each cell by its name, or by cell_0, cell_1, …"
        )
    if others := [one.heading for one in related if one is not found[0]]:
        warn(table.header.path, f"took the rates from {found[0].heading}, and ignored {some(others)}; to pick, {PICK}")
    elif is_unrelated(found[0]):
        warn(table.header.path, f"took the rates from {found[0].heading}, which may be no traffic; if it is, {PICK}")
    return found[0]


def _first_value(column: Column) -> str:
    return next((text for text in islice(column, 1000) if not _GAP.fullmatch(text)), column.first)


def read_rates(column: Column, beside: Sequence[Column], settings: Trace, cell_names: Sequence[str] = ()) -> Reading:
    """A unit beside a value wins over one in a column of units, that over the heading's, and that over the setting."""
    heading = column.heading
    for name in cell_names:  # a name is no unit, whatever it looks like
        heading = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", "", heading, count=1, flags=re.IGNORECASE)
    heading, row_units = _stated_units(column, heading, beside, settings)
    values, units = _numbers(column, settings)
    if row_units is not None:
        units = row_units if units is None else np.where(units == "", row_units, units)
    if units is None:
        scale, are_amounts = _scale(column, heading, settings)
        reading = Reading(values * scale, split_unit(heading)[1] or amount_in(heading), are_amounts, scale)
    else:
        reading = _by_row(column, heading, values, units, settings)
    if not reading.are_amounts and settings.scale_to_gbps is None:
        for row in np.flatnonzero(reading.values > MOST_GBPS)[:1]:
            cause = f"{column.name} is {column.texts[row]}, but rates must be at most {MOST_GBPS:g} Gbps"
            raise column.table.error(row, f"{cause}; {TOO_HIGH}. For running totals, set traffic.trace.counter = true")
    return reading


def _stated_units(
    column: Column, heading: str, beside: Sequence[Column], settings: Trace
) -> tuple[str, np.ndarray | None]:
    """Return the text that gives the column's unit, and each row's own unit if another column gives several."""
    own, place = set(words(column.heading)), column.table.header.fields.index(column.heading)

    def nearness(one: Column) -> tuple[int, bool]:
        return len(own & set(words(one.heading))), one.heading in one.table.header.fields[place + 1 : place + 2]

    if found := [one for one in beside if is_unit_column(one) and not is_unrelated(one) and _may_serve(one, column)]:
        units = max(found, key=nearness)
        return (units.first, None) if (units.texts == units.first).all() else (heading, units.texts)
    for one in () if amount_in(heading) else beside:
        if one.name in QUANTITY_HEADINGS and amount_in(one.first) and (one.texts == one.first).all():
            return one.first, None
        if one.name in ("unit", "units") and one.first and settings.unit == "gbps" and not settings.scale_to_gbps:
            cause = f"column {one.heading} has {one.first!r:.30}, which is no unit of traffic"
            warn(one.table.header.path, f'{cause}; give the unit in traffic.trace.unit, such as "Gbit/s"')
    return heading, None


def _may_serve(units: Column, column: Column) -> bool:
    """A column of units is another's if it is named for that one, or follows it while this one has its own unit."""
    stem = set(words(units.heading)) - {"unit", "units", "uom", "of", "measure"}
    if stem and stem <= set(words(column.heading)):
        return True
    numeric = [one for one in column.table.columns if _VALUE.fullmatch(one.first) and one.texts is not column.texts]
    if stem and any(stem <= set(words(one.heading)) for one in numeric):
        return False
    place = units.position - 1
    before = [one for one in numeric if place > 0 and one.texts is column.table.texts[place]]
    return not (before and split_unit(column.heading)[1] and not amount_in(before[0].heading))


def _numbers(column: Column, settings: Trace) -> tuple[Floats, np.ndarray | None]:
    """Return the numbers, with NaN where one is missing, and the units beside them if any has one."""
    with suppress(LeoGymError):
        if not np.strings.endswith(column.texts, "%").any():
            return column.numbers(0), None
    matches = [None if _GAP.fullmatch(text) else _VALUE.fullmatch(text) for text in column]
    digits = np.array([match[1] if match else "0" for match in matches], dtype=TEXT)
    units = np.array([(match and match[2]) or "" for match in matches], dtype=TEXT)
    values = replace(column, texts=digits).numbers()
    lost = np.array([match is None for match in matches]) | (values < 0)
    _check_odd_values(column, lost, settings)
    return np.where(lost, np.nan, values), units if (units != "").any() else None


def _check_odd_values(column: Column, lost: Bools, settings: Trace) -> None:
    """A few values that are neither rates nor the usual signs for none count as missing. Many show a wrong column."""
    odd = [row for row in np.flatnonzero(lost).tolist() if not _GAP.fullmatch(column.texts[row])]
    if odd and (lost.all() or (settings.missing is None and not are_few(len(odd), len(lost)))):
        cause = f"{column.name} is {column.texts[odd[0]]!r:.40}, which is not a number of at least 0"
        advice = 'to pass over such values, set traffic.trace.missing to "hold" or "zero"'
        raise column.table.error(
            odd[0], f"{cause}; {f'if another column has the rates, {PICK}' if lost.all() else advice}"
        )
    if odd and settings.missing is None:
        example = f"as on line {column.table.lines[odd[0]]} ({column.texts[odd[0]]!r:.40})"
        advice = 'to accept that, set traffic.trace.missing to "hold" or "zero"'
        warn(
            column.table.header.path,
            f"values of {column.heading} that are no rates count as missing, {example}; {advice}",
        )


def _scale(column: Column, heading: str, settings: Trace) -> tuple[float, bool]:
    """Return what 1 comes to under a heading, and whether that is Gbit and not Gbps."""
    usual = f"{settings.unit}/s" if gbit_in(settings.unit) else settings.unit
    rate = split_unit(heading)[1]
    is_amount = not rate and bool(amount_in(heading) or gbit_in(settings.unit))
    are_amounts = bool(settings.counter) or (is_amount and settings.counter is False)
    if are_amounts and (amount := gbit_in(amount_in(heading))):
        return amount, True
    try:
        if is_amount and not are_amounts and gbit_in(settings.unit):
            raise ValueError(f"{amount_in(heading) or settings.unit} is an amount of data, and no rate")
        scale, doubt = heading_scale(heading, usual)
    except ValueError as error:
        if settings.scale_to_gbps:
            return 1.0, are_amounts
        advice = "to use only the values' shape, set traffic.trace.scale_to_gbps"
        advice = _AMOUNT_ADVICE if "an amount" in str(error) else advice
        raise column.table.header.error(f"column {column.heading}: {error}; {advice}") from None
    if doubt and not (settings.scale_to_gbps and not is_amount):
        advice = _AMOUNT_ADVICE if is_amount else "write a unit such as Mbit/s or MB/s in the heading"
        warn(column.table.header.path, f"in column {column.heading}, {doubt}; if that is wrong, {advice}")
    return (gbit_in(amount_in(usual)) or scale, True) if are_amounts else (scale, False)


def _by_row(column: Column, heading: str, values: Floats, units: np.ndarray, settings: Trace) -> Reading:
    found = {unit: row for row, unit in reversed(list(enumerate(units.tolist()))) if values[row] > 0}
    scales, kinds = np.zeros(len(values)), set()
    for unit, row in found.items():
        if not unit and not amount_in(heading):
            cause = f"{column.name} {column.texts[row]} has no unit, but other rows have"
            raise column.table.error(row, f"{cause}; write one beside it or in the heading")
        if unit and not (gbit_in(unit) or (settings.scale_to_gbps and len(found) == 1)):
            try:
                gbps_per(unit)
            except ValueError as error:
                raise column.table.error(row, f"{column.name}: {error}") from None
        scales[units == unit], are_amounts = _scale(column, unit or heading, settings)
        kinds.add(are_amounts)
    if len(kinds) > 1:
        raise column.table.header.error(
            f"column {column.heading} mixes rates with amounts of data: {some(list(found))}"
        )
    one = scales.max() if len(found) == 1 else np.nan
    return Reading(values * scales, ", ".join(filter(None, reversed(found))), any(kinds) or bool(settings.counter), one)
