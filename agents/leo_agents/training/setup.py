"""The envs and the model of a training run."""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecNormalize

from leo_agents.policies.saved import model_class
from leo_agents.training.job import Job
from leo_agents.training.shared_policy import MaskableSharedPolicy, SharedPolicy
from leo_agents.training.vec_env import LeoVecEnv
from leo_gym import LeoGymError
from leo_gym.wrappers import compressed


class _Compress(VecEnvWrapper):
    """`leo_gym.wrappers.CompressReward` for a whole batch."""

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, compressed(rewards), ended, infos


def check_sizes(job: Job) -> None:
    envs = [gym.make(job.env_id, scenario=scenario, disable_env_checker=True) for scenario in job.scenarios]
    if len({env.get_wrapper_attr("_layout") for env in envs}) > 1:
        raise LeoGymError(
            "scenarios that are trained on together must have the same numbers of cells and service slots"
        )


def training_env(job: Job) -> VecNormalize:
    """Make the vector env, whose envs take the scenarios in turn. The shared network scales its own inputs."""
    count = max(job.preset["envs"], len(job.scenarios))
    scenarios = [job.scenarios[index % len(job.scenarios)] for index in range(count)]
    envs: VecEnv
    if job.env_id == "LeoBeam-v0":
        envs = LeoVecEnv(count, scenario=scenarios)
    else:
        envs = DummyVecEnv([partial(gym.make, job.env_id, scenario=scenario) for scenario in scenarios])
    return VecNormalize(_Compress(envs), norm_obs=job.network == "mlp", gamma=job.preset["gamma"])


def new_model(job: Job, envs: VecNormalize) -> Any:
    options: dict[str, Any] = {name: value for name, value in job.preset.items() if name != "envs"}
    policy: Any = "MlpPolicy"
    if job.network == "shared":
        layout = envs.get_attr("unwrapped", 0)[0]._layout
        policy = MaskableSharedPolicy if job.algorithm == "maskable-ppo" else SharedPolicy
        options["policy_kwargs"] = {"cells": layout.cells, "slots": layout.slots}
    elif "policy_kwargs" in options:
        options["policy_kwargs"] = dict(options["policy_kwargs"])
    return model_class(job.algorithm)(policy, envs, seed=job.seed, device="cpu", **options)


def episode_seed(job: Job, *purpose: int) -> int:
    """Derive a seed far above the validation and evaluation seeds, so that training never meets one."""
    return 2**40 + int(np.random.default_rng([job.seed, *purpose]).integers(2**60))
