"""Augmented random search for LeoBeamLink-v0. Saved agents name `LinkPolicy`, so it stays here."""

from typing import Any

import numpy as np
import torch
from sb3_contrib import ARS
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy

from leo_agents.tasks.paper.networks.link_rule import PARTS, link_action
from leo_gym.kit import ObservationLayout

_MOST_LEAD = 0.5  # in ln δ_f, of one candidate over its opposite, so that no one episode decides an update


class LinkPolicy(BasePolicy):
    """The linear rule of `link_rule.py`. `policy_kwargs` must give the env's `cells` and service `slots`."""

    def __init__(self, *spaces: Any, cells: int, slots: int) -> None:
        super().__init__(*spaces)
        self.layout, self.weights = ObservationLayout(cells, slots, True), torch.nn.Parameter(torch.zeros(len(PARTS)))

    def forward(self, observation: Any) -> torch.Tensor:
        weights = self.weights.detach().cpu().numpy()[None]
        return torch.from_numpy(link_action(weights, self.layout, observation.cpu().numpy()))

    def _predict(self, observation: Any, deterministic: bool = True) -> torch.Tensor:
        return self(observation)


class PairedSearch(ARS):
    """Runs all candidates at once, each on the same episode as its opposite, and compares them as the gain would.

    Each direction changes one part of the rule, and each part's step is scaled by its own results: a bad handover would
    otherwise drown what the priorities do. The env must have two for each direction, as neighbours with one seed.
    """

    def __init__(self, *arguments: Any, horizon: int = 500, **options: Any) -> None:
        self.horizon = horizon
        super().__init__(*arguments, **options)

    def _do_one_update(self: Any, callback: BaseCallback, _: Any) -> None:
        part_of = np.arange(self.n_delta) % (PARTS.max() + 1)
        directions = torch.randn(self.n_delta, len(PARTS)).numpy() * (part_of[:, None] == PARTS)
        callback.on_rollout_start()
        weights, left = self.policy.weights.detach().numpy(), self._current_progress_remaining
        changes = self.delta_std_schedule(left) * np.stack([directions, -directions], 1).reshape(self.pop_size, -1)
        cost = self._costs(weights + changes, callback)
        lead = (cost[1::2] - cost[::2]).clip(-_MOST_LEAD, _MOST_LEAD)
        spread = np.sqrt(np.bincount(part_of, lead**2) * np.bincount(part_of)) + 1e-9
        weights += self.lr_schedule(left) * (lead / spread[part_of]) @ directions
        self._n_updates += 1
        callback.on_rollout_end()

    def _costs(self: Any, weights: np.ndarray, callback: BaseCallback) -> np.ndarray:
        """Return each candidate's ln δ_f, plus the handovers by which its worst cell passes the limit."""
        observations, scenarios = self.env.reset(), self.env.get_attr("scenario")
        delta, handovers = np.zeros(self.pop_size), np.zeros((self.pop_size, self.policy.layout.cells))
        for _ in range(min(self.horizon, *(scenario.time.max_epochs for scenario in scenarios))):
            observations, *_, infos = self.env.step(link_action(weights, self.policy.layout, observations))
            delta += [info["penalty"] + info["drift"] for info in infos]
            handovers += [info["handover"] for info in infos]
            self.num_timesteps += self.pop_size
            callback.on_step()
        allowed = [scenario.objective.handover_limit * scenario.time.max_epochs for scenario in scenarios]
        return np.log(delta.clip(1e-9)) + (handovers.max(axis=1) - allowed).clip(0)
