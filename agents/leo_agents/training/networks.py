"""What the tasks' shared networks have in common in torch: their weights, and the policy for one masked choice."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn


def first_weights(
    layers: Mapping[str, tuple[int, int]], gains: Mapping[str, float], biases: Mapping[str, float]
) -> nn.ParameterDict:
    weights = nn.ParameterDict()
    for name, (inputs, outputs) in layers.items():
        weights[f"{name}_weight"] = gains.get(name, 1.0) * torch.randn(inputs, outputs) / math.sqrt(inputs)
        weights[f"{name}_bias"] = torch.full((outputs,), biases.get(name, 0.0))
    return weights


def as_arrays(weights: nn.ParameterDict) -> dict[str, np.ndarray]:
    return {name: weight.detach().cpu().numpy().copy() for name, weight in weights.items()}


class Choice:
    """A categorical distribution, in which the actions that the masks forbid have the score `barred`."""

    def __init__(self, scores: Tensor, masks: Any, barred: float) -> None:
        if masks is not None:
            scores = scores.masked_fill(~torch.as_tensor(masks, dtype=torch.bool).reshape(scores.shape), barred)
        self.logits = scores.log_softmax(1)

    def mode(self) -> Tensor:
        return self.logits.argmax(1)

    def get_actions(self, deterministic: bool = False) -> Tensor:
        return self.mode() if deterministic else torch.multinomial(self.logits.exp(), 1)[:, 0]

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.logits.gather(1, actions.long()[:, None])[:, 0]

    def entropy(self) -> Tensor:
        return -(self.logits.exp() * self.logits).sum(1)


class ChoicePolicy(MaskableActorCriticPolicy):
    """A policy for MaskablePPO on a `Discrete` action, whose actor and critic read the same inputs."""

    actor: nn.ParameterDict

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

    @abstractmethod
    def _inputs(self, observations: Tensor) -> Any: ...

    @abstractmethod
    def _choice(self, inputs: Any, masks: Any) -> Choice: ...

    @abstractmethod
    def _value(self, inputs: Any) -> Tensor: ...
