"""Print docs/benchmark.md's tables: every policy on every scenario, on the evaluation seeds.

Finished runs are kept in --out, so the same command goes on after an interruption.
"""

import argparse
from pathlib import Path

import numpy as np

from leo_agents import Results, policy_names
from leo_agents.evaluation.compare import Comparison
from leo_agents.evaluation.runner import Runner
from leo_agents.reports.tables import number, with_margin, with_range
from leo_gym import Scenario, load_scenario

MAIN = ("paper", "paper-critical", "hotspot", "wide-beam", "dense")
OURS = ("planner", "pretrained")
DEFAULT_ELEMENTS = Path(__file__).parents[2] / "shared" / "orbits" / "starlink_2026-04.tle"

Board = dict[str, Results]  # by scenario


def score(runner: Runner, policies: list[str], scenario: Scenario, seeds: int, bound: bool = True) -> Results:
    comparison = Comparison.prepare(policies, scenario, seeds, baselines=False)
    if not bound:
        del comparison.tasks["lower bound"]
    results = comparison.collect(runner.run(comparison.all_tasks))
    if results.failures:
        raise SystemExit(f"failed: {results.failures}")
    return results


def print_table(title: str, board: Board, rows: dict[str, list[str]]) -> None:
    print(f"\n{title}\n\n| | " + " | ".join(board) + " |\n|---|" + "--:|" * len(board))
    for label, entries in rows.items():
        print(f"| {label} | " + " | ".join(entries) + " |")


def print_scores(board: Board) -> None:
    summaries = [results.summary() for results in board.values()]

    def entry(row: dict) -> str:
        return with_margin(row["delta"]) + ("" if row.get("handover_limit_held", True) else " †")

    print_table(
        "Mean δ_f", board, {policy: [entry(summary[policy]) for summary in summaries] for policy in summaries[0]}
    )


def print_ratios(board: Board) -> None:
    pairs = [(policy, baseline) for policy in OURS for baseline in ("reference", "reference-tuned", "stay")]
    print_table(
        "Paired ratios",
        board,
        {f"{a} / {b}": [with_range(results.ratio(a, b)) for results in board.values()] for a, b in pairs},
    )
    for policy in OURS:
        ratios = [np.mean(board[name].values(policy)) / np.mean(board[name].values("reference")) for name in MAIN]
        mean = float(np.exp(np.mean(np.log(ratios))))
        print(f"\n{policy} / reference, geometric mean over {', '.join(MAIN)}: {number(mean)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/leaderboard"))
    parser.add_argument("--elements", type=Path, default=DEFAULT_ELEMENTS, help="real orbits, for one more column")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runner, scenarios = Runner(options.out, options.workers), {name: load_scenario(name) for name in (*MAIN, "small")}
    board = {name: score(runner, policy_names(), scenario, 10) for name, scenario in scenarios.items()}
    print_scores(board)
    if options.elements.exists():
        real = {
            f"{name}, real orbits": load_scenario(name, elements=options.elements)
            for name in ("paper-critical", "hotspot")
        }
        on_real = {
            name: score(runner, ["reference", "reference-tuned", "stay", *OURS], one, 10) for name, one in real.items()
        }
        print_scores(on_real)
        board |= on_real
    print_ratios(board)
    board = {name: board[name] for name in MAIN}
    times = {
        policy: [number(np.mean(one.values(policy, "decision_ms")), 2) for one in board.values()]
        for policy in ("reference", *OURS)
    }
    print_table("Time per decision, ms", board, times)
    board = {name: score(runner, list(OURS), load_scenario(name, max_epochs=20_000), 3, bound=False) for name in MAIN}
    worst = {
        policy: [number(max(one.values(policy, "worst_handover_frequency"))) for one in board.values()]
        for policy in OURS
    }
    print_table("Worst cell's handover frequency over 20,000 epochs, worst of 3 seeds", board, worst)


if __name__ == "__main__":
    main()
