"""All that a seed fixes, whatever the actions: start time, clusters, their loads, arrivals, satellites and rain."""

import copy
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import sites_at
from leo_gym.sim.arrays import Conditions
from leo_gym.sim.channel import Channel, Fading
from leo_gym.sim.network import Network
from leo_gym.sim.traffic import Rerun, ScenarioTraffic, Traffic, TrafficContext, checked_arrivals

_FIRST_FORK_EPOCHS = 32  # most forks are short, so their blocks start small
_DEMAND_STREAM = 3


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
        self.itinerary, epoch_s = network.itinerary(self.start), scenario.time.epoch_s
        self.mean_gbit = network.mean_gbit
        if scenario.traffic.random_demand:
            self.mean_gbit = _uneven(network.mean_gbit, np.random.default_rng([seed, _DEMAND_STREAM]))
        self._given_traffic = traffic
        self._traffic = ScenarioTraffic(scenario.traffic, network.trace) if traffic is None else copy.deepcopy(traffic)
        places = area.latitude_deg.copy(), area.longitude_deg.copy(), area.map_km.copy()
        self._context = TrafficContext(self.start, epoch_s, self.mean_gbit.copy(), *places, traffic_rng)
        self._fading: Fading | None = None
        self._on_budget = scenario.radio.link == "budget"
        if scenario.weather or channel is not None:
            self._fading = Fading(network, channel, replace(self._context, rng=root_rng.spawn(1)[0]))
        self._traffic.reset(self._context)
        self._only_our_code = traffic is None and channel is None
        self._cells, self._drawn = network.cells, 0
        self._block_epochs = self._most_epochs = network.block_epochs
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
        if self._on_budget:
            fading_rng = rng.spawn(1)[0]  # with no fading too, since the streams after it depend on the count
            twin._fading = self._fading.fork(epoch, fading_rng) if self._fading else None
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

    def first_block(self, last_epoch: int) -> Conditions:
        """A short episode is drawn at once, unless rain or a user's code might then give other numbers."""
        at_once = self._only_our_code and not self._fading and self._most_epochs < last_epoch <= 2 * self._most_epochs
        return self.draw((last_epoch if at_once else self._most_epochs) + 1)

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
            self._block_epochs = min(2 * self._block_epochs, self._most_epochs)
        return block


def _uneven(mean_gbit: Floats, rng: np.random.Generator) -> Floats:
    drawn_gbit = mean_gbit * rng.uniform(0.2, 1, len(mean_gbit)) ** 2
    return drawn_gbit * (mean_gbit.sum() / max(drawn_gbit.sum(), 1e-300))
