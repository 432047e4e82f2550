"""Saving an agent as one file that holds the model, its normalisation and how far training has come."""

import io
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecNormalize

from leo_agents.adapters.agent_files import ENTRY, AgentCard, describe_saved
from leo_agents.adapters.move_agents import MOVE_ID, MoveSettings
from leo_agents.adapters.normalisation import Normalisation, moments_of
from leo_agents.files import write_atomically
from leo_agents.training.imitation import Lessons
from leo_agents.training.job import Job
from leo_gym import __version__

_LESSONS, _REPLAY = "lessons.npz", "replay_buffer.pkl"


def make_card(job: Job, normaliser: VecNormalize, history: list[dict[str, Any]]) -> AgentCard:
    training = {
        **job.model_dump(mode="json"),
        "package_version": __version__,
        "history": history,
        "returns": _moments(normaliser.ret_rms).model_dump(),
    }
    normalisation = moments_of(normaliser)
    options = job.preset.get("env", {})
    move = MoveSettings(**options) if job.env_id == MOVE_ID else None
    return AgentCard(
        algorithm=job.algorithm,
        env_id=job.env_id,
        env_options=options,
        normalisation=normalisation,
        move=move,
        training=training,
    )


def save_agent(path: Path, model: Any, card: AgentCard, lessons: Lessons | None = None, replay: bool = False) -> None:
    """Write SB3's own zip with our entries added, so that SB3 can load it too."""
    packed = io.BytesIO()
    model.save(packed, exclude=["tensorboard_log"])
    with zipfile.ZipFile(packed, "a") as archive:
        archive.writestr(ENTRY, card.model_dump_json())
        if lessons:
            with archive.open(_LESSONS, "w", force_zip64=True) as entry:
                np.savez(entry, **lessons)  # type: ignore[arg-type]
        if replay and getattr(model, "replay_buffer", None) is not None:
            archive.writestr(_REPLAY, pickle.dumps(model.replay_buffer))
    write_atomically(path, packed.getvalue())


def write_statistics(agent: Path, normaliser: VecNormalize) -> None:
    """Copy a saved agent's statistics, if it has any, to a file beside it that `VecNormalize.load` reads."""
    card = describe_saved(agent)
    if card.normalisation:
        twin = pickle.loads(pickle.dumps(normaliser))  # which leaves out the envs
        twin.set_venv(normaliser.venv)
        _put_back(card, twin)
        write_atomically(agent.with_name(f"{agent.stem}_vecnormalize.pkl"), pickle.dumps(twin))


def restore(job: Job, path: Path, normaliser: VecNormalize) -> tuple[Any, list[dict[str, Any]], Lessons]:
    """Return the model, the history and the imitation's lessons, and put the moments back into `normaliser`."""
    card = describe_saved(path)
    afresh = {"replay_buffer_class": None}  # SB3 picks it by `n_steps`, and warns if it is given too
    model = job.recipe.trainer_class(card.algorithm).load(path, normaliser, device="cpu", custom_objects=afresh)
    lessons = {}
    _put_back(card, normaliser)
    with zipfile.ZipFile(path) as archive:
        if _LESSONS in archive.namelist():
            lessons = dict(np.load(io.BytesIO(archive.read(_LESSONS))))
        if _REPLAY in archive.namelist():
            model.replay_buffer = pickle.loads(archive.read(_REPLAY))
    return model, card.training["history"], lessons


def _put_back(card: AgentCard, normaliser: VecNormalize) -> None:
    _set_moments(normaliser.ret_rms, Normalisation(**card.training["returns"]))
    if card.normalisation:
        _set_moments(normaliser.obs_rms, card.normalisation)


def _moments(running: Any) -> Normalisation:
    return Normalisation(
        mean=np.ravel(running.mean).tolist(), variance=np.ravel(running.var).tolist(), count=running.count
    )


def _set_moments(running: RunningMeanStd | Any, moments: Normalisation) -> None:
    shape = running.mean.shape
    running.mean, running.var, running.count = (
        np.reshape(moments.mean, shape),
        np.reshape(moments.variance, shape),
        moments.count,
    )
