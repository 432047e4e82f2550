"""Write a policy that acts through LeoBeam-v0's action, and compare it with `reference`, the paper's method.

From this folder, `leo-gym compare own_policy:Relieve --scenario paper-critical` compares them too.
docs/envs/beam.md explains the action.
"""

import numpy as np

from leo_agents import Policy, compare


class Relieve(Policy):
    """When one satellite's queues are thrice another's, hand its least busy cell over."""

    def act(self, obs: np.ndarray) -> np.ndarray:
        state, action = self.state, np.zeros(self.env.action_space.shape, dtype=np.float32)
        slots, cells = state.visible.shape
        on_slot = state.default_serving == np.arange(slots)[:, None]
        load = on_slot @ state.queue_gbit
        movable = np.flatnonzero(on_slot[load.argmax()] & (state.virtual_queue == 0))  # none has just moved
        if load.max() > 3 * load.min() and len(movable) and state.epoch % 50 == 0:
            cell = movable[state.demand_gbit[movable].argmin()]
            action[0] = 1  # allow handovers in this step
            action[1 + load.argmin() * cells + cell] = 1  # this cell prefers the least loaded satellite
        return action


if __name__ == "__main__":
    results = compare([Relieve], "paper-critical", seeds=2)
    print("mean cost of Relieve over reference:", results.ratio("Relieve", "reference"))
