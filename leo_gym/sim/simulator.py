"""An episode in progress."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym._jit import bound
from leo_gym._simd import SINGLE_LANES
from leo_gym.radio.geometry import Sky
from leo_gym.sim.clusters import nearest_clusters
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Plan
from leo_gym.sim.dynamics import begin_epoch, carry_out
from leo_gym.sim.episode import Episode
from leo_gym.sim.stage import Stage
from leo_gym.sim.state import State
from leo_gym.sim.traffic import Traffic
from leo_gym.sim.world import BLOCK_EPOCHS, EPOCH, ROW, Report, World, first_ledger, new_report

Result = TypeVar("Result")


class Simulator:
    """Holds one episode's arrays, keeps its feed filled, and hands out snapshots of its state."""

    def __init__(self, stage: Stage, traffic: Traffic | None, seed: int) -> None:
        self._scenario = stage.scenario
        self._episode = Episode(stage, traffic, seed)
        self.world = _first_world(stage, self._episode)
        self.solver_rng = np.random.default_rng([seed, 1])  # for solvers inside the env; no other draw depends on it
        self._state: State | None = None
        self._kernels: dict[Any, Any] = {}
        begin_epoch(self.world)
        self.world.ledger.serving[:] = self.world.ledger.default_serving

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": None, "_kernels": {}}  # a copied snapshot would lose its write protection

    @property
    def epoch(self) -> int:
        return self.world.ledger.counters.item(EPOCH)

    @property
    def state(self) -> State:
        if self._state is None or self._state.epoch != self.epoch:
            self._state = State(self._scenario, self._episode.start, self.world)
        return self._state

    def prepare(self) -> World:
        """Make sure that the feed reaches the next epoch. Call it before a kernel steps the world."""
        counters = self.world.ledger.counters
        if counters.item(ROW) == BLOCK_EPOCHS:
            for rows, fresh in zip(self.world.feed, self._episode.next_block(), strict=True):
                rows[0], rows[1:] = rows[-1], fresh
            counters[ROW] = 0
        return self.world

    def work_ahead(self) -> bool:
        """Use spare time to draw the feed's next block, which leaves the world untouched. Tell if there was work."""
        return self._episode.draw_ahead(self._scenario.time.max_epochs)

    def call(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel on the world. Its other arguments must have the same types at every call."""
        if kernel not in self._kernels:
            self._kernels[kernel] = bound(kernel, self.world, *arguments)
        return self._kernels[kernel](self.world, *arguments)

    def step(self, plan: Plan) -> Report:
        """Run one epoch, or raise and change nothing if the plan is infeasible."""
        report = new_report(1, len(plan.serving))
        self.prepare()
        raise_if_any(self.call(carry_out, plan, report, 0))
        return report

    def satellites_ahead(self, epochs: int) -> tuple[Ints, Floats]:
        feed, row = self.world.feed, self.world.ledger.counters[ROW]
        later = self._episode.later_rosters(epochs - len(feed.satellite_ids[row:]))
        ids = np.concatenate([feed.satellite_ids[row:], *(roster.satellite_ids for roster in later)])
        ecef_km = np.concatenate([feed.satellite_ecef_km[row:], *(roster.satellite_ecef_km for roster in later)])
        return ids[:epochs], ecef_km[:epochs]


def _first_world(stage: Stage, episode: Episode) -> World:
    feed, slots, objective = episode.draw(BLOCK_EPOCHS + 1), stage.model.service_slots, stage.scenario.objective
    cells, clusters = stage.area.sites, episode.cluster_sites
    sky = Sky(
        np.zeros((slots, 3)),
        np.zeros((slots, stage.cells)),
        np.zeros((slots, 4, -(-stage.cells // SINGLE_LANES) * SINGLE_LANES), dtype=np.float32),
    )
    ledger = first_ledger(feed.arrivals_gbit[0], stage.mean_gbit, stage.home, slots)
    nearest = nearest_clusters(cells.ecef_km, clusters.ecef_km)
    numbers = stage.scenario.time.epoch_s, objective.v, objective.handover_limit
    return World(stage.model, *numbers, cells, clusters, *nearest, feed, sky, ledger)
