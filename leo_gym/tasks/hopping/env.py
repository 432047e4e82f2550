"""LeoBeamHop-v0."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import IDLE
from leo_gym.base.actions import checked_choice, checked_choices, checked_flag, checked_number
from leo_gym.base.batch import Batch, new_batch
from leo_gym.base.env import LeoEnv, Step, report_fields
from leo_gym.base.layout import Layout
from leo_gym.errors import LeoGymError
from leo_gym.radio.rates import nominal_gbit
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Decision, Plan
from leo_gym.sim.state import State
from leo_gym.tasks.hopping.action import free_cells, hop_step, observe_after
from leo_gym.tasks.hopping.observation import hop_layout
from leo_gym.viz.look import Look

_NO_CELLS = np.zeros(0, dtype=np.int64)
_ROWS_AT_ONCE = 16


class LeoBeamHopEnv(LeoEnv, gym.Env[np.ndarray, Any]):
    """Beam hopping: choose which cells the beams light in each time slot. See `LeoEnv` for the other arguments.

    Action: `MultiDiscrete([C] * (S·B))`, a cell for each of the B beams of each of the S satellites. A beam stays dark
        if its cell is lit already or belongs to another satellite, and `info["repairs"]` counts it.
    Observation: a flat float32 `Box` of features for each of the C cells; `named` splits it.
    Reward: w × the data delivered / what all beams carry at the target SNR − (1 − w) × the age spread / the deadline.
        The age spread, `info["age_spread_s"]`, is the greatest less the least of the mean ages of the cells' queues.

    Args:
        one_beam: Whether the action is `Discrete(C)`, and places one beam. The time slot then runs, and is rewarded,
            at the step that places the last beam.
        throughput_weight: w, from 0 to 1.
        queue_by_age: Whether the observation also holds each cell's queue by age, in time slots up to the deadline.
    """

    default_scenario = "hop-19"
    look = Look(cells="beams")
    layout: Layout
    _splitting = "one_beam"

    def __init__(
        self,
        scenario: ScenarioSource | None = None,
        *,
        one_beam: bool = False,
        throughput_weight: float = 0.5,
        queue_by_age: bool = False,
        **options: Any,
    ) -> None:
        self.one_beam, self._by_age = checked_flag("one_beam", one_beam), checked_flag("queue_by_age", queue_by_age)
        self.throughput_weight = checked_number("throughput_weight", throughput_weight, 0, 1)
        self._blank_rows: list[tuple[Batch, Floats, int]] = []
        super().__init__(scenario, **options)

    def make_spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        self._refuse_selection()
        scenario, model, cells = self.scenario, self._network.model, self._network.cells
        self._deadline_s, self._beams = _checked_deadline_s(scenario), model.service_slots * model.beams
        self._capacity_gbit = self._beams * nominal_gbit(scenario)[0]
        self.layout = hop_layout(cells, math.ceil(self._deadline_s / scenario.time.slot_s - 1e-9) * self._by_age)
        return self.layout.space(), spaces.Discrete(cells) if self.one_beam else spaces.MultiDiscrete(
            [cells] * self._beams
        )

    def observe(self, placed: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """Return the present observation, or the one that would follow if the next beams were given these cells."""
        cells = _NO_CELLS
        if placed is not None:
            cells = checked_choices("placed", placed, np.size(placed), self.layout.cells)
            if len(cells) + self._placed > self._beams:
                raise LeoGymError(f"only {self._beams - self._placed} beams are left to place, not {len(cells)}")
        return self._observe(cells)[0]

    def reward(self, info: dict[str, Any]) -> Any:
        """Return the reward of one time slot, or of a vector env's row of them."""
        carried = np.add.reduce(info["delivered_gbit"], -1) / self._capacity_gbit
        return self.throughput_weight * carried - (1 - self.throughput_weight) * info["age_spread_s"] / self._deadline_s

    def action_masks(self) -> Bools:
        """Return which cells each beam may light, flat. A beam that has none may name any, and stays dark."""
        simulator = self._simulator
        if self.one_beam:
            free = np.empty(self.layout.cells, dtype=bool)
            simulator.call(free_cells, simulator.arrays.impairments, free)
            return free
        own = simulator.arrays.cell_state.default_serving == np.arange(self._network.model.service_slots)[:, None]
        return (own | ~own.any(axis=1, keepdims=True)).repeat(self._network.model.beams, axis=0).ravel()

    @property
    def _placed(self) -> int:
        pending = self._simulator.arrays.pending
        return pending.item(1) if pending.item(0) == self.epoch + 1 else 0

    @property
    def _steps_per_epoch(self) -> int:
        return self._beams if self.one_beam else 1

    def _own_info(self) -> dict[str, Any]:
        return {"age_spread_s": np.float64(0)}

    def _observe(self, cells: Ints) -> tuple[Floats, float]:
        observation = np.empty(self.layout.size, dtype=np.float32)
        return observation, self._simulator.call(observe_after, cells, observation)

    def _step_action(self, action: Any) -> Step:
        if self.one_beam:
            cells = np.array([checked_choice("the action", action, self.layout.cells)])
        else:
            cells = checked_choices("the action", action, self._beams, self.layout.cells)
        simulator, (batch, spread_s, row) = self._simulator, self._blank_row()
        simulator.prepare()
        raise_if_any(simulator.call(hop_step, cells, batch, spread_s, row))
        info, plans = report_fields(batch.report, row), batch.plans
        info["decision"] = Decision(plans.serving[row], plans.beams[row], plans.shared[row])
        info["repairs"], info["age_spread_s"] = batch.repairs.item(row), spread_s.item(row)
        if self.one_beam and self._placed:
            return batch.observations[row], 0.0, False, self._is_over, info
        return self._rewarded(batch.observations[row], info)

    def _blank_row(self) -> tuple[Batch, Floats, int]:
        """Making a step's dozen arrays takes as long as the step itself, so they are made for several steps at once."""
        try:
            return self._blank_rows.pop()  # copies of the env may share the list, as each row is given out once
        except IndexError:
            batch, spread_s = new_batch(_ROWS_AT_ONCE, self._network.model, self.layout), np.empty(_ROWS_AT_ONCE)
            self._blank_rows = [(batch, spread_s, row) for row in range(1, _ROWS_AT_ONCE)]
            return batch, spread_s, 0

    def _step_plan(self, plan: Plan, repairs: int, power_db: Floats | None = None) -> Step:
        info = report_fields(self._simulator.step(plan, power_db))
        observation, spread_s = self._observe(_NO_CELLS)
        info |= {"decision": Decision(*plan, power_db), "repairs": repairs, "age_spread_s": spread_s}
        return self._rewarded(observation, info)

    def _nearest_action(self, state: State, plan: Plan) -> Any:
        """A dark beam names a cell that it may not light, if there is one.

        With `one_beam`, a beam whose cell is taken gets another of the decision's that is still free.
        """
        if self.one_beam and (own := plan.beams.item(self._placed)) != IDLE:
            free = self.action_masks()
            return next((cell for cell in (own, *plan.beams.ravel().tolist()) if cell != IDLE and free[cell]), own)
        cells, beams = plan.beams.ravel().copy(), self._network.model.beams
        for beam in np.flatnonzero(cells == IDLE).tolist():
            barred = [*cells[:beam], *np.flatnonzero(state.default_serving != beam // beams)]
            cells[beam] = barred[0] if barred else state.queue_gbit.argmin()
        return int(cells[self._placed]) if self.one_beam else cells


def _checked_deadline_s(scenario: Scenario) -> float:
    """Refuse a scenario that does not pose this task."""
    needs = {
        "time.slots_per_epoch = 1, as a step is one time slot": scenario.time.slots_per_epoch != 1,
        "a traffic.deadline_s, by which the reward measures ages": scenario.traffic.deadline_s is None,
        "terrestrial.sharing = false": scenario.terrestrial.sharing,
    }
    if lacking := [need for need, lacks in needs.items() if lacks]:
        raise LeoGymError(f'LeoBeamHop-v0 needs {"; and ".join(lacking)}. A scenario with extends = "hop-19" has that.')
    return scenario.traffic.deadline_s or math.inf
