"""Each claim of the paper beside what was measured, judged by fixed rules."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from leo_agents.analysis.results import Results
from leo_agents.reports.tables import TextTable, number
from leo_agents.tasks.paper.reproduction import plan

RULES = (
    "A change is that of the means over seeds, with the least and greatest of the paired changes in brackets. "
    "A claimed reduction is reproduced if ours is at least as large. "
    "A run is stable if less than 0.1 % of all arrived data still waits at its end. "
    "A row marked calibrated agrees with the paper, but the terrestrial receive gain was chosen to make it so. "
    "The paper does not say what a satellite's load is in Algorithm 1's trigger. It is read as the beam time in use, "
    "because that comes near the paper's Figure 5, so agreement there is no independent result. "
    "The rows marked queues read it as the sum of the queues."
)
_CALIBRATED = "calibrated"
_STABLE_BACKLOG = 0.001
_WORDS = {"objective": "objective", "queue_gbit": "queue"}

Row = list[str]


def claims_table(found: plan.Found) -> TextTable:
    rows = [row for part in (_handover, _hopping, _sharing, _load, _v) for row in part(found)]
    return TextTable("The paper's claims", ["Fig.", "claim", "paper", "measured", "reproduced"], rows)


def _verdict(holds: bool | np.bool_) -> str:
    return "yes" if holds else "no"


def _percent(change: float) -> str:
    return f"{100 * change:+,.1f} %".replace("-", "−")


def _change(results: Results, policy: str, baseline: str, metric: str) -> tuple[float, str]:
    ours, theirs = (np.array(results.values(label, metric)) for label in (policy, baseline))
    change, paired = ours.mean() / theirs.mean() - 1, ours / theirs - 1
    return change, f"{_percent(change)} [{_percent(paired.min())}, {_percent(paired.max())}]"


def _reduction(
    figure: int, results: Results, pair: tuple[str, str], metric: str, claimed: float, note: str = ""
) -> Row:
    change, text = _change(results, *pair, metric)
    claim = f"{_WORDS[metric]}: {pair[0]} against {pair[1]}{note}"
    return [str(figure), claim, f"−{claimed:g} %", text, _verdict(-100 * change >= claimed)]


def _spread(values: list[float]) -> str:
    return f"{number(float(np.mean(values)))} [{number(min(values))}, {number(max(values))}]"


def _within_limit(figure: int, results: Results, policy: str, claimed: bool, note: str = "") -> Row:
    worst = results.values(policy, "worst_handover_frequency")
    held = max(worst) <= results.scenario["objective"]["handover_limit"]
    claim = f"worst cell's handover frequency: {policy}{note}"
    return [str(figure), claim, "≤ 0.004" if claimed else "> 0.004", _spread(worst), _verdict(held == claimed)]


def _handover(found: plan.Found) -> Iterator[Row]:
    proposals = [f"Algorithm 1, {variant}" for variant in plan.VARIANTS]
    for metric, claimed in (("objective", 97.13), ("queue_gbit", 84.47)):
        yield from (_reduction(5, found["handover"], (policy, "load balance"), metric, claimed) for policy in proposals)
        yield [
            "5",
            f"{_WORDS[metric]}: stay against load balance",
            "–",
            _change(found["handover"], "stay", "load balance", metric)[1],
            "–",
        ]
    yield from (_within_limit(5, found["handover"], policy, True) for policy in proposals)


def _hopping(found: plan.Found) -> Iterator[Row]:
    for setup, (_, handover, caption) in plan.hopping_setups().items():
        results, note = found[setup], f" ({caption})"
        yield _reduction(6, results, ("WMIS", "greedy"), "queue_gbit", 20.6, note)
        yield _reduction(6, results, ("WMIS", "greedy"), "objective", 38.16, note)
        shortest = min(plan.HOPPING, key=lambda policy: np.mean(results.values(policy, "queue_gbit")))
        text = _change(results, "HiGHS + greedy", "WMIS", "queue_gbit")[1]
        yield [
            "6",
            f"queue: HiGHS + greedy against WMIS{note}",
            "the shortest",
            text,
            _verdict(shortest == "HiGHS + greedy"),
        ]
        if handover != "stay":
            yield _within_limit(6, results, "HiGHS + greedy", False, note)


def _sharing(found: plan.Found) -> Iterator[Row]:
    for setup, caption in plan.SHARING_SETUPS.items():
        for baseline in (label for label in found[setup].summary() if not label.startswith("sparrow")):
            yield _reduction(7, found[setup], ("sparrow search", baseline), "queue_gbit", 50, f" ({caption})")
    added = _change(found["sharing-stay"], "sparrow search", "greedy", "objective")[1]
    yield ["7", "objective: sparrow search against its own greedy pass (stay)", "–", added, "–"]
    yield _within_limit(7, found["sharing"], "sparrow search", True)


def _load(found: plan.Found) -> Iterator[Row]:
    for trigger in plan.BY_TRIGGER:
        sweep = [found[plan.rate_setup(rate)] for rate in plan.RATES_GBPS]
        stable = [sum(_stable_runs(results, trigger)) for results in sweep]
        text = ", ".join(
            f"{rate:g}: {count}/{len(sweep[0].seeds)}" for rate, count in zip(plan.RATES_GBPS, stable, strict=True)
        )
        holds = all(
            count == len(sweep[0].seeds) for rate, count in zip(plan.RATES_GBPS, stable, strict=True) if rate < 7.96
        )
        yield ["8", f"stable seeds by Gbps: {trigger}", "all below 7.96", text, _CALIBRATED if holds else "no"]
        yield [
            "8",
            f"throughput in Gbps when offered 8.08: {trigger}",
            "7.96",
            _spread(sweep[-1].values(trigger, "throughput_gbps")),
            "–",
        ]
        first, last = (results.values(trigger, "handover_frequency") for results in (sweep[0], sweep[-1]))
        falls = np.mean(last) < np.mean(first)
        yield [
            "8",
            f"handover frequency from 7.32 to 8.08 Gbps: {trigger}",
            "falls slightly",
            f"{_spread(first)} to {_spread(last)}",
            _verdict(falls),
        ]


def _stable_runs(results: Results, policy: str) -> Iterator[bool]:
    scenario = results.scenario
    seconds = scenario["time"]["max_epochs"] * scenario["time"]["slots_per_epoch"] * scenario["time"]["slot_s"]
    cells, arrived_gbit = (
        scenario["cells"]["rows"] * scenario["cells"]["columns"],
        scenario["traffic"]["rate_gbps"] * seconds,
    )
    return (
        run.curves["present_queue_gbit"][-1] * cells < _STABLE_BACKLOG * arrived_gbit
        for run in results.runs
        if run.policy == policy
    )


def _v(found: plan.Found) -> Iterator[Row]:
    for trigger in plan.BY_TRIGGER:
        sweep = [found[plan.v_setup(v)].values(trigger, "handover_frequency") for v in plan.V_VALUES]
        rises = all(np.mean(low) < np.mean(high) for low, high in pairwise(sweep))
        text = f"{_spread(sweep[0])} to {_spread(sweep[-1])}"
        yield ["9", f"handover frequency from V = 0.1 to 1,000: {trigger}", "rises at each step", text, _verdict(rises)]
