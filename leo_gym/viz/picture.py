"""A picture of one epoch. It is drawn in layers, and only those that changed are drawn again."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from leo_gym.sim.area import Area
from leo_gym.sim.state import State
from leo_gym.viz.arrangement import arrange
from leo_gym.viz.look import Look
from leo_gym.viz.panel import Scene

SIZE_INCHES, DPI = (8.0, 7.2), 100


class Picture:
    """From the bottom: the axes, which never change; the labels; all that moves; and the cells' names."""

    def __init__(self, area: Area, state: State, look: Look) -> None:
        self._canvas = FigureCanvasAgg(Figure(SIZE_INCHES, DPI, facecolor="white"))
        with mpl.rc_context({"font.size": 9, "axes.titlesize": 10}):
            self._panels = arrange(self._canvas.figure, area, state, look)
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
