"""All that a seed fixes, whatever the actions: start time, clusters, their loads, arrivals and satellites."""

import copy
from datetime import timedelta

import numpy as np

from leo_gym.orbits.earth import sites_at
from leo_gym.orbits.propagation import Clock
from leo_gym.orbits.service import Roster, Timetable
from leo_gym.sim.stage import Stage
from leo_gym.sim.traffic import ScenarioTraffic, Traffic, TrafficContext, checked_arrivals
from leo_gym.sim.world import BLOCK_EPOCHS, Feed


class Episode:
    """Draws an episode block by block. Each kind of chance has its own stream, so none disturbs another."""

    def __init__(self, stage: Stage, traffic: Traffic | None, seed: int) -> None:
        scenario, area = stage.scenario, stage.area
        start_rng, cluster_rng, self._load_rng, traffic_rng = np.random.default_rng(seed).spawn(4)
        self.start = stage.earliest_start + timedelta(seconds=int(start_rng.random() * stage.start_window_s))
        self._clusters = stage.place_clusters(cluster_rng)
        self.cluster_sites = sites_at(self._clusters.latitude_deg, self._clusters.longitude_deg)
        elevation_deg, epoch_s = scenario.constellation.min_elevation_deg, scenario.time.epoch_s
        self._timetable = Timetable(stage.fleet, Clock.at(self.start), area.sites, stage.zones, elevation_deg, epoch_s)
        self._traffic = ScenarioTraffic(scenario.traffic, stage.trace) if traffic is None else copy.deepcopy(traffic)
        places = area.latitude_deg.copy(), area.longitude_deg.copy(), area.map_km.copy()
        self._traffic.reset(TrafficContext(self.start, epoch_s, stage.mean_gbit.copy(), *places, traffic_rng))
        self._cells, self._drawn = stage.cells, 0
        self._ahead: Feed | None = None

    def draw(self, epochs: int) -> Feed:
        """Return the next rows of the feed."""
        arrivals_gbit = checked_arrivals(self._traffic, self._drawn + np.arange(epochs), self._cells)
        low, high = self._clusters.load_min, self._clusters.load_max
        load = self._load_rng.random((epochs, len(low)))
        load *= high - low
        load += low
        self._drawn += epochs
        return Feed(arrivals_gbit, load, *self._timetable.advance(epochs))

    def draw_ahead(self, last_epoch: int) -> bool:
        """Draw the next block early, if it will be needed and no user's code could raise. Tell if it did."""
        due = self._ahead is None and self._drawn <= last_epoch and isinstance(self._traffic, ScenarioTraffic)
        if due:
            self._ahead = self.draw(BLOCK_EPOCHS)
        return due

    def next_block(self) -> Feed:
        block, self._ahead = self._ahead or self.draw(BLOCK_EPOCHS), None
        return block

    def later_rosters(self, epochs: int) -> list[Roster]:
        """Return at least this many epochs of satellites past the blocks handed out, and change nothing."""
        timetable = copy.deepcopy(self._timetable)
        drawn = [Roster(*self._ahead[2:])] if self._ahead else []
        return drawn + [timetable.advance(BLOCK_EPOCHS) for _ in range(0, epochs, BLOCK_EPOCHS)]
