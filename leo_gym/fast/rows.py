"""Arithmetic on float32 rows that are padded to whole vectors."""

from typing import Any

from leo_gym._arrays import Floats, Levels
from leo_gym.fast.jit import leaf
from leo_gym.fast.simd import SINGLE_LANES, ceil, interpolate, load, sqrt, store, where


def row_width(length: int) -> int:
    return -(-length // SINGLE_LANES) * SINGLE_LANES


@leaf
def squared_chords_to(directions: Floats, axis: tuple[Any, Any, Any], out: Floats) -> None:
    """out = |directions − axis|², for unit vectors (3, N) and one more."""
    for at in range(0, len(out), SINGLE_LANES):
        store(out, at, _squared_chord(directions, at, *axis))


@leaf
def squared_chords_between(directions: Floats, others: Floats, out: Floats) -> None:
    """out = |directions − others|², pair by pair."""
    for at in range(0, len(out), SINGLE_LANES):
        store(out, at, _squared_chord(directions, at, load(others[0], at), load(others[1], at), load(others[2], at)))


@leaf
def _squared_chord(directions: Floats, at: int, x: Any, y: Any, z: Any) -> Any:
    dx, dy, dz = load(directions[0], at) - x, load(directions[1], at) - y, load(directions[2], at) - z
    return dx * dx + dy * dy + dz * dz


@leaf
def multiply(values: Floats, row: Floats, factor: Any) -> None:
    """values *= row × factor."""
    for at in range(0, len(values), SINGLE_LANES):
        store(values, at, load(values, at) * (load(row, at) * factor))


@leaf
def round_up(values: Floats, most: int, out: Levels) -> None:
    """out = ⌈min(values, most)⌉."""
    for at in range(0, len(values), SINGLE_LANES):
        store(out, at, ceil(where(load(values, at) > most, most, load(values, at))))


@leaf
def look_up(table: Floats, values: Floats) -> None:
    """Turn a padded row of squared chords into gains. Two short loops overlap their work better than one long one."""
    for at in range(0, len(values), SINGLE_LANES):
        squared_chord = load(values, at)
        store(values, at, sqrt(where(squared_chord > 4, 4, squared_chord)) * ((len(table) - 2) / 2))
    for at in range(0, len(values), SINGLE_LANES):
        store(values, at, interpolate(table, load(values, at)))


@leaf
def exp_minus(value: float) -> float:
    """Return exp(−value) for a value from 0, in a form that vectorises."""
    x = min(value, 64.0) / 64
    root = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720))))))
    for _ in range(6):
        root *= root
    return root
