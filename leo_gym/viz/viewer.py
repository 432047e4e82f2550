"""One env's picture, the history that it draws on, and its window."""

from typing import TYPE_CHECKING, Any

import numpy as np

from leo_gym.sim.network import Network
from leo_gym.sim.simulator import Simulator
from leo_gym.sim.state import State
from leo_gym.viz.history import SCALES, History

if TYPE_CHECKING:
    from leo_gym.viz.picture import Picture


class Viewer:
    """Draws an episode as it goes. It imports matplotlib only for its first frame."""

    def __init__(self, network: Network, simulator: Simulator) -> None:
        self._area, self.history = network.area, History(simulator)
        self._picture: Picture | None = None
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None, "_window": None}

    def tops(self) -> np.ndarray:
        """Return the largest values so far, which set the scales."""
        return self.history.tops()

    def frame(self, state: State, title: str | None = None, tops: np.ndarray | None = None) -> np.ndarray:
        """Return the picture as RGB. Pictures to be compared should share their `tops`."""
        from leo_gym.viz.panel import Scene
        from leo_gym.viz.picture import Picture

        self._picture = self._picture or Picture(self._area, state.scenario)
        named_tops = dict(zip(SCALES, self.tops() if tops is None else tops, strict=True))
        return self._picture.draw(Scene(title or state.scenario.name, state, self.history, named_tops))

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
