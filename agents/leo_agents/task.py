"""What `compare`, `train` and the other tools need to know of a task, and how they find it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from os import PathLike
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from leo_agents.ids import PAPER_ID, entry_point, env_class, is_parallel, plain_id
from leo_agents.policies.baselines import BASELINES, SIMPLE_RULES
from leo_agents.recipe import Recipe
from leo_gym import LeoGymError, Scenario, load_scenario
from leo_gym.kit import LeoEnv, unknown_name


@dataclass(frozen=True)
class Task:
    """A problem for an agent: an env with its reward, and how policies are compared and trained on it.

    Give it to `register_task`. An id that has none gets these defaults.

    Args:
        env_id: The id that its env is registered under with Gymnasium.
        other_ids: More ids with the same reward, which give the agent other actions.
        scenario: The scenario to use if none is named; by default the env's own.
        policies: Its own policies by name, each a factory of `(env, seed)` or solvers joined by "+". They add to the
            built-in baselines, and replace those of the same name.
        inherits: The names of the built-in baselines that make sense in it; by default all. `stay` is always there.
        baselines: The names of the policies that `compare` and `sweep` add. `run`, `render` and `collect` use the
            first if none is named, and `train` shows the first two beside the agent.
        simple_rules: The names of the policies of a few lines, against the best of which all others are measured.
        rank_by: The metric that says which policy is best.
        reward_options: The env's numeric arguments that change its reward, each also an attribute of the env.
            `compare` warns of policies that were scored with different values.
        recipe: Settings that `leo-gym train` should use in place of its own, such as `{"gamma": 0.99}`.
    """

    env_id: str
    _: KW_ONLY
    other_ids: Sequence[str] = ()
    scenario: str | PathLike[str] | Scenario | None = None
    policies: Mapping[str, str | Callable[..., Any]] = field(default_factory=dict)
    inherits: Sequence[str] = tuple(BASELINES)
    baselines: Sequence[str] = ("stay",)
    simple_rules: Sequence[str] = SIMPLE_RULES
    rank_by: str = "reward"
    reward_options: Sequence[str] = ()
    recipe: Mapping[str, Any] | Recipe = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("other_ids", "inherits", "baselines", "simple_rules", "reward_options"):
            names = getattr(self, name)
            if not isinstance(names, list | tuple) or not all(isinstance(one, str) for one in names):
                raise LeoGymError(f"{name} must be a list of names, not {names!r:.60}")
        if not isinstance(self.policies, Mapping) or not all(
            isinstance(name, str) and (callable(source) or "+" in str(source)) for name, source in self.policies.items()
        ):
            raise LeoGymError(
                f'policies must be a dict of factories, or of solvers joined by "+": {self.policies!r:.60}'
            )
        _check_recipe(self.recipe)
        own_rules = () if self.simple_rules is SIMPLE_RULES else self.simple_rules  # the default need not be inherited
        for name in (name for name in self.inherits if name not in BASELINES):
            raise LeoGymError(unknown_name("built-in baseline", name, BASELINES))
        for name in (name for name in (*self.baselines, *own_rules) if name not in named_policies(self)):
            raise LeoGymError(unknown_name("policy", name, named_policies(self)) + " Add it to the task's policies.")


def _check_recipe(recipe: Any) -> None:
    if isinstance(recipe, Recipe):
        return
    if not isinstance(recipe, Mapping):
        raise LeoGymError(f"recipe must be a dict of settings, not {recipe!r:.60}")
    try:
        json.dumps(dict(recipe))
    except TypeError as error:
        raise LeoGymError(
            f"a recipe is stored with the agent, so it holds only numbers, text, lists and dicts ({error}). For a "
            'learning rate that falls, give "decay": True; for more, write your own training loop.'
        ) from None


@dataclass(frozen=True, kw_only=True)
class PaperTask(Task):
    """The one task that is scored by δ_f, and so has a gain, a handover limit and a lower bound."""

    lower_bound: Callable[..., Any]  # scores an episode from `(env, seed, witness)`


BUILT_IN: list[Task] = []  # `leo_agents.tasks` fills it, with the paper's first
_USERS: dict[str, Task] = {}


def register_task(task: Task) -> None:
    """Declare a task for ids that are registered with Gymnasium. It replaces an earlier one with any of its ids."""
    if not isinstance(task, Task):
        raise LeoGymError(f"register_task takes a Task, not {task!r:.60}")
    ids = [plain_id(one) for one in ids_of(task)]
    for env_id in ids:
        if is_built_in(env_id):
            raise LeoGymError(f"{env_id} belongs to a built-in task; register your env under an id of its own")
        if env_id not in gym.registry:
            raise LeoGymError(f"{env_id} is not registered; call gym.register({env_id!r}, YourEnv) first")
        env_class(env_id)
    for earlier in [name for name, other in _USERS.items() if set(ids) & set(ids_of(other))]:
        del _USERS[earlier]
    _USERS[ids[0]] = replace(task, env_id=ids[0], other_ids=ids[1:])


def declared_tasks() -> list[Task]:
    return [*BUILT_IN, *_USERS.values()]


def declaring(env_id: str) -> Task | None:
    return next((task for task in declared_tasks() if env_id in ids_of(task)), None)


def is_built_in(env_id: str) -> bool:
    return any(env_id in ids_of(task) for task in BUILT_IN)


def find_task(env_id: str | None = None) -> Task:
    """Return the task of an id, or without one the paper's."""
    name = PAPER_ID if env_id is None else plain_id(env_id)
    if task := declaring(name):
        return task
    if name not in gym.registry:
        known = unknown_name("env", name, [one for task in declared_tasks() for one in ids_of(task)])
        raise LeoGymError(f"{known} Name your own as module:Name-v0, or register it first.")
    return _undeclared(name, env_class(name))


