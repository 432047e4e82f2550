"""Multi-agent policies, scored as one policy of the joint env."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym

from leo_agents.policies.base import Policy
from leo_agents.policies.predictor import Predictor
from leo_gym import LeoGymError

PARALLEL_IDS = ("parallel_env", "parallel_move_env")


class TeamEnv(gym.Wrapper):
    """Steps a PettingZoo env through Gymnasium's interface, with dicts of observations and actions."""

    def __init__(self, parallel: Any) -> None:
        super().__init__(parallel.unwrapped.joint_env)
        self.parallel = parallel

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        return self.parallel.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        return self.parallel.step(action)


class Team(Policy):
    """Takes a dict with a policy for each agent, one model for all, or a policy of the whole dict of observations."""

    def __init__(self, env: TeamEnv, seed: int | None, made: Any) -> None:
        super().__init__(env, seed)
        agents = env.parallel.possible_agents
        if hasattr(made, "predict") and not hasattr(made, "act"):
            made = dict.fromkeys(agents, made)
        if isinstance(made, Mapping) and set(made) != set(agents):
            raise LeoGymError(f"a multi-agent policy needs one entry for each of {', '.join(agents)}")
        self._whole = None if isinstance(made, Mapping) else _Member(made)
        self._members = {} if self._whole else {agent: _Member(made[agent]) for agent in agents}

    def reset(self) -> None:
        super().reset()
        for member in [self._whole] if self._whole else self._members.values():
            member.reset()

    def act(self, obs: Any) -> Any:
        return self._whole.act(obs) if self._whole else {name: self._members[name].act(obs[name]) for name in obs}


class _Member:
    def __init__(self, inner: Any) -> None:
        self.act: Callable[[Any], Any] = getattr(inner, "act", inner)
        if hasattr(inner, "predict") and not hasattr(inner, "act"):
            self._whole_dict = isinstance(getattr(inner, "observation_space", None), gym.spaces.Dict)
            self._predictor = inner = Predictor(inner, None)
            self.act = self._predict
        if not callable(self.act):
            raise LeoGymError(f"a policy needs act(obs) or predict(obs), or must be a function; got {inner!r:.60}")
        self.reset: Callable[[], None] = getattr(inner, "reset", lambda: None)

    def _predict(self, obs: Any) -> Any:
        if not isinstance(obs, Mapping):
            return self._predictor(obs, None)
        return self._predictor(obs if self._whole_dict else obs["observation"], obs["action_mask"].astype(bool))
