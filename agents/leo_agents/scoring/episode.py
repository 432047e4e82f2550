"""One policy, one seed, one episode."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numba.core import event

from leo_agents.adapters.agent import PolicySpec
from leo_agents.adapters.lookup import make_policy, resolve
from leo_agents.interrupts import raise_if_interrupted
from leo_agents.policies.base import Policy
from leo_agents.scoring.delays import DelayLog
from leo_agents.scoring.metrics import DELAY_CURVE, OF_DELTA
from leo_agents.scoring.own_metrics import OwnMetrics, OwnTally
from leo_agents.scoring.seeds import factory_seed
from leo_agents.scoring.tally import Tally
from leo_agents.task import PaperTask, task_of
from leo_gym import LeoGymError, State
from leo_gym.kit import LeoEnv, beam_use, on_epoch

PROGRESS_EPOCHS = 100
_MOST_IDLE_STEPS = 10_000

Witness = Callable[[State, dict[str, Any]], None]


class Score(NamedTuple):
    metrics: dict[str, float]
    curves: dict[str, list[float]]
    warnings: Sequence[str] = ()


def episode_policy(spec: PolicySpec, env: gym.Env, seed: int) -> Policy:
    """Make the policy for the episode with this seed. A user's factory is given another seed."""
    if resolve(spec, task_of(env))[0] != "custom" or not isinstance(env.unwrapped, LeoEnv):
        return make_policy(spec, env, seed)
    with on_epoch(env.unwrapped, lambda info: None):  # marks the env as scored, so that a copy of it warns
        return make_policy(spec, env, factory_seed(seed))


def start_episode(spec: PolicySpec, env: gym.Env, seed: int) -> tuple[Policy, Any]:
    """Return a policy and its first observation, in an episode that has begun as one that is scored does."""
    env.reset(seed=seed)  # a factory may look at the state
    policy = episode_policy(spec, env, seed)
    observation, _ = env.reset(seed=seed)
    policy.reset()
    return policy, observation


def run_episode(
    env: gym.Env,
    policy: Policy,
    seed: int,
    progress: Callable[[int], None] | None = None,
    metrics: OwnMetrics | None = None,
    witness: Witness | None = None,
) -> Score:
    """Run a whole episode, and count each epoch of the env inside whatever wrappers it has.

    `progress` is told now and then how many epochs are done. `witness` gets each epoch's first state and its info.
    """
    if policy.env is not env.unwrapped:
        raise LeoGymError("the policy was made for another env than the one that it is scored on")
    obs, _ = env.reset(seed=seed)
    with (
        on_epoch(policy.env, (referee := _Referee(policy.env, progress, metrics or {}, witness)).count),
        event.install_listener("numba:compiler_lock", _Stopwatch()) as watch,
    ):
        policy.reset()
        while not referee.finished:
            action = watch.time(policy, obs)
            obs = referee.step(env, action)
            raise_if_interrupted()
    return referee.score(watch.mean_ms())


class _Referee:
    """Tallies the epochs, and sees to it that only its own steps run any."""

    def __init__(
        self, base: LeoEnv, progress: Callable[[int], None] | None, metrics: OwnMetrics, witness: Witness | None
    ) -> None:
        if base.epoch:
            raise LeoGymError("a wrapper stepped the env while resetting it, so its first epochs cannot be scored")
        self.tally, self._length = Tally(base.scenario, len(base.cell_names)), base.scenario.time.max_epochs
        self._base, self._state, self._progress = base, base.state, progress
        self._delays, self._energy_j, self._witness = DelayLog(base.state), 0.0, witness
        self._own, self._reward = OwnTally(metrics), 0.0
        self._stepping, self._meddled, self._was_reset, self._idle_steps = False, False, False, 0

    @property
    def finished(self) -> bool:
        return self.tally.epochs >= self._length and not self._meddled

    def step(self, env: gym.Env, action: Any) -> Any:
        if self._meddled:
            raise LeoGymError(
                "the policy stepped or reset the env that it is scored on; to look ahead, use env.unwrapped.fork(seed)"
            )
        before, self._stepping = self.tally.epochs, True
        obs, self._stepping = env.step(action)[0], False
        self._idle_steps = self._idle_steps + 1 if self.tally.epochs == before else 0
        if self._was_reset or self._idle_steps > _MOST_IDLE_STEPS:
            raise LeoGymError("a wrapper reset or stopped the env before the episode's end")
        return obs

    def count(self, info: dict[str, Any] | None) -> None:
        self._meddled |= not self._stepping
        if self.finished or self._meddled:
            return
        if info is None:
            self._was_reset = True
            return
        if not math.isfinite(info["reward"]):
            raise LeoGymError(f"the env's reward is {info['reward']} in epoch {self.tally.epochs}; it must be finite")
        if self._witness:
            self._witness(self._state, info)
        use = beam_use(self._state, info["decision"])
        self.tally.add(self._state.queue_gbit, info, _count_blocked(self._state, info["decision"].serving))
        self._delays.add(info["decision"].beams, use.gbit, info["arrivals_gbit"])
        self._own.add(self._state, info)
        self._reward += info["reward"]
        self._state, self._energy_j = self._base.state, self._energy_j + use.energy_j
        if self._progress and (self.tally.epochs % PROGRESS_EPOCHS == 0 or self.finished):
            self._progress(self.tally.epochs)

    def score(self, decision_ms: float) -> Score:
        metrics, (delays, percentiles_s) = self.tally.metrics(), self._delays.summary()
        delivered_gbit = metrics["throughput_gbps"] * self._length * self._base.scenario.time.epoch_s
        others = {
            "decision_ms": decision_ms,
            "energy_nj_bit": self._energy_j / delivered_gbit if delivered_gbit else 0.0,
            "reward": self._reward / self._length,
        }
        metrics |= delays | others | self._own.means()
        curves = self.tally.curves | {DELAY_CURVE: percentiles_s}
        if isinstance(task_of(self._base), PaperTask):
            metrics["reward"] = -metrics["delta"]  # the same sum in another order; this way they agree to the last bit
        else:
            for name in OF_DELTA:
                del metrics[name]
                curves.pop(name, None)
        return Score(metrics, curves)


def _count_blocked(state: State, serving: np.ndarray) -> int:
    if not state.scenario.constellation.max_cells or serving.min() >= 0:
        return 0
    return int(np.count_nonzero(state.visible[:, serving < 0].any(axis=0)))


class _Stopwatch(event.Listener):
    """Takes the CPU time of decisions, leaving out those during which numba compiled or loaded a kernel."""

    def __init__(self) -> None:
        self._seconds, self._count, self._disturbed = 0.0, 0, False

    def on_start(self, _: Any) -> None:
        self._disturbed = True

    on_end = on_start

    def time(self, policy: Policy, obs: np.ndarray) -> Any:
        self._disturbed, start = False, time.thread_time()
        action = policy.act(obs)
        if not self._disturbed:
            self._seconds += time.thread_time() - start
            self._count += 1
        return action

    def mean_ms(self) -> float:
        return 1000 * self._seconds / max(self._count, 1)
