"""Settings that take each other's place. An inherited one would silently win, so it gives way to a new one."""

from collections.abc import Mapping, Set
from typing import Any

from leo_gym.scenario.ground import COLUMN_SETTINGS, hexagon_cells

_AREAS = {"rows", "columns", "rings", "file", "country"}
_DROPPED_BY: dict[str, Mapping[str, Set[str]]] = {
    "constellation": {"elements": {"shells"}},
    "terrestrial": dict.fromkeys(("file", *COLUMN_SETTINGS), frozenset({"clusters"})),
    "cells": {
        **{key: _AREAS - {key} for key in ("rings", "file", "country")},
        **dict.fromkeys(COLUMN_SETTINGS, _AREAS - {"file"}),
        "h3_resolution": _AREAS - {"file", "country"},
        "towns": {"demand"},
    },
}


def without_rivals(table: str, inherited: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table's inherited settings, less those that the changes replace."""
    given = {key for key, value in changes.items() if _is_set(value)}
    kept = dict(inherited)
    if table != "terrestrial" or "file" not in given:
        kept |= {key: None for key, rivals in _DROPPED_BY.get(table, {}).items() if key in kept and rivals & given}
    if table == "cells" and _outgrows_demand(inherited, changes, given):
        kept["demand"] = ()
    return kept


def _is_set(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list | tuple) and not value)


def _outgrows_demand(inherited: Mapping[str, Any], changes: Mapping[str, Any], given: set[str]) -> bool:
    demand = inherited.get("demand")
    if given & {"country", "towns"}:
        return True
    if "rings" in given and isinstance(changes["rings"], int) and isinstance(demand, list | tuple):
        return len(demand) != hexagon_cells(changes["rings"])
    return "rings" in given or (_is_set(inherited.get("rings")) and bool(given & _AREAS))
