"""What one training run is asked to do."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from leo_agents.adapters.lookup import BUILTINS
from leo_agents.running.fingerprints import digest, named_files_digest, policy_digest
from leo_agents.scoring.seeds import TRAINING_SEED_LIMIT
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import unknown_name, validated

BOX, HANDOVER, MOVE, LINK = "LeoBeam-v0", "LeoBeamHandover-v0", "LeoBeamMove-v0", "LeoBeamLink-v0"
EDITION = 2  # of the defaults. A run keeps those that it was started under.

_PRESETS = tomllib.loads((Path(__file__).parents[1] / "tasks/paper/presets.toml").read_text(encoding="utf-8"))
_USUAL_ENV = {"ppo": BOX, "sac": BOX, "maskable-ppo": HANDOVER, "dqn": MOVE, "ars": LINK}
_USUAL_ALGORITHM = {BOX: "ppo", LINK: "ars"}
_AMOUNTS = {"steps": 500_000, "eval_every": 100_000, "eval_seeds": 3}  # unless the preset has its own


class Job(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    algorithm: Literal["ppo", "sac", "maskable-ppo", "dqn", "ars"]
    env_id: str
    network: Literal["shared", "mlp"]
    scenarios: tuple[Scenario, ...] = Field(min_length=1)
    steps: int = Field(ge=0)
    imitate: str | None = None
    imitation_steps: int = Field(192_000, ge=1)
    seed: int = Field(0, ge=0, lt=TRAINING_SEED_LIMIT)
    eval_every: int = Field(ge=1)
    eval_seeds: int = Field(ge=1, le=100)
    preset: dict[str, Any]  # see presets.toml
    edition: int = EDITION

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.imitate and self.algorithm == "sac":
            raise ValueError("a warm start needs ppo or maskable-ppo, as SAC's untrained critic would undo it at once")
        if self.imitate and self.algorithm == "ars":
            raise ValueError("a warm start needs ppo or maskable-ppo; ars starts from `stay`")
        if self.imitate and self.env_id == MOVE:
            raise ValueError(f"a warm start needs {BOX} or {HANDOVER}, as a teacher decides every epoch")
        return self

    @property
    def request(self) -> dict[str, Any]:
        """All that was asked but the number of steps, so that a finished run can be extended."""
        scenarios = [scenario.model_dump(mode="json", exclude_defaults=True) for scenario in self.scenarios]
        return self.model_dump(mode="json", exclude={"steps", "preset", "scenarios"}) | {"scenarios": scenarios}

    @property
    def fingerprint(self) -> str:
        teacher = self.imitate if self.imitate is None or self.imitate in BUILTINS else policy_digest(self.imitate)
        return digest(self.request, list(map(named_files_digest, self.scenarios)), teacher)


def make_job(given: Mapping[str, Any], edition: int = EDITION) -> Job:
    """Fill in what is not given, or is None. With no choice of method, that is MaskablePPO on LeoBeamMove-v0."""
    values = {name: value for name, value in given.items() if value is not None}
    if edition > 1 and not values.keys() & {"algorithm", "network", "imitate"}:
        values.setdefault("env_id", MOVE)
    algorithm = values.get("algorithm", _USUAL_ALGORITHM.get(values.get("env_id", BOX), "maskable-ppo")).lower()
    if algorithm not in _USUAL_ENV:
        raise LeoGymError(unknown_name("algorithm", algorithm, _USUAL_ENV))
    env_id = values.get("env_id", _USUAL_ENV[algorithm])
    if env_id not in _PRESETS:
        raise LeoGymError(unknown_name("env to train on", env_id, _PRESETS))
    if algorithm not in _PRESETS[env_id]:
        raise LeoGymError(f"{algorithm} does not train on {env_id}; use --algorithm {' or '.join(_PRESETS[env_id])}")
    networks = _PRESETS[env_id][algorithm]
    network = values.get("network", next(iter(networks)))
    if network not in networks:
        raise LeoGymError(f"{algorithm} on {env_id} has no {network} network; use --network {' or '.join(networks)}")
    preset = dict(networks[network])
    amounts = {name: preset.pop(name, usual) for name, usual in _AMOUNTS.items()}
    method = {"algorithm": algorithm, "env_id": env_id, "network": network, "edition": edition}
    return validated(Job, {**(amounts if edition > 1 else _AMOUNTS), "preset": preset, **values, **method})
