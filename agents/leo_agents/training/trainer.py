"""A training run that can be killed at any moment and go on from its last checkpoint."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from leo_agents.adapters.agent_files import FORMAT_VERSION
from leo_agents.adapters.lookup import saved_path
from leo_agents.adapters.weight_files import pack_arrays
from leo_agents.files import claimed, write_atomically
from leo_agents.task import find_task
from leo_agents.training import checkpoints, imitation, setup, validation
from leo_agents.training.job import CLAIM, Job
from leo_gym import LeoGymError

_AGENTS = ("checkpoint.zip", "model.zip")
_OUTPUTS = (*_AGENTS, "checkpoint_vecnormalize.pkl", "model_vecnormalize.pkl", "weights.npz", "history.json")

Entry = dict[str, Any]  # one validation: "imitation_steps", "steps" and "scores"


class _Tick(BaseCallback):
    def __init__(self, tick: Callable[[], None], between_rollouts: Callable[[], None]) -> None:
        super().__init__()
        self._tick, self._between_rollouts = tick, between_rollouts

    def _on_rollout_start(self) -> None:
        self._between_rollouts()

    def _on_step(self) -> bool:
        self._tick()
        return True


def run_job(
    job: Job, folder: Path, overwrite: bool, progress: Callable[[int, int], None], report: Callable[[Entry], None]
) -> None:
    """Train in a folder, going on from the checkpoint there. `report` gets every validation, earlier ones too."""
    setup.check_spaces(job)
    if job.has_own_teacher and saved_path(str(job.imitate)) in [(folder / name).resolve() for name in _OUTPUTS]:
        raise LeoGymError(f"training in {folder} would replace the agent that it is to imitate; choose another --out")
    with claimed(folder / CLAIM, job.fingerprint, _OUTPUTS, overwrite) as afresh:
        for name in _OUTPUTS if afresh else ():
            (folder / name).unlink(missing_ok=True)
        Trainer(job, folder).run(progress, report)


class Trainer:
    """Writes checkpoint.zip, the latest agent; model.zip, the best in validation; history.json; and the logs."""

    def __init__(self, job: Job, folder: Path) -> None:
        torch.set_num_threads(1)  # the networks are small, and the envs need the cores
        self._job, self._folder, self._envs = job, folder, setup.training_env(job)
        self.history: list[Entry] = []
        self._lessons: imitation.Lessons = {}
        if (folder / "checkpoint.zip").exists():
            self._model, self.history, self._lessons = checkpoints.restore(job, folder / "checkpoint.zip", self._envs)
            self._write_statistics()  # the run may have stopped between an agent and its statistics
        else:
            self._model = setup.new_model(job, self._envs)
        self._model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))

    def run(self, progress: Callable[[int, int], None], report: Callable[[Entry], None]) -> None:
        job, model = self._job, self._model
        total = job.steps + (job.imitation_steps if job.imitate else 0)
        try:
            for entry in self.history:
                report(entry)
            if not self.history:
                report(self._checkpoint(0))
            for round_number in range(len(self.history) - 1, imitation.ROUNDS if job.imitate else 0):
                report(self._imitate(round_number, lambda done: progress(done, total)))
            imitated = self.history[-1]["imitation_steps"]
            self._lessons = {}
            if model.num_timesteps < job.steps:
                self._learn(lambda: progress(min(imitated + model.num_timesteps, total), total), report)
            progress(total, total)
        finally:
            model.logger.close()
            self._envs.close()

    def _learn(self, tick: Callable[[], None], report: Callable[[Entry], None]) -> None:
        """Learn in one call, so that the schedules of the learning rate and of exploration span the whole run."""
        job, model, imitated = self._job, self._model, self.history[-1]["imitation_steps"]

        def validate_if_due() -> None:
            if model.num_timesteps >= self.history[-1]["steps"] + job.eval_every:
                report(self._checkpoint(imitated))

        setup.seed_episodes(job, self._envs, model.num_timesteps)
        torch.manual_seed(setup.episode_seed(job, 4, model.num_timesteps))
        model.learn(job.steps - model.num_timesteps, _Tick(tick, validate_if_due), reset_num_timesteps=False)
        report(self._checkpoint(imitated))

    def _imitate(self, round_number: int, progress: Callable[[int], None]) -> Entry:
        job = self._job
        before = job.imitation_steps * round_number // imitation.ROUNDS
        fresh = imitation.collect(job, self._model, self._envs, round_number, lambda done: progress(before + done))
        self._lessons = {
            name: np.concatenate([self._lessons.get(name, rows[:0]), rows]) for name, rows in fresh.items()
        }
        loss = imitation.fit(self._model, self._envs, self._lessons, setup.episode_seed(job, 5, round_number))
        if self._envs.norm_obs:  # the sign of a VecNormalize in SB3's file, which only `learn` would leave
            self._model._last_original_obs = fresh["observations"][:1]  # noqa: SLF001
        self._model.logger.record("imitation/loss", loss)
        return self._checkpoint(job.imitation_steps * (round_number + 1) // imitation.ROUNDS)

    def _write_statistics(self) -> None:
        for name in _AGENTS:
            if (self._folder / name).exists():
                checkpoints.write_statistics(self._folder / name, self._envs)

    def _checkpoint(self, imitation_steps: int) -> Entry:
        """Validate the agent from a saved file, as `compare` would. Writing the checkpoint commits the rest."""
        job, folder, model = self._job, self._folder, self._model
        candidate = folder / ".candidate.zip"
        checkpoints.save_agent(candidate, model, checkpoints.make_card(job, self._envs, self.history))
        entry = {
            "imitation_steps": imitation_steps,
            "steps": model.num_timesteps,
            "scores": validation.validate(job, candidate, folder),
        }
        candidate.unlink()
        self.history.append(entry)
        card = checkpoints.make_card(job, self._envs, self.history)
        if validation.best(self.history) is entry:
            checkpoints.save_agent(folder / "model.zip", model, card)
            if arrays := job.recipe.weights(card, model):
                write_atomically(folder / "weights.npz", pack_arrays(arrays, find_task(job.env_id).env_id))
        write_atomically(
            folder / "history.json", json.dumps({"format_version": FORMAT_VERSION, "history": self.history})
        )
        checkpoints.save_agent(folder / "checkpoint.zip", model, card, self._lessons, replay=True)
        self._write_statistics()
        for score in entry["scores"]:
            for name in score.keys() - {"scenario", "metric", "handover_limit"}:
                model.logger.record(f"validation/{score['scenario']}/{name}", score[name])
        model.logger.dump(imitation_steps + model.num_timesteps)
        return entry
