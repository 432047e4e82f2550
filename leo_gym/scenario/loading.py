"""Scenarios as TOML: the built-in ones and users' own."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leo_gym import limits
from leo_gym.errors import LeoGymError, unknown_name
from leo_gym.parsing.text import read_text
from leo_gym.scenario.dotted import overridden
from leo_gym.scenario.settings import FILE_SETTINGS, FORMAT_VERSION, Scenario
from leo_gym.scenario.unused import marked, marked_from_file
from leo_gym.scenario.validation import merged, validated

ScenarioSource = str | os.PathLike[str] | Scenario

_BUILTIN = Path(__file__).parent / "builtin"


def scenario_names() -> list[str]:
    """List the built-in scenarios."""
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_scenario(
    scenario: ScenarioSource = "paper",
    *,
    elements: str | os.PathLike[str] | None = None,
    max_epochs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Return a scenario's settings, with any changes applied.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        elements: The path of a file of orbits (TLE or OMM), in place of the scenario's satellites.
        max_epochs: The length of an episode, in place of the scenario's.
        overrides: Any settings by their keys, as in `{"traffic.rate_gbps": 7.0}`. They are applied last.
    """
    if not isinstance(scenario, Scenario):
        scenario = _load_file(_locate(scenario, Path()), ())
    if elements is not None:
        if not isinstance(elements, str | os.PathLike):
            raise LeoGymError(f"elements must be the path of a TLE or OMM file, not {elements!r:.60}")
        scenario = scenario.updated(constellation={"elements": Path(elements).expanduser().resolve()})
    if max_epochs is not None:
        scenario = scenario.updated(time={"max_epochs": max_epochs})
    if overrides is not None:
        values = overridden(Scenario, scenario.model_dump(), overrides)
        _anchor_paths(values, Path())
        scenario = marked(validated(Scenario, values), scenario)
        if elements is not None and scenario.constellation.elements is None:
            raise LeoGymError("a file of elements takes the place of the shells; give the one or change the other")
    return scenario


def _locate(source: object, folder: Path) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise LeoGymError(f"a scenario is a name, a path or a Scenario, not {source!r:.60}")
    if isinstance(source, str) and source.lower() in scenario_names():
        return _BUILTIN / f"{source.lower()}.toml"
    path = folder / Path(source).expanduser()
    if not path.suffix and len(Path(source).parts) <= 1 and not path.is_file():
        raise LeoGymError(unknown_name("scenario", str(source), scenario_names()) + " Or give a TOML file's path.")
    return path


def _load_file(path: Path, extended_by: tuple[Path, ...]) -> Scenario:
    if path.resolve() in extended_by:
        raise LeoGymError(f"{path} extends itself")
    text = read_text(path, limits.MAX_SCENARIO_BYTES)
    try:
        values = _lower_keys(tomllib.loads(text))
        _check_version(values.pop("format_version", None))
        base: dict[str, Any] = {}
        if "extends" in values:
            base = _load_file(_locate(values.pop("extends"), path.parent), (*extended_by, path.resolve())).model_dump()
        _anchor_paths(values, path.parent)
        scenario = validated(Scenario, merged(base | {"name": path.stem, "description": ""}, values))
        return marked_from_file(scenario, values)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise LeoGymError(f"{path}: not valid TOML: {error}") from None
    except LeoGymError as error:
        raise LeoGymError(f"{path}: {error}") from None


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _lower_keys(item) for key, item in value.items()}
    if len(lowered) < len(value):
        raise LeoGymError(f"two of the keys {', '.join(value)} differ only in letter case")
    return lowered


def _check_version(version: object) -> None:
    if version is None:
        raise LeoGymError(f"format_version is missing; put `format_version = {FORMAT_VERSION}` on the first line")
    if str(version) != str(FORMAT_VERSION):
        raise LeoGymError(
            f"format_version is {version!r}, but this leo-gym reads {FORMAT_VERSION}; try a newer release"
        )


def _anchor_paths(values: dict[str, Any], folder: Path) -> None:
    for *tables, key in FILE_SETTINGS:
        table: Any = values
        for name in tables:
            table = table.get(name) if isinstance(table, dict) else None
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = (folder / Path(table[key].replace("\\", "/")).expanduser()).resolve()
