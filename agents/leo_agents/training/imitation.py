"""A warm start from any policy, by DAgger (Ross, Gordon and Bagnell 2011).

The teacher drives the first round and the learner the later ones, so the teacher also shows how to get out of the
learner's own mistakes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecNormalize

from leo_agents.adapters.lookup import make_policy
from leo_agents.policies.base import Policy
from leo_agents.training.job import Job
from leo_agents.training.setup import episode_seed, single_env
from leo_gym import Decision

ROUNDS = 6
_MOST_PASSES, _MOST_UPDATES = 60, 2000  # in each round
_BATCH = 256
_LEARNING_RATE = 3e-3
_QUIET_KEPT = 0.15  # of the epochs in which the teacher moves no cell: they are most, and say little
_MOST_ENVS = 16

Lessons = dict[str, np.ndarray]  # "observations" and "actions"


def collect(
    job: Job, model: Any, normaliser: VecNormalize, round_number: int, progress: Callable[[int], None]
) -> Lessons:
    """Run one round, noting what the teacher would do in the states that it reaches."""
    assert job.imitate is not None
    steps, rng = max(job.imitation_steps // ROUNDS, 1), np.random.default_rng(episode_seed(job, 1, round_number))
    count = int(
        np.clip(steps // job.scenarios[0].time.max_epochs, len(job.scenarios), max(_MOST_ENVS, len(job.scenarios)))
    )
    envs = [single_env(job, job.scenarios[index % len(job.scenarios)]).unwrapped for index in range(count)]
    observations = np.array(
        [env.reset(seed=episode_seed(job, 2, round_number, index))[0] for index, env in enumerate(envs)]
    )
    teachers = [_Teacher(make_policy(job.imitate, env, job.seed)) for env in envs]
    lessons: list[tuple[np.ndarray, Any]] = []
    for step in range(-(-steps // count)):
        own_actions = _own_actions(job, model, envs, normaliser.normalize_obs(observations)) if round_number else None
        for index, teacher in enumerate(teachers):
            taught = teacher.act(observations[index])
            if not lessons or rng.random() < _QUIET_KEPT or teacher.moves_a_cell(taught):
                lessons.append((observations[index].copy(), teacher.as_action(taught)))
            observations[index] = teacher.step(taught if own_actions is None else own_actions[index])
        progress(step * count)
    return dict(zip(("observations", "actions"), map(np.array, zip(*lessons, strict=True)), strict=True))


def _own_actions(job: Job, model: Any, envs: list[Any], observations: Any) -> np.ndarray:
    masks = {"action_masks": np.array([env.action_masks() for env in envs])} if job.algorithm == "maskable-ppo" else {}
    return model.predict(observations, deterministic=True, **masks)[0]


class _Teacher:
    """A policy on its env. Where an epoch takes several steps, its decision is taught and carried out step by step."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._env = policy, policy.env
        steps = self._env.spec.max_episode_steps if self._env.spec else None
        self._in_parts = (steps or 0) > self._env.scenario.time.max_epochs
        self._decided: dict[int, Decision] = {}  # by its epoch
        policy.reset()

    def act(self, observation: np.ndarray) -> Any:
        taught = self._decided.get(self._env.epoch) or self._policy.act(observation)
        self._decided = {self._env.epoch: taught} if isinstance(taught, Decision) else {}
        return taught

    def as_action(self, taught: Any) -> Any:
        return self._env.to_action(taught) if isinstance(taught, Decision) else taught

    def moves_a_cell(self, taught: Any) -> bool:
        return isinstance(taught, Decision) and bool((taught.serving != self._env.state.default_serving).any())

    def step(self, action: Any) -> np.ndarray:
        """Return the next observation, which after an episode's end is of a new one."""
        observation, _, _, truncated, _ = self._env.step(self.as_action(action) if self._in_parts else action)
        if truncated:
            observation, self._decided = self._env.reset()[0], {}
            self._policy.reset()
        return observation


def fit(model: Any, normaliser: VecNormalize, lessons: Lessons, seed: int) -> float:
    """Fit the model's policy to all lessons so far, and return its last mean loss."""
    if normaliser.norm_obs:
        normaliser.obs_rms.update(lessons["observations"])
    observations = torch.as_tensor(normaliser.normalize_obs(lessons["observations"]))
    actions, generator = torch.as_tensor(lessons["actions"]), torch.Generator().manual_seed(seed)
    updates = min(_MOST_UPDATES, _MOST_PASSES * len(actions) // _BATCH + 1)
    batches = torch.randint(len(actions), (updates, _BATCH), generator=generator)
    optimiser = torch.optim.Adam(model.policy.parameters(), _LEARNING_RATE)
    schedule, losses = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, len(batches)), []
    for batch in batches:
        loss = _loss(model.policy.get_distribution(observations[batch]), actions[batch])
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.policy.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
    return float(np.mean(losses[-100:]))


def _loss(distribution: Any, actions: torch.Tensor) -> torch.Tensor:
    if hasattr(distribution, "imitation_loss"):
        return distribution.imitation_loss(actions, _QUIET_KEPT)
    if actions.is_floating_point():
        return ((distribution.mode() - actions) ** 2).mean()
    return -distribution.log_prob(actions).mean()
