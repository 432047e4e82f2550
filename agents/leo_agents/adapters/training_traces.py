"""What a model, or the file that it came from, tells of its training."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from leo_agents.adapters.move_agents import MoveSettings, noted_settings
from leo_agents.adapters.normalisation import TRACES, Named, Normalisation, looks_normalised, moments_of, read_moments


class Trained(NamedTuple):
    model: Any  # with Stable-Baselines3's `predict`
    traces: Mapping[str, Any]  # the model's attributes in `TRACES`, as training left them
    moments: Normalisation | None  # the statistics to apply
    settled: bool  # the user, a `VecNormalize` or `leo-gym train` has said whether there are any
    moves: list[MoveSettings]  # of each LeoBeamMove-v0 that it learned on, in order


def is_model(made: Any) -> bool:
    return hasattr(made, "predict") and not hasattr(made, "act")


def from_memory(model: Any, named: Named, without_env: Callable[[], Any]) -> Trained:
    """Describe a factory's model. `without_env` asks the factory for the same one with `env=None`."""
    traces, normaliser = _traces(model), getattr(model, "_vec_normalize_env", None)
    settled = named is not None or normaliser is not None
    if not settled and looks_normalised(traces) is None:
        traces = _before_loading(traces, without_env)
    moments = None
    if named:
        moments = read_moments(named)
    elif named is None and normaliser:
        moments = moments_of(normaliser)
    moves = noted_settings(getattr(traces["action_space"], "__dict__", {}), traces["_last_obs"])
    return Trained(model, traces, moments, settled, moves)


def _traces(model: Any) -> dict[str, Any]:
    return {name: getattr(model, name, None) for name in TRACES}


def _before_loading(traces: dict[str, Any], without_env: Callable[[], Any]) -> dict[str, Any]:
    """SB3's `load` drops the last observation if it is given an env, and that is what shows a `VecNormalize`."""
    try:
        whole = _traces(without_env())
    except Exception:  # the factory needs its env
        return traces
    return whole if np.array_equal(whole["_last_original_obs"], traces["_last_original_obs"]) else traces
