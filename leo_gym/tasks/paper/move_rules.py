"""When an agent of LeoBeamMove-v0 is asked, and which moves it may make."""

import math
import sys
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium import spaces

from leo_gym._arrays import Bools, Ints
from leo_gym.errors import LeoGymError
from leo_gym.fast.jit import kernel
from leo_gym.orbits.following import is_handover
from leo_gym.sim.arrays import MAX_STEP_EPOCHS, SimulatorArrays, present_row
from leo_gym.sim.simulator import Simulator

LOOK_AHEAD_EPOCHS = 2000
_RESERVE = 2  # handovers kept back while the episode's end is out of sight


class MoveSpace(spaces.Discrete):
    """A `Discrete` that notes the env's settings, so that an agent saved with it is run as it was trained.

    Saved agents name this class, so it stays here.
    """

    later: tuple[dict[str, Any], ...] = ()  # the settings of each env that its agent was given after the first

    def __init__(self, n: int, interval: int, mask_limit: bool, hopping: str, sharing: str) -> None:
        super().__init__(n)
        self.interval, self.mask_limit, self.hopping, self.sharing = interval, mask_limit, hopping, sharing

    def __ne__(self, other: object) -> bool:
        """Compare as any `Discrete`, and note the other's settings if Stable-Baselines3 is giving an agent that env.

        Its `load` and `set_env` keep the agent's first space, and this comparison is their only use of the new one.
        """
        if isinstance(other, MoveSpace) and sys._getframe(1).f_code.co_name == "check_for_correct_spaces":
            names = "interval", "mask_limit", "hopping", "sharing"
            self.later = (*self.later, {name: getattr(other, name) for name in names})
        return not self == other


def checked_interval(interval: Any) -> int:
    if isinstance(interval, bool) or not isinstance(interval, Integral) or not 1 <= int(interval) <= MAX_STEP_EPOCHS:
        raise LeoGymError(f"interval must be a whole number from 1 to {MAX_STEP_EPOCHS:,}, not {interval!r:.60}")
    return int(interval)


def step_epochs(simulator: Simulator, interval: int) -> int:
    """A step lasts until the next multiple of the interval, a change of satellite, or the episode's end.

    No action changes that. If a move could shorten its step, an agent would make moves to put off discounted costs.
    """
    epoch = simulator.epoch
    epochs = max(min(interval - epoch % interval, simulator.scenario.time.max_epochs - epoch), 1)
    return _unchanged_rows(simulator.roster(epochs).satellite_ids)


@kernel
def _unchanged_rows(satellite_ids: Ints) -> int:
    for row in range(len(satellite_ids)):
        for slot in range(satellite_ids.shape[1]):
            if satellite_ids[row, slot] != satellite_ids[0, slot]:
                return row
    return len(satellite_ids)


def allowed_moves(simulator: Simulator, mask_limit: bool) -> Bools:
    """(S, C) Which cells may go to which other slot that sees them.

    With `mask_limit`, the move and all handovers that the orbits will then force must fit the limit, or be no more than
    staying would bring. Long episodes are held to the limit over a moving window too.
    """
    limit, last_epoch = simulator.scenario.objective.handover_limit, simulator.scenario.time.max_epochs
    if not mask_limit or limit == 1:
        return simulator.call(_within_budget, np.zeros(simulator.arrays.sky.sine.shape, dtype=np.int64), 2**62)
    end_epoch = max(min(simulator.epoch + LOOK_AHEAD_EPOCHS, last_epoch), simulator.epoch + 1)
    budget = math.floor(limit * end_epoch + 1e-9) - _RESERVE * (end_epoch < last_epoch)
    return simulator.call(_within_budget, simulator.forced_ahead(end_epoch), budget)


@kernel
def _within_budget(sim: SimulatorArrays, forced: Ints, budget: int) -> Bools:
    cell_state, satellite_ids = sim.cell_state, sim.conditions.satellite_ids[present_row(sim)]
    allowed = np.zeros(forced.shape, dtype=np.bool_)
    for cell in range(forced.shape[1]):
        own, last, room = (
            cell_state.default_serving[cell],
            cell_state.last_satellite[cell],
            budget - cell_state.handover_count[cell],
        )
        if own == cell_state.home[cell]:
            room = max(room, forced[own, cell] + is_handover(own, last, satellite_ids))
        for slot in range(len(forced)):
            needed = forced[slot, cell] + is_handover(slot, last, satellite_ids)
            allowed[slot, cell] = slot != own and sim.sky.visible[slot, cell] and needed <= room
    return allowed
