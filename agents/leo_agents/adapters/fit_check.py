"""The one check that a model will be run as it was trained. What cannot run is refused; the rest is warned of."""

import warnings
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation

from leo_agents.adapters.move_agents import MoveSettings
from leo_agents.adapters.normalisation import HOW_TO_NAME, looks_normalised
from leo_agents.adapters.training_traces import Trained
from leo_agents.adapters.wrapper_checks import has_papers_features, is_bare, layers, looks_raw
from leo_agents.task import recipe_of, task_of
from leo_gym import LeoGymError, LeoGymWarning

_HOW_TO_WRAP = "Give it the wrappers that it had, and no others, with --wrapper, or Agent(..., wrappers=[...])."
_HOW_TO_RESTORE = (
    "For NormalizeObservation, give a function that adds it, sets its `obs_rms` to that of training, and sets "
    "`update_running_mean` to False."
)
_FEW_OBSERVATIONS = 8


class Spaces(NamedTuple):
    observations: Any
    actions: Any


class Seat(NamedTuple):
    """How a model will be run."""

    env: gym.Env
    spaces: Spaces  # that it will be given
    bare: Spaces  # the same without wrappers, as a caller of `make_policy` may use those
    stated: Collection[str]  # the env's arguments that the user chose for this agent


def check_fit(trained: Trained, seat: Seat) -> None:
    doubts = [*_statistics_doubts(trained, seat), *_move_doubts(trained, seat)]
    if _is_sb3(trained.model):
        _check_shapes(trained.model, seat)
        doubts += [*_observation_doubts(trained, seat), *_action_doubts(trained, seat)]
    for doubt in doubts:
        warnings.warn(doubt, LeoGymWarning, stacklevel=2)


def _is_sb3(model: Any) -> bool:
    """Tell an algorithm or its policy from other objects with `predict`, whose spaces may mean something else."""
    return hasattr(model, "observation_space") and (hasattr(model, "policy") or hasattr(model, "optimizer_class"))


def _check_shapes(model: Any, seat: Seat) -> None:
    theirs = space_sizes(model)
    ours, bare = ((spaces.observations.shape, _size(spaces.actions)) for spaces in (seat.spaces, seat.bare))
    if theirs not in (ours, bare, (bare[0], ours[1])):
        raise LeoGymError(
            f"the agent was trained on observations and actions of shapes {theirs}, but this env's are {ours}. "
            "If it had wrappers or another id, give them with --wrapper and --env, "
            f"or Agent(..., wrappers=[...], env_id=...).{_how_to_choose_a_form(seat.env)}"
        )


def space_sizes(owner: Any) -> tuple[Any, Any]:
    """Return the shape of a model's or an env's observations, and that of its actions or else their number."""
    return owner.observation_space.shape, _size(owner.action_space)


def _how_to_choose_a_form(env: gym.Env) -> str:
    if not (forms := recipe_of(task_of(env)).forms):
        return ""
    name = next(iter(forms[0]))
    return (
        f" If its env had {' or '.join(forms[0])}, give that too: to gym.make, as Agent(..., env_options="
        f"{{{name!r}: True}}), or as such a dict in your factory's attribute env_options."
    )


def _statistics_doubts(trained: Trained, seat: Seat) -> Iterator[str]:
    normalised = False if trained.settled else looks_normalised(trained.traces)
    if normalised:
        raise LeoGymError(
            f"the factory's model was trained under VecNormalize, and lacks its statistics. {HOW_TO_NAME}"
        )
    if normalised is None:
        yield (
            "the agent may have been trained under VecNormalize, and is run on raw observations. "
            f"Loading it with env= hides whether it was. {HOW_TO_NAME}"
        )
    if trained.moments and trained.traces["num_timesteps"] and _is_new(trained.moments):
        yield f"the agent's VecNormalize is a new one, without the statistics of its training. {HOW_TO_NAME}"
    for layer in layers(seat.env):
        if isinstance(layer, NormalizeObservation) and _is_new(layer.obs_rms):
            yield f"the agent's NormalizeObservation lacks the statistics of its training. {_HOW_TO_RESTORE}"


