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
from leo_gym.viz.maps import Ground, Key, Sky
from leo_gym.viz.panel import Panel, Scene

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
    slots = scenario.constellation.service_slots
    return [
        Heading(figure),
        Ground(figure, (0.085, 0.585, 0.52, 0.33), area, slots),
        Sky(figure, (0.735, 0.6, 0.235, 0.261), area, scenario),
        Key(figure, 0.512, slots),
        Timetable(figure, (0.085, 0.275, 0.885, 0.185), len(area.names), scenario),
        Curve(figure, (0.085, 0.06, 0.22, 0.115), "Queue per cell (Gbit)", "mean_queue_gbit"),
        Curve(figure, (0.405, 0.06, 0.22, 0.115), "Mean δ_f so far", "delta"),
        Curve(
            figure,
            (0.725, 0.06, 0.22, 0.115),
            "Worst cell's handovers, and limit",
            "worst_handovers",
            "allowed_handovers",
        ),
    ]
