"""Which task some policies are run on, and on which of its ids each of them is."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from leo_agents.adapters.agent import PolicySpec, as_agent
from leo_agents.adapters.agent_files import describe_saved
from leo_agents.adapters.lookup import resolve, saved_path
from leo_agents.ids import PAPER_ID, plain_id
from leo_agents.policies.staged import RandomPolicy
from leo_agents.task import PaperTask, Task, declared_tasks, find_task, named_policies
from leo_gym import LeoGymError


class TaskChoice(NamedTuple):
    task: Task
    env_id: str  # for the policies that have no id of their own

    def bind(self, spec: PolicySpec) -> PolicySpec:
        """Return the policy with an id, from which its task follows wherever it goes. Refuse one of another task.

        A built-in policy takes the task's first id, on which it is sure to run, unless it is `random`.
        """
        if own_id := _own_id(spec):
            if find_task(own_id).env_id != self.task.env_id:
                raise LeoGymError(
                    f"{as_agent(spec)} is a policy for {own_id}, which is another task than {self.task.env_id}"
                )
            return spec
        kind, target = resolve(spec, self.task)
        anywhere = kind in ("saved", "custom") or target is RandomPolicy
        env_id = getattr(target, "env_id", self.env_id if anywhere else self.task.env_id)
        if isinstance(self.task, PaperTask) and env_id == PAPER_ID:
            return spec  # which is the default, and leaves a saved agent's id to be told from its spaces
        return replace(as_agent(spec), env_id=env_id)


def choose_task(specs: Iterable[PolicySpec], env_id: str | None) -> TaskChoice:
    """Take the task of the id that is named; else that of the first policy that has an id; else the paper's."""
    if env_id is not None:
        return TaskChoice(find_task(env_id), plain_id(env_id))
    task = find_task(next(filter(None, map(_own_id, specs)), None))
    return TaskChoice(task, task.env_id)


def _own_id(spec: PolicySpec) -> str | None:
    """Return the id that an `Agent`, a factory or a saved file states. A policy's name says nothing of its task."""
    agent = as_agent(spec)
    if agent.env_id or not isinstance(agent.policy, str | os.PathLike):
        return agent.env_id or getattr(agent.policy, "env_id", None)
    text = os.fspath(agent.policy)
    if any(text in named_policies(task) for task in declared_tasks()):
        return None
    if path := saved_path(text):
        card = describe_saved(path)
        return None if card.guessed else card.env_id
    return getattr(resolve(text)[1], "env_id", None) if ":" in text else None
