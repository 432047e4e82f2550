"""Several policies on one seed, as a film or a replay shows them."""

from collections.abc import Sequence
from typing import Any

from leo_agents.adapters.environment import env_for
from leo_agents.scoring.episode import episode_policy
from leo_gym import LeoGymError, Scenario

_MOST_POLICIES = 4


class SideBySide:
    """Each policy with an env of its own, made with `options`, and started as an episode that is scored is."""

    def __init__(self, names: Sequence[str], scenario: Scenario, seed: int, **options: Any) -> None:
        if len(names) > _MOST_POLICIES:
            raise LeoGymError(f"at most {_MOST_POLICIES} policies fit side by side")
        self._wrapped = [env_for(name, scenario, **options) for name in names]
        for env in self._wrapped:
            env.reset(seed=seed)  # a factory may look at the state
        self._policies = [episode_policy(name, env, seed) for name, env in zip(names, self._wrapped, strict=True)]
        self._observations = [env.reset(seed=seed)[0] for env in self._wrapped]
        for policy in self._policies:
            policy.reset()
        self.envs = [policy.env for policy in self._policies]

    def advance(self, index: int, epoch: int) -> None:
        """Take one policy's next step, unless its last one has already reached the epoch."""
        if self.envs[index].epoch < epoch:
            action = self._policies[index].act(self._observations[index])
            self._observations[index] = self._wrapped[index].step(action)[0]
