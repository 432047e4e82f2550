"""The shared network as a Stable-Baselines3 policy. Saved agents name this class, so it stays here."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor

from leo_agents.tasks.hopping.network import ACTOR_LAYERS, BARRED, CRITIC_LAYERS, cell_inputs, cell_scores, state_value
from leo_agents.tasks.paper.training.shared_policy import as_arrays, first_weights
from leo_gym import LeoGymError


class _Choice:
    """A categorical distribution over the cells that the masks allow."""

    def __init__(self, scores: Tensor, masks: Any) -> None:
        if masks is not None:
            scores = scores.masked_fill(~torch.as_tensor(masks, dtype=torch.bool).reshape(scores.shape), BARRED)
        self.logits = scores.log_softmax(1)

    def get_actions(self, deterministic: bool = False) -> Tensor:
        return self.logits.argmax(1) if deterministic else torch.multinomial(self.logits.exp(), 1)[:, 0]

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.logits.gather(1, actions.long()[:, None])[:, 0]

    def entropy(self) -> Tensor:
        return -(self.logits.exp() * self.logits).sum(1)


class CellPolicy(MaskableActorCriticPolicy):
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

    def arrays(self) -> dict[str, np.ndarray]:
        return as_arrays(self.actor)

    def forward(self, obs: Tensor, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, ...]:  # type: ignore[override]
        inputs = self._inputs(obs)
        choice = self._choice(inputs, action_masks)
        actions = choice.get_actions(deterministic)
        return actions, self._value(inputs), choice.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        inputs = self._inputs(obs)
        choice = self._choice(inputs, action_masks)
        return self._value(inputs), choice.log_prob(actions), choice.entropy()

    def get_distribution(self, obs: Any, action_masks: Any = None) -> Any:
        return self._choice(self._inputs(obs), action_masks)

    def predict_values(self, obs: Any) -> Tensor:
        return self._value(self._inputs(obs))

    def _inputs(self, observations: Tensor) -> Tensor:
        rows = observations.float().unflatten(1, (-1, self._cells)).unbind(1)
        return cell_inputs(torch, dict(zip(self._features, rows, strict=False)))

    def _choice(self, inputs: Tensor, masks: Any) -> _Choice:
        return _Choice(cell_scores(dict(self.actor), inputs), masks)

    def _value(self, inputs: Tensor) -> Tensor:
        return state_value(torch, dict(self.critic), inputs)
