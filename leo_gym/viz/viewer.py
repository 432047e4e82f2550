"""One env's picture, and the history that it draws on."""

from collections import deque
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from leo_gym.sim.decision import Decision
from leo_gym.sim.network import Network
from leo_gym.sim.state import State
from leo_gym.viz import panels
from leo_gym.viz.style import literal

_SIZE_INCHES, _DPI = (8.0, 7.2), 100
_MOST_POINTS = 2000
_TRACK_EPOCHS = 300
_PLACES = {  # left, bottom, width, height
    "map": (0.085, 0.585, 0.42, 0.33),
    "colour bar": (0.515, 0.585, 0.015, 0.33),
    "sky": (0.66, 0.575, 0.31, 0.305),
    "timetable": (0.085, 0.275, 0.885, 0.185),
    "queue": (0.085, 0.06, 0.23, 0.115),
    "delta": (0.41, 0.06, 0.23, 0.115),
    "handovers": (0.74, 0.06, 0.23, 0.115),
}


class Viewer:
    """Draws an episode as it goes. Its history thins out, so a long episode takes no more memory than a short one."""

    def __init__(self, network: Network) -> None:
        self._area = network.area
        self._window: Any = None
        self._restart()

    def _restart(self) -> None:
        self._points: list[tuple[float, ...]] = []
        self._tracks_km: deque[np.ndarray] = deque(maxlen=_TRACK_EPOCHS)
        self._decision: Decision | None = None
        self._totals, self._stride, self._longest_gbit = np.zeros(2), 1, 1e-6

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}

    def record(self, state: State, info: dict[str, Any] | None) -> None:
        """Note a step, or with no `info` the start of an episode."""
        if info is None:
            self._restart()
        else:
            self._decision = info["decision"]
            self._totals += info["penalty"] + info["drift"], info["handover"].mean()
            if state.epoch % self._stride == 0:
                self._points.append(
                    (state.epoch * state.scenario.time.epoch_s, state.queue_gbit.mean(), *self._totals / state.epoch)
                )
            if len(self._points) >= _MOST_POINTS:
                self._points, self._stride = self._points[1::2], 2 * self._stride
        self._tracks_km.append(state.satellite_ecef_km)
        self._longest_gbit = max(self._longest_gbit, state.queue_gbit.max())

    def tops(self) -> np.ndarray:
        """Return the largest values so far of one queue, the mean queue and mean δ_f, which set the scales."""
        return np.array([self._longest_gbit, *np.reshape(self._points, (-1, 4))[:, 1:3].max(axis=0, initial=1e-6)])

    def frame(self, state: State, title: str | None = None, tops: np.ndarray | None = None) -> np.ndarray:
        """Return the picture as RGB. Pictures to be compared should share their `tops`."""
        with mpl.rc_context({"font.size": 9, "axes.titlesize": 10}):
            canvas = FigureCanvasAgg(Figure(_SIZE_INCHES, _DPI))
            self._draw(canvas.figure, state, title or state.scenario.name, self.tops() if tops is None else tops)
            canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def show(self, state: State) -> None:
        import matplotlib.pyplot as plt

        if self._window is None:
            axes = plt.figure(figsize=_SIZE_INCHES, dpi=_DPI).add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._window = axes.imshow(self.frame(state))
        else:
            self._window.set_data(self.frame(state))
        plt.pause(0.001)

    def close(self) -> None:
        if self._window is not None:
            import matplotlib.pyplot as plt

            plt.close(self._window.figure)
            self._window = None

    def _draw(self, figure: Figure, state: State, title: str, tops: np.ndarray) -> None:
        axes = {name: figure.add_axes(place, polar=name == "sky") for name, place in _PLACES.items()}
        figure.suptitle(
            f"{literal(title[:40])}, epoch {state.epoch}, {state.time:%Y-%m-%d %H:%M:%S} UTC", y=0.99, fontsize=12
        )
        panels.draw_map(axes["map"], axes["colour bar"], self._area, state, tops[0])
        panels.draw_sky(axes["sky"], self._area, state, np.array(self._tracks_km))
        panels.draw_timetable(axes["timetable"], self._decision, state)
        figure.legend(
            handles=panels.legend_entries(state),
            loc="center",
            bbox_to_anchor=(0.5, 0.512),
            ncols=8,
            frameon=False,
            fontsize=7.5,
            columnspacing=0.6,
            handletextpad=0,
        )
        seconds, queue_gbit, delta, handovers = np.reshape(self._points, (-1, 4)).T
        limit = state.scenario.objective.handover_limit
        panels.draw_curve(axes["queue"], seconds, queue_gbit, "Queue per cell (Gbit)", 1.1 * tops[1])
        panels.draw_curve(axes["delta"], seconds, delta, "Mean δ_f so far", 1.1 * tops[2])
        top = 2 * max(limit, *handovers[-1:], 1e-6)
        panels.draw_curve(axes["handovers"], seconds, handovers, "Handovers per cell per epoch", top, limit)
