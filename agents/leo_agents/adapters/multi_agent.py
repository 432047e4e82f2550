"""Multi-agent policies, scored as one policy of the joint env."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym

from leo_agents.adapters.fit_check import Seat, Spaces
from leo_agents.adapters.sb3_models import Predictor
from leo_agents.adapters.training_traces import Trained, is_model
from leo_agents.policies.base import Policy
from leo_gym import LeoGymError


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
    """Takes a dict with a policy for each agent, one model for all, or a policy of the whole dict of observations.

    `describe(model, agent)` gives what is known of a model's training.
    """

    def __init__(self, env: TeamEnv, seed: int | None, made: Any, describe: Callable[[Any, str], Trained]) -> None:
        super().__init__(env, seed)
        agents = env.parallel.possible_agents
        if is_model(made):
            made = dict.fromkeys(agents, made)
        if isinstance(made, Mapping) and set(made) != set(agents):
            raise LeoGymError(f"a multi-agent policy needs one entry for each of {', '.join(agents)}")
        self._whole = None if isinstance(made, Mapping) else _Member(made)
        self._members: dict[str, _Member] = {}
        for agent in () if self._whole else agents:
            one = made[agent]
            self._members[agent] = _Member(_Model(describe(one, agent), env, agent) if is_model(one) else one)

    def reset(self) -> None:
        super().reset()
        for member in [self._whole] if self._whole else self._members.values():
            member.reset()

    def act(self, obs: Any) -> Any:
        return self._whole.act(obs) if self._whole else {name: self._members[name].act(obs[name]) for name in obs}


class _Member:
    def __init__(self, inner: Any) -> None:
        self.act: Callable[[Any], Any] = getattr(inner, "act", inner)
        if not callable(self.act):
            raise LeoGymError(f"a policy needs act(obs) or predict(obs), or must be a function; got {inner!r:.60}")
        self.reset: Callable[[], None] = getattr(inner, "reset", lambda: None)


class _Model:
    """One agent's model. Of a dict with a mask, it is given the observation alone unless it was trained on dicts."""

    def __init__(self, trained: Trained, env: TeamEnv, agent: str) -> None:
        self._whole_dict = isinstance(trained.traces["observation_space"], gym.spaces.Dict)
        spaces, bare = (
            Spaces(self._part(one.observation_space(agent)), one.action_space(agent))
            for one in (env.parallel, env.parallel.unwrapped)
        )
        self._predictor = Predictor(trained, Seat(env, spaces, bare, ()))
        self.reset = self._predictor.reset

    def act(self, obs: Any) -> Any:
        return self._predictor(self._part(obs), obs["action_mask"].astype(bool) if isinstance(obs, Mapping) else None)

    def _part(self, whole: Any) -> Any:
        return whole["observation"] if isinstance(whole, Mapping | gym.spaces.Dict) and not self._whole_dict else whole