def task_of(env: Any) -> Task:
    """Return the task of an env, however it was made."""
    base = getattr(env, "unwrapped", None)
    if not isinstance(base, LeoEnv):
        return find_task()  # whose policies say what is wrong with it
    name = base.spec.id if base.spec else type(base).__name__
    return declaring(name) or _undeclared(name, type(base))


def _undeclared(env_id: str, kind: type[LeoEnv]) -> Task:
    """An env that derives from a built-in one has its policies. It is in the paper's task if it has that reward."""
    for task in BUILT_IN:
        for parent in (env_class(one) for one in ids_of(task) if not is_parallel(one)):
            if issubclass(kind, parent):
                if isinstance(task, PaperTask) and kind.reward is parent.reward:
                    return task
                return Task(
                    env_id,
                    policies=task.policies,
                    inherits=task.inherits,
                    baselines=task.baselines,
                    simple_rules=task.simple_rules,
                    reward_options=task.reward_options,
                )
    return Task(env_id)


def ids_of(task: Task) -> tuple[str, ...]:
    return task.env_id, *task.other_ids


def named_policies(task: Task) -> dict[str, str | Callable[..., Any]]:
    return {name: BASELINES[name].source for name in (*task.inherits, "stay")} | dict(task.policies)


def first_baseline(task: Task) -> str:
    return next(iter(task.baselines), "stay")


def default_scenario(task: Task) -> str | PathLike[str] | Scenario:
    return task.scenario or gym.spec(task.env_id).kwargs.get("scenario") or env_class(task.env_id).default_scenario


def task_scenario(task: Task, source: str | PathLike[str] | Scenario | None, **changes: Any) -> Scenario:
    """Load a scenario. The settings that the task's id was registered with apply first, and then the changes."""
    source = default_scenario(task) if source is None else source
    if isinstance(spec_to_run(task.env_id), EnvSpec):
        source = gym.make(task.env_id, scenario=source, disable_env_checker=True).get_wrapper_attr("scenario")
    return load_scenario(source, **changes)


def spec_to_run(env_id: str) -> str | EnvSpec:
    """Return what `gym.make` needs to run a scenario from `task_scenario` just as it is."""
    spec = gym.spec(env_id)
    others = {name: value for name, value in spec.kwargs.items() if name not in ("elements", "max_epochs", "overrides")}
    if (len(others) == len(spec.kwargs) and spec.max_episode_steps is None) or find_task(env_id).env_id != env_id:
        return env_id
    return replace(spec, kwargs=others, max_episode_steps=None)


def recipe_of(task: Task) -> Recipe:
    return task.recipe if isinstance(task.recipe, Recipe) else Recipe(changes=task.recipe)


class Registrations(NamedTuple):
    """What a user registered for an id, in a form that takes it to another process."""

    specs: list[EnvSpec]
    task: Task | None

    @classmethod
    def of(cls, env_id: str) -> "Registrations | None":
        if is_built_in(name := plain_id(env_id)):
            return None
        task = declaring(name)
        ids = ids_of(task) if task else [name]
        return cls([replace(gym.spec(one), entry_point=entry_point(one)) for one in ids], task)

    def install(self) -> None:
        """Replace whatever an earlier job left in this process under the same ids."""
        for spec in self.specs:
            gym.registry[spec.id] = spec
            _USERS.pop(spec.id, None)
        if self.task:
            register_task(self.task)
