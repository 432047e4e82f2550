"""The move network as a Stable-Baselines3 policy. Saved agents name this class, so it stays here."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

from leo_agents.tasks.paper.networks.box import FORBIDDEN, Inputs, network_inputs
from leo_agents.tasks.paper.networks.move import ACTOR_LAYERS, CRITIC_LAYERS, likely_action, move_scores, state_value
from leo_agents.tasks.paper.training.shared_policy import as_arrays, first_weights
from leo_gym import LeoGymError
from leo_gym.kit import ObservationLayout

_FIRST_MOVE_SCORE = -3.0  # an untrained agent moves a cell in about every other step


class _Choice:
    """A masked categorical distribution whose mode is `likely_action`."""

    def __init__(self, scores: Tensor, masks: Any) -> None:
        logits = nn.functional.pad(scores.flatten(1), (1, 0))
        if masks is not None:
            logits = logits.masked_fill(~torch.as_tensor(masks, dtype=torch.bool).reshape(logits.shape), FORBIDDEN)
        self.logits = logits.log_softmax(1)

    def get_actions(self, deterministic: bool = False) -> Tensor:
        return likely_action(torch, self.logits) if deterministic else torch.multinomial(self.logits.exp(), 1)[:, 0]

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.logits.gather(1, actions.long()[:, None])[:, 0]

    def entropy(self) -> Tensor:
        return -(self.logits.exp() * self.logits).sum(1)


class MovePolicy(MaskableActorCriticPolicy):
    """A network for MaskablePPO on LeoBeamMove-v0, to use in place of "MlpPolicy".

    It scores each move of a cell to another satellite with the same weights, so it runs at any size. It scales its own
    inputs, so give it observations that are not normalised.
    """

    def _build(self, lr_schedule: Any) -> None:
        layout = ObservationLayout.fitting(self.observation_space.shape, int(getattr(self.action_space, "n", 1)) - 1)
        if layout is None:
            raise LeoGymError("MovePolicy needs the observations and actions of LeoBeamMove-v0")
        self._layout = layout
        self.actor = first_weights(ACTOR_LAYERS, {"move": 0.1}, {"move": _FIRST_MOVE_SCORE})
        self.critic = first_weights(CRITIC_LAYERS, {}, {})
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def arrays(self) -> dict[str, np.ndarray]:
        return as_arrays(self.actor)

    def forward(self, obs: Tensor, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, ...]:  # type: ignore[override]
        inputs = self._inputs(obs)
        choice = self._choice(inputs, action_masks)
        actions = choice.get_actions(deterministic)
        return actions, state_value(torch, self.critic, inputs), choice.log_prob(actions)  # type: ignore[arg-type]

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        inputs = self._inputs(obs)
        choice = self._choice(inputs, action_masks)
        return state_value(torch, self.critic, inputs), choice.log_prob(actions), choice.entropy()  # type: ignore[arg-type]

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        return self._choice(self._inputs(obs), action_masks)

    def predict_values(self, obs: Any) -> Tensor:
        return state_value(torch, self.critic, self._inputs(obs))  # type: ignore[arg-type]

    def _inputs(self, observations: Tensor) -> Inputs:
        return network_inputs(torch, self._layout, observations.float())

    def _choice(self, inputs: Inputs, masks: Any) -> _Choice:
        return _Choice(move_scores(torch, self.actor, inputs), masks)  # type: ignore[arg-type]
