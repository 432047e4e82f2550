"""The move network as a Stable-Baselines3 policy. Saved agents name this class, so it stays here."""

from typing import Any

import torch
from torch import Tensor, nn

from leo_agents.tasks.paper.networks.box import FORBIDDEN, Inputs, network_inputs
from leo_agents.tasks.paper.networks.move import ACTOR_LAYERS, CRITIC_LAYERS, likely_action, move_scores, state_value
from leo_agents.training.networks import Choice, ChoicePolicy, first_weights
from leo_gym import LeoGymError
from leo_gym.kit import ObservationLayout

_FIRST_MOVE_SCORE = -3.0  # an untrained agent moves a cell in about every other step


class _MoveChoice(Choice):
    def mode(self) -> Tensor:
        return likely_action(torch, self.logits)


class MovePolicy(ChoicePolicy):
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

    def _inputs(self, observations: Tensor) -> Inputs:
        return network_inputs(torch, self._layout, observations.float())

    def _choice(self, inputs: Inputs, masks: Any) -> Choice:
        scores = move_scores(torch, self.actor, inputs)  # type: ignore[arg-type]
        return _MoveChoice(nn.functional.pad(scores.flatten(1), (1, 0)), masks, FORBIDDEN)  # staying scores 0

    def _value(self, inputs: Inputs) -> Tensor:
        return state_value(torch, self.critic, inputs)  # type: ignore[arg-type]
