"""Reading `--set`, `--vary`, `--target` and the like. A value is TOML if it can be, and else text."""

import tomllib
from collections.abc import Collection, Sequence
from typing import Any

from leo_gym import LeoGymError
from leo_gym.kit import unknown_name

_OPENINGS = ("[", "{", '"', "'")


def read_overrides(assignments: Sequence[str] | None) -> dict[str, Any]:
    """Return the settings by key, in the order given. Of a key that is repeated, the last value counts."""
    overrides: dict[str, Any] = {}
    for key, text in (_split(one, "--set", "traffic.rate_gbps=7") for one in assignments or ()):
        overrides.pop(key, None)
        overrides[key] = _value(text)
    return overrides


def read_env_options(assignments: Sequence[str] | None, known: Collection[str]) -> dict[str, Any]:
    options = {}
    for name, text in (_split(one, "--env-option", "one_beam=true") for one in assignments or ()):
        if name not in known:
            raise LeoGymError(unknown_name("env option", name, known) if known else "this task has no env options")
        options[name] = _value(text)
    return options


def read_varied(assignments: Sequence[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for key, text in (_split(one, "--vary", "traffic.rate_gbps=6,7,8") for one in assignments):
        if key in varied:
            raise LeoGymError(f"--vary names {key} twice; list all its values in one")
        varied[key] = [_value(piece) for piece in _pieces(key, text)]
    return varied


def read_target(assignments: Sequence[str] | None) -> dict[str, Any]:
    target: dict[str, Any] = {}
    for name, text in (_split(one, "--target", "delay_p99_s=1") for one in assignments or ()):
        try:
            target[name] = float(text)
        except ValueError:
            raise LeoGymError(f"--target {name} takes a plain number, not {text!r:.60}") from None
    return target


def read_own_metrics(specs: Sequence[str] | None) -> dict[str, str]:
    """Name each `module:callable` after its callable."""
    metrics: dict[str, str] = {}
    for spec in specs or ():
        module, _, name = spec.rpartition(":")
        if not (module and name):
            raise LeoGymError(f"--own-metric takes module:callable, not {spec!r:.60}")
        if metrics.setdefault(name, spec) != spec:
            raise LeoGymError(f"{metrics[name]} and {spec} would both be named {name}; rename one")
    return metrics


def _split(assignment: str, option: str, example: str) -> tuple[str, str]:
    key, equals, text = assignment.partition("=")
    if not equals:
        raise LeoGymError(f"{option} {assignment} has no value; write it like {option} {example}")
    return key.strip(), text.strip()


def _toml(text: str) -> Any:
    """Return None unless the text is one TOML value."""
    try:
        found = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return None
    return found["value"] if len(found) == 1 else None


def _value(text: str) -> Any:
    return text if (value := _toml(text)) is None else value


def _pieces(key: str, text: str) -> list[str]:
    """Split at the commas that are outside lists, tables and quotes."""
    pieces, held = [], list[str]()
    for part in text.split(","):
        held.append(part)
        piece = ",".join(held).strip()
        if not piece.startswith(_OPENINGS) or _toml(piece) is not None:
            pieces.append(piece)
            held.clear()
    if held:
        raise LeoGymError(f"--vary {key}: {','.join(held):.60} is not a whole TOML list, table or quoted text")
    if "" in pieces:
        raise LeoGymError(f"--vary {key} has an empty value; list them like 6,7,8, with no spaces")
    return pieces
