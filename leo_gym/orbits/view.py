"""Which satellites are visible from which cells: high enough in the sky, and not forbidden."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.geo_arc import bar_near_arc
from leo_gym.orbits.visibility import Horizon, ServiceRule, cells_seen, service_rule, visible_from

Forbidden = Callable[[Floats, Floats], Bools]  # from satellites (N, 3) and cells (C, 3), in km, to (N, C)


@dataclass(frozen=True, eq=False)
class View:
    """The one rule for whether a satellite may serve a cell. Kernels apply only its least elevation, by `may_serve`."""

    cells: Sites
    min_elevation_deg: float
    geo_arc_deg: float | None = None
    forbidden: Forbidden | None = None

    def __post_init__(self) -> None:
        if self.forbidden is not None and (isinstance(self.forbidden, type) or not callable(self.forbidden)):
            raise LeoGymError(f"forbidden must be a function of (satellite_km, cell_km), not {self.forbidden!r:.60}")

    @property
    def rule(self) -> ServiceRule:
        return service_rule(self.min_elevation_deg)

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon(self.cells, self.min_elevation_deg)

    @property
    def forbids(self) -> bool:
        """Whether more than the elevation decides."""
        return bool(self.geo_arc_deg) or self.forbidden is not None

    def visible(self, position_km: Floats) -> Bools:
        """From satellites' positions (..., 3) to (..., C)."""
        rows_km = np.ascontiguousarray(position_km).reshape(-1, 3)
        visible = visible_from(self.rule, rows_km, self.cells)
        if self.geo_arc_deg:
            bar_near_arc(rows_km, self.cells, math.cos(math.radians(self.geo_arc_deg)), visible)
        if self.forbidden is not None and (up := visible.any(axis=1)).any():
            visible[up] &= ~self._asked(self.forbidden, rows_km[up])
        return visible.reshape(*position_km.shape[:-1], visible.shape[1])

    def _asked(self, forbidden: Forbidden, satellite_km: Floats) -> Bools:
        shape = (len(satellite_km), self.cells.up.shape[1])
        answer = np.asarray(forbidden(satellite_km, self.cells.ecef_km.T.copy()))
        if answer.dtype != bool or answer.shape not in (shape, (shape[0], 1)):
            raise LeoGymError(
                f"forbidden must return booleans with a row for each satellite and a column for each cell, {shape}, "
                f"not {answer.dtype} of shape {answer.shape}"
            )
        return answer


class ZoneView:
    """Counts the visible cells in the service slots' zones, given as rows of (S, C). Equal zones are counted once."""

    def __init__(self, view: View, zones: Bools) -> None:
        distinct = {zone.tobytes(): zone for zone in zones}
        self.view, self._zones, self._rule = view, list(distinct.values()), view.rule
        self.zone_of = np.array([list(distinct).index(zone.tobytes()) for zone in zones])  # (S,) among the distinct
        self.size = zones.sum(axis=1)  # (S,) in cells
        self._sites = [Sites(view.cells.ecef_km[:, zone].copy(), view.cells.up[:, zone].copy()) for zone in self._zones]

    def counts(self, position_km: Floats, zones: slice = slice(None)) -> Ints:
        """From positions (satellites, times, 3) to (distinct zones, satellites, times)."""
        if self.view.forbids:
            visible = self.view.visible(position_km)
            return np.array([visible[..., zone].sum(axis=-1) for zone in self._zones[zones]])
        return np.array([cells_seen(position_km, sites, self._rule) for sites in self._sites[zones]])
