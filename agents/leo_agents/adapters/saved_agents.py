"""Loading saved agents: Stable-Baselines3 models, and files of weights."""

import json
import zipfile
from pathlib import Path
from typing import Any

import gymnasium as gym

from leo_agents.adapters.agent import Agent, named_statistics
from leo_agents.adapters.agent_files import describe_saved
from leo_agents.adapters.move_agents import noted_settings
from leo_agents.adapters.multi_agent import Team, TeamEnv
from leo_agents.adapters.normalisation import TRACES, Named, Normalisation, find_moments, looks_normalised, read_moments
from leo_agents.adapters.sb3_models import model_policy
from leo_agents.adapters.training_traces import Trained
from leo_agents.extras import require_extra
from leo_agents.policies.base import Policy
from leo_agents.recipe import model_class
from leo_agents.task import declaring, find_task, recipe_of, task_of


def load_saved(path: Path, env: gym.Env, seed: int | None, agent: Agent) -> Policy:
    """Like any SB3 file, a zip can run code: load only those that you trust."""
    card, recipe = describe_saved(path), recipe_of(task_of(env))
    if card.algorithm == "weights":
        return recipe_of(find_task(card.env_id)).weights_factory(path)(env, seed)
    statistics = named_statistics(agent)
    moments, traces = saved_moments(path, statistics), _traces(path)
    if (task := declaring(card.env_id)) and (factory := recipe_of(task).saved_factory(card, path)):
        return factory(env, seed)
    overrides = {"buffer_size": 1, "replay_buffer_class": None, "seed": None} | (
        recipe.resized(card, env) if card.any_size else {}
    )
    model = model_class(card.algorithm).load(path, device="cpu", custom_objects=overrides)
    moves = noted_settings(vars(traces["action_space"]), traces["_last_obs"])
    settled = statistics is not None or moments is not None or bool(card.training)
    trained = Trained(model, traces, moments, settled, [card.move] if card.training and card.move else moves)
    if isinstance(env, TeamEnv):
        return Team(env, seed, model, lambda *_: trained)
    return model_policy(trained, env, seed, agent.env_options)


def saved_moments(path: Path, named: Named) -> Normalisation | None:
    """Return the statistics that a saved agent's observations need, or refuse if it needs some and none are found."""
    card = describe_saved(path)
    if card.algorithm == "weights":
        return None
    require_extra("train", f"Loading {path.name}")
    if named is not None:
        return read_moments(named) if named else None
    if card.training:
        return card.normalisation
    traces = _traces(path)
    return find_moments(path, traces["_last_obs"]) if looks_normalised(traces) else None


def _traces(path: Path) -> dict[str, Any]:
    from stable_baselines3.common.save_util import json_to_data

    with zipfile.ZipFile(path) as archive:
        data = json.loads(archive.read("data"))
    return json_to_data(json.dumps({name: data.get(name) for name in TRACES}))
