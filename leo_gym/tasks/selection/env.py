"""LeoBeamSelect-v0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Bools, Floats, Ints, frozen_copy
from leo_gym._constants import NO_SATELLITE, OUTAGE
from leo_gym.algorithms.registry import find_solver
from leo_gym.algorithms.solver import HoppingSolver, SharingSolver
from leo_gym.base.actions import checked_choices, checked_number
from leo_gym.base.env import LeoEnv, Step, report_fields
from leo_gym.base.layout import Layout
from leo_gym.errors import LeoGymError
from leo_gym.limits import MAX_CANDIDATES
from leo_gym.orbits.itinerary import LOOK_AHEAD_S
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.sim.arrays import MAX_STEP_EPOCHS, Report
from leo_gym.sim.decision import Decision, Plan, as_plan
from leo_gym.sim.simulator import Simulator
from leo_gym.sim.state import State
from leo_gym.tasks.selection.action import admit, go_on, max_weight_beams
from leo_gym.tasks.selection.candidates import find_candidates
from leo_gym.tasks.selection.observation import observe, select_layout
from leo_gym.viz.look import Look


@dataclass(frozen=True)
class _Offer:
    simulator: Simulator
    epoch: int
    slots: Ints  # (C, K)
    observation: Floats


@dataclass(frozen=True)
class _Ending:
    reward: float
    sums: dict[str, Any]


class LeoBeamSelectEnv(LeoEnv, gym.Env[np.ndarray, Any]):
    """Satellite selection: choose which visible satellite serves each cell. See `LeoEnv` for the other arguments.

    Action: `MultiDiscrete([K] * C)`, one of K candidate satellites for each of the C cells. Choice 0 keeps the cell's
        satellite, or takes the default if that is lost. A cell that chooses a full satellite is blocked for the step.
    Observation: a flat float32 `Box` of features for each cell and each of its candidates; `named` splits it.
    Reward: the data delivered in the step / the data that arrived in it − `handover_cost` × the handovers / C.
    Info: sums over the step's `epochs`, except that `utilisation` is their mean, `decision` the last, and `blocked`
        tells which cells saw a satellite and had none.

    A `Decision` takes one epoch. The reward of a step's epochs then comes with the last of them.

    Args:
        candidates: K, at least 3.
        step_s: The length of a step, a whole number of epochs.
        handover_cost: What it costs to hand every cell over once.
        hopping, sharing: The solvers that light the beams and share spectrum, by name or as callables.
    """

    default_scenario = "region"
    look = Look(cells="satellites", curves=("reward", "throughput_gbps", "dropped_percent", "mean_handovers"))
    layout: Layout
    step_s: float
    handover_cost: float
    _choices: int
    _usual_hopping: bool
    _hopping: HoppingSolver
    _sharing: SharingSolver
    _sums_epochs = True
    _last_offer: _Offer | None = None

    def __init__(
        self,
        scenario: ScenarioSource | None = None,
        *,
        candidates: int = 8,
        step_s: float = 15.0,
        handover_cost: float = 0.1,
        hopping: str | HoppingSolver = "max-weight",
        sharing: str | SharingSolver = "greedy",
        **options: Any,
    ) -> None:
        if (
            isinstance(candidates, bool)
            or not isinstance(candidates, Integral)
            or not 3 <= candidates <= MAX_CANDIDATES
        ):
            raise LeoGymError(f"candidates must be a whole number from 3 to {MAX_CANDIDATES}, not {candidates!r:.60}")
        self._choices, self.step_s = int(candidates), checked_number("step_s", step_s, 1e-6, LOOK_AHEAD_S)
        self.handover_cost = checked_number("handover_cost", handover_cost, 0)
        self._hopping, self._sharing = find_solver("hopping", hopping), find_solver("sharing", sharing)
        self._usual_hopping = isinstance(hopping, str) and hopping == "max-weight"
        self._infos: tuple[dict[str, Any], ...] = ()  # of the present step's epochs
        super().__init__(scenario, **options)

    def make_spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        epoch_s, cells = self.scenario.time.epoch_s, self._network.cells
        self._epochs = round(self.step_s / epoch_s)
        if not 1 <= self._epochs <= MAX_STEP_EPOCHS or abs(self._epochs * epoch_s - self.step_s) > 1e-6 * self.step_s:
            nearest_s = min(max(self._epochs, 1), MAX_STEP_EPOCHS) * epoch_s
            raise LeoGymError(
                f"step_s must be 1 to {MAX_STEP_EPOCHS:,} whole epochs of {epoch_s:g} s, such as {nearest_s:.9g}; "
                f"not {self.step_s:g}"
            )
        self.layout, self.look = select_layout(cells, self._choices), replace(self.look, reward_epochs=self._epochs)
        return self.layout.space(), spaces.MultiDiscrete([self._choices] * cells)

    @property
    def candidates(self) -> Ints:
        """(C, K) The catalogue number of each cell's candidates, −1 for none."""
        slots = self._offer.slots
        return frozen_copy(np.where(slots == OUTAGE, NO_SATELLITE, self._simulator.roster(1).satellite_ids[0, slots]))

    @property
    def candidate_slots(self) -> Ints:
        """(C, K) The same as service slots, which index the arrays of `state`."""
        return frozen_copy(self._offer.slots)

    def observe(self) -> np.ndarray:
        """Return the present observation."""
        return self._offer.observation.copy()

    def reward(self, info: dict[str, Any]) -> Any:
        """Return the reward of a step, from the sums over its epochs. If nothing arrived, all counts as carried."""
        arrived_gbit = info["arrivals_gbit"].sum()
        carried = info["delivered_gbit"].sum() / arrived_gbit if arrived_gbit else 1.0
        return carried - self.handover_cost * info["handover"].mean()

    def action_masks(self) -> Bools:
        """Return which choices name a satellite, flat, K for each cell. Choice 0 is always allowed."""
        masks = self._offer.slots != OUTAGE
        masks[:, 0] = True
        return masks.ravel()

    @property
    def _most_step_epochs(self) -> int:
        return self._epochs

    @property
    def _sizes(self) -> tuple[Any, ...]:
        return super()._sizes if self._plain_info else (self.layout,)  # the number of satellites in view may differ

    @property
    def _offer(self) -> _Offer:
        simulator, last = self._simulator, self._last_offer
        if last is None or last.simulator is not simulator or last.epoch != simulator.epoch:
            left_s, slots = simulator.visible_left_s(), np.full((self.layout.cells, self._choices), OUTAGE)
            observation = np.zeros(self.layout.size, dtype=np.float32)
            simulator.call(find_candidates, left_s, self.step_s, slots)
            simulator.call(observe, slots, left_s, observation)
            self._last_offer = last = _Offer(simulator, simulator.epoch, slots, observation)
        return last

    def _own_info(self) -> dict[str, Any]:
        return {"blocked": np.zeros(self.layout.cells, dtype=bool)}

    def _step_action(self, action: Any) -> Step:
        choices, simulator = checked_choices("the action", action, self.layout.cells, self._choices), self._simulator
        serving = np.empty_like(choices)
        repairs = simulator.call(admit, self._offer.slots, choices, serving)
        earlier = self.epoch % self._epochs  # the step's epochs that decisions have run
        ending = self._run_epoch(self._solved(serving), None)
        while ending is None:
            serving = np.empty_like(choices)
            simulator.call(go_on, self._infos[-1]["blocked"], serving)
            ending = self._run_epoch(self._solved(serving), None)
        info = _summed(self._infos[earlier:]) if earlier else ending.sums
        return self.observe(), ending.reward, False, self._is_over, info | {"repairs": repairs}

    def _step_plan(self, plan: Plan, repairs: int, power_db: Floats | None = None) -> Step:
        ending = self._run_epoch(plan, power_db)
        return self.observe(), ending.reward if ending else 0.0, False, self._is_over, _summed(self._infos[-1:])

    def _solved(self, serving: Ints) -> Plan:
        simulator, scenario = self._simulator, self.scenario
        if self._usual_hopping and scenario.radio.interference == "cost" and not scenario.terrestrial.sharing:
            beams = simulator.call(max_weight_beams, serving)
            return Plan(serving, beams, np.zeros(beams.shape, dtype=bool))
        state, rng = self.state, simulator.solver_rng
        beams = self._hopping(state, serving.copy(), rng)
        decision = Decision(serving, beams, self._sharing(state, serving.copy(), beams, rng))
        return as_plan(decision, self._network.model, self.layout.cells)

    def _run_epoch(self, plan: Plan, power_db: Floats | None) -> _Ending | None:
        """Return the step's reward and sums if this epoch is its last."""
        simulator, blocked = self._simulator, plan.serving == OUTAGE
        if (done := simulator.epoch % self._epochs) == 0:
            self._infos = ()
        if len(self._infos) != done:
            raise gym.error.ResetNeeded("an interrupt kept an epoch out of this step's reward; call env.reset()")
        if np.count_nonzero(blocked):
            blocked &= np.logical_or.reduce(simulator.arrays.sky.visible)
        info = report_fields(simulator.step(plan, power_db))
        info |= {"decision": Decision(*plan, power_db), "blocked": blocked, "epochs": 1, "repairs": 0}
        self._infos = (*self._infos, info)
        if len(self._infos) < self._epochs and not self._is_over:
            self._tell(info, 0.0)
            return None
        ending = _Ending(float(self.reward(sums := _summed(self._infos))), sums)
        self._tell(info, ending.reward * len(self._infos))
        return ending

    def _nearest_action(self, state: State, plan: Plan) -> Ints:
        """A cell whose satellite is no candidate makes choice 0."""
        return ((self._offer.slots == plan.serving[:, None]) & (plan.serving[:, None] != OUTAGE)).argmax(axis=1)


def _summed(infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
    sums = {name: np.array([info[name] for info in infos]).sum(axis=0) for name in (*Report._fields, "blocked")}
    means = {"utilisation": sums["utilisation"] / len(infos), "blocked": sums["blocked"] > 0}
    return infos[-1] | sums | means | {"epochs": len(infos)}
