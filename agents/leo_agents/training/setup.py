"""The envs and the model of a training run."""

import copy
import operator
from functools import partial
from inspect import signature
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecNormalize

from leo_agents.ids import plain_id
from leo_agents.task import spec_to_run
from leo_agents.training.job import Job
from leo_agents.training.paired import PairedBuffer
from leo_agents.training.vec_env import LeoVecEnv, has_native_vector
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import unknown_name

_OUR_KEYS = ("envs", "env", "group", "reward_scale", "decay")  # of a preset; the rest go to the algorithm


def single_env(job: Job, scenario: Scenario) -> gym.Env:
    spec = spec_to_run(plain_id(job.env_id))
    return gym.make(spec, scenario=scenario, disable_env_checker=True, **job.preset.get("env", {}))


def check_spaces(job: Job) -> None:
    first, *others = (single_env(job, scenario) for scenario in job.scenarios)
    if not isinstance(first.observation_space, gym.spaces.Box) or first.action_space.shape is None:
        raise LeoGymError(f"train needs a Box of observations, and actions that are no Dict or Tuple; see {job.env_id}")
    if any(
        (one.observation_space, one.action_space) != (first.observation_space, first.action_space) for one in others
    ):
        raise LeoGymError(
            "scenarios that are trained on together must have the same numbers of cells and serving satellites"
        )


def training_env(job: Job) -> VecNormalize:
    """Make the vector env, whose groups of envs take the scenarios in turn. Shared networks scale their own inputs."""
    group = job.preset.get("group", 1)
    count = max(job.preset["envs"] // group, len(job.scenarios)) * group
    scenarios = [job.scenarios[index // group % len(job.scenarios)] for index in range(count)]
    envs: VecEnv
    if has_native_vector(env_id := plain_id(job.env_id)):
        envs = LeoVecEnv(count, env_id=env_id, scenario=scenarios, **job.preset.get("env", {}))
    else:
        envs = DummyVecEnv([partial(single_env, job, scenario) for scenario in scenarios])
    rewarded = job.recipe.rewarded(job, envs)
    return VecNormalize(rewarded, norm_obs=job.network == "mlp", gamma=job.preset.get("gamma", 1.0))


def seed_episodes(job: Job, envs: VecEnv, steps_done: int) -> None:
    """Give each group its seed for the next reset. Its envs then stay in step, as no action changes the clock."""
    first = episode_seed(job, 3, steps_done)
    seeds = [first + index // job.preset.get("group", 1) for index in range(envs.num_envs)]
    envs.unwrapped._seeds = list(seeds)  # noqa: SLF001  (SB3's `seed` gives each env another)


def new_model(job: Job, envs: VecNormalize) -> Any:
    options = {name: copy.deepcopy(value) for name, value in job.preset.items() if name not in _OUR_KEYS}
    if job.preset.get("decay"):
        options["learning_rate"] = partial(operator.mul, options["learning_rate"])  # by the share of the run left
    if job.algorithm != "ars" and job.preset.get("group", 1) > 1:
        options |= {"rollout_buffer_class": PairedBuffer, "rollout_buffer_kwargs": {"group": job.preset["group"]}}
    policy, more = job.recipe.network(job, envs)
    trainer = job.recipe.trainer_class(job.algorithm)
    for name in (name for name in options if job.network == "mlp" and name not in signature(trainer).parameters):
        raise LeoGymError(unknown_name("setting of the recipe", name, [*_OUR_KEYS, *signature(trainer).parameters]))
    return trainer(policy, envs, seed=job.seed, device="cpu", **options | more)


def episode_seed(job: Job, *purpose: int) -> int:
    """Derive a seed far above the validation and evaluation seeds, so that training never meets one."""
    return 2**40 + int(np.random.default_rng([job.seed, *purpose]).integers(2**60))
