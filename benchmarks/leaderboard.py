"""Write docs/benchmark.md's tables and profile: every policy on every scenario, on the evaluation seeds.

Finished runs are kept in --out, so the same command goes on after an interruption.
"""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from leo_agents import Results, policy_names
from leo_agents.evaluation.compare import Comparison
from leo_agents.evaluation.results import seed_gains
from leo_agents.evaluation.runner import Runner
from leo_agents.evaluation.statistics import suite_mean
from leo_agents.evaluation.task import LOWER_BOUND
from leo_agents.reports import charts
from leo_agents.reports.style import tidy
from leo_agents.reports.tables import number, percent, with_range
from leo_gym import Scenario, load_scenario

ROOT = Path(__file__).parents[1]
SUITE = ("paper", "paper-critical", "hotspot", "wide-beam", "dense")
OURS = ("planner", "learned", "pretrained")
MAIN = (*OURS, "reference-tuned", "stay", "reference")
DEFAULT_ELEMENTS = ROOT.parent / "shared" / "orbits" / "starlink_2026-04.tle"

Board = dict[str, Results]  # by scenario


def score(runner: Runner, policies: list[str], scenario: Scenario, seeds: int, out: Path) -> Results:
    """Run the policies, and keep the results as `out`. The lower bound is run only if it is named."""
    comparison = Comparison.prepare([one for one in policies if one != LOWER_BOUND], scenario, seeds, baselines=False)
    if LOWER_BOUND not in policies:
        del comparison.tasks[LOWER_BOUND]
    results = comparison.collect(runner.run(comparison.all_tasks))
    if results.failures:
        raise SystemExit(f"failed: {results.failures}")
    out.write_text(results.to_json(), encoding="utf-8")
    return results


def markdown(columns: list[str], rows: dict[str, list[str]]) -> str:
    lines = [["", *columns], ["---", *["--:"] * len(columns)]]
    lines += [[label if label == LOWER_BOUND else f"`{label}`", *entries] for label, entries in rows.items()]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def table(board: Board, policies: list[str], entry: Callable[[dict[str, Any]], str]) -> str:
    summaries = [results.summary() for results in board.values()]
    return markdown(list(board), {policy: [entry(summary[policy]) for summary in summaries] for policy in policies})


def gain_table(board: Board, policies: list[str]) -> str:
    """Rank by the suite gain."""
    suite = {policy: suite_mean([seed_gains(one, policy) for one in board.values()]) for policy in policies}
    rows = {
        policy: [with_range(suite[policy]._asdict()), *(with_range(one.gain(policy)) for one in board.values())]
        for policy in sorted(policies, key=lambda policy: -suite[policy].mean)
    }
    return markdown(["suite", *board], rows)


def shares(row: dict[str, Any]) -> str:
    return f"{percent(row['share_won'])}; {percent(row['share_over_limit'])}"


def profile(board: Board) -> bytes:
    figure, (axes,) = charts.new_figure(1)
    figure.set_figwidth(8)
    levels = np.geomspace(1e-3, 1e4, 400)
    for index, policy in enumerate(MAIN):
        gains = np.concatenate([seed_gains(one, policy) for one in board.values()])
        charts.draw_band(axes, levels, (gains[:, None] > levels).mean(axis=0, keepdims=True), policy, index)
    axes.set_xscale("log")
    tidy(axes, "gain in one episode", "share of episodes with a higher gain")
    return charts.finish(figure, "Performance profile over the five scenarios")


def tables(main: Board, rest: Board, real: Board) -> dict[str, str]:
    others = [name for name in policy_names() if name not in MAIN]
    found = {
        "gains": gain_table(main, list(MAIN)),
        "shares": table(main, list(MAIN), shares),
        "ratios": table(main, list(MAIN[:-1]), lambda row: with_range(row["ratio_to_reference"])),
        "deltas": table(main, list(MAIN), lambda row: number(row["delta"]["mean"])),
        "times": table(main, ["reference", *OURS], lambda row: number(row["decision_ms"]["mean"], 2)),
        "other gains": gain_table(rest, [*others, "reference", LOWER_BOUND]),
        "other shares": table(rest, others, shares),
    }
    if real:
        found["real"] = table(real, list(OURS), lambda row: f"{with_range(row['gain'])}; {shares(row)}")
    return found


def rewrite(page: Path, found: dict[str, str]) -> None:
    """Replace the table below each `<!-- name -->`."""
    text = page.read_text(encoding="utf-8")
    for name, rows in found.items():
        text = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\1{rows}\n", text)
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/leaderboard"))
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    parser.add_argument("--elements", type=Path, default=DEFAULT_ELEMENTS, help="real orbits, for one more table")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runner = Runner(options.out, options.workers)

    def board(title: str, names: tuple[str, ...], policies: list[str], seeds: int, **changes: Any) -> Board:
        return {
            name: score(runner, policies, load_scenario(name, **changes), seeds, options.out / f"{title}-{name}.json")
            for name in names
        }

    main = board("main", SUITE, list(MAIN), 100)
    rest = board("rest", SUITE, [*policy_names(), LOWER_BOUND], 20)
    with_orbits = ("paper-critical", "hotspot") if options.elements.exists() else ()
    real = board("real", with_orbits, [*OURS, "stay"], 20, elements=options.elements)
    rewrite(options.docs / "benchmark.md", tables(main, rest, real))
    (options.docs / "images" / "profile.png").write_bytes(profile(main))


if __name__ == "__main__":
    main()
