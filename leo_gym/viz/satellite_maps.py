"""The ground and the sky where satellites are too many for a marker each, and are told apart by colour."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from leo_gym.scenario.settings import Scenario
from leo_gym.sim.area import Area
from leo_gym.viz.colouring import NONE, SATELLITE_COLOURS
from leo_gym.viz.hexagons import hexagons_km
from leo_gym.viz.maps import Dome, ground_axes, key_entry
from leo_gym.viz.panel import Panel, Place, Scene

_RGBA = to_rgba_array([*SATELLITE_COLOURS, "white"])  # the last is for none
_OUTAGE_GREY = "0.35"
_BLOCKED: dict[str, Any] = {"marker": "x", "color": "black", "linestyle": ""}
_HEXAGON: dict[str, Any] = {"marker": "h", "markeredgecolor": "0.15", "markeredgewidth": 0.5, "linestyle": ""}


class Territories(Panel):
    """The cells in their satellites' colours, with a line wherever the satellite changes."""

    def __init__(self, figure: Figure, place: Place, area: Area, scenario: Scenario) -> None:
        super().__init__()
        self._area, outlines_km = area, hexagons_km(area)
        axes, cell_points = ground_axes(figure, place, area, outlines_km, scenario)
        self._cells = PolyCollection(list(outlines_km), edgecolors="0.75", linewidths=min(0.4, cell_points / 40))
        self.moving.append(axes.add_collection(self._cells, autolim=False))
        self._edges_km = np.stack([outlines_km, np.roll(outlines_km, -1, axis=1), np.nan * outlines_km], axis=2)
        self._borders = self._line(axes, color="0.15", linewidth=min(0.9, cell_points / 12))
        cross_points = min(0.35 * cell_points, 9)
        self._blocked = self._line(axes, markersize=cross_points, markeredgewidth=cross_points / 6, **_BLOCKED)

    def update(self, scene: Scene) -> None:
        digest = scene.digest
        assert digest
        fills, satellites = _RGBA[digest.colours], digest.satellites
        fills[(satellites == NONE) & ~digest.blocked] = to_rgba_array(_OUTAGE_GREY)
        self._cells.set_facecolor(fills)  # type: ignore[arg-type]
        borders = satellites[:, None] != np.append(satellites, NONE)[digest.across]
        self._borders.set_data(*self._edges_km[borders].reshape(-1, 2).T)
        self._blocked.set_data(*self._area.map_km[:, digest.blocked])


class CrowdedSky(Dome):
    """Every satellite in a service slot, in the colour of its cells, or white if it has none."""

    def __init__(self, figure: Figure, place: Place, area: Area, scenario: Scenario) -> None:
        super().__init__(figure, place, area, scenario)
        self._satellites = self._axes.scatter([], [], s=22, edgecolors="0.15", linewidths=0.4)
        self.moving.append(self._satellites)

    def update(self, scene: Scene) -> None:
        assert scene.digest
        self._satellites.set_offsets(self._places(scene.state.satellite_ecef_km[None])[..., 0])
        self._satellites.set_facecolor(_RGBA[scene.digest._colours_of(scene.state.satellite_ids)])


class Census(Panel):
    """What the map's colours mean, and how many cells are of each kind."""

    def __init__(self, figure: Figure, height: float) -> None:
        super().__init__()
        for at, colour in enumerate(SATELLITE_COLOURS[:3]):
            served = key_entry(figure, 0.03 + 0.014 * at, height, _HEXAGON | {"color": colour}, 8.5)
        self.labels = [
            served,
            key_entry(figure, 0.46, height, _BLOCKED, 8.5),
            key_entry(figure, 0.76, height, _HEXAGON | {"color": _OUTAGE_GREY}, 8.5),
        ]

    def update(self, scene: Scene) -> None:
        digest = scene.digest
        assert digest
        served, blocked = digest.satellites[digest.satellites != NONE], np.count_nonzero(digest.blocked)
        texts = (
            f"colour: satellite ({len(np.unique(served))} serve {len(served):,} cells)",
            f"blocked (given no place): {blocked:,}",
            f"no satellite in view: {len(digest.satellites) - len(served) - blocked:,}",
        )
        for label, text in zip(self.labels, texts, strict=True):
            label.set_text(text)
