"""Settings by their dotted keys, such as `traffic.rate_gbps` or `constellation.shells.0.altitude_km`."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from leo_gym.errors import LeoGymError
from leo_gym.scenario.validation import merged


def overridden(model: type[BaseModel], values: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Lay each override over a model's values, in order. The result has yet to be validated."""
    if not isinstance(overrides, Mapping):
        raise LeoGymError(f'overrides must be a dict such as {{"traffic.rate_gbps": 7.0}}, not {overrides!r:.60}')
    for key, value in overrides.items():
        path = _path(key)
        values = merged(values, _change(values, path, 0, _switched(model, path, _plain(value))))
    return values


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the key and value of each setting that has one."""
    for name, value in values.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", value


def _path(key: object) -> list[str]:
    if not isinstance(key, str) or not re.fullmatch(r"[\w-]+(\.[\w-]+|\[\d+\])*", key):
        raise LeoGymError(f"{key!r:.60} is not the key of a setting; write it like traffic.rate_gbps")
    return re.findall(r"[\w-]+", key.lower())


def _plain(value: Any) -> Any:
    """Give a value the form that it would have in a scenario's file."""
    if isinstance(value, Mapping):
        return {str(name).lower(): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _switched(model: type[BaseModel], path: list[str], value: Any) -> Any:
    """TOML has no null, so false clears whatever is optional. true switches an optional table on."""
    table: Any = model
    for name in (name for name in path if not name.isdecimal()):
        if table is None or name not in table.model_fields:
            return value
        kinds = (annotation := table.model_fields[name].annotation, *get_args(annotation))
        table = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    if table is model or type(None) not in kinds or bool in kinds:
        return value
    return None if value is False else {} if value is True and table else value


def _change(present: Any, path: list[str], depth: int, value: Any) -> Any:
    """Nest the value as `merged` takes it. Lists do not merge, so one is given whole."""
    if depth == len(path):
        return value
    name = path[depth]
    if not isinstance(present, list | tuple):
        return {name: _change(present.get(name) if isinstance(present, Mapping) else None, path, depth + 1, value)}
    entries, place = list(present), ".".join(path[:depth])
    if not name.isdecimal():
        example = ".".join([place, "0", *path[depth + name.startswith("-") :]])
        raise LeoGymError(f"{place} is a list; name an entry by its number from 0, as in {example}")
    if len(name) > 9 or (index := int(name)) > len(entries):
        raise LeoGymError(f"{place} has no entry {name}: it holds {len(entries)}, counted from 0")
    entry = entries[index] if index < len(entries) else None
    change = _change(entry, path, depth + 1, value)
    both_tables = isinstance(entry, Mapping) and isinstance(change, Mapping)
    entries[index : index + 1] = [merged(entry or {}, change) if both_tables else change]
    return entries
