"""The heading, the timetable and the curves."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from leo_gym.scenario.settings import Scenario
from leo_gym.viz.look import is_brief
from leo_gym.viz.panel import Panel, Place, Scene
from leo_gym.viz.style import COLOURS, literal, tidy

_RGB = to_rgba_array(COLOURS)[:, :3]
_BEAM_RGBA = np.rint(255 * to_rgba_array(np.vstack([0.6 + 0.4 * _RGB, 0.8 * _RGB, [1, 1, 1]]))).astype(np.uint8)


class Heading(Panel):
    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._text = figure.text(0.5, 0.99, "", ha="center", va="top", fontsize=12)
        self.moving.append(self._text)

    def update(self, scene: Scene) -> None:
        state = scene.state
        clock = f"{state.time:%Y-%m-%d %H:%M:%S.%f}"[: -3 if is_brief(state.scenario) else -7]
        self._text.set_text(f"{literal(scene.title[:40])}, epoch {state.epoch}, {clock} UTC")


class Timetable(Panel):
    """Which cell was lit in which time slot of the last epochs. With sharing, a beam on its own band alone is pale."""

    def __init__(self, figure: Figure, place: Place, cells: int, scenario: Scenario, epochs: int) -> None:
        super().__init__()
        self._sharing, span_ms = scenario.terrestrial.sharing, epochs * scenario.time.epoch_s * 1000
        axes = figure.add_axes(place, xlim=(0, span_ms) if epochs == 1 else (span_ms, 0), ylim=(-0.5, cells - 0.5))
        title = "Lit cells (dark: band borrowed)" if self._sharing else "When each cell was lit"
        axes.set(title=title, xlabel="time in the last epoch (ms)" if epochs == 1 else "time ago (ms)", ylabel="cell")
        axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
        self._grid = _Grid(axes, cells, epochs * scenario.time.slots_per_epoch)
        self.moving.append(self._grid)

    def update(self, scene: Scene) -> None:
        self._grid.colours[:] = _BEAM_RGBA[-1]
        for ago, decision in enumerate(reversed(scene.decisions), 1):
            when, slot, beam = np.nonzero(decision.beams >= 0)
            shade = slot % len(COLOURS) + len(COLOURS) * (decision.shared[when, slot, beam] | (not self._sharing))
            self._grid.colours[decision.beams[when, slot, beam], when - ago * len(decision.beams)] = _BEAM_RGBA[shade]


class _Grid(Artist):
    """Fills the axes with rows and columns of colours, without the resampling that makes `imshow` slow."""

    def __init__(self, axes: Axes, rows: int, columns: int) -> None:
        super().__init__()
        self.colours = np.zeros((rows, columns, 4), dtype=np.uint8)
        self._corner = np.rint(axes.bbox.p0) + np.array([1, 0])  # inside the frame
        width, height = (np.rint(axes.bbox.p1) - np.rint(axes.bbox.p0) - 1).astype(int)
        self._rows, self._columns = np.arange(height) * rows // height, np.arange(width) * columns // width

    def draw(self, renderer: RendererBase) -> None:
        pixels = self.colours.take(self._columns, axis=1).take(self._rows, axis=0)
        renderer.draw_image(renderer.new_gc(), self._corner[0], self._corner[1], pixels)


class Curve(Panel):
    """One of the scene's curves, and maybe another as its dashed limit."""

    def __init__(
        self, figure: Figure, place: Place, title: str, name: str, limit: str | None = None, factor: float = 1
    ) -> None:
        super().__init__()
        axes = figure.add_axes(place, title=title)
        tidy(axes, "time (s)", "")
        axes.xaxis.labelpad = 10
        self._time, self._value = self._scale(axes, "bottom"), self._scale(axes, "left", factor)
        self._name, self._lines = name, {name: self._line(axes, color="0.15", linewidth=1.1, clip_on=False)}
        self._zero = self._line(axes, color="0.6", linewidth=0.6)
        if limit:
            self._lines[limit] = self._line(axes, color=COLOURS[1], linewidth=0.9, linestyle="--")
            axes.text(0.03, 0.93, "dashed: limit", transform=axes.transAxes, va="top", color=COLOURS[1], fontsize=7.5)

    def update(self, scene: Scene) -> None:
        curves, end_s = scene.curves, self._time.reach(scene.tops["seconds"])
        low, top = self._value.span(scene.tops.get(f"-{self._name}", 0), max(scene.tops[name] for name in self._lines))
        self._zero.set_data([0, 1], [-low / (top - low) if low else np.nan] * 2)
        for name, line in self._lines.items():
            line.set_data(curves["seconds"] / end_s, (np.maximum(curves[name], low) - low) / (top - low))
