"""Where the terrestrial clusters are in an episode."""

import numpy as np

from leo_gym._arrays import Floats, Ints
from leo_gym.errors import LeoGymError
from leo_gym.fast.jit import kernel, leaf
from leo_gym.orbits.earth import sites_at, travel
from leo_gym.readers.sites import ClusterList
from leo_gym.scenario.ground import Terrestrial
from leo_gym.sim.area import Area

_ROUNDS = 50
_HOPELESS_YIELD = 0.002


def scatter_clusters(settings: Terrestrial, area: Area, rng: np.random.Generator) -> ClusterList:
    """Draw points in discs around random cells, keeping each that is far enough from those before it."""
    count, draws = settings.clusters, 4 * settings.clusters + 200
    places, ecef_km, placed = np.empty((2, count)), np.empty((3, count)), 0
    if not count:
        return ClusterList(*np.zeros((4, 0)))
    for _ in range(_ROUNDS):
        cell = rng.integers(len(area.names), size=draws)
        offset_km = settings.radius_km * np.sqrt(rng.random(draws)) * np.exp(2j * np.pi * rng.random(draws))
        drawn = np.array(travel(area.latitude_deg[cell], area.longitude_deg[cell], offset_km.real, offset_km.imag))
        kept = _keep_apart(sites_at(*drawn).ecef_km, settings.min_spacing_km, ecef_km, placed)
        places[:, placed : placed + len(kept)] = drawn[:, kept]
        placed += len(kept)
        if placed == count:
            return ClusterList(
                places[0], places[1], np.full(count, settings.load_min), np.full(count, settings.load_max)
            )
        if len(kept) < _HOPELESS_YIELD * (count - placed):
            break
    raise LeoGymError(
        f"only {placed} of {count} clusters fit {settings.min_spacing_km:g} km apart around the cells. "
        "Lower terrestrial.clusters or terrestrial.min_spacing_km, or raise terrestrial.radius_km."
    )


def nearest_clusters(cell_ecef_km: Floats, cluster_ecef_km: Floats) -> tuple[Ints, Floats]:
    """Return each cell's nearest cluster and the distance in km; −1 and infinity if there are no clusters."""
    if not cluster_ecef_km.size:
        return np.full(cell_ecef_km.shape[1], -1), np.full(cell_ecef_km.shape[1], np.inf)
    squares = (cluster_ecef_km**2).sum(axis=0)
    nearest = np.array([(squares - 2 * cell @ cluster_ecef_km).argmin() for cell in cell_ecef_km.T])
    return nearest, np.linalg.norm(cluster_ecef_km[:, nearest] - cell_ecef_km, axis=0)


@kernel
def _keep_apart(drawn_km: Floats, spacing_km: float, placed_km: Floats, placed: int) -> Ints:
    kept, count = np.empty(drawn_km.shape[1], dtype=np.int64), 0
    for draw in range(drawn_km.shape[1]):
        if placed + count < placed_km.shape[1] and not _crowded(drawn_km, draw, placed_km, placed + count, spacing_km):
            for axis in range(3):
                placed_km[axis, placed + count] = drawn_km[axis, draw]
            kept[count] = draw
            count += 1
    return kept[:count]


@leaf
def _crowded(drawn_km: Floats, draw: int, placed_km: Floats, placed: int, spacing_km: float) -> bool:
    x, y, z = drawn_km[0, draw], drawn_km[1, draw], drawn_km[2, draw]
    crowded = False
    for other in range(placed):
        dx, dy, dz = placed_km[0, other] - x, placed_km[1, other] - y, placed_km[2, other] - z
        crowded |= dx * dx + dy * dy + dz * dz < spacing_km * spacing_km
    return crowded
