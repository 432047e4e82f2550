"""What one training run is asked to do."""

import tomllib
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from leo_agents.evaluation.fingerprints import digest, policy_digest, scenario_digest
from leo_agents.evaluation.seeds import TRAINING_SEED_LIMIT
from leo_gym import Scenario
from leo_gym.scenario.settings import Settings

_PRESETS = tomllib.loads(Path(__file__).with_name("presets.toml").read_text(encoding="utf-8"))


class Job(Settings):
    algorithm: Literal["ppo", "sac", "maskable-ppo"]
    network: Literal["shared", "mlp"]
    scenarios: tuple[Scenario, ...] = Field(min_length=1)
    steps: int = Field(ge=0)
    imitate: str | None
    imitation_steps: int = Field(ge=1)
    seed: int = Field(ge=0, lt=TRAINING_SEED_LIMIT)
    eval_every: int = Field(ge=1)
    eval_seeds: int = Field(ge=1, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.network not in _PRESETS[self.algorithm]:
            raise ValueError(f"{self.algorithm} has no {self.network} network; use --network mlp")
        if self.imitate and self.algorithm == "sac":
            raise ValueError("a warm start needs ppo or maskable-ppo, as SAC's untrained critic would undo it at once")
        return self

    @property
    def env_id(self) -> str:
        return "LeoBeamHandover-v0" if self.algorithm == "maskable-ppo" else "LeoBeam-v0"

    @property
    def preset(self) -> dict[str, Any]:
        return dict(_PRESETS[self.algorithm][self.network])

    @property
    def fingerprint(self) -> str:
        """Cover all but the number of steps, so that a finished run can be extended."""
        settings = self.model_dump(mode="json", exclude={"steps", "scenarios"})
        return digest(
            settings,
            self.preset,
            list(map(scenario_digest, self.scenarios)),
            self.imitate and policy_digest(self.imitate),
        )
