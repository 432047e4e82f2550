"""All that a seed fixes, whatever the actions: start time, clusters, their loads, arrivals, satellites and rain."""

import copy
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from leo_gym.orbits.earth import sites_at
from leo_gym.orbits.itinerary import Itinerary
from leo_gym.orbits.propagation import Clock
from leo_gym.orbits.service import Timetable
from leo_gym.sim.arrays import BLOCK_EPOCHS, Conditions
from leo_gym.sim.channel import Channel, Fading
from leo_gym.sim.network import Network
from leo_gym.sim.traffic import Rerun, ScenarioTraffic, Traffic, TrafficContext, checked_arrivals

_FIRST_FORK_EPOCHS = 32  # most forks are short, so their blocks start small


class ConditionSampler:
    """Draws the conditions block by block. Each kind of chance has its own stream, so none disturbs another."""

    def __init__(
        self,
        network: Network,
        traffic: Traffic | None,
        channel: Channel | None,
        seed: int,
        start: datetime | None = None,
    ) -> None:
        scenario, area = network.scenario, network.area
        root_rng = np.random.default_rng(seed)
        start_rng, cluster_rng, self._load_rng, traffic_rng = root_rng.spawn(4)
        self.start = start or network.earliest_start + timedelta(
            seconds=int(start_rng.random() * network.start_window_s)
        )
        self._clusters = network.place_clusters(cluster_rng)
        self.cluster_sites = sites_at(self._clusters.latitude_deg, self._clusters.longitude_deg)
        elevation_deg, epoch_s = scenario.constellation.min_elevation_deg, scenario.time.epoch_s
        self.itinerary = Itinerary(
            Timetable(network.fleet, Clock.at(self.start), area.sites, network.zones, elevation_deg, epoch_s)
        )
        self._given_traffic = traffic
        self._traffic = ScenarioTraffic(scenario.traffic, network.trace) if traffic is None else copy.deepcopy(traffic)
        places = area.latitude_deg.copy(), area.longitude_deg.copy(), area.map_km.copy()
        self._context = TrafficContext(self.start, epoch_s, network.mean_gbit.copy(), *places, traffic_rng)
        self._fading: Fading | None = None
        if scenario.radio.link == "budget":
            self._fading = Fading(network, channel, replace(copy.deepcopy(self._context), rng=root_rng.spawn(1)[0]))
        self._traffic.reset(self._context)
        self._only_our_code = traffic is None and channel is None
        self._cells, self._drawn, self._block_epochs = network.cells, 0, BLOCK_EPOCHS
        self._ahead: Conditions | None = None
        self.interrupted = False  # amid a draw, which leaves the streams out of step

    def fork(self, epoch: int, rng: np.random.Generator) -> "ConditionSampler":
        """Return the same episode up to this epoch, with all later chance drawn from `rng`."""
        twin = copy.copy(self)
        twin._load_rng, traffic_rng = rng.spawn(2)
        if hasattr(self._traffic, "fork"):
            twin._traffic = self._traffic.fork(epoch, traffic_rng)
        else:
            assert self._given_traffic is not None
            twin._traffic = Rerun(self._given_traffic)
            twin._traffic.reset(replace(self._context, rng=traffic_rng))
        if self._fading:
            twin._fading = self._fading.fork(epoch, rng.spawn(1)[0])
        twin.itinerary, twin._ahead = copy.copy(self.itinerary), None
        twin._drawn, twin._block_epochs = epoch + 1, _FIRST_FORK_EPOCHS
        return twin

    def draw(self, epochs: int) -> Conditions:
        """Return the next epochs' conditions."""
        numbers = self._drawn + np.arange(epochs)
        arrivals_gbit = checked_arrivals(self._traffic, numbers, self._cells)
        low, high = self._clusters.load_min, self._clusters.load_max
        load = self._load_rng.random((epochs, len(low)))
        load *= high - low
        load += low
        roster = self.itinerary.between(self._drawn, self._drawn + epochs)
        fading_db = self._fading.draw(numbers, roster) if self._fading else np.zeros((epochs, 2, 0, 0))
        self._drawn += epochs
        return Conditions(arrivals_gbit, load, *roster, fading_db)

    def draw_ahead(self, last_epoch: int) -> bool:
        """Draw the next block early, if it will be needed and no user's code could raise. Tell if it did."""
        due = self._ahead is None and self._drawn <= last_epoch and self._only_our_code
        if due:
            try:
                self._ahead = self.next_block()
            except KeyboardInterrupt:
                self.interrupted = True
                raise
        return due

    def next_block(self) -> Conditions:
        block, self._ahead = self._ahead, None
        if block is None:
            block = self.draw(self._block_epochs)
            self._block_epochs = min(2 * self._block_epochs, BLOCK_EPOCHS)
        return block
