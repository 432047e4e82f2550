"""What a comparison found, in sentences."""

from typing import TYPE_CHECKING

from leo_agents.analysis.ranking import best_simple_rule, leaders, leads, ranking, score_alike, undecided
from leo_agents.analysis.statistics import told_apart
from leo_agents.formats import compact, joined
from leo_agents.scoring.metrics import HIGHER, measure, shown_factor, shown_unit

if TYPE_CHECKING:
    from leo_agents.analysis.results import Results

_DOUBT = ", but not beyond doubt"


def describe_measure(results: "Results") -> str:
    """Say what makes a policy the best."""
    if results.rank_by == "gain" and not results.gain("stay"):
        return "the lowest cost in geometric mean"
    label, better, _ = measure(results.rank_by)
    return f"the {'highest' if better == HIGHER else 'lowest'} {label}"


def describe_winner(results: "Results") -> list[str]:
    if len(ranking(results)) < 2:
        return []
    best, clear = leaders(results)
    verb = "tie" if len(best) > 1 else "won" if clear else "leads"
    return [f"{joined(best)} {verb}, with {describe_measure(results)}{'' if clear else _DOUBT}."]


def describe_doubts(results: "Results") -> list[str]:
    seeds = "1 seed is" if len(results.seeds) == 1 else f"{len(results.seeds)} seeds are"
    pairs = "; ".join(f"{better} from {worse}" for better, worse in undecided(results))
    return [f"{seeds} too few to tell {pairs}."] if pairs else []


def shown_lead(results: "Results", lead: float) -> str:
    """Write a ratio of gains, or a difference with its unit."""
    unit = shown_unit(results.rank_by).replace("%", "percentage points")
    return f"{compact(lead * shown_factor(results.rank_by, results.scenario))} {unit}".strip()


def describe_leads(results: "Results") -> list[str]:
    """Name the best simple rule, and say how far each other policy is from it."""
    scores, rule = ranking(results), best_simple_rule(results)
    if rule is None or len(scores) < 2:
        return []
    sentences = [f"The best simple rule here is {rule}."]
    for policy, (lead, *_) in leads(results).items():
        differences = scores[policy] - scores[rule]
        ahead = differences.mean() > 0
        if results.rank_by == "gain":
            size = f"a factor of {shown_lead(results, lead if ahead else 1 / lead)}"
        else:
            size = shown_lead(results, abs(lead))
        if not score_alike(results, scores[policy], scores[rule]):
            doubt = "" if told_apart(differences.tolist()) else _DOUBT
            sentences.append(f"{policy} {'leads' if ahead else 'trails'} it by {size}{doubt}.")
        elif policy != rule:
            sentences.append(f"{policy} ties with it.")
    return sentences
