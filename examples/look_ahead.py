"""A policy that tries handovers on copies of the env, called forks, and makes the one that turns out best.

It prints its gain: how many times lower its cost is than that of `stay`, which never hands a cell over by choice.
"""

import numpy as np

from leo_agents import Policy, compare


class LookAhead(Policy):
    """Forks have the same present and orbits, but arrivals of their own: they foretell nothing."""

    env_id = "LeoBeamMove-v0"

    def act(self, obs: np.ndarray) -> int:
        # Action 0 moves nothing, and 1 + slot * cells + cell moves that cell to the satellite in that service slot.
        slots, cells = self.state.visible.shape
        emptiest = self.env.named(obs)["backlog"].argmin()
        moves = [move for move in np.flatnonzero(self.env.action_masks())[1:] if (move - 1) // cells == emptiest]
        tried = [0, *self.rng.permutation(moves)[: 2 * slots]]
        future = int(self.rng.integers(2**32))  # one for all, so that the moves meet the same arrivals
        return max(tried, key=lambda move: self.outcome(move, future))

    def outcome(self, move: int, future: int) -> float:
        fork = self.env.fork(future)
        return fork.step(move)[1] + fork.step(0)[1]


if __name__ == "__main__":
    results = compare([LookAhead, "stay"], "hotspot", epochs=600, seeds=2, baselines=False, workers=1)
    print("LookAhead's gain over stay:", results.gain("LookAhead"))