def _is_new(moments: Any) -> bool:
    """Tell statistics that have seen nothing, or only a reset. Those that were set by hand have a mean and no count."""
    return not np.any(moments.mean) or 1 <= moments.count < _FEW_OBSERVATIONS


def _observation_doubts(trained: Trained, seat: Seat) -> Iterator[str]:
    theirs, ours, last = trained.traces["observation_space"], seat.spaces.observations, trained.traces["_last_obs"]
    if trained.model.observation_space.shape != ours.shape:
        ours = seat.bare.observations
    layout = seat.env.get_wrapper_attr("layout")
    telling = has_papers_features(seat.env) and isinstance(last, np.ndarray) and last.shape[1:] == (layout.size,)
    raw = telling and looks_raw(layout, last[0])
    if raw and trained.moments:
        yield (
            "the agent was trained on raw observations, but is run with VecNormalize statistics. "
            "Give --vec-normalize none, or Agent(..., vec_normalize=False)."
        )
    if _same_values(theirs, ours):
        if telling and not raw and not trained.settled and is_bare(seat.env):
            yield f"the agent's last observation in training is none that this env gives. {_HOW_TO_WRAP}"
        return
    unbounded = isinstance(theirs, gym.spaces.Box) and not theirs.is_bounded()
    if unbounded and (raw or trained.moments) and _same_values(ours, seat.bare.observations):
        return  # only the declared bounds were wider, or its statistics stand in for the wrapper
    advice = f"{_HOW_TO_WRAP} {_HOW_TO_RESTORE}" if unbounded else _HOW_TO_WRAP
    yield f"the agent was trained on observations in {theirs!s:.80}, but is given {ours!s:.80}. {advice}"


def _action_doubts(trained: Trained, seat: Seat) -> Iterator[str]:
    theirs, ours = trained.traces["action_space"], seat.spaces.actions
    if _size(trained.model.action_space) != _size(ours):
        ours = seat.bare.actions
    if not _same_values(theirs, ours):
        yield f"the agent was trained on actions in {theirs!s:.80}, but this env takes {ours!s:.80}. {_HOW_TO_WRAP}"


def _move_doubts(trained: Trained, seat: Seat) -> Iterator[str]:
    if not trained.moves:
        return
    first, last, own = trained.moves[0], trained.moves[-1], seat.env.unwrapped.action_space
    on_own_id = hasattr(own, "interval")
    run = MoveSettings.model_validate(vars(own)) if on_own_id else last
    for name in (name for name in MoveSettings.model_fields if name not in seat.stated):
        began, ended, now = (getattr(settings, name) for settings in (first, last, run))
        if not began == ended == now:
            history = repr(began) if began == ended else f"{began!r} and then {ended!r}"
            yield (
                f"the agent was trained with {name}={history}, and is run with {now!r}. Say which you mean with "
                f"Agent(..., env_id='LeoBeamMove-v0', env_options={{{name!r}: ...}})."
            )
    if not on_own_id and last.interval > 1 and any(isinstance(one, FrameStackObservation) for one in layers(seat.env)):
        yield (
            "the agent's frames were steps of LeoBeamMove-v0, but here they are single epochs. "
            "Give Agent(..., env_id='LeoBeamMove-v0')."
        )


def _same_values(one: Any, other: Any) -> bool:
    """Compare the bounds of boxes, and whether their types hold all that float32 does, to which a network casts."""
    if isinstance(one, gym.spaces.Dict) and isinstance(other, gym.spaces.Dict):
        return one.keys() == other.keys() and all(_same_values(one[key], other[key]) for key in one)
    if not (isinstance(one, gym.spaces.Box) and isinstance(other, gym.spaces.Box)):
        return isinstance(one, gym.spaces.Box) == isinstance(other, gym.spaces.Box)
    bounds: list[Any] = [(box.low, box.high) for box in (one, other)]
    if one.shape != other.shape:  # a shared network at another size
        bounds = [(low.min(), high.max()) for low, high in bounds]
    exact = {box.low.dtype in (np.float32, np.float64) for box in (one, other)}
    return len(exact) == 1 and np.allclose(*bounds)


def _size(space: Any) -> Any:
    return int(space.n) if isinstance(space, gym.spaces.Discrete) else space.shape
