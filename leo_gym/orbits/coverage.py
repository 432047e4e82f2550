"""Whether a constellation can serve an area, through the service slots that a scenario has."""

import math
import warnings
from datetime import datetime
from functools import lru_cache

import numpy as np

from leo_gym._arrays import Floats
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.propagation import Clock, Fleet
from leo_gym.orbits.survey import spread_seconds, spread_starts, survey
from leo_gym.orbits.view import View
from leo_gym.orbits.zones import zones_for

_SAMPLE_STATES = 60_000
_PROBE_CELLS = 5
_REFUSE_UNSEEN, _WARN_OUTAGE, _ADVISED_OUTAGE = 0.5, 0.02, 0.005
_STARTS, _STEP_S, _STEPS = 16, 10.0, 50


def check_coverage(fleet: Fleet, start: datetime, view: View, demand: Floats, slots: int | None) -> None:
    """Refuse a constellation that leaves the cells unseen most of a day, and warn of one that leaves outages.

    `slots` is None if all satellites serve. The user's own forbidden links are not looked at.
    """
    place = np.array(view.cells).tobytes(), demand.tobytes()
    refused, finding = _verdict(fleet, start, *place, slots, view.min_elevation_deg, view.geo_arc_deg)
    if refused:
        raise LeoGymError(f"the constellation cannot cover the area: {finding}")
    if finding:
        warnings.warn(f"expect outages: {finding}", LeoGymWarning, stacklevel=2)


@lru_cache(maxsize=8)
def _verdict(
    fleet: Fleet,
    start: datetime,
    cell_bytes: bytes,
    demand_bytes: bytes,
    slots: int | None,
    min_elevation_deg: float,
    geo_arc_deg: float | None,
) -> tuple[bool, str]:
    cells, demand = Sites(*np.frombuffer(cell_bytes).reshape(2, 3, -1).copy()), np.frombuffer(demand_bytes)
    count = int(np.clip(_SAMPLE_STATES // len(fleet), 4, 200))
    position_km = fleet.positions_km(Clock.at(start), spread_seconds(86400, count))
    probes = np.unique(np.linspace(0, len(demand) - 1, _PROBE_CELLS).astype(int))
    sites = Sites(cells.ecef_km[:, probes].copy(), cells.up[:, probes].copy())

    def unseen(elevation_deg: float) -> float:
        return float(1 - View(sites, elevation_deg, geo_arc_deg).visible(position_km).any(axis=0).mean())

    def outage(elevation_deg: float) -> float:
        if slots is None:
            return unseen(elevation_deg)
        view, starts = View(cells, elevation_deg, geo_arc_deg), spread_starts(start, 86400, _STARTS)
        return float(survey(fleet, view, demand, slots, starts, _STEP_S, _STEPS).outage_share.mean())

    safe = 0.0
    if slots is not None and not geo_arc_deg:
        safe = _safe_deg(position_km, cells, zones_for(fleet, cells, demand, slots, min_elevation_deg))
    if safe > min_elevation_deg:
        return False, ""
    highest = _elevation_sines(position_km, sites).max(axis=0)
    refused, share = unseen(min_elevation_deg) > _REFUSE_UNSEEN, outage(min_elevation_deg)
    if share <= _WARN_OUTAGE and not refused:
        return False, ""
    top = math.floor(min(min_elevation_deg - 1, max(safe + 3, math.degrees(math.asin(highest.min())))))
    trials = [*range(top, 1, -max(2, top // 6)), 1]
    enough = next((one for one in trials if outage(one) <= _ADVISED_OUTAGE), None)
    advice = (
        f"Lower constellation.min_elevation_deg to {enough}, or add satellites."
        if enough
        else "No value of constellation.min_elevation_deg covers it fully: add satellites or service slots."
    )
    setup = f"{len(fleet)} satellites, {slots or 'all'} service slots and a least elevation of {min_elevation_deg:g}°"
    if geo_arc_deg:
        setup += f", and no link within {geo_arc_deg:g}° of the geostationary arc"
    return bool(refused), f"with {setup}, cells are in outage {share:.0%} of the day. {advice}"


def _safe_deg(position_km: Floats, cells: Sites, zones: np.ndarray) -> float:
    """Return the elevation above which one satellite saw each zone's outermost cells at every sampled time."""
    lowest = min(
        _elevation_sines(position_km, _outermost(cells, zone)).min(axis=2).max(axis=0).min()
        for zone in np.unique(zones, axis=0)
    )
    return math.degrees(math.asin(lowest)) - 20 / math.sqrt(position_km.shape[1])  # few samples miss the worst times


def _elevation_sines(position_km: Floats, cells: Sites) -> Floats:
    """From positions (..., 3) to (..., C)."""
    height = position_km @ cells.up - (cells.ecef_km * cells.up).sum(axis=0)
    squares = (
        (position_km**2).sum(axis=-1)[..., None] - 2 * position_km @ cells.ecef_km + (cells.ecef_km**2).sum(axis=0)
    )
    return np.asarray(height / np.sqrt(squares))


def _outermost(cells: Sites, zone: np.ndarray) -> Sites:
    ecef_km, up = np.array(cells)[:, :, zone]
    reach = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, -1, 1], [-1, 1, 1], [1, 1, -1]]) @ ecef_km
    picks = np.union1d(reach.argmin(axis=1), reach.argmax(axis=1))
    return Sites(ecef_km[:, picks], up[:, picks])
