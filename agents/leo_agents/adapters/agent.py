"""A policy together with the set-up that it was trained in."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal

from leo_agents.adapters.normalisation import Named
from leo_gym import LeoGymError

Source = str | os.PathLike[str] | Callable[..., Any]
_FROM_THE_COMPARISON = {
    "scenario",
    "elements",
    "max_epochs",
    "traffic",
    "max_episode_steps",
    "satellite_antenna",
    "user_antenna",
}


@dataclass(frozen=True)
class Agent:
    """A policy with what it needs to run as it was trained. It goes wherever a policy's name does.

    Args:
        policy: A saved agent's path, a function that makes the policy from an env, or a name for `make_policy`.
        wrappers: Callables that each wrap an env, or their names as "module:callable"; the innermost first.
        vec_normalize: The file of its `VecNormalize` statistics, or False for none. By default they are looked for.
        env_id: The id to run it on; "parallel_env" or "parallel_move_env" for a multi-agent policy.
        env_options: That env's own arguments, such as `interval` or `hopping`.
    """

    policy: Source
    _: KW_ONLY
    wrappers: Sequence[Callable[[Any], Any] | str] = ()
    vec_normalize: str | os.PathLike[str] | Literal[False] | None = None
    env_id: str | None = None
    env_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        listed = isinstance(self.wrappers, list | tuple)
        if not listed or not all(callable(one) or isinstance(one, str) for one in self.wrappers):
            raise LeoGymError(f"wrappers must be a list of callables that each wrap an env, not {self.wrappers!r:.60}")
        if not isinstance(self.vec_normalize, str | os.PathLike | None) and self.vec_normalize is not False:
            raise LeoGymError(f"vec_normalize must be a file's path or False, not {self.vec_normalize!r:.60}")
        for name in sorted(_FROM_THE_COMPARISON & self.env_options.keys()):
            raise LeoGymError(f"env_options may not set {name}: all policies are scored on the same episodes")

    def __str__(self) -> str:
        return getattr(self.policy, "__name__", str(self.policy))


PolicySpec = Source | Agent


def as_agent(spec: PolicySpec) -> Agent:
    return spec if isinstance(spec, Agent) else Agent(spec)


def named_statistics(agent: Agent) -> Named:
    if agent.vec_normalize is None or agent.vec_normalize is False:
        return agent.vec_normalize
    return Path(agent.vec_normalize).resolve()
