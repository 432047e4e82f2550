"""What the native vector envs have in common."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.base.batch import Batch
from leo_gym.base.env import LeoEnv
from leo_gym.base.length import vector_step_limit
from leo_gym.base.simulators import Simulators
from leo_gym.errors import LeoGymError, unknown_name
from leo_gym.fast.jit import bound
from leo_gym.fast.threads import StepThreads
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Decision

Env = TypeVar("Env", bound=LeoEnv)


class LeoVectorEnv(VectorEnv, ABC, Generic[Env]):
    """Several envs that are stepped together on threads. Their episodes are those of so many single envs.

    Args:
        num_envs: How many there are.
        threads: How many threads step them; by default one for each core.
        autoreset_mode: Any of Gymnasium's three; by default `AutoresetMode.NEXT_STEP`.
        options: The arguments of a single env. `scenario` may also be a list, with one of equal size for each env.
    """

    _env_class: type[Env]
    _kernel: Any = None  # bound at the first step, and again after copying

    def __init__(
        self,
        num_envs: int = 1,
        *,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        if not 1 <= num_envs <= 65_536 or (threads is not None and threads < 1):
            raise LeoGymError(f"num_envs must be from 1 to 65,536 and threads at least 1, not {num_envs} and {threads}")
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise LeoGymError(unknown_name("autoreset mode", autoreset_mode, modes))
        if options.get("render_mode"):
            raise LeoGymError('for render_mode, add vectorization_mode="sync"')
        steps = vector_step_limit(options.pop("max_episode_steps", None), self._env_class._splitting)
        self.envs = _make_envs(self._env_class, num_envs, **options)
        if steps is not None:
            self._limit_steps(steps, options.get("max_epochs"))
        first = self.envs[0]
        self.num_envs, self.metadata = num_envs, {"autoreset_mode": AutoresetMode(autoreset_mode), "render_modes": []}
        self.autoreset_mode = self.metadata["autoreset_mode"]  # where Gymnasium's own have it, and TorchRL looks
        self.single_observation_space, self.single_action_space = first.observation_space, first.action_space
        self.observation_space = batch_space(first.observation_space, num_envs)
        self.action_space = self._batched_action_space()
        self._threads = StepThreads(min(threads or _cores(), num_envs))
        self._ended, self._simulators = np.zeros(num_envs, dtype=bool), Simulators(self.envs)
        self._max_epochs = np.array([env.scenario.time.max_epochs for env in self.envs])
        self._all_alike = all(env._network is first._network for env in self.envs)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernel": None}

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Reset all envs, or those in `options["reset_mask"]`. One seed s gives them s, s + 1, and so on.

        Each env is given the other options.
        """
        seed = seed.tolist() if isinstance(seed, np.ndarray) else seed
        seeds = (
            seed
            if isinstance(seed, Sequence)
            else [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        )
        reset_options = dict(options or {})
        mask = np.asarray(reset_options.pop("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise LeoGymError(f"a list of seeds, and a reset_mask of booleans, must have length {self.num_envs}")
        return np.array(
            [
                self._reset_one(i, seeds[i], reset_options) if mask[i] else env.observe()
                for i, env in enumerate(self.envs)
            ]
        ), self._as_asked({}, mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        values, mode = self._checked_actions(actions), self.metadata["autoreset_mode"]
        if mode == AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded('autoreset is off: call reset(options={"reset_mask": ...}) for the ended envs')
        try:
            return self._step_all(values, mode == AutoresetMode.SAME_STEP)
        except KeyboardInterrupt:
            self._simulators.distrust()
            for env, ended in zip(self.envs, self._ended, strict=True):
                if env._running and env._is_over and not ended:
                    env._running = None  # its end was never reported, so it may neither go on nor restart unasked
            raise

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each env, such as `state`."""
        return tuple(getattr(env, name) for env in self.envs)

    def set_attr(self, name: str, values: Any) -> None:
        """Give each env its value from a list or tuple, or all of them one value."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise LeoGymError(f"give one value, or a list of {self.num_envs}; not of {len(values)}")
        self._all_alike = False
        for env, value in zip(self.envs, values, strict=True):
            setattr(env, name, value)

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each env's generator."""
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each env's seed."""
        return self.get_attr("np_random_seed")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each env, or return the attribute if it is none."""
        return tuple(found(*args, **kwargs) if callable(found) else found for found in self.get_attr(name))

    def close_extras(self, **_: Any) -> None:
        self._threads.close()

    def _step_all(
        self, actions: np.ndarray, restart_at_once: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._simulators.follow()
        stepped = ~self._ended
        observations, rewards, fields = self._step_some(stepped, actions)
        truncated, infos = stepped & (self._simulators.epochs() >= self._max_epochs), _masked(fields, stepped)
        restart = ~stepped
        if not restart_at_once:
            self._ended = self._ended | truncated
        elif truncated.any():
            restart, infos = truncated, _final_infos(infos, observations, truncated)
        for index in restart.nonzero()[0].tolist():
            observations[index] = self._reset_one(index, None)
        return observations, rewards, np.zeros(self.num_envs, dtype=bool), truncated, self._as_asked(infos)

    def _as_asked(self, infos: dict[str, Any], mask: Bools | None = None) -> dict[str, Any]:
        plain = self.envs[0]._plain_info
        return plain.batch(infos, np.ones(self.num_envs, dtype=bool) if mask is None else mask) if plain else infos

    def _limit_steps(self, steps: int, max_epochs: int | None) -> None:
        for env in self.envs:
            if env._most_step_epochs == 1 == env._steps_per_epoch:
                env._set_length(min(steps, max_epochs or steps))
            elif steps != env.scenario.time.max_epochs * env._steps_per_epoch:  # as a single env's spec has it
                raise LeoGymError(
                    "this vector env counts epochs, and its steps are of another length, so use max_epochs. For "
                    'max_episode_steps, make single envs: gym.make_vec does in its mode "sync", and so does '
                    "SB3's make_vec_env."
                )

    def _reset_one(self, index: int, seed: int | None, options: dict[str, Any] | None = None) -> np.ndarray:
        observation = self.envs[index].reset(seed=seed, options=options)[0]
        self._ended[index] = False
        return observation

    def _run(
        self,
        kernel: Any,
        stepped: Bools,
        arguments: tuple[Any, ...],
        batch: Batch,
        power_db: Floats | None = None,
        epochs: Ints | int = 1,
    ) -> dict[str, Any]:
        """Run a kernel for so many epochs on the stepped simulators, with all threads. Return their infos' fields."""
        work = self._simulators.prepared(epochs * stepped), stepped.nonzero()[0], *arguments, batch
        self._kernel = self._kernel or bound(kernel, *work, self._threads.sample_call)
        fields: dict[str, Any] = {}

        def chores() -> None:
            fields.update(batch_fields(batch, stepped, power_db))  # views of arrays still being filled
            if self._threads.helpers:
                any(env._simulator.work_ahead() for env in self.envs)

        for verdict in self._threads.run(partial(self._kernel, *work), chores):
            raise_if_any(verdict)
        return fields

    @abstractmethod
    def _batched_action_space(self) -> Any: ...

    @abstractmethod
    def _checked_actions(self, actions: Any) -> np.ndarray: ...

    @abstractmethod
    def _step_some(self, stepped: Bools, actions: np.ndarray) -> tuple[Floats, Floats, dict[str, Any]]:
        """Return the observations, the rewards and the fields of the infos."""


class ChoiceBox(gym.spaces.Box):
    """A batch of `MultiDiscrete` actions that all have one number of choices, with quicker samples."""

    def sample(self, mask: None = None, probability: None = None) -> np.ndarray:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return self.np_random.integers(int(self.high.item(0)) + 1, size=self.shape)


class MaskedVectorEnv(LeoVectorEnv[Env]):
    """The vector env of an id with discrete actions and masks."""

    def action_masks(self) -> Bools:
        """Return each env's mask, as a row."""
        return np.array(self.call("action_masks"))

    def _batched_action_space(self) -> Any:
        space = batch_space(self.single_action_space, self.num_envs)
        return ChoiceBox(space.low, space.high, dtype=space.dtype.type) if isinstance(space, gym.spaces.Box) else space


def _make_envs(
    kind: type[Env], count: int, scenario: ScenarioSource | list[ScenarioSource] | None = None, **options: Any
) -> list[Env]:
    """Make one env for each distinct scenario, and copy it: the copies share its network, and have no episode yet."""
    scenarios = scenario if isinstance(scenario, list) else [scenario] * count
    made = {one: kind(one, **options) for one in dict.fromkeys(scenarios)}
    sizes = {env._sizes for env in made.values()}
    if len(scenarios) != count or len(sizes) > 1:
        found = "; ".join(dict.fromkeys(map(_describe_sizes, made.values())))
        raise LeoGymError(
            f"give one scenario, or {count} with equal numbers of cells, service slots, beams and time slots, and "
            f"observations of one size. The {len(scenarios)} given have {found:.400}"
        )
    impaired = any(env._network.impaired for env in made.values())
    for env in made.values():
        env._network.impaired = impaired  # one kernel steps them all
    return [copy.copy(made[one]) for one in scenarios]


def _describe_sizes(env: LeoEnv) -> str:
    model = env._network.model
    return (
        f"{env._network.cells} cells, {model.service_slots} service slots, {model.beams} beams, "
        f"{model.time_slots} time slots and {env.layout.size} observed values"
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batch_fields(batch: Batch, stepped: Bools, power_db: Floats | None = None) -> dict[str, Any]:
    parts = batch.plans if power_db is None else (*batch.plans, power_db)
    decisions = np.fromiter(map(Decision, *parts), dtype=object, count=len(stepped))
    decisions[~stepped] = None
    return batch.report._asdict() | {"decision": decisions, "repairs": batch.repairs}


def _masked(fields: dict[str, Any], mask: Bools) -> dict[str, Any]:
    """Lay fields out as Gymnasium does: each with a mask, and absent if that is empty."""
    masks = zip(fields, mask[None].repeat(len(fields), axis=0), strict=True)
    return fields | {f"_{name}": own for name, own in masks} if mask.any() else {}


def _only(infos: dict[str, Any], mask: Bools) -> dict[str, Any]:
    fields = {name: values.copy() for name, values in infos.items() if not name.startswith("_")}
    for values in fields.values():
        values[~mask] = None if values.dtype == object else 0
    return _masked(fields, mask)


def _final_infos(infos: dict[str, Any], observations: Floats, ended: Bools) -> dict[str, Any]:
    final = np.full(len(ended), None)
    for index in np.flatnonzero(ended):
        final[index] = observations[index].copy()
    closing = {"final_info": _only(infos, ended), "_final_info": ended.copy()}
    return _only(infos, ~ended) | _masked({"final_obs": final}, ended) | closing
