"""Whether a constellation can serve an area at all."""

import math
import warnings
from functools import lru_cache

import numpy as np

from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.orbits.earth import Sites
from leo_gym.orbits.propagation import Clock, Fleet

_SAMPLE_STATES = 60_000
_PROBE_CELLS = 5
_REFUSE_BELOW, _WARN_BELOW = 0.5, 0.95


def check_coverage(fleet: Fleet, clock: Clock, cells: Sites, min_elevation_deg: float) -> None:
    """Refuse a constellation that leaves the cells unseen most of a day, and warn of one that often does."""
    probes = np.unique(np.linspace(0, cells.up.shape[1] - 1, _PROBE_CELLS).astype(int))
    highest_deg = np.array(_highest_elevations(fleet, clock, np.array(cells)[:, :, probes].tobytes()))
    covered = float((highest_deg > min_elevation_deg).mean())
    if covered >= _WARN_BELOW:
        return
    enough_deg = math.floor(np.quantile(highest_deg, 1 - _WARN_BELOW, method="lower"))
    advice = (
        f"Lower constellation.min_elevation_deg to {enough_deg}, or add satellites."
        if enough_deg >= 1
        else "No value of constellation.min_elevation_deg covers it fully: add satellites or move the cells."
    )
    finding = (
        f"a cell sees one of the {len(fleet)} satellites above {min_elevation_deg:g}° only {covered:.0%} of the day"
    )
    if covered < _REFUSE_BELOW:
        raise LeoGymError(f"the constellation cannot cover the area: {finding}. {advice}")
    warnings.warn(f"expect outages: {finding}. {advice}", LeoGymWarning, stacklevel=2)


@lru_cache(maxsize=4)
def _highest_elevations(fleet: Fleet, clock: Clock, probe_bytes: bytes) -> tuple[float, ...]:
    ecef_km, up = np.frombuffer(probe_bytes).reshape(2, 3, -1)
    count = int(np.clip(_SAMPLE_STATES // len(fleet), 4, 200))
    seconds = 86400 * (np.arange(count) * 0.6180339887 % 1)  # spread over the day, in step with no orbit
    position_km = fleet.positions_km(clock, seconds)
    sines = []
    for place, normal in zip(ecef_km.T, up.T, strict=True):
        line = position_km - place
        sines.append((line @ normal / np.sqrt(np.einsum("ntk,ntk->nt", line, line))).max(axis=0))
    return tuple(np.degrees(np.arcsin(np.clip(sines, -1, 1))).ravel())
