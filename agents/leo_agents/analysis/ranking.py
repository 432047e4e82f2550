"""Which policy is better, seed by seed: the gain, the ranking, and the lead over the best simple rule."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from leo_agents.analysis.statistics import Estimate, geometric_mean, mean_difference, told_apart
from leo_agents.ids import PAPER_ID
from leo_agents.policies.baselines import SIMPLE_RULES
from leo_agents.scoring.metrics import LOWER_BOUND, bare_name, measure

if TYPE_CHECKING:
    from leo_agents.analysis.results import Results

LEAST_DELTA = 1e-9  # a mean δ_f counts as at least this in a gain, so that 0 over 0 is 1
_ROUNDING = 1e-9


def has_delta(results: "Results") -> bool:
    """Tell results of the paper's task, which alone has δ_f, a gain, a lower bound and a handover limit."""
    return results.env_id == PAPER_ID


def seed_gains(results: "Results", policy: str) -> list[float]:
    """Return the ratio that each seed adds to a policy's gain; none if it or `stay` lacks a seed."""
    if not has_delta(results) or not len(results.values(policy)) == len(results.values("stay")) == len(results.seeds):
        return []
    own, stay = (np.maximum(results.values(one), LEAST_DELTA) for one in (policy, "stay"))
    if policy == LOWER_BOUND:
        return (stay / own).tolist()
    worst, worst_of_stay = (np.array(results.values(one, "worst_handover_frequency")) for one in (policy, "stay"))
    over = worst > np.maximum(worst_of_stay, results.scenario["objective"]["handover_limit"])
    return np.where(over, np.minimum(stay / own, 1), stay / own).tolist()


def ranking(results: "Results") -> dict[str, np.ndarray]:
    """Return the policies that finished, best first, each with a score for every seed that is better when higher."""
    policies = dict.fromkeys(run.policy for run in results.runs if run.policy not in (*results.failures, LOWER_BOUND))
    scores = {policy: _scores(results, policy) for policy in policies}
    return dict(sorted(scores.items(), key=lambda entry: -entry[1].mean()))


def _scores(results: "Results", policy: str) -> np.ndarray:
    """By the gain, they are the logarithms of its ratios, or without `stay` of 1/δ_f."""
    if results.rank_by == "gain":
        return np.log(seed_gains(results, policy) or 1 / np.maximum(results.values(policy), LEAST_DELTA))
    return measure(results.rank_by).better * np.array(results.values(policy, bare_name(results.rank_by)))


def score_alike(results: "Results", ours: np.ndarray, theirs: np.ndarray) -> bool:
    return np.allclose(ours, theirs, rtol=_ROUNDING, atol=_ROUNDING * (results.rank_by == "gain"))


def undecided(results: "Results") -> list[tuple[str, str]]:
    """List the neighbours in the ranking that these seeds are too few to tell apart, unless they score just alike."""
    return [
        (better, worse)
        for (better, ours), (worse, theirs) in pairwise(ranking(results).items())
        if not score_alike(results, ours, theirs) and not told_apart((ours - theirs).tolist())
    ]


def leaders(results: "Results") -> tuple[list[str], bool]:
    """Return the best policy, or those that score just alike, and whether the seeds tell them from the next."""
    scores = ranking(results)
    best = [policy for policy, own in scores.items() if score_alike(results, own, next(iter(scores.values())))]
    return best, not any(better in best for better, _ in undecided(results))


def best_simple_rule(results: "Results") -> str | None:
    simple = SIMPLE_RULES if results.simple_rules is None else results.simple_rules
    return next((policy for policy in ranking(results) if policy in simple), None)


def leads(results: "Results") -> dict[str, Estimate]:
    """Return each policy's paired lead over the best simple rule: a ratio by the gain, and else a difference."""
    scores, rule = ranking(results), best_simple_rule(results)
    if rule is None:
        return {}
    paired = {policy: own - scores[rule] for policy, own in scores.items() if len(own) == len(scores[rule])}
    if results.rank_by == "gain":
        return {policy: geometric_mean(np.exp(ahead).tolist()) for policy, ahead in paired.items()}
    return {policy: mean_difference(ahead.tolist()) for policy, ahead in paired.items()}
