"""LeoBeamMove-v0."""

from typing import Any

import gymnasium as gym
import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.algorithms.solver import HoppingSolver, SharingSolver
from leo_gym.base.actions import checked_choice, checked_flag
from leo_gym.base.batch import new_batch
from leo_gym.base.env import Step, report_fields
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.sim.arrays import Report
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Decision, Plan
from leo_gym.sim.state import State
from leo_gym.tasks.paper.move_action import hold, hold_noting
from leo_gym.tasks.paper.move_rules import MoveSpace, allowed_moves, checked_interval, step_epochs
from leo_gym.tasks.paper.solved_env import SolvedEnv


class LeoBeamMoveEnv(SolvedEnv, gym.Env[np.ndarray, Any]):
    """LeoBeamMove-v0: move at most one cell to another satellite in each step, and leave the beams to solvers.

    With C cells and S service slots, each of which holds one satellite at a time, the action is `Discrete(1 + S·C)`.
    Action 0 moves nothing, and 1 + s·C + c moves cell c to slot s. An action that `action_masks` rules out moves
    nothing, and counts in `info["repairs"]`.

    A step lasts until the next multiple of `interval`. It ends sooner if a slot's satellite changes, so that the next
    move can make use of a handover that is due anyway. The reward and the info are sums over the step's
    `info["epochs"]`, except that `utilisation` is their mean and `decision` the last. A `Decision` takes one epoch.
    See `PaperEnv` and docs/envs/move.md for the rest.

    Args:
        interval: The most epochs in a step.
        mask_limit: Whether the mask rules out moves that would take a cell past its handover limit, counting the
            handovers that departing satellites will force.
        hopping, sharing: The solvers that point the beams and share the spectrum, by name or as callables. The defaults
            are the fastest.
    """

    action_space: MoveSpace
    _sums_epochs = True

    def __init__(
        self,
        scenario: ScenarioSource | None = None,
        *,
        interval: int = 20,
        mask_limit: bool = True,
        hopping: str | HoppingSolver = "wmis",
        sharing: str | SharingSolver = "greedy",
        **options: Any,
    ) -> None:
        self._interval, self._mask_limit = checked_interval(interval), checked_flag("mask_limit", mask_limit)
        self._solver_names = [one if isinstance(one, str) else "custom" for one in (hopping, sharing)]
        super().__init__(scenario, hopping=hopping, sharing=sharing, **options)

    def action_masks(self) -> Bools:
        """Return which actions may be taken. Moving nothing always may."""
        return np.concatenate([[True], allowed_moves(self._simulator, self._mask_limit).ravel()])

    @property
    def _runs_in_kernel(self) -> bool:
        watched = self._on_epoch or self.render_mode == "human" or (self.render_mode and self._drawing().digest)
        return self._solver_names == ["wmis", "greedy"] and not watched

    @property
    def _most_step_epochs(self) -> int:
        return self._interval

    def _action_space(self) -> MoveSpace:
        moves = self.layout.slots * self.layout.cells
        return MoveSpace(1 + moves, self._interval, self._mask_limit, *self._solver_names)

    def _step_action(self, action: Any) -> Step:
        return self._hold(*self._decode([checked_choice("the action", action, int(self.action_space.n))]))

    def _decode(self, actions: list[int]) -> tuple[Ints, int]:
        """Return the assignment after these moves, and how many are refused: the masked, and second ones of a cell."""
        serving, moves = self._simulator.arrays.cell_state.default_serving.copy(), [one - 1 for one in actions if one]
        granted: dict[int, int] = {}
        if moves:
            allowed = allowed_moves(self._simulator, self._mask_limit)
            for slot, cell in (divmod(move, len(serving)) for move in moves):
                if allowed[slot, cell]:
                    serving[cell] = granted.setdefault(cell, slot)
        return serving, len(moves) - len(granted)

    def _step_epochs(self) -> int:
        return step_epochs(self._simulator, self._interval)

    def _hold(self, serving: Ints, repairs: int) -> Step:
        epochs, simulator = self._step_epochs(), self._simulator
        if self._runs_in_kernel:
            batch = new_batch(1, self._network.model, self.layout, handover=np.int64)
            simulator.prepare(epochs)
            history = self._drawing().history if self.render_mode else None
            kernel, trail = (hold_noting, history.trail) if history else (hold, None)
            raise_if_any(simulator.call(kernel, serving, epochs, batch, 0, trail))
            observation, info = batch.observations[0], report_fields(batch.report)
            info["decision"] = Decision(*(rows[0] for rows in batch.plans))
            if history:
                history.decision = info["decision"]
        else:
            observation, info = self._epoch_by_epoch(serving, epochs)
        info |= {"repairs": repairs, "epochs": epochs}
        return observation, self.reward(info), False, self._is_over, info

    def _epoch_by_epoch(self, serving: Ints, epochs: int) -> tuple[np.ndarray, dict[str, Any]]:
        sums: dict[str, Any] = dict.fromkeys(Report._fields, 0)
        for epoch in range(epochs):
            observation, *_, info = self._step_solved(self.state.default_serving if epoch else serving, 0)
            sums = {name: total + info[name] for name, total in sums.items()}
        return observation, sums | {"utilisation": sums["utilisation"] / epochs, "decision": info["decision"]}

    def _step_plan(self, plan: Plan, repairs: int, power_db: Floats | None = None) -> Step:
        observation, reward, terminated, truncated, info = super()._step_plan(plan, repairs, power_db)
        return observation, reward, terminated, truncated, info | {"handover": 1 * info["handover"], "epochs": 1}

    def _nearest_action(self, state: State, plan: Plan) -> int:
        """Of the decision's moves that are allowed, take that of the cell with most demand."""
        cells = np.arange(len(plan.serving))
        moved = cells[allowed_moves(self._simulator, self._mask_limit)[plan.serving, cells]]
        if not len(moved):
            return 0
        cell = moved[state.demand_gbit[moved].argmax()]
        return int(1 + plan.serving[cell] * len(cells) + cell)
