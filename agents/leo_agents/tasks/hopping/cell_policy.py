"""The shared network as a Stable-Baselines3 policy. Saved agents name this class, so it stays here."""

from typing import Any

import torch
from gymnasium import spaces
from torch import Tensor

from leo_agents.tasks.hopping.network import ACTOR_LAYERS, BARRED, CRITIC_LAYERS, cell_inputs, cell_scores, state_value
from leo_agents.training.networks import Choice, ChoicePolicy, first_weights
from leo_gym import LeoGymError


class CellPolicy(ChoicePolicy):
    """For MaskablePPO on LeoBeamHop-v0 with `one_beam`, on raw observations.

    `features` names the observation's first features, each of which has one value for every cell.
    """

    def __init__(self, *arguments: Any, features: list[str], **options: Any) -> None:
        self._features = features
        super().__init__(*arguments, **options)

    def _build(self, lr_schedule: Any) -> None:
        if not isinstance(self.action_space, spaces.Discrete):
            raise LeoGymError("the shared network places one beam a step, so it needs one_beam=True")
        self._cells = int(self.action_space.n)
        self.actor, self.critic = first_weights(ACTOR_LAYERS, {"score": 0.1}, {}), first_weights(CRITIC_LAYERS, {}, {})
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"features": self._features}

    def _inputs(self, observations: Tensor) -> Tensor:
        rows = observations.float().unflatten(1, (-1, self._cells)).unbind(1)
        return cell_inputs(torch, dict(zip(self._features, rows, strict=False)))

    def _choice(self, inputs: Tensor, masks: Any) -> Choice:
        return Choice(cell_scores(dict(self.actor), inputs), masks, BARRED)

    def _value(self, inputs: Tensor) -> Tensor:
        return state_value(torch, dict(self.critic), inputs)
