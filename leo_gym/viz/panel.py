"""What the parts of a picture have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from leo_gym._arrays import Floats
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State
from leo_gym.viz.digest import Digest
from leo_gym.viz.history import History
from leo_gym.viz.style import COLOURS, MARKERS

Place = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the picture

_ROUND_TOPS = (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10)
_TICKS = (0, 0.5, 1)


@dataclass(frozen=True)
class Scene:
    """All that one frame shows. `tops` holds the largest value that each scale must reach.

    Under a curve's name with a minus before it, `tops` has how far below 0 that must reach.
    """

    title: str
    state: State
    history: History
    digest: Digest | None  # if the look needs more than the history has
    curves: Mapping[str, Floats]
    decisions: Sequence[Decision]  # of the last epochs, the oldest first
    tops: Mapping[str, float]


class Panel(ABC):
    """Makes its artists once.

    Those in `labels` are drawn when a text changes, those in `moving` in each frame, and those in `overlay` once.
    """

    def __init__(self) -> None:
        self.labels: list[Any] = []
        self.moving: list[Artist] = []
        self.overlay: list[Artist] = []

    @abstractmethod
    def update(self, scene: Scene) -> None: ...

    def _line(self, axes: Axes, **style: Any) -> Line2D:
        (line,) = axes.plot([], [], scalex=False, scaley=False, **style)
        self.moving.append(line)
        return line

    def _scale(self, axes: Axes, side: str, factor: float = 1) -> "Scale":
        scale = Scale(axes, side, factor)
        self.labels += scale.texts
        return scale


class Scale:
    """An axis from 0 to 1 whose three numbers are plain texts, since matplotlib's own ticks are slow to change.

    The numbers are the values times `factor`.
    """

    def __init__(self, axes: Axes, side: str, factor: float) -> None:
        self._factor = factor
        if side == "bottom":
            axes.set(xlim=(0, 1), xticks=_TICKS, xticklabels=[])
            places, shift, align = [(tick, 0.0) for tick in _TICKS], (0, -6), ("center", "top")
        else:
            axes.set(ylim=(0, 1), yticks=_TICKS, yticklabels=[])
            places = [(float(side == "right"), tick) for tick in _TICKS]
            shift, align = ((6, 0), ("left", "center")) if side == "right" else ((-6, 0), ("right", "center"))
        beside = offset_copy(axes.transAxes, axes.get_figure(), *shift, units="points")  # type: ignore[arg-type]
        self.texts = [axes.text(x, y, "", transform=beside, ha=align[0], va=align[1]) for x, y in places]

    def reach(self, largest: float) -> float:
        """End the scale at the first round number from `largest` on, and return that."""
        return self.span(0, largest)[1]

    def span(self, depth: float, largest: float) -> tuple[float, float]:
        """The same for a scale that also reaches `depth` below 0. Return both ends."""
        low, top = -_round_up(depth), _round_up(largest)
        top = top if top > low else 1.0
        for text, tick in zip(self.texts, _TICKS, strict=True):
            text.set_text(f"{(low + tick * (top - low)) * self._factor:.4g}".replace("-", "−"))
        return low, top


def _round_up(value: float) -> float:
    if not value > 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return power * next(step for step in _ROUND_TOPS if step * power >= value * (1 - 1e-9))


def slot_style(slot: int) -> dict[str, Any]:
    return {
        "marker": MARKERS[slot % len(MARKERS)],
        "color": COLOURS[slot % len(COLOURS)],
        "markeredgecolor": "white",
        "markeredgewidth": 0.6,
        "linestyle": "",
    }
