"""A policy's episodes as observations, actions in an env's own space, and the rewards that those actions earn."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.adapters.agent import Agent
from leo_agents.adapters.environment import env_choice, env_for
from leo_agents.ids import PAPER_ID, is_parallel
from leo_agents.scoring.episode import start_episode
from leo_agents.task import PaperTask, find_task
from leo_gym import Decision, LeoGymError, Scenario
from leo_gym.kit import LeoEnv, on_epoch

EXACT_ENV_ID = "LeoBeamSchedule-v0"  # its actions hold a whole schedule, but no powers
POWER_ENV_ID = "LeoBeamLink-v0"
_MOST_STEPS_AN_EPOCH = 1000  # an env may take an epoch's decision in parts
_POWER_ROUNDING_DB = 1e-5  # an action is float32


class Recorder(gym.Wrapper):
    """Brings each action into the space before the env takes it, and keeps the present episode."""

    env: LeoEnv

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env.unwrapped)
        self.steps = self.inexact_steps = self.power_steps = 0  # of all episodes

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        observation, info = self.env.reset(seed=seed, options=options)
        self.seed, self.options, self.epoch = seed, options, 0
        self.observations, self.infos = [observation.copy()], [_per_cell(info)]
        self.actions: list[Any] = []
        self.rewards: list[float] = []
        return observation, info

    def step(self, action: Any) -> Any:
        """A decision takes as many steps as the env needs to run its epoch."""
        if self.env.epoch != self.epoch:
            raise LeoGymError("the policy stepped or reset the env itself; to look ahead, use env.unwrapped.fork(seed)")
        if not isinstance(action, Decision):
            return self._take(action)
        epochs: list[Any] = []  # a step may have several, and a decision is for the first
        before = self.steps
        with on_epoch(self.env, epochs.append):
            while not epochs and self.steps - before < _MOST_STEPS_AN_EPOCH:
                result = self._take(self.env.to_action(action))
        exact = bool(epochs) and _carried_out(action, epochs[0]["decision"])
        self.inexact_steps += 0 if exact else self.steps - before
        self.power_steps += _sets_powers(action)
        return result

    def _take(self, taken: Any) -> Any:
        if isinstance(self.action_space, gym.spaces.Box):
            values = np.asarray(taken, dtype=np.float32)
            if values.shape == self.action_space.shape:  # the env refuses other shapes, and what is not finite
                taken = np.where(
                    np.isfinite(values), values.clip(self.action_space.low, self.action_space.high), values
                )
        observation, reward, _, _, info = result = self.env.step(taken)
        self.epoch, self.steps = self.env.epoch, self.steps + 1
        self.observations.append(observation.copy())
        self.infos.append(_per_cell(info))
        self.actions.append(_as_stored(taken, self.action_space))
        self.rewards.append(reward)
        return result


class Collector:
    """Runs a policy so that a `Recorder` on one id sees its episodes.

    Without an id, take the policy's own if it acts in that space. For one that returns decisions, take the id that
    holds any schedule or, if they have powers, the one that holds those. That is in the paper's task; in
    another, take the policy's own.
    """

    def __init__(self, agent: Agent, scenario: Scenario, env_id: str | None) -> None:
        own_id = env_choice(agent, scenario)[0]
        if not isinstance(find_task(own_id), PaperTask):
            env_id = env_id or own_id
            if is_parallel(own_id) or is_parallel(env_id):
                raise LeoGymError("a dataset has one agent, so it takes no multi-agent policy or env of this task")
        if is_parallel(env_id) or (is_parallel(own_id) and env_id not in (None, EXACT_ENV_ID)):
            raise LeoGymError(f"a dataset has one agent; collect a multi-agent policy with --env {EXACT_ENV_ID}")
        self.env_id = env_id or (EXACT_ENV_ID if is_parallel(own_id) else _best_id(agent, scenario, own_id))
        self._agent, self._follows = agent, self.env_id == EXACT_ENV_ID != own_id
        if self._follows and scenario.radio.link == "budget" and own_id == PAPER_ID:
            # If its powers are left out, the policy must see the queues that this leaves.
            self._follows = not isinstance(_first_action(agent, scenario), Decision)
        if self._follows:
            self._env = env_for(agent, scenario)
            self.recorder = Recorder(gym.make(EXACT_ENV_ID, scenario=scenario, plain_info=True))
        else:
            recorded = replace(agent, env_id=self.env_id, wrappers=[self._record, *agent.wrappers])
            self._env = env_for(recorded, scenario, plain_info=True)

    def run(self, seed: int) -> Iterator[int]:
        """Leave one whole episode in the recorder, yielding the epochs done after each step."""
        recorder, length = self.recorder, self.recorder.env.scenario.time.max_epochs
        policy, observation = start_episode(self._agent, self._env, seed)
        if self._follows:
            recorder.reset(seed=seed)
        with on_epoch(policy.env, self._follow) if self._follows else nullcontext():
            for _ in range(length * _MOST_STEPS_AN_EPOCH):
                observation = self._env.step(policy.act(observation))[0]
                yield recorder.epoch
                if recorder.epoch >= length or recorder.seed != seed:
                    break
        if (recorder.epoch, recorder.seed, recorder.options) != (length, seed, None):
            raise LeoGymError("a wrapper changed the episode's start or length, so its seed would not replay it")

    def _record(self, env: gym.Env) -> Recorder:
        self.recorder = Recorder(env)
        return self.recorder

    def _follow(self, info: dict[str, Any] | None) -> None:
        if info is None:
            raise LeoGymError("the policy or a wrapper reset the env before the episode's end")
        if _sets_powers(info["decision"]):
            raise LeoGymError(f"the policy sets powers, which {EXACT_ENV_ID} cannot hold; use --env {POWER_ENV_ID}")
        self.recorder.step(info["decision"])


def _best_id(agent: Agent, scenario: Scenario, own_id: str) -> str:
    action = _first_action(agent, scenario)
    if not isinstance(action, Decision):
        return own_id
    return POWER_ENV_ID if action.power_db is not None and scenario.radio.link == "budget" else EXACT_ENV_ID


def _first_action(agent: Agent, scenario: Scenario) -> Any:
    policy, observation = start_episode(agent, env_for(agent, scenario), 0)
    return policy.act(observation)


def _sets_powers(action: Any) -> bool:
    return isinstance(action, Decision) and action.power_db is not None and bool(np.any(action.power_db))


def _carried_out(asked: Decision, done: Decision) -> bool:
    asked_db, done_db = (0 if one.power_db is None else one.power_db for one in (asked, done))
    return (
        np.allclose(asked_db, done_db, rtol=0, atol=_POWER_ROUNDING_DB)
        and np.array_equal(asked.serving, done.serving)
        and np.array_equal(asked.beams, done.beams)
        and np.array_equal(np.logical_and(asked.shared, done.beams >= 0), done.shared)
    )


def _per_cell(info: dict[str, Any]) -> dict[str, Any]:
    """Leave out the timetable, which would take most of the file."""
    return {name: values.copy() for name, values in info.items() if values.ndim <= 1}


def _as_stored(action: Any, space: Any) -> Any:
    if not isinstance(space, gym.spaces.Dict):
        return np.array(action, dtype=space.dtype).reshape(space.shape)
    parts = {name: _as_stored(action[name], part) for name, part in space.items()}
    small = "beams" in parts and parts["beams"].dtype.kind == "i" and parts["beams"].max() < 2**15
    return parts | {"beams": parts["beams"].astype(np.int16)} if small else parts
