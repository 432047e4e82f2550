"""A picture of one epoch. It is drawn in layers, and only those that changed are drawn again."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from leo_gym.scenario.settings import Scenario
from leo_gym.sim.area import Area
from leo_gym.viz.charts import Curve, Heading, Timetable
from leo_gym.viz.maps import Ground, Key, LinkMap, Sky
from leo_gym.viz.panel import Panel, Scene, queue_unit

SIZE_INCHES, DPI = (8.0, 7.2), 100


class Picture:
    """From the bottom: the axes, which never change; the labels; all that moves; and the cells' names."""

    def __init__(self, area: Area, scenario: Scenario) -> None:
        self._canvas = FigureCanvasAgg(Figure(SIZE_INCHES, DPI, facecolor="white"))
        with mpl.rc_context({"font.size": 9, "axes.titlesize": 10}):
            self._panels = _lay_out(self._canvas.figure, area, scenario)
            self._labels = [text for panel in self._panels for text in panel.labels]
            self._moving = [artist for panel in self._panels for artist in panel.moving]
            overlay = [artist for panel in self._panels for artist in panel.overlay]
            for artist in (*self._labels, *self._moving, *overlay):
                artist.set_animated(True)  # which leaves it out of the canvas's own drawing
            self._canvas.draw()
        self._bare = self._labelled = self._snapshot()
        self._texts: list[str] = []
        clear = RendererAgg(*self._canvas.get_width_height(), DPI)
        self._overlay = _drawn(overlay, clear).copy()

    def draw(self, scene: Scene) -> np.ndarray:
        """Return the scene as RGB."""
        for panel in self._panels:
            panel.update(scene)
        renderer, texts = self._canvas.get_renderer(), [label.get_text() for label in self._labels]
        if texts != self._texts:
            self._canvas.restore_region(self._bare)
            _drawn(self._labels, renderer)
            self._labelled, self._texts = self._snapshot(), texts
        self._canvas.restore_region(self._labelled)
        frame = _drawn(self._moving, renderer).convert("RGB")
        frame.paste(self._overlay, mask=self._overlay)
        return np.array(frame)

    def _snapshot(self) -> Any:
        return self._canvas.copy_from_bbox(self._canvas.figure.bbox)


def _drawn(artists: Iterable[Artist], renderer: RendererAgg) -> Image.Image:
    for artist in artists:
        artist.draw(renderer)
    return Image.fromarray(np.asarray(renderer.buffer_rgba()))


def _lay_out(figure: Figure, area: Area, scenario: Scenario) -> list[Panel]:
    return [
        Heading(figure),
        Ground(figure, (0.085, 0.585, 0.52, 0.33), area, scenario),
        Sky(figure, (0.735, 0.6, 0.235, 0.261), area, scenario),
        Key(figure, 0.512, scenario),
        *_last_epoch(figure, area, scenario),
        *_curves(figure, scenario),
    ]


def _last_epoch(figure: Figure, area: Area, scenario: Scenario) -> list[Panel]:
    """The timetable gives up room to a map for each thing that sets the links apart."""
    maps = [("Link rate (Mbps)", "link_mbps", "Greens")] if scenario.radio.link == "budget" else []
    maps += [("Rain (dB)", "rain_db", "Blues")] if maps and scenario.weather else []
    width = 0.885 - 0.29 * len(maps)
    return [
        Timetable(figure, (0.085, 0.275, width, 0.185), len(area.names), scenario),
        *(LinkMap(figure, (0.12 + width + 0.29 * at, 0.275, 0.2, 0.185), area, *one) for at, one in enumerate(maps)),
    ]


def _curves(figure: Figure, scenario: Scenario) -> list[Panel]:
    drops, (unit, factor) = scenario.traffic.may_drop, queue_unit(scenario)
    lefts, width = ((0.085, 0.325, 0.565, 0.805), 0.16) if drops else ((0.085, 0.405, 0.725), 0.22)
    places = [(left, 0.06, width, 0.115) for left in lefts]
    handovers = "Most handovers, and limit" if drops else "Worst cell's handovers, and limit"
    return [
        Curve(figure, places[0], f"Queue per cell ({unit})", "mean_queue_gbit", factor=factor),
        Curve(figure, places[1], "Mean δ_f so far", "delta"),
        Curve(figure, places[2], handovers, "worst_handovers", "allowed_handovers"),
        *(Curve(figure, place, "Dropped so far (%)", "dropped_percent") for place in places[3:]),
    ]
