"""Finding the run that a command goes on with, whichever release started it."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leo_agents.adapters.agent_files import describe_saved
from leo_agents.files import write_atomically
from leo_agents.training.job import CLAIM, Job, make_job
from leo_gym import LeoGymError

RUNS = Path("runs")


def choose_run(given: Mapping[str, Any], out: Path | None, overwrite: bool) -> tuple[Job, Path]:
    """Return the job and its folder. A run that was started by the same flags keeps its defaults and its preset."""
    job = make_job(given)
    folder = out or RUNS / f"{job.algorithm}-{job.fingerprint[:8]}"
    for candidate in [] if overwrite else [folder] if out else [folder, *sorted(RUNS.glob("*-????????"))]:
        if started := _started_by(given, candidate, anywhere=candidate == folder):
            return started, candidate
    return job, folder


def _started_by(given: Mapping[str, Any], folder: Path, anywhere: bool) -> Job | None:
    checkpoint = folder / "checkpoint.zip"
    try:
        noted = describe_saved(checkpoint).training
        edition = noted.get("edition", 1)
        then, now = make_job({name: noted.get(name) for name in Job.model_fields}, edition), make_job(given, edition)
    except (OSError, LeoGymError):
        return None
    # Version 0.2's claim covered the package's code if the teacher was a file or a function.
    stale_claim = now.has_own_teacher and str(noted.get("package_version")).startswith("0.2.")
    if then.request != now.request or (edition > 1 and not (anywhere or stale_claim)):
        return None
    if stale_claim:
        write_atomically(folder / CLAIM, now.fingerprint)
    if "edition" in noted:
        return now.model_copy(update={"preset": then.preset})
    # Version 0.1 noted no preset, and its claim covered the package's code. The model holds all but these two.
    with zipfile.ZipFile(checkpoint) as archive:
        saved = json.loads(archive.read("data"))
    write_atomically(folder / CLAIM, now.fingerprint)
    return now.model_copy(update={"preset": {"envs": saved["n_envs"], "gamma": saved["gamma"]}})
