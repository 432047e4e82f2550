"""What the envs have in common whose agent decides handover alone."""

from typing import Any

from leo_gym._arrays import Ints
from leo_gym.algorithms.registry import find_solver
from leo_gym.algorithms.solver import HoppingSolver, SharingSolver
from leo_gym.base.env import Step
from leo_gym.scenario.loading import ScenarioSource
from leo_gym.sim.decision import Decision
from leo_gym.tasks.paper.env import PaperEnv


class SolvedEnv(PaperEnv):
    """An env in which solvers light the beams and share the spectrum."""

    def __init__(
        self,
        scenario: ScenarioSource | None = None,
        *,
        hopping: str | HoppingSolver = "wmis",
        sharing: str | SharingSolver = "greedy",
        **options: Any,
    ) -> None:
        self._hopping, self._sharing = find_solver("hopping", hopping), find_solver("sharing", sharing)
        super().__init__(scenario, **options)

    def _step_solved(self, serving: Ints, repairs: int) -> Step:
        state, rng = self.state, self._simulator.solver_rng
        beams = self._hopping(state, serving, rng)
        return self._step_decision(Decision(serving, beams, self._sharing(state, serving, beams, rng)), repairs)
