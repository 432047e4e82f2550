"""What the envs of all tasks have in common: everything but the action, the observation and the reward."""

import copy
import os
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from leo_gym._arrays import Floats, Ints
from leo_gym.base.actions import checked_flag
from leo_gym.base.length import drop_time_limit, replaces_length
from leo_gym.base.plain_info import PlainInfo
from leo_gym.errors import LeoGymError, LeoGymWarning, unknown_name
from leo_gym.orbits.view import Forbidden
from leo_gym.radio.antennas import Pattern
from leo_gym.scenario.loading import ScenarioSource, load_scenario
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.arrays import Report
from leo_gym.sim.channel import Channel, check_channel
from leo_gym.sim.decision import Decision, Plan, as_plan, checked_power_db
from leo_gym.sim.network import Network
from leo_gym.sim.reset_options import read_reset_options
from leo_gym.sim.simulator import Simulator
from leo_gym.sim.state import State
from leo_gym.sim.traffic import Traffic
from leo_gym.viz.look import Look
from leo_gym.viz.viewer import Viewer

Step = tuple[np.ndarray, float, bool, bool, dict[str, Any]]


def report_fields(report: Report, row: int = 0) -> dict[str, Any]:
    """Return the info in one row of a report."""
    return {
        "offered_gbit": report.offered_gbit[row],
        "delivered_gbit": report.delivered_gbit[row],
        "arrivals_gbit": report.arrivals_gbit[row],
        "handover": report.handover[row],
        "penalty": report.penalty.item(row),
        "drift": report.drift.item(row),
        "utilisation": report.utilisation.item(row),
        "dropped_gbit": report.dropped_gbit[row],
    }


def _detach_stream(space: gym.Space[Any], rng: np.random.Generator) -> None:
    """Let a shallow copy of a space draw its samples from `rng`, which is much quicker than seeding a deep one."""
    space._np_random = rng
    if isinstance(space, gym.spaces.Dict):
        space.spaces = {name: copy.copy(part) for name, part in space.spaces.items()}
        for part in space.spaces.values():
            _detach_stream(part, rng)


