"""Settings that the user gave, but that other settings leave without effect.

A scenario does not tell a given value from an inherited one. So each layer of changes (a file, `updated`, overrides)
marks the settings that it gave in vain, and the marks that still hold when the scenario is used become warnings.
"""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from leo_gym.scenario.ground import COLUMN_SETTINGS

Marked = TypeVar("Marked", bound=BaseModel)

_MARKS = "_given_in_vain"  # kept beside the fields as a cached property is: pickled, but neither compared nor dumped
_BUDGET = "eirp_density_dbw_mhz scan_loss_exponent noise_temperature_k coding roll_off margin_db"
_COLUMNS = " ".join(COLUMN_SETTINGS)


def _rules(scenario: Any) -> Iterator[tuple[str, str, str]]:
    """Yield a table, those of its settings that have no effect in this scenario, and why."""
    traffic, trace = scenario.traffic, scenario.traffic.trace
    if scenario.radio.link == "fixed":
        yield "radio", _BUDGET, 'a fixed link is held at radio.target_snr_db. Set radio.link = "budget"'
    if trace and trace.scale_to_gbps != traffic.rate_gbps:
        yield (
            "traffic",
            "rate_gbps",
            "the trace gives the rates. To set their mean, move it to traffic.trace.scale_to_gbps",
        )
    if trace and not trace.poisson and not traffic.may_drop:
        yield "traffic", "packet_mbit", "a trace is replayed without packets. Set traffic.trace.poisson = true"
    if not traffic.may_drop:
        yield "objective", "drop_price_gbit", "nothing is dropped without traffic.deadline_s or traffic.buffer_gbit"
    if scenario.weather and scenario.weather.start_percent is None:
        yield "weather", "start_cells", "no cell is made to start in rain without weather.start_percent"
    if scenario.constellation.elements:
        yield "constellation", "shells", "the file in constellation.elements takes the place of the shells"
    else:
        yield "constellation", "checksums", "there is no file in constellation.elements"
    yield from _ground_rules(scenario)


def _ground_rules(scenario: Any) -> Iterator[tuple[str, str, str]]:
    if scenario.cells.file:
        yield "cells", "latitude_deg longitude_deg rows columns spacing_km", "cells.file takes the place of the grid"
        yield "cells", "demand", "the demand comes from cells.file. Name its column in cells.demand_column"
    else:
        yield "cells", _COLUMNS, "there is no cells.file"
    if scenario.cells.country:
        yield "cells", "latitude_deg longitude_deg rows columns spacing_km demand", "cells.country replaces the grid"
    elif scenario.cells.rings is not None:
        yield "cells", "rows columns", "cells.rings takes the place of the rows"
    if not (scenario.cells.file or scenario.cells.country):
        yield "cells", "h3_resolution", "a grid's cells are cells.spacing_km apart"
    if not scenario.weather:
        yield "cells", "altitude_km altitude_column altitude_unit", "only rain depends on it, and there is no [weather]"
    if scenario.terrestrial.file:
        yield "terrestrial", "clusters radius_km min_spacing_km", "terrestrial.file lists the clusters"
    else:
        yield "terrestrial", _COLUMNS, "there is no terrestrial.file"
    if not scenario.terrestrial.sharing:
        yield "terrestrial", "bandwidth_mhz inr_threshold_db receive_gain_dbi", "terrestrial.sharing is false"


def marked(scenario: Marked, before: BaseModel) -> Marked:
    """Mark the settings without effect that differ from those of `before`, or that were marked there."""
    earlier = vars(before).get(_MARKS, ())
    vars(scenario)[_MARKS] = tuple(
        f"{table}.{name}"
        for table, names, _ in _rules(scenario)
        for name in names.split()
        if (value := _value(scenario, table, name)) not in (None, (), "", _default(scenario, table, name))
        and (f"{table}.{name}" in earlier or value != _value(before, table, name))
    )
    return scenario


def marked_from_file(scenario: Marked, values: Mapping[str, Any]) -> Marked:
    """Mark the settings without effect that a file states. One that was written out in full states them all."""
    given = {f"{table}.{name}" for table, one in values.items() if isinstance(one, Mapping) for name in one}
    tables = [table for table, field in type(scenario).model_fields.items() if field.default_factory]
    in_full = {"name", "description", *tables} <= values.keys() and "radio.zenith_gas_loss_db" in given
    marks = vars(marked(scenario, type(scenario)()))[_MARKS]
    vars(scenario)[_MARKS] = () if in_full else tuple(key for key in marks if key in given)
    return scenario


def unused_settings(scenario: BaseModel) -> Iterator[str]:
    """Word a warning for each group of marked settings."""
    marks = vars(scenario).get(_MARKS, ())
    for table, names, cause in _rules(scenario):
        if keys := [key for name in names.split() if (key := f"{table}.{name}") in marks]:
            yield f"{', '.join(keys)} {'is' if len(keys) == 1 else 'are'} not used: {cause}."


def _value(scenario: BaseModel, table: str, name: str) -> Any:
    return getattr(getattr(scenario, table), name, None)


def _default(scenario: BaseModel, table: str, name: str) -> Any:
    field = type(getattr(scenario, table)).model_fields.get(name)
    return field and field.get_default(call_default_factory=True)
