"""A scenario made ready to run: its files read and checked, and all that is the same in every episode worked out."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from leo_gym import limits
from leo_gym.errors import LeoGymError
from leo_gym.orbits.catalogue import load_fleet
from leo_gym.orbits.coverage import check_coverage
from leo_gym.orbits.zones import even_split, zones_for
from leo_gym.radio.antennas import Pattern
from leo_gym.radio.link_model import link_model
from leo_gym.radio.rates import link_rates
from leo_gym.readers.sites import ClusterList, read_clusters
from leo_gym.readers.trace import read_trace
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.slips import warn_of_slips
from leo_gym.sim.area import build_area
from leo_gym.sim.clusters import scatter_clusters
from leo_gym.sim.impairments import has_impairments
from leo_gym.sim.weather import find_climate


class Network:
    """The cells, clusters, satellites and radios. No episode changes them, so simulators may share one."""

    def __init__(
        self, scenario: Scenario, satellite_antenna: Pattern | None = None, user_antenna: Pattern | None = None
    ) -> None:
        self.scenario = scenario
        terrestrial, constellation, trace = scenario.terrestrial, scenario.constellation, scenario.traffic.trace
        self.area = build_area(scenario.cells, scenario.code_page)
        listed = read_clusters(terrestrial.file, terrestrial, scenario.code_page) if terrestrial.file else None
        self.cells = len(self.area.names)
        self.clusters = len(listed.load_min) if listed else terrestrial.clusters
        self._check_size()
        self._known_clusters = listed or scatter_clusters(terrestrial, self.area, np.random.default_rng(0))
        self.trace = read_trace(trace, self.area.names, self.area.demand_share, scenario.code_page) if trace else None
        self.model = link_model(scenario, satellite_antenna, user_antenna)
        self.rates = link_rates(scenario, self.cells)
        self.climate = find_climate(scenario, self.area)
        self.fleet, self.earliest_start, self.dropped_satellites = load_fleet(scenario)
        self.mean_gbit = scenario.traffic.rate_gbps * scenario.time.epoch_s * self.area.demand_share
        if self.trace:
            self.mean_gbit = self.trace.mean_gbps * scenario.time.epoch_s
        share = self.mean_gbit / self.mean_gbit.sum() if self.trace and self.mean_gbit.any() else self.area.demand_share
        self.service = self.area.sites, share, constellation.service_slots, constellation.min_elevation_deg
        check_coverage(self.fleet, self.earliest_start, *self.service)
        self.zones = zones_for(self.fleet, *self.service)
        self.home = even_split(self.zones, share)
        self.impaired = has_impairments(scenario)
        warn_of_slips(scenario)
        self.kernels: dict[Any, Any] = {}  # compiled for the types of this scenario's arrays

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kernels": {}}

    @property
    def start_window_s(self) -> float:
        """Return the span in which episodes start: a day, unless the scenario names a span or an exact time."""
        time = self.scenario.time
        if time.start_window_s is not None:
            return time.start_window_s
        return 0.0 if isinstance(time.start, datetime) else 86400.0

    def place_clusters(self, rng: np.random.Generator) -> ClusterList:
        """Return an episode's clusters. If they fit only just and this draw fails, take the layout known to fit."""
        if self.scenario.terrestrial.file is None:
            with suppress(LeoGymError):
                return scatter_clusters(self.scenario.terrestrial, self.area, rng)
        return self._known_clusters

    def _check_size(self) -> None:
        links = self.cells * self.scenario.constellation.service_slots
        if self.scenario.radio.link == "budget" and links > limits.MAX_BUDGET_LINKS:
            raise LeoGymError(
                f"service slots × cells is {links:,}; with the link budget the limit is {limits.MAX_BUDGET_LINKS:,}"
            )
        for name, count in (("cells", self.cells), ("time slots", self.scenario.time.slots_per_epoch)):
            if count * self.clusters > limits.MAX_TABLE_ENTRIES:
                size = f"{count:,} {name} × {self.clusters:,} clusters"
                raise LeoGymError(f"{size} is over the limit of {limits.MAX_TABLE_ENTRIES:,}")
