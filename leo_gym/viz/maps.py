"""The ground and the sky."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import coordinates_deg, local_axes, map_km
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.area import Area
from leo_gym.viz.hexagons import hexagons_km
from leo_gym.viz.look import queue_unit
from leo_gym.viz.panel import Panel, Place, Scene, slot_style
from leo_gym.viz.style import COLOURS, literal, tidy

_MOST_NAMES = 40
_MOST_SPELT_SLOTS, _KEY_COLUMNS, _KEY_ROWS = 5, 16, 2
_MARKER_SHARE = 0.27  # of a cell's width, which leaves nine tenths of its area to the queue's shade
_CLUSTER: dict[str, Any] = {"marker": ".", "color": COLOURS[4], "markeredgewidth": 0, "linestyle": ""}
_OUTAGE: dict[str, Any] = {"marker": "x", "color": COLOURS[1], "linestyle": ""}
_LIT: dict[str, Any] = {"marker": "o", "markerfacecolor": "#ffd700b0", "markeredgecolor": "#b07d00", "linestyle": ""}


def ground_axes(
    figure: Figure, place: Place, area: Area, outlines_km: Floats, scenario: Scenario
) -> tuple[Axes, float]:
    """Return axes that hold all cells undistorted, and a cell's width on them in points."""
    axes = figure.add_axes(place)
    cell_km, size_points = np.ptp(outlines_km[0, :, 0]), np.array(axes.bbox.size) * 72 / figure.dpi
    low_km, high_km = outlines_km.min(axis=(0, 1)), outlines_km.max(axis=(0, 1))
    points_per_km = (size_points / (high_km - low_km + cell_km)).min()
    east_km, north_km = ((low_km + high_km) / 2 + np.outer([-0.5, 0.5], size_points / points_per_km)).T
    latitude, longitude = coordinates_deg(area.middle)
    where = f"{abs(latitude):.1f}°{'NS'[int(latitude < 0)]} {abs(longitude):.1f}°{'EW'[int(longitude < 0)]}"
    country = f" of {literal(scenario.cells.country[:24])}," if scenario.cells.country else ""
    axes.set(xlim=east_km, ylim=north_km, title=f"Cells{country} around {where}")
    tidy(axes, "east (km)", "north (km)")
    return axes, float(cell_km * points_per_km)


def key_entry(figure: Figure, left: float, height: float, style: dict[str, Any], points: float = 7.5) -> Text:
    """Draw a marker, and return the text beside it, which is still empty."""
    figure.add_artist(Line2D([left], [height], markersize=points - 0.5, **style))
    return figure.text(left + 0.0014 * points, height, "", va="center", fontsize=points)


class Ground(Panel):
    """The cells, shaded by queue and marked by serving slot; the clusters, with sharing; and the beams, if asked."""

    def __init__(self, figure: Figure, place: Place, area: Area, scenario: Scenario, slots: int, beams: bool) -> None:
        super().__init__()
        self._area, outlines_km = area, hexagons_km(area)
        axes, cell_points = ground_axes(figure, place, area, outlines_km, scenario)
        self._cells = PolyCollection(list(outlines_km), edgecolors="0.4", linewidths=0.5)
        self.moving.append(axes.add_collection(self._cells, autolim=False))
        self._lit = self._line(axes, markersize=0.8 * cell_points, **_LIT) if beams else None
        marker_points = float(np.clip(_MARKER_SHARE * cell_points, 2.5, 9))
        self._clusters = self._line(axes, markersize=min(4, 0.5 * marker_points), **_CLUSTER)
        self._clusters.set_visible(scenario.terrestrial.sharing)
        styles = dict(enumerate(map(slot_style, range(slots)))) | {-1: _OUTAGE}
        self._markers = {slot: self._line(axes, markersize=marker_points, **style) for slot, style in styles.items()}
        self._name_cells(axes, marker_points)

        self._shades, (unit, factor) = _shades("Greys"), queue_unit(scenario)
        bar = _colour_bar(figure, place, self._shades)
        bar.set_title(f"queue ({unit})", fontsize=9, x=1.5, pad=9)
        self._queue = self._scale(bar, "right", factor)

    def update(self, scene: Scene) -> None:
        state, top_gbit = scene.state, self._queue.reach(scene.tops["queue_gbit"])
        self._cells.set_facecolor(_shaded(self._shades, state.queue_gbit / top_gbit))
        normals = state.cluster_ecef_km.T * np.array([[1], [1], [1.006739]])  # (a/b)² of WGS84
        self._clusters.set_data(*map_km(normals / np.linalg.norm(normals, axis=0), self._area.middle))
        for slot, markers in self._markers.items():
            markers.set_data(*self._area.map_km[:, state.serving == slot])
        if self._lit and scene.digest:
            self._lit.set_data(*self._area.map_km[:, scene.digest.lit])

    def _name_cells(self, axes: Any, marker_points: float) -> None:
        if len(self._area.names) > _MOST_NAMES:
            return
        above = mpl.transforms.offset_copy(axes.transData, axes.figure, 0, marker_points / 2 + 2, units="points")
        box = {"facecolor": "white", "alpha": 0.7, "pad": 0.5, "linewidth": 0}
        self.overlay += [
            axes.text(east, north, literal(name[:14]), transform=above, ha="center", fontsize=6.5, bbox=box)
            for name, east, north in zip(self._area.names, *self._area.map_km, strict=True)
        ]


