"""Augmented random search for LeoBeamLink-v0. Saved agents name `LinkPolicy`, so it stays here."""

from typing import Any

import numpy as np
import torch
from sb3_contrib import ARS
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy

from leo_agents.policies.link_rule import WEIGHTS, link_action
from leo_gym.kit import ObservationLayout

_MOST_LEAD = 0.5  # in ln δ_f, of one candidate over its opposite, so that no one episode decides an update


class LinkPolicy(BasePolicy):
    """The linear rule of `link_rule.py`. `policy_kwargs` must give the env's `cells` and service `slots`."""

    def __init__(self, *spaces: Any, cells: int, slots: int) -> None:
        super().__init__(*spaces)
        self.layout, self.weights = ObservationLayout(cells, slots, True), torch.nn.Parameter(torch.zeros(WEIGHTS))

    def forward(self, observation: Any) -> torch.Tensor:
        weights = self.weights.detach().cpu().numpy()[None]
        return torch.from_numpy(link_action(weights, self.layout, observation.cpu().numpy()))

    def _predict(self, observation: Any, deterministic: bool = True) -> torch.Tensor:
        return self(observation)


class PairedSearch(ARS):
    """Runs all candidates at once, each on the same episode as its opposite, and compares them as the gain would.

    The env must have two for each direction, in neighbouring pairs that share their seeds.
    """

    def __init__(self, *arguments: Any, horizon: int = 500, **options: Any) -> None:
        self.horizon = horizon
        super().__init__(*arguments, **options)

    def learn(self: Any, *arguments: Any, **options: Any) -> "PairedSearch":
        self.weights = torch.nn.utils.parameters_to_vector(self.policy.parameters()).detach()  # loading zeroes them
        return super().learn(*arguments, **options)

    def evaluate_candidates(self: Any, candidate_weights: torch.Tensor, callback: BaseCallback, _: Any) -> torch.Tensor:
        callback.on_rollout_start()
        weights = candidate_weights.numpy().reshape(2, self.n_delta, -1).swapaxes(0, 1).reshape(self.pop_size, -1)
        observations, scenarios = self.env.reset(), self.env.get_attr("scenario")
        delta, handovers = np.full(self.pop_size, 1e-9), np.zeros((self.pop_size, self.policy.layout.cells))
        for _ in range(min(self.horizon, *(scenario.time.max_epochs for scenario in scenarios))):
            observations, *_, infos = self.env.step(link_action(weights, self.policy.layout, observations))
            delta += [info["penalty"] + info["drift"] for info in infos]
            handovers += [info["handover"] for info in infos]
            self.num_timesteps += self.pop_size
            callback.on_step()
        allowed = [scenario.objective.handover_limit * scenario.time.max_epochs for scenario in scenarios]
        cost = np.log(delta.clip(1e-9)) + (handovers.max(axis=1) - allowed).clip(0)
        lead = (cost[1::2] - cost[::2]).clip(-_MOST_LEAD, _MOST_LEAD)
        callback.on_rollout_end()
        return torch.tensor(np.concatenate([lead, -lead]), dtype=torch.float32)
