"""The shared-weights network as Stable-Baselines3 policies. Saved agents name these classes, so they stay here."""

import math
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn
from torch.distributions import Categorical, Normal

from leo_agents.tasks.paper.networks.box import GATE, LAYERS, Scores, box_action, forward, likely_move
from leo_agents.training.networks import as_arrays, first_weights
from leo_gym.kit import ObservationLayout

_FIRST_MOVE_SCORE = -7.0  # an untrained agent rarely moves a cell: it starts near `stay`
_FIRST_PRIORITY_SPREAD = 0.02
_CAUTION = 2.0  # log-odds by which the learner moves less readily than its teacher, as a wrong move uses up handovers


class SharedNetwork(nn.Module):
    def __init__(self, cells: int, slots: int) -> None:
        super().__init__()
        self.layout = ObservationLayout(cells, slots)
        self.weights = first_weights(LAYERS, {"move": 0.1, "priority": 0.0}, {"move": _FIRST_MOVE_SCORE})

    def forward(self, observations: Tensor) -> Scores:
        return forward(torch, dict(self.weights), self.layout, observations.float())


class MoveDistribution:
    """Over Box actions: one move or none, drawn by its score, and normal noise on the priorities."""

    def __init__(self, scores: Scores, log_std: Tensor) -> None:
        self.scores = scores
        self.choice = Categorical(logits=nn.functional.pad(scores.move.flatten(1), (1, 0)), validate_args=False)
        self.priority = Normal(scores.priority, log_std.exp()[:, None], validate_args=False)

    def get_actions(self, deterministic: bool = False) -> Tensor:
        if deterministic:
            return box_action(torch, likely_move(torch, self.scores), self.scores.priority)
        move = nn.functional.one_hot(self.choice.sample(), self.choice.logits.shape[1])[:, 1:].float()
        return box_action(torch, move, self.priority.sample())

    def parts(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """Return the log-probability of making one of an action's moves, or none if it has none; and its priorities."""
        end = self.choice.logits.shape[1]
        moves = (actions[:, 1:end] > GATE) & (actions[:, :1] > GATE)
        chosen = torch.cat([~moves.any(1, keepdim=True), moves], 1)
        return self.choice.logits.masked_fill(~chosen, -math.inf).logsumexp(1), actions[:, end:].view_as(
            self.scores.priority
        )

    def log_prob(self, actions: Tensor) -> Tensor:
        choice, priority = self.parts(actions)
        return choice + self.priority.log_prob(priority).sum((1, 2))

    def imitation_loss(self, actions: Tensor, quiet_kept: float) -> Tensor:
        """`quiet_kept` is the share that the lessons hold of the epochs in which the teacher moved no cell."""
        eager = self.scores._replace(move=self.scores.move + _CAUTION - math.log(quiet_kept))
        log_probability, priority = MoveDistribution(eager, torch.zeros(2)).parts(actions)
        return ((self.scores.priority - priority) ** 2).mean() - log_probability.mean()

    def entropy(self) -> Tensor:
        return self.choice.entropy() + self.priority.entropy().sum((1, 2))


class _SharedBase:
    """Puts the shared network in place of SB3's layers."""

    def __init__(self, *arguments: Any, cells: int, slots: int, **options: Any) -> None:
        self._size = {"cells": cells, "slots": slots}
        super().__init__(*arguments, **options)

    def _build(self: Any, lr_schedule: Any) -> None:
        self.network = SharedNetwork(**self._size)
        self.log_std = nn.Parameter(torch.full((2,), math.log(_FIRST_PRIORITY_SPREAD)))
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self._size  # type: ignore[misc]

    def arrays(self: Any) -> dict[str, np.ndarray]:
        return as_arrays(self.network.weights)

    def _distribution(self, scores: Scores, masks: Any) -> Any:
        raise NotImplementedError

    def forward(
        self: Any, obs: Tensor, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        scores = self.network(obs)
        distribution = self._distribution(scores, action_masks)
        actions = distribution.get_actions(deterministic)
        return actions, scores.value[:, None], distribution.log_prob(actions)

    def evaluate_actions(
        self: Any, obs: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        scores = self.network(obs)
        distribution = self._distribution(scores, action_masks)
        return scores.value[:, None], distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self: Any, obs: Any, action_masks: Any = None) -> Any:
        return self._distribution(self.network(obs), action_masks)

    def predict_values(self: Any, obs: Any) -> Tensor:
        return self.network(obs).value[:, None]


class SharedPolicy(_SharedBase, ActorCriticPolicy):
    """A network for PPO on LeoBeam-v0, whose weights all cells share. Give it observations that are not normalised.

    `policy_kwargs` must give `cells`, the number of cells, and `slots`, the number of satellites that serve at a time.
    """

    def _distribution(self, scores: Scores, masks: Any) -> MoveDistribution:
        return MoveDistribution(scores, self.log_std)


class MaskableSharedPolicy(_SharedBase, MaskableActorCriticPolicy):
    """The network of `SharedPolicy`, with the same `policy_kwargs`, for MaskablePPO on LeoBeamHandover-v0."""

    def _distribution(self, scores: Scores, masks: Any) -> Any:
        logits = torch.where(scores.serving > 0, 0.0, scores.move).swapaxes(1, 2).flatten(1)
        distribution: Any = self.action_dist.proba_distribution(action_logits=logits)
        if masks is not None:
            distribution.apply_masking(masks)
        return distribution