class SmallMap(Panel):
    """The cells again, shaded by `queue_gbit` or by one of the history's `links`."""

    def __init__(
        self, figure: Figure, place: Place, area: Area, title: str, name: str, colours: str, factor: float = 1
    ) -> None:
        super().__init__()
        self._name, self._shades, axes = name, _shades(colours), figure.add_axes(place, title=title)
        self._cells = PolyCollection(list(hexagons_km(area)), edgecolors="0.4")
        self._cells.set_linewidth(min(0.4, 3 / np.sqrt(len(area.names))))
        self.moving.append(axes.add_collection(self._cells))
        axes.margins(0.01)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        self._values = self._scale(_colour_bar(figure, place, self._shades), "right", factor)

    def update(self, scene: Scene) -> None:
        top = self._values.reach(scene.tops[self._name])
        values = (scene.history.links | {"queue_gbit": scene.state.queue_gbit})[self._name]
        self._cells.set_facecolor(_shaded(self._shades, values / top))


class Dome(Panel):
    """The sky as seen from the middle of the area. It is grey where a satellite is too low to serve."""

    def __init__(self, figure: Figure, place: Place, area: Area, scenario: Scenario) -> None:
        super().__init__()
        axes: Any = figure.add_axes(place, polar=True)
        self._axes = axes
        self._ground_km = area.middle * np.linalg.norm(area.sites.ecef_km, axis=0).mean()
        self._local_axes = local_axes(*coordinates_deg(area.middle))
        axes.set(theta_zero_location="N", theta_direction=-1, title="Satellites in the sky")
        axes.fill_between(
            np.linspace(0, 2 * np.pi, 90), 90 - scenario.constellation.min_elevation_deg, 90, color="0.92"
        )
        axes.set_ylim(0, 90)
        axes.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
        axes.set_yticks([30, 60], ["60°", "30°"])
        axes.tick_params(pad=-2)

    def _places(self, positions_km: Floats) -> Floats:
        """From (times, S, 3) to (S, 2, times): azimuth and zenith angle. An empty slot lies below the horizon."""
        east, north, up = ((positions_km - self._ground_km) @ self._local_axes.T).T
        return np.stack([np.arctan2(east, north), np.degrees(np.arctan2(np.hypot(east, north), up))], axis=1)


class Sky(Dome):
    """The satellites by their slots' markers, and their recent tracks."""

    def __init__(self, figure: Figure, place: Place, area: Area, scenario: Scenario, slots: int) -> None:
        super().__init__(figure, place, area, scenario)
        axes, styles = self._axes, list(map(slot_style, range(slots)))
        self._tracks = [self._line(axes, marker=".", linestyle="", markersize=1, color=one["color"]) for one in styles]
        self._satellites = [self._line(axes, markersize=8, **style) for style in styles]

    def update(self, scene: Scene) -> None:
        places = self._places(scene.history.tracks_km)
        for track, satellite, place in zip(self._tracks, self._satellites, places, strict=True):
            track.set_data(*place)
            satellite.set_data(*place[:, -1:])


class Key(Panel):
    """What the markers mean, and which satellite is in each slot. Many slots get only the numbers, in two rows."""

    def __init__(self, figure: Figure, height: float, scenario: Scenario, slots: int, beams: bool) -> None:
        super().__init__()
        self._figure, self._spelt = figure, slots <= _MOST_SPELT_SLOTS
        others = [(_LIT, "lit by a beam")] * beams + [(_CLUSTER, "ground network")] * scenario.terrestrial.sharing
        others += [(_OUTAGE, "no satellite")]
        step = min(0.14, 0.99 / (slots * self._spelt + len(others)))
        if self._spelt:
            left = 0.52 - step * (slots + len(others)) / 2
            self.labels += [key_entry(figure, left + step * at, height, slot_style(at)) for at in range(slots)]
            left += step * slots
        else:
            self._list_numbers(height + 0.007, slots)
            left, height = 1.02 - step * len(others), height + 0.028
        for index, (style, meaning) in enumerate(others):
            key_entry(figure, left + step * index, height, style).set_text(meaning)

    def update(self, scene: Scene) -> None:
        for text, number in zip(self.labels, scene.state.satellite_ids, strict=False):
            text.set_text(f"{'satellite ' * self._spelt}{number}" if number >= 0 else "unused")

    def _list_numbers(self, height: float, slots: int) -> None:
        shown = min(slots, _KEY_COLUMNS * _KEY_ROWS)
        which = "satellites" if shown == slots else f"the first {shown} of {slots} satellites"
        self._figure.text(0.012, height + 0.021, f"{which}:", va="center", fontsize=7.5)
        for slot in range(shown):
            row, column = divmod(slot, _KEY_COLUMNS)
            place = 0.018 + 0.061 * column, height - 0.017 * row
            self.labels.append(key_entry(self._figure, *place, slot_style(slot), 6.5))


def _shades(colours: str) -> Floats:
    return mpl.colormaps[colours](np.linspace(0, 0.85, 256))


def _shaded(shades: Floats, shares: Floats) -> Any:
    return shades[np.rint(255 * np.minimum(shares, 1)).astype(int)]


def _colour_bar(figure: Figure, beside: Place, shades: Floats) -> Axes:
    bar = figure.add_axes((beside[0] + beside[2] + 0.01, beside[1], 0.015, beside[3]))
    bar.imshow(shades[:, None], origin="lower", aspect="auto", extent=(0, 1, 0, 1))
    bar.set(xticks=[])
    bar.yaxis.tick_right()
    return bar
