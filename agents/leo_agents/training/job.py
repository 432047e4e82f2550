"""What one training run is asked to do."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from leo_agents.adapters.task_choice import choose_task
from leo_agents.ids import entry_point, plain_id
from leo_agents.recipe import Recipe
from leo_agents.running.fingerprints import digest, named_files_digest, policy_digest
from leo_agents.running.live_code import live_digest
from leo_agents.scoring.seeds import TRAINING_SEED_LIMIT
from leo_agents.task import default_scenario, find_task, is_built_in, named_policies, recipe_of
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import validated

EDITION = 2  # of the defaults. A run keeps those that it was started under.
CLAIM = ".request"  # the file that holds a run's fingerprint

_AMOUNTS = {"steps": 500_000, "eval_every": 100_000, "eval_seeds": 3}  # unless the preset has its own


class Job(BaseModel):
    """A training run. These keys of its `preset` are ours, and all others are the Stable-Baselines3 class's arguments:

    envs, env: The size of the vector env, and its arguments.
    group: How many envs run on one seed, as each other's baseline.
    reward_scale: For a recipe that learns from another reward than the env's.
    decay: Whether the learning rate falls to 0 over the run.
    steps, eval_every, eval_seeds: The defaults of those fields.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    algorithm: Literal["ppo", "sac", "maskable-ppo", "dqn", "ars"]
    env_id: str
    network: Literal["shared", "mlp"]
    scenarios: tuple[Scenario, ...] = Field(min_length=1)
    steps: int = Field(ge=0)
    imitate: str | None = None
    imitation_steps: int = Field(192_000, ge=1)
    seed: int = Field(0, ge=0, lt=TRAINING_SEED_LIMIT)
    eval_every: int = Field(ge=1)
    eval_seeds: int = Field(ge=1, le=100)
    preset: dict[str, Any]
    edition: int = EDITION

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.imitate and self.algorithm in ("sac", "dqn"):
            raise ValueError(
                "--imitate needs ppo or maskable-ppo; this algorithm would at once undo what it had copied"
            )
        if self.imitate and self.algorithm == "ars":
            raise ValueError("--imitate needs ppo or maskable-ppo; ars always starts from its own fixed rule")
        return self

    @property
    def recipe(self) -> Recipe:
        return recipe_of(find_task(self.env_id))

    @property
    def request(self) -> dict[str, Any]:
        """All that was asked but the number of steps, so that a finished run can be extended."""
        scenarios = [scenario.model_dump(mode="json", exclude_defaults=True) for scenario in self.scenarios]
        return self.model_dump(mode="json", exclude={"steps", "preset", "scenarios"}) | {"scenarios": scenarios}

    @property
    def has_own_teacher(self) -> bool:
        return self.imitate is not None and self.imitate not in named_policies(find_task(self.env_id))

    @property
    def fingerprint(self) -> str:
        """It covers the user's files and code but not ours, so that a later release goes on with the run."""
        task, env_id, teacher = find_task(self.env_id), plain_id(self.env_id), self.imitate
        if teacher and self.has_own_teacher:
            teacher = policy_digest(choose_task([], task.env_id).bind(teacher), our_code="")
        parts = [self.request, list(map(named_files_digest, self.scenarios)), teacher]
        if not is_built_in(env_id):
            recipe = task.recipe if isinstance(task.recipe, Mapping) else {}
            parts += [live_digest(entry_point(env_id)), {name: recipe[name] for name in recipe.keys() - {"steps"}}]
        return digest(*parts)


def usual_scenario(given: Mapping[str, Any]) -> str | PathLike[str] | Scenario:
    """Return the scenario to train on if none is named."""
    task = find_task(given.get("env_id"))
    recipe = recipe_of(task)
    return recipe.scenario(recipe.method(_stated(given), EDITION)[0]) or default_scenario(task)


def _stated(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value.lower() if name == "algorithm" else value for name, value in given.items() if value is not None}


def make_job(given: Mapping[str, Any], edition: int = EDITION) -> Job:
    """Fill in what is not given, or is None, from the recipe of the id's task."""
    values, recipe = _stated(given), recipe_of(find_task(given.get("env_id")))
    env_id, algorithm = recipe.method(values, edition)
    env_id = plain_id(env_id) if is_built_in(plain_id(env_id)) else env_id  # a user's keeps its module
    presets = recipe.presets(env_id)
    if algorithm not in presets:
        raise LeoGymError(f"{algorithm} does not train on {env_id}; use --algorithm {' or '.join(presets)}")
    networks = presets[algorithm]
    network = values.get("network", next(iter(networks)))
    if network not in networks:
        raise LeoGymError(f"{algorithm} on {env_id} has no {network} network; use --network {' or '.join(networks)}")
    preset = dict(networks[network])
    amounts = {name: preset.pop(name, usual) for name, usual in _AMOUNTS.items()}
    method = {"algorithm": algorithm, "env_id": env_id, "network": network, "edition": edition}
    return validated(Job, {**(amounts if edition > 1 else _AMOUNTS), "preset": preset, **values, **method})
