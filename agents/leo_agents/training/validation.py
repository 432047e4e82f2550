"""Scoring an agent as it trains: as `compare` would on the validation seeds, beside the task's first baselines."""

from pathlib import Path
from typing import Any

import numpy as np

from leo_agents.adapters.agent import PolicySpec
from leo_agents.adapters.task_choice import choose_task
from leo_agents.analysis.ranking import has_delta
from leo_agents.analysis.results import Results
from leo_agents.running.request import make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.metrics import METRICS, bare_name, measure
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.studies.compare import LEADING_BASELINES, Comparison
from leo_agents.training.job import Job
from leo_gym import LeoGymError


def validate(job: Job, agent: Path, folder: Path) -> list[dict[str, Any]]:
    """Score a saved agent on each scenario, as `compare` does. The baselines' runs are kept in `folder`."""
    seeds, scores = VALIDATION_SEEDS[: job.eval_seeds], []
    chosen = choose_task([agent], None)
    baselines = chosen.task.baselines[:LEADING_BASELINES]
    policies: dict[str, PolicySpec] = {"agent": agent, **{name: chosen.bind(name) for name in baselines}}
    for scenario in dict.fromkeys(job.scenarios):
        requests = {label: make_requests(scenario, spec, seeds) for label, spec in policies.items()}
        outcomes = Runner(folder, workers=1).run([request for name in baselines for request in requests[name]])
        results = Comparison(chosen.task, scenario, seeds, requests).collect(
            outcomes | Runner(workers=1).run(requests["agent"])
        )
        for policy, cause in results.failures.items():
            raise LeoGymError(f"{policy} failed in validation on {cause}")
        scores.append(_score(results, list(policies), bare_name(chosen.task.rank_by)))
    return scores


def _score(results: Results, labels: list[str], rank_by: str) -> dict[str, Any]:
    """Hold each policy's mean: of δ_f in the paper's task, and else of the metric that is named."""
    metric = "delta" if has_delta(results) else rank_by if rank_by in METRICS else "reward"
    score = {
        "scenario": results.scenario["name"],
        **{label: float(np.mean(results.values(label, metric))) for label in labels},
        "handover_frequency": float(np.mean(results.values("agent", "handover_frequency"))),
    }
    if not has_delta(results):
        return score | {"metric": metric}
    limit = results.scenario["objective"]["handover_limit"]
    return score | {"gain": (results.gain("agent") or {})["mean"], "handover_limit": limit}


def best(history: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the best checkpoint by its metric or its gain. A run that version 0.1 began is ranked as it was."""
    if metric := history[0]["scores"][0].get("metric"):
        return max(history, key=lambda entry: measure(metric).better * sum(one["agent"] for one in entry["scores"]))
    if all("gain" in score for entry in history for score in entry["scores"]):
        return max(history, key=lambda entry: np.mean([np.log(score["gain"]) for score in entry["scores"]]))
    return min(history, key=_rank_by_delta)


def _rank_by_delta(entry: dict[str, Any]) -> tuple[bool, float]:
    over = any(score["handover_frequency"] > score["handover_limit"] for score in entry["scores"])
    return over, float(np.mean([np.log(max(score["agent"], 1e-12)) for score in entry["scores"]]))
