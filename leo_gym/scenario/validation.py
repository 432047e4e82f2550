"""Layer settings over each other, and turn pydantic's findings into plain messages."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from leo_gym.errors import LeoGymError, unknown_name
from leo_gym.scenario.rivals import without_rivals

Model = TypeVar("Model", bound=BaseModel)

_OPTIONAL_TABLES = ("bursts", "hot_spots", "daily", "trace", "weather", "deadline_s", "buffer_gbit")
_OPTIONAL_VALUES = ("max_cells", "geo_arc_deg", "geometry_s", "rings", "towns", "country", "h3_resolution")


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, table by table. `false` switches an optional table off, as TOML has no null."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            below = result.get(key)
            result[key] = merged(without_rivals(key, below if isinstance(below, Mapping) else {}, value), value)
        else:
            result[key] = None if value is False and key in _OPTIONAL_TABLES + _OPTIONAL_VALUES else value
    return result


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    """Build a pydantic model from these values, or raise a `LeoGymError` that names every faulty one."""
    with explained(model):
        return model.model_validate(values)


@contextmanager
def explained(model: type[BaseModel]) -> Iterator[None]:
    """Turn a failure to build `model` into one error that names every faulty setting."""
    try:
        yield
    except ValidationError as error:
        raise LeoGymError("\n".join(_describe(model, problem) for problem in error.errors())) from None


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str)]
    if problem["type"] == "extra_forbidden":
        return _describe_unknown(model, path)
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    given = "" if isinstance(problem["input"], Mapping) else f" (got {problem['input']!r:.60})"
    return f"{place or 'settings'}: {problem['msg'].removeprefix('Value error, ')}{given}"


def _describe_unknown(model: type[BaseModel], path: list[str]) -> str:
    known = list(_setting_paths(model))
    table = ".".join(path[:-1])
    siblings = [other[-1] for other in known if other[:-1] == path[:-1]]
    elsewhere = [".".join(other) for other in known if other[-1] == path[-1]]
    with_unit = [name for name in siblings if name.startswith(f"{path[-1]}_")]
    if likely := elsewhere or with_unit:
        return f"unknown setting {'.'.join(path)!r}. Did you mean {' or '.join(map(repr, likely))}?"
    return (f"{table}: " if table else "") + unknown_name("setting", path[-1], siblings)


def _setting_paths(model: type[BaseModel]) -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        yield [name]
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from ([name, *rest] for rest in _setting_paths(kind))
