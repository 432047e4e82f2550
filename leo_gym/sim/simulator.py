"""An episode in progress."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from leo_gym._arrays import Floats, Ints, joined, map_fields, rows_of
from leo_gym._jit import bound
from leo_gym._simd import SINGLE_LANES
from leo_gym.orbits.service import Roster
from leo_gym.radio.geometry import Sky
from leo_gym.sim.clusters import nearest_clusters
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Plan
from leo_gym.sim.dynamics import begin_epoch, carry_out
from leo_gym.sim.episode import Episode
from leo_gym.sim.forecast import Forecast, make_forecast
from leo_gym.sim.opening import Opening
from leo_gym.sim.stage import Stage
from leo_gym.sim.state import State
from leo_gym.sim.traffic import Traffic
from leo_gym.sim.world import BLOCK_EPOCHS, EPOCH, ROW, Report, World, first_ledger, new_report

Result = TypeVar("Result")

_FORK_STREAM = 2


class Simulator:
    """Holds one episode's arrays, keeps its feed filled, and hands out snapshots of its state."""

    def __init__(self, stage: Stage, traffic: Traffic | None, seed: int, opening: Opening) -> None:
        self.scenario = stage.scenario
        self._episode = Episode(stage, traffic, seed, opening.start)
        self.world = _first_world(stage, self._episode, opening.queue_gbit)
        self.solver_rng = np.random.default_rng([seed, 1])  # for solvers inside the env; no other draw depends on it
        self._state: State | None = None
        self._forecast: Forecast | None = None
        self._kernels = stage.kernels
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
            self._state = State(self.scenario, self._episode.start, self.world)
        return self._state

    def fork(self, seed: int) -> "Simulator":
        """Return the same present and orbits, with all later chance drawn from `seed`."""
        twin, world, row = copy.copy(self), self.world, self.world.ledger.counters.item(ROW)
        twin.solver_rng = np.random.default_rng([seed, _FORK_STREAM, self.epoch])
        twin._episode, twin._kernels = self._episode.fork(self.epoch, twin.solver_rng), self._kernels
        twin.world = world._replace(
            feed=map_fields(np.copy, rows_of(world.feed, row, row + 1)),
            sky=map_fields(np.copy, world.sky),
            ledger=map_fields(np.copy, world.ledger),
        )
        twin.world.ledger.counters[ROW] = 0
        return twin

    def prepare(self, epochs: int = 1) -> World:
        """Make sure that the feed reaches so many epochs ahead. Call it before a kernel steps the world."""
        counters = self.world.ledger.counters
        while counters.item(ROW) + epochs >= len(self.world.feed.arrivals_gbit):
            self._episode.itinerary.forget_before(self.epoch)
            feed = joined(rows_of(self.world.feed, counters.item(ROW)), self._episode.next_block())
            self.world, counters[ROW] = self.world._replace(feed=feed), 0
        return self.world

    def work_ahead(self) -> bool:
        """Use spare time to draw the feed's next block, which leaves the world untouched. Tell if there was work."""
        return self._episode.draw_ahead(self.scenario.time.max_epochs)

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

    def roster(self, epochs: int) -> Roster:
        """Return views of the slots' satellites from this epoch on."""
        return self._episode.itinerary.between(self.epoch, self.epoch + epochs)

    def forced_ahead(self, end_epoch: int) -> Ints:
        """(S, C) The most handovers that a cell put on each slot now must make before another epoch."""
        if self._forecast is None or self._forecast.end_epoch < end_epoch:
            epochs = max(min(2 * end_epoch - self.epoch, self.scenario.time.max_epochs), end_epoch) - self.epoch
            self._forecast = make_forecast(self.epoch, self.roster(epochs), self.world.cells, self.world.model.min_sine)
        return self._forecast.forced_between(self.epoch, end_epoch)


def _first_world(stage: Stage, episode: Episode, queue_gbit: Floats | None) -> World:
    feed, slots, objective = episode.draw(BLOCK_EPOCHS + 1), stage.model.service_slots, stage.scenario.objective
    cells, clusters = stage.area.sites, episode.cluster_sites
    sky = Sky(
        np.zeros((slots, 3)),
        np.zeros((slots, stage.cells)),
        np.zeros((slots, 4, -(-stage.cells // SINGLE_LANES) * SINGLE_LANES), dtype=np.float32),
    )
    ledger = first_ledger(
        feed.arrivals_gbit[0] if queue_gbit is None else queue_gbit, stage.mean_gbit, stage.home, slots
    )
    nearest = nearest_clusters(cells.ecef_km, clusters.ecef_km)
    numbers = stage.scenario.time.epoch_s, objective.v, objective.handover_limit
    return World(stage.model, *numbers, cells, clusters, *nearest, feed, sky, ledger)
