"""Train one agent of LeoBeamMove-v0 with given settings on one core, and score it on the validation seeds."""

from functools import cache
from typing import Any

import numpy as np
import torch

from leo_agents.adapters.move_agents import MOVE_ID
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.training import setup
from leo_agents.training.job import Job, make_job
from leo_gym import Scenario, load_scenario
from leo_gym.tasks.paper.vector import LeoBeamMoveVectorEnv

SEEDS = list(VALIDATION_SEEDS[:24])


def job_with(scenarios: list[str], changes: dict[str, Any], **given: Any) -> Job:
    job = make_job({"env_id": MOVE_ID, "scenarios": list(map(load_scenario, scenarios)), **given})
    preset = job.preset | changes
    return job.model_copy(update={"preset": preset | {"env": preset.get("env", {}) | {"threads": 1}}})


def gains(job: Job) -> dict[str, float]:
    """Return the last agent's gain on each of the job's scenarios. The mask holds the limit, so no ratio is capped."""
    torch.set_num_threads(1)
    envs = setup.training_env(job)
    model = setup.new_model(job, envs)
    setup.seed_episodes(job, envs, 0)
    model.learn(job.steps)

    def act(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        masked = {"action_masks": masks} if job.algorithm == "maskable-ppo" else {}
        return model.predict(envs.normalize_obs(observations), deterministic=True, **masked)[0]

    return {
        one.name: float(np.exp(np.log(_stay(one) / _total_delta(one, act, job.preset["env"])).mean()))
        for one in job.scenarios
    }


@cache
def _stay(scenario: Scenario) -> np.ndarray:
    return _total_delta(scenario, lambda observations, _: np.zeros(len(observations), dtype=int), {"threads": 1})


def _total_delta(scenario: Scenario, act: Any, options: dict[str, Any]) -> np.ndarray:
    envs = LeoBeamMoveVectorEnv(len(SEEDS), scenario=scenario, **options)
    observations, total, running = envs.reset(seed=SEEDS)[0], np.zeros(len(SEEDS)), np.ones(len(SEEDS), dtype=bool)
    while running.any():
        observations, rewards, _, truncated, _ = envs.step(act(observations, envs.action_masks()))
        total -= rewards * running
        running &= ~truncated
    return total
