"""A map of the cells and their demand."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import coordinates_deg, local_axes, map_km
from leo_gym.readers.places import ClusterList
from leo_gym.sim.area import Area
from leo_gym.viz.hexagons import hexagons_km
from leo_gym.viz.style import literal, tidy

_MOST_NAMES, _BUSIEST_NAMED = 40, 6
_WIDE_RANGE = 20  # of the highest demand over the lowest, above which the scale is logarithmic


def draw_demand(axes: Axes, area: Area, rate_gbps: Floats, clusters: ClusterList | None) -> None:
    low, high = rate_gbps[rate_gbps > 0].min(initial=np.inf), rate_gbps.max()
    scale = LogNorm(low, high) if high > _WIDE_RANGE * low else Normalize(0, high or 1)
    cells = PolyCollection(list(hexagons_km(area)), array=rate_gbps, cmap="YlOrRd", norm=scale, edgecolors="0.5")
    cells.set_linewidth(min(0.6, 6 / np.sqrt(len(rate_gbps))))
    axes.add_collection(cells)
    ticks = LogLocator(subs=(1, 3)) if isinstance(scale, LogNorm) else None
    bar = axes.figure.colorbar(cells, ax=axes, label="mean demand of a cell (Gbps)", ticks=ticks, format="%g")
    bar.minorticks_off()
    if clusters is not None:
        places_km = map_km(local_axes(clusters.latitude_deg, clusters.longitude_deg)[2], area.middle)
        axes.plot(*places_km, "k.", markersize=7, markeredgecolor="white", markeredgewidth=0.5, label="cluster")
        axes.legend()
    _name_cells(axes, area, rate_gbps)
    latitude, longitude = coordinates_deg(area.middle)
    where = f"{abs(latitude):.1f}°{'NS'[int(latitude < 0)]} {abs(longitude):.1f}°{'EW'[int(longitude < 0)]}"
    axes.set_title(f"{len(rate_gbps):,} cell{'s' * (len(rate_gbps) > 1)} around {where}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    tidy(axes, "east (km)", "north (km)")


def _name_cells(axes: Axes, area: Area, rate_gbps: Floats) -> None:
    """Name all of a few cells. Of many, name the busiest that lie apart."""
    few, named = len(rate_gbps) <= _MOST_NAMES, list[int]()
    apart_km = 0 if few else 0.12 * np.ptp(area.map_km, axis=1).max()
    for cell in np.argsort(-rate_gbps, kind="stable")[:_MOST_NAMES]:
        crowded = (np.linalg.norm(area.map_km[:, named].T - area.map_km[:, cell], axis=1) < apart_km).any()
        stands_out = rate_gbps[cell] > 2 * np.median(rate_gbps) and len(named) < _BUSIEST_NAMED
        if (few or (stands_out and not crowded)) and area.names[cell] not in area.h3:
            named.append(cell)
    box = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}
    for cell in named:
        name, place = literal(area.names[cell][:20]), tuple(area.map_km[:, cell])
        axes.annotate(name, place, (0, 8), textcoords="offset points", ha="center", size=7, bbox=box)
