"""One policy, one seed, one episode."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numba.core import event

from leo_agents.evaluation.metrics import Tally
from leo_agents.policies.base import Policy

PROGRESS_EPOCHS = 100


class Score(NamedTuple):
    metrics: dict[str, float]
    curves: dict[str, list[float]]


def run_episode(env: gym.Env, policy: Policy, seed: int, progress: Callable[[int], None] | None = None) -> Score:
    """Run a whole episode, and count each of its epochs. `progress` is told now and then how many epochs are done."""
    obs, _ = env.reset(seed=seed)
    policy.reset()
    base = policy.env
    tally, queue_gbit = Tally(base.scenario, len(base.cell_names)), base._simulator.world.ledger.queue_gbit
    before_gbit = queue_gbit.copy()

    def count(info: dict[str, Any]) -> None:
        tally.add(before_gbit, info)
        before_gbit[:] = queue_gbit
        if progress and (base._is_over or tally.epochs % PROGRESS_EPOCHS == 0):
            progress(tally.epochs)

    base._on_epoch = count
    try:
        with event.install_listener("numba:compiler_lock", _Stopwatch()) as stopwatch:
            while not base._is_over:
                obs = env.step(stopwatch.time(policy, obs))[0]
    finally:
        base._on_epoch = None
    return Score(tally.metrics() | {"decision_ms": stopwatch.mean_ms()}, tally.curves)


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
