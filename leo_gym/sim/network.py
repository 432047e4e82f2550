"""A scenario made ready to run: its files read and checked, and all that is the same in every episode worked out."""

import math
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from leo_gym import limits
from leo_gym._arrays import Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.orbits.catalogue import load_fleet
from leo_gym.orbits.coverage import check_coverage
from leo_gym.orbits.itinerary import LOOK_AHEAD_S, Itinerary
from leo_gym.orbits.open_sky import OpenTimetable, slots_for_all, survey_all
from leo_gym.orbits.propagation import Clock
from leo_gym.orbits.service import Timetable
from leo_gym.orbits.survey import Survey, survey
from leo_gym.orbits.view import Forbidden, View, ZoneView
from leo_gym.orbits.zones import even_split, zones_for
from leo_gym.radio.antennas import Pattern
from leo_gym.radio.crosstalk import nearest_cells
from leo_gym.radio.link_model import link_model
from leo_gym.radio.rates import link_rates
from leo_gym.readers.sites import ClusterList, read_clusters
from leo_gym.readers.trace import read_trace
from leo_gym.scenario.settings import Scenario
from leo_gym.scenario.slips import warn_of_slips
from leo_gym.sim.area import build_area
from leo_gym.sim.arrays import BLOCK_EPOCHS, OPEN_BLOCK_EPOCHS, Selection
from leo_gym.sim.clusters import scatter_clusters
from leo_gym.sim.impairments import has_impairments
from leo_gym.sim.weather import find_climate

_LEAST_LINKS = 80_000  # however few the cells, the satellites are worked out at most about ten times a second


class Network:
    """The cells, clusters, satellites and radios. No episode changes them, so simulators may share one."""

    def __init__(
        self,
        scenario: Scenario,
        satellite_antenna: Pattern | None = None,
        user_antenna: Pattern | None = None,
        forbidden: Forbidden | None = None,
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
        self.climate = find_climate(scenario, self.area)
        self.fleet, self.earliest_start, self.dropped_satellites = load_fleet(scenario)
        self.view = View(self.area.sites, constellation.min_elevation_deg, constellation.geo_arc_deg, forbidden)
        self.mean_gbit = scenario.traffic.rate_gbps * scenario.time.epoch_s * self.area.demand_share
        if self.trace:
            self.mean_gbit = self.trace.mean_gbps * scenario.time.epoch_s
        share = self.mean_gbit / self.mean_gbit.sum() if self.trace and self.mean_gbit.any() else self.area.demand_share
        chosen = None if constellation.service_slots == "all" else constellation.service_slots
        slots = chosen or slots_for_all(self.fleet, self.earliest_start, self.view)
        self._check_links(slots)
        check_coverage(self.fleet, self.earliest_start, self.view, share, chosen)
        self._share, self._zones, self._home = share, None, np.zeros(self.cells, dtype=np.int64)
        if chosen:
            self._zones = zones_for(self.fleet, self.area.sites, share, chosen, constellation.min_elevation_deg)
            self._home, self._zone_view = even_split(self._zones, share), ZoneView(self.view, self._zones)
        self.model = link_model(scenario, slots, satellite_antenna, user_antenna)
        self.rates = link_rates(scenario, slots, self.cells)
        self.block_epochs = BLOCK_EPOCHS if chosen else OPEN_BLOCK_EPOCHS
        self.selection = Selection(nearest_cells(self.area.sites)) if constellation.selects else None
        if scenario.weather:
            self.check_fading()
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

    def home(self, mean_gbit: Floats) -> Ints:
        """Return the service slots that split an episode's mean demand evenly."""
        if self._zones is None or mean_gbit is self.mean_gbit:
            return self._home
        return even_split(self._zones, mean_gbit / max(mean_gbit.sum(), 1e-300))

    def itinerary(self, start: datetime) -> Itinerary:
        time, clock = self.scenario.time, Clock.at(start)
        fix_s = time.epoch_s * time.geometry_epochs
        timetable = (
            OpenTimetable(self.fleet, clock, self.view, self.model.service_slots, fix_s)
            if self._zones is None
            else Timetable(self.fleet, clock, self._zone_view, fix_s)
        )
        return Itinerary(timetable, self.view, time.epoch_s, time.geometry_epochs)

    def survey(self, starts: list[datetime], step_s: float, steps: int) -> Survey:
        """Follow cells that hand over only when they must."""
        if self._zones is None:
            return survey_all(self.fleet, self.view, self.model.service_slots, starts, step_s, steps)
        return survey(self.fleet, self.view, self._share, self.model.service_slots, starts, step_s, steps)

    def check_fading(self) -> None:
        """Refuse rain or a channel model on more links than their losses can be drawn ahead for."""
        links = self.cells * self.model.service_slots
        limit = limits.MAX_OPEN_FADING_LINKS if self._zones is None else limits.MAX_FADING_LINKS
        if links > limit:
            raise LeoGymError(
                f"service slots × cells is {links:,}; with rain or a channel model the limit is {limit:,}"
            )

    def _check_links(self, slots: int) -> None:
        if self.scenario.constellation.service_slots != "all":
            return
        time, links = self.scenario.time, slots * self.cells
        size = f"{slots:,} service slots, for all satellites in view, × {self.cells:,} cells is {links:,} links"
        if links > limits.MAX_OPEN_LINKS:
            raise LeoGymError(
                f"{size}; the limit is {limits.MAX_OPEN_LINKS:,}. Use fewer cells, or raise "
                "constellation.min_elevation_deg."
            )
        least_s = LOOK_AHEAD_S * max(links, _LEAST_LINKS) / limits.MAX_OPEN_LINKS_AHEAD
        if time.epoch_s * time.geometry_epochs < least_s:
            enough_s = math.ceil(least_s / time.epoch_s) * time.epoch_s
            raise LeoGymError(f"{size}, too many to look ahead so finely. Raise time.geometry_s to {enough_s:.9g}.")
        if slots * self.scenario.radio.beams * time.slots_per_epoch > limits.MAX_TABLE_ENTRIES:
            raise LeoGymError(f"{slots:,} service slots × beams × time slots is over {limits.MAX_TABLE_ENTRIES:,}")

    def _check_size(self) -> None:
        for name, count in (("cells", self.cells), ("time slots", self.scenario.time.slots_per_epoch)):
            if count * self.clusters > limits.MAX_TABLE_ENTRIES:
                size = f"{count:,} {name} × {self.clusters:,} clusters"
                raise LeoGymError(f"{size} is over the limit of {limits.MAX_TABLE_ENTRIES:,}")
