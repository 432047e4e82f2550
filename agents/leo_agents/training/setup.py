"""The envs and the model of a training run."""

import copy
import operator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecNormalize

from leo_agents.adapters.saved_agents import model_class
from leo_agents.tasks.paper.training.move_policy import MovePolicy
from leo_agents.tasks.paper.training.random_search import LinkPolicy, PairedSearch
from leo_agents.tasks.paper.training.shared_policy import MaskableSharedPolicy, SharedPolicy
from leo_agents.training.job import HANDOVER, MOVE, Job
from leo_agents.training.paired import PairedBuffer
from leo_agents.training.vec_env import LeoVecEnv
from leo_gym import LeoGymError
from leo_gym.wrappers import LearningReward

_OUR_KEYS = ("envs", "env", "group", "reward_scale", "decay")  # of a preset; the rest go to the algorithm


def check_sizes(job: Job) -> None:
    envs = [gym.make(job.env_id, scenario=scenario, disable_env_checker=True) for scenario in job.scenarios]
    if len({env.get_wrapper_attr("layout") for env in envs}) > 1:
        raise LeoGymError(
            "scenarios that are trained on together must have the same numbers of cells and service slots"
        )


def training_env(job: Job) -> VecNormalize:
    """Make the vector env, whose groups of envs take the scenarios in turn. Shared networks scale their own inputs."""
    group = job.preset.get("group", 1)
    count = max(job.preset["envs"] // group, len(job.scenarios)) * group
    scenarios = [job.scenarios[index // group % len(job.scenarios)] for index in range(count)]
    envs: VecEnv
    if job.env_id == HANDOVER:
        envs = DummyVecEnv([partial(gym.make, job.env_id, scenario=scenario) for scenario in scenarios])
    else:
        envs = LeoVecEnv(count, env_id=job.env_id, scenario=scenarios, **job.preset.get("env", {}))
    rewarded: Any = LearningReward(envs, job.preset.get("reward_scale", 1.0))  # type: ignore[arg-type]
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
    if job.algorithm == "ars":
        options |= {"n_delta": envs.num_envs // 2, "zero_policy": False}  # the rule starts at zero by itself
    elif job.preset.get("group", 1) > 1:
        options |= {"rollout_buffer_class": PairedBuffer, "rollout_buffer_kwargs": {"group": job.preset["group"]}}
    policy: Any = "MlpPolicy"
    if job.network == "shared" and job.env_id == MOVE:
        policy = MovePolicy
    elif job.network == "shared":
        layout = envs.get_attr("unwrapped", 0)[0].layout
        policy = {"maskable-ppo": MaskableSharedPolicy, "ars": LinkPolicy}.get(job.algorithm, SharedPolicy)
        options["policy_kwargs"] = {"cells": layout.cells, "slots": layout.slots}
    return trainer_class(job.algorithm)(policy, envs, seed=job.seed, device="cpu", **options)


def trainer_class(algorithm: str) -> Any:
    return PairedSearch if algorithm == "ars" else model_class(algorithm)


def episode_seed(job: Job, *purpose: int) -> int:
    """Derive a seed far above the validation and evaluation seeds, so that training never meets one."""
    return 2**40 + int(np.random.default_rng([job.seed, *purpose]).integers(2**60))