# Each concrete single, vector or PettingZoo env names its library's class again: skrl looks only at direct bases.
class LeoEnv(gym.Env[np.ndarray, Any], ABC):
    """The base of every env: it runs the simulator, which plans the beams for one short epoch at a time.

    A task subclasses it and writes `make_spaces`, `observe`, `decide` and `reward`. docs/own-task.md has an example.

    Action: that of the task, or a `Decision`, which is carried out exactly or refused.
    Start: the seed fixes all chance, such as the time of day and the arriving data, whatever the actions.
        `reset` takes the options `start`, a UTC time, and `queue_gbit`, the first queues.
    End: truncated after `max_epochs`, which `gym.make`'s `max_episode_steps` sets too; never terminated.
    Info: `decision`, `offered_gbit`, `delivered_gbit`, `arrivals_gbit`, `handover`, `penalty`, `drift`,
        `utilisation`, `dropped_gbit` and `repairs`, which docs/envs.md explains.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`. By default the task's
            `default_scenario`.
        elements: The path of a file of orbits (TLE or OMM), in place of the scenario's satellites.
        max_epochs: The episode's length, in place of the scenario's.
        overrides: Other settings by their keys, as in `{"traffic.rate_gbps": 7.0}`.
        traffic: A `Traffic` object, in place of the scenario's traffic.
        channel: A `Channel` object, which adds losses of your own to the links.
        forbidden: A function from the Earth-fixed positions in km of N satellites (N, 3) and of the cells (C, 3) to
            booleans (N, C), true for the links that may not be used. They count as not visible.
        render_mode: "rgb_array", "human" or None.
        plain_info: Whether infos hold only NumPy arrays and scalars, with the same keys at reset and step.
        satellite_antenna, user_antenna: A pattern of your own, from off-axis angles in radians to gains over the peak.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 5}  # noqa: RUF012
    _spec: EnvSpec | None = None
    default_scenario = "paper"
    look = Look()  # what its pictures show
    layout: Any = None  # of a task whose features have names; it has a `size`, and `named(observation)`
    _plain_info: PlainInfo | None = None
    _step_infos: list[dict[str, Any]] | None = None  # see `reward.step_with_infos`
    _sums_epochs = False
    _splitting: str | None = None  # the argument, if any, that makes several steps of an epoch

    def __init__(
        self,
        scenario: ScenarioSource | None = None,
        *,
        elements: str | os.PathLike[str] | None = None,
        max_epochs: int | None = None,
        overrides: Mapping[str, Any] | None = None,
        traffic: Traffic | None = None,
        channel: Channel | None = None,
        forbidden: Forbidden | None = None,
        render_mode: str | None = None,
        plain_info: bool = False,
        satellite_antenna: Pattern | None = None,
        user_antenna: Pattern | None = None,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise LeoGymError(unknown_name("render mode", render_mode, self.metadata["render_modes"]))
        if traffic is not None and (isinstance(traffic, type) or not isinstance(traffic, Traffic)):
            raise LeoGymError(
                f"traffic must be an object with reset(context) and arrivals(epochs), not {traffic!r:.60}"
            )
        self.render_mode, self._traffic, self._channel = render_mode, traffic, channel
        source = self.default_scenario if scenario is None else scenario
        settings = load_scenario(source, elements=elements, max_epochs=max_epochs, overrides=overrides)
        self._network = Network(self._runnable(settings), satellite_antenna, user_antenna, forbidden)
        check_channel(channel, self._network)
        self.observation_space, self.action_space = self.make_spaces()
        plain_info = checked_flag("plain_info", plain_info)
        self._plain_info = PlainInfo(self._network, self._sums_epochs, self._own_info()) if plain_info else None
        self._running: Simulator | None = None
        self._viewer: Viewer | None = None
        self._on_epoch: Callable[[dict[str, Any] | None], None] | None = None  # see `kit.on_epoch`

    @abstractmethod
    def make_spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        """Return the observation space and the action space. `scenario` and `cell_names` are there to use."""

    @abstractmethod
    def observe(self) -> np.ndarray:
        """Return the observation of the present `state`."""

    def decide(self, action: Any) -> Decision:
        """Return the decision that an action stands for in the present `state`. If it is infeasible, `step` raises."""
        raise LeoGymError(f"{type(self).__name__} has no decide(action), which turns an action into a Decision")

    @abstractmethod
    def reward(self, info: dict[str, Any]) -> float:
        """Return the reward of the epoch that has just run, from its info. `state` is already that after the epoch."""

    def __getstate__(self) -> dict[str, Any]:
        if self._on_epoch:
            message = (
                "an env was copied or pickled while it was being scored, and such a copy foretells the true arrivals "
                "and rain. To look ahead, use env.unwrapped.fork(seed)."
            )
            warnings.warn(message, LeoGymWarning, stacklevel=2)
        return vars(self) | {"_on_epoch": None, "_step_infos": None}  # a copy's epochs are not this env's

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how this env was made, with the episode's length as `max_episode_steps`."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        caller = sys._getframe(1)
        if spec is not None and caller.f_code is gym.make.__code__:
            # `gym.make` tells an env nothing of `max_episode_steps`, and a wrapper cannot lengthen an episode.
            asked, inherited = caller.f_locals.get("max_episode_steps"), caller.f_locals.get("env_spec", spec)
            if replaces_length(caller, self._splitting):
                drop_time_limit(caller)
            elif asked is None and self._most_step_epochs == 1:
                asked = inherited.max_episode_steps
            spec = self._fit_length(spec, asked)
        self._spec = spec

    @property
    def scenario(self) -> Scenario:
        """The settings in force."""
        return self._network.scenario

    @property
    def cell_names(self) -> tuple[str, ...]:
        """The cells' names from the scenario's file, or else their numbers."""
        return self._network.area.names

    @property
    def state(self) -> State:
        """A read-only snapshot of what the next step acts on."""
        return self._simulator.state

    @property
    def epoch(self) -> int:
        """The epochs run in this episode, as `state.epoch` but without making a snapshot."""
        return self._simulator.epoch

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        reset_options = read_reset_options(self._network, options)
        super().reset(seed=seed)
        self._running = None  # if this is interrupted, the old episode must not pass for the new one
        episode_seed = int(self.np_random.integers(2**63))
        simulator = Simulator(self._network, self._traffic, self._channel, episode_seed, reset_options)
        if self._viewer:
            self._viewer.restart(simulator)
        self._running = simulator
        observation = self.observe()
        if self.render_mode:
            self._show(None)
        if self._on_epoch:
            self._on_epoch(None)
        return observation, self._plain_info.single({}) if self._plain_info else {}

    def step(self, action: Any) -> Step:
        if isinstance(action, np.ndarray) and action.dtype == object and action.size == 1:
            action = action.item()  # SB3 and the vector envs wrap whatever they pass on
        if isinstance(action, Decision):
            return self._as_asked(self._step_decision(action))
        return self._as_asked(self._step_action(action))

    def fork(self, seed: int) -> Self:
        """Return a copy with the same present and orbits, whose future chance is drawn from `seed`.

        Forks made with one seed at one epoch share their future, so they compare actions in pairs. A fork has no
        wrappers and draws no pictures. Stepping it leaves this env as it is.
        """
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise LeoGymError(f"a fork's seed must be a whole number from 0, not {seed!r:.60}")
        listener, self._on_epoch = self._on_epoch, None  # this copy foretells nothing, so it must not warn
        try:
            twin = copy.copy(self)
        finally:
            self._on_epoch = listener
        twin._running, twin._viewer, twin.render_mode = self._simulator.fork(int(seed)), None, None
        twin.np_random, twin.action_space = twin._running.solver_rng.spawn(1)[0], copy.copy(self.action_space)
        _detach_stream(twin.action_space, twin.np_random)
        return twin

    def to_action(self, decision: Decision) -> Any:
        """Return the action in this env's space that comes nearest to a decision for the present epoch."""
        state, plan = (
            self.state.with_power(decision.power_db),
            as_plan(decision, self._network.model, self._network.cells),
        )
        state._checked_beams(state._checked_serving(plan.serving), plan.beams)
        return self._nearest_action(state, plan._replace(shared=plan.shared & (plan.beams >= 0)))

    def named(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """Return an observation's features by name, as views. Batches work too."""
        if self.layout is None:
            raise LeoGymError(f"the features of {type(self).__name__} have no names")
        observation = np.asarray(observation)
        if observation.shape[-1:] != (self.layout.size,):
            raise LeoGymError(
                f"an observation of this env has {self.layout.size} values, not shape {observation.shape}"
            )
        return self.layout.named(observation)

    def satellites_ahead(self, epochs: int) -> tuple[Ints, Floats]:
        """Return the serving satellites' catalogue numbers (epochs, S) and positions in km (epochs, S, 3) from now."""
        if not 0 <= epochs <= 10**6:
            raise LeoGymError(f"epochs must be from 0 to 1,000,000, not {epochs}")
        roster = self._simulator.roster(epochs)
        return roster.satellite_ids.copy(), roster.satellite_ecef_km.copy()

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn('render() draws nothing without gym.make(..., render_mode="rgb_array") or "human"')
            return None
        state, viewer = self.state, self._drawing()
        return viewer.frame(state) if self.render_mode == "rgb_array" else viewer.show(state)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    @property
    def _simulator(self) -> Simulator:
        if self._running is None:
            raise gym.error.ResetNeeded("call env.reset() first: no episode has begun, or an interrupt ended it")
        return self._running

    @property
    def _is_over(self) -> bool:
        return (self._running or self._simulator).arrays.epoch.item() >= self._network.scenario.time.max_epochs

    @property
    def _most_step_epochs(self) -> int:
        return 1

    @property
    def _steps_per_epoch(self) -> int:
        return 1

    @property
    def _sizes(self) -> tuple[Any, ...]:
        """What the envs of one vector env must have in common."""
        model = self._network.model
        return self.layout, model.time_slots, model.beams, model.service_slots

    def _runnable(self, scenario: Scenario) -> Scenario:
        """Return the settings to run in place of those asked for."""
        return scenario

    def _own_info(self) -> dict[str, Any]:
        """Return blanks of the keys that a task adds to the info."""
        return {}

    def _refuse_selection(self) -> None:
        if self.scenario.constellation.selects:
            raise LeoGymError(
                'constellation.max_cells and service_slots = "all" are for LeoBeamSelect-v0. Use that id, or give '
                "service_slots a number and set max_cells to false."
            )

    def _fit_length(self, spec: EnvSpec, steps: Any) -> EnvSpec:
        options = spec.kwargs
        if (
            isinstance(steps, Integral)
            and (epochs := -(-int(steps) * self._most_step_epochs // self._steps_per_epoch)) > 0
        ):
            if options.get("max_epochs") is None:
                self._set_length(epochs)
                options = options | {"max_epochs": epochs}
            elif options["max_epochs"] != epochs:
                message = (
                    f"max_epochs is {options['max_epochs']} and max_episode_steps {steps}; the first reached counts"
                )
                warnings.warn(message, LeoGymWarning, stacklevel=4)
        return replace(spec, kwargs=options, max_episode_steps=self.scenario.time.max_epochs * self._steps_per_epoch)

    def _set_length(self, epochs: int) -> None:
        self._network.scenario = self.scenario.updated(time={"max_epochs": epochs})

    def _step_action(self, action: Any) -> Step:
        """The built-in tasks replace this, to decode an action and run its epoch in one kernel."""
        decision = self.decide(action)
        if not isinstance(decision, Decision):
            raise LeoGymError(f"{type(self).__name__}.decide must return a Decision, not {decision!r:.60}")
        return self._step_decision(decision)

    def _step_decision(self, decision: Decision, repairs: int = 0) -> Step:
        plan = as_plan(decision, self._network.model, self._network.cells)
        return self._step_plan(plan, repairs, checked_power_db(decision.power_db, self.scenario, self._network.cells))

    def _step_plan(self, plan: Plan, repairs: int, power_db: Floats | None = None) -> Step:
        report = self._simulator.step(plan, power_db)
        return self._finish(self.observe(), plan, report, repairs, power_db)

    def _finish(
        self, observation: np.ndarray, plan: Plan, report: Report, repairs: int, power_db: Floats | None
    ) -> Step:
        info = report_fields(report)
        info["decision"], info["repairs"] = Decision(*plan, power_db), repairs
        return self._rewarded(observation, info)

    def _rewarded(self, observation: np.ndarray, info: dict[str, Any]) -> Step:
        reward = float(self.reward(info))
        self._tell(info, reward)
        return observation, reward, False, self._is_over, info

    def _tell(self, info: dict[str, Any], reward: float) -> None:
        """Pass an epoch on to the picture and the listener. Over an episode, `reward` has the mean of a step's."""
        if self.render_mode:
            self._show(info | {"reward": reward})
        if self._on_epoch:
            self._on_epoch(info | {"reward": reward})

    def _as_asked(self, step: Step) -> Step:
        """Give a step's info the form that `plain_info` asks for. Inside the env, it always holds the `Decision`."""
        if self._step_infos is not None:
            self._step_infos.append(dict(step[4]))
        return (*step[:4], self._plain_info.single(step[4])) if self._plain_info else step

    def _drawing(self) -> Viewer:
        self._viewer = self._viewer or Viewer(self._network, self._simulator, self.look)
        return self._viewer

    def _show(self, info: dict[str, Any] | None) -> None:
        viewer = self._drawing()
        if info:
            viewer.add(self._simulator, info)
        if self.render_mode == "human":
            self.render()

    def _nearest_action(self, state: State, plan: Plan) -> Any:
        """`state` has the decision's powers."""
        raise LeoGymError(f"{type(self).__name__} has no to_action(decision), which turns a Decision into its action")
