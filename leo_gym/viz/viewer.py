"""One env's picture, the history that it draws on, and its window."""

from typing import TYPE_CHECKING, Any

import numpy as np

from leo_gym.errors import LeoGymError
from leo_gym.sim.network import Network
from leo_gym.sim.simulator import Simulator
from leo_gym.sim.state import State
from leo_gym.viz.digest import Digest
from leo_gym.viz.hexagons import hexagons_km
from leo_gym.viz.history import CURVES, SCALES, History
from leo_gym.viz.look import Look, map_kind

if TYPE_CHECKING:
    from leo_gym.viz.picture import Picture


class Viewer:
    """Draws an episode as it goes. It imports matplotlib only for its first frame."""

    def __init__(self, network: Network, simulator: Simulator, look: Look) -> None:
        if not isinstance(look, Look):
            raise LeoGymError(f"an env's look must be a kit.Look, not {look!r:.60}")
        self._area, self._look = network.area, look
        self.restart(simulator)
        self._picture: Picture | None = None
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None, "_window": None}

    def restart(self, simulator: Simulator) -> None:
        """Begin an episode. The history, which a kernel keeps, is quicker than a digest and enough for some looks."""
        self.history, look = History(simulator), self._look
        enough = map_kind(look, simulator.scenario) == "queues" and set(look.curves) <= set(CURVES)
        self.digest = None if enough else Digest(look, hexagons_km(self._area), simulator.state)

    def add(self, simulator: Simulator, info: dict[str, Any]) -> None:
        self.history.add(simulator, info)
        if self.digest:
            self.digest.add(info, simulator.state)

    def tops(self) -> dict[str, float]:
        """Return the largest values so far, which set the scales."""
        tops = dict(zip(SCALES, self.history.tops().tolist(), strict=True))
        if self.digest:
            curves = {name: values[np.isfinite(values)] for name, values in self.digest._curves().items()}
            tops |= {name: values.max(initial=0) for name, values in curves.items()}
            tops["-reward"] = -curves["reward"].min(initial=0)
        return tops

    def frame(self, state: State, title: str | None = None, tops: dict[str, float] | None = None) -> np.ndarray:
        """Return the picture as RGB. Pictures to be compared should share their `tops`."""
        from leo_gym.viz.panel import Scene
        from leo_gym.viz.picture import Picture

        self._picture = self._picture or Picture(self._area, state, self._look)
        history, digest = self.history, self.digest
        curves = digest._curves() if digest else history.curves()
        decisions = list(digest._recent) if digest else [history.decision] if history.decision else []
        scene = Scene(title or state.scenario.name, state, history, digest, curves, decisions, tops or self.tops())
        return self._picture.draw(scene)

    def show(self, state: State) -> None:
        import matplotlib.pyplot as plt

        from leo_gym.viz.picture import DPI, SIZE_INCHES

        if self._window is None:
            axes = plt.figure(figsize=SIZE_INCHES, dpi=DPI).add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._window = axes.imshow(self.frame(state))
        else:
            self._window.set_data(self.frame(state))
        plt.pause(0.001)

    def close(self) -> None:
        self._picture = None
        if self._window is not None:
            import matplotlib.pyplot as plt

            plt.close(self._window.figure)
            self._window = None
