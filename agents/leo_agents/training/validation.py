"""Scoring an agent as it trains: the true δ_f on the validation seeds, beside `reference` and `stay`."""

from pathlib import Path
from typing import Any

import numpy as np

from leo_agents.adapters.agent import PolicySpec
from leo_agents.analysis.results import Results
from leo_agents.running.request import make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.studies.compare import Comparison
from leo_agents.training.job import Job
from leo_gym import LeoGymError

BASELINES = ("reference", "stay")


def validate(job: Job, agent: Path, folder: Path) -> list[dict[str, Any]]:
    """Score a saved agent on each scenario, as `compare` does. The baselines' runs are kept in `folder`."""
    seeds, scores = VALIDATION_SEEDS[: job.eval_seeds], []
    for scenario in dict.fromkeys(job.scenarios):
        policies: dict[str, PolicySpec] = {"agent": agent, **{name: name for name in BASELINES}}
        requests = {label: make_requests(scenario, spec, seeds) for label, spec in policies.items()}
        outcomes = Runner(folder, workers=1).run([request for name in BASELINES for request in requests[name]])
        results = Comparison(scenario, seeds, requests).collect(outcomes | Runner(workers=1).run(requests["agent"]))
        for policy, cause in results.failures.items():
            raise LeoGymError(f"{policy} failed in validation on {cause}")
        scores.append(_score(results))
    return scores


def _score(results: Results) -> dict[str, Any]:
    return {
        "scenario": results.scenario["name"],
        **{label: float(np.mean(results.values(label))) for label in ("agent", *BASELINES)},
        "gain": (results.gain("agent") or {})["mean"],
        "handover_frequency": float(np.mean(results.values("agent", "handover_frequency"))),
        "handover_limit": results.scenario["objective"]["handover_limit"],
    }


def best(history: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the checkpoint with the highest gain. A run that version 0.1 began has none, and is ranked as it was."""
    if all("gain" in score for entry in history for score in entry["scores"]):
        return max(history, key=lambda entry: np.mean([np.log(score["gain"]) for score in entry["scores"]]))
    return min(history, key=_rank_by_delta)


def _rank_by_delta(entry: dict[str, Any]) -> tuple[bool, float]:
    over = any(score["handover_frequency"] > score["handover_limit"] for score in entry["scores"])
    return over, float(np.mean([np.log(max(score["agent"], 1e-12)) for score in entry["scores"]]))
