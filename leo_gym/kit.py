"""For authors of solvers, policies and evaluation tools: with the other public names, all that `leo_agents` uses.

docs/own-solver.md shows it at work. Shapes use C for the cells, and S for the service slots that satellites hold.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from leo_gym._constants import IDLE, OUTAGE, POWER_SLACK
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.registry import find_solver, solver_names
from leo_gym.base.env import LeoEnv
from leo_gym.errors import LeoGymError, unknown_name
from leo_gym.fast.jit import inner, kernel, leaf
from leo_gym.fast.kernel_cache import cache_is_cold
from leo_gym.radio.coding import coding_table
from leo_gym.radio.conflicts import same_satellite_pairs
from leo_gym.radio.link_budget import MAX_POWER_DB
from leo_gym.scenario.validation import validated
from leo_gym.sim.state import State
from leo_gym.sim.usage import beam_use
from leo_gym.tasks.paper import move_rules
from leo_gym.tasks.paper.features import ObservationLayout
from leo_gym.viz.digest import Digest
from leo_gym.viz.hexagons import hexagons_km
from leo_gym.viz.look import Look
from leo_gym.viz.style import COLOURS, literal, tidy

__all__ = [
    "COLOURS",
    "IDLE",
    "MAX_POWER_DB",
    "OUTAGE",
    "POWER_SLACK",
    "Digest",
    "LeoEnv",
    "Links",
    "Look",
    "ObservationLayout",
    "allowed_moves",
    "beam_use",
    "cache_is_cold",
    "cell_outlines_km",
    "coding_steps",
    "draw_together",
    "find_solver",
    "inner",
    "kernel",
    "leaf",
    "literal",
    "on_epoch",
    "same_satellite_conflicts",
    "solver_names",
    "step_epochs",
    "tidy",
    "timely_gbit",
    "unknown_name",
    "validated",
]


def same_satellite_conflicts(state: State) -> np.ndarray:
    """(S, C, C) Whether the beam on one cell would interfere too much at another, if this satellite served both.

    It is true for a cell that the satellite cannot see.
    """
    return same_satellite_pairs(state._model, state._sky)


def coding_steps(state: State) -> np.ndarray | None:
    """(2, K) The linear SINRs at which a link's rate steps up, and the bit/s/Hz from each on.

    Shannon's rate has no steps, so K is 0. If interference leaves the rates as they are, return None.
    """
    return coding_table(state.scenario.radio) if state._model.rate_from_sinr else None


def timely_gbit(state: State) -> np.ndarray:
    """(C,) What of each queue would meet its deadline if it were sent in the epoch's first time slot."""
    time, deadline_s, totals = state.scenario.time, state.scenario.traffic.deadline_s, state._admitted_gbit
    if deadline_s is None:
        return state.queue_gbit.copy()
    epochs, part = divmod(max(deadline_s - time.slot_s, 0) / time.epoch_s, 1)
    now, later, earlier = (totals[(state.epoch - age) % len(totals)] for age in (0, int(epochs), int(epochs) + 1))
    return np.minimum(state.queue_gbit, now - later + part * (later - earlier))


def allowed_moves(env: LeoEnv, mask_limit: bool = True) -> np.ndarray:
    """(S, C) The moves that LeoBeamMove-v0's mask would allow now, on an env of any id."""
    return move_rules.allowed_moves(env._simulator, mask_limit)


def step_epochs(env: LeoEnv, interval: int = 20) -> int:
    """Return how many epochs a step of LeoBeamMove-v0 would last from now, on an env of any id."""
    return move_rules.step_epochs(env._simulator, move_rules.checked_interval(interval))


@contextmanager
def on_epoch(env: LeoEnv, listener: Callable[[dict[str, Any] | None], None]) -> Iterator[None]:
    """Give a listener the info of every epoch, whatever steps the env and however many epochs a step has.

    The info also holds the epoch's `reward`. At a reset the listener gets None.
    Forks and copies of the env tell it nothing.
    """
    before, env._on_epoch = env._on_epoch, listener
    try:
        yield
    finally:
        env._on_epoch = before


def cell_outlines_km(env: LeoEnv) -> np.ndarray:
    """(C, 6, 2) The corners of each cell's hexagon on a map, east and north of the middle of the area."""
    return hexagons_km(env._network.area)


def draw_together(envs: Sequence[LeoEnv], titles: Sequence[str]) -> list[np.ndarray]:
    """Return each env's picture as RGB, all on the same scales."""
    viewers = [env._viewer for env in envs if env._viewer]
    if len(viewers) < len(envs):
        raise LeoGymError('make each env with render_mode="rgb_array", and reset it')
    each = [viewer.tops() for viewer in viewers]
    tops = {name: max(one.get(name, 0) for one in each) for name in set().union(*each)}
    return [viewer.frame(env.state, title, tops) for viewer, env, title in zip(viewers, envs, titles, strict=True)]
