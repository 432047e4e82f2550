"""Several policies on one seed, as a film or a replay shows them."""

from collections.abc import Sequence
from typing import Any

from leo_agents.adapters.agent import PolicySpec
from leo_agents.adapters.environment import env_for
from leo_agents.scoring.episode import start_episode
from leo_gym import LeoGymError, Scenario

_MOST_POLICIES = 4


class SideBySide:
    """Each policy with an env of its own, made with `options`, and started as an episode that is scored is."""

    def __init__(self, specs: Sequence[PolicySpec], scenario: Scenario, seed: int, **options: Any) -> None:
        if len(specs) > _MOST_POLICIES:
            raise LeoGymError(f"at most {_MOST_POLICIES} policies fit side by side")
        self._wrapped = [env_for(spec, scenario, **options) for spec in specs]
        started = [start_episode(spec, env, seed) for spec, env in zip(specs, self._wrapped, strict=True)]
        self._policies, self._observations = [one[0] for one in started], [one[1] for one in started]
        self.envs = [policy.env for policy in self._policies]

    def advance_all(self, epoch: int) -> None:
        """Bring all policies to the first epoch from this one on at which each has finished a step."""
        while any(env.epoch != epoch for env in self.envs):
            for index in range(len(self.envs)):
                self.advance(index, epoch)
            epoch = max(env.epoch for env in self.envs)

    def advance(self, index: int, epoch: int) -> None:
        """Step one policy until it has reached the epoch. A step may be many epochs, or part of one."""
        while self.envs[index].epoch < epoch:
            action = self._policies[index].act(self._observations[index])
            self._observations[index] = self._wrapped[index].step(action)[0]
