"""Write the tables and the profile of docs/benchmark.md, and the README's headline figures, from leaderboard.csv."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from leaderboard_runs import FEW_SEEDS, LINKS, MAIN, MANY_SEEDS, OTHERS, OURS, REAL, SUITE, Rows, read_rows

from leo_agents import EVALUATION_SEEDS, Results
from leo_agents.evaluation.results import Run, seed_gains
from leo_agents.evaluation.statistics import suite_mean
from leo_agents.evaluation.task import LOWER_BOUND
from leo_agents.reports import charts
from leo_agents.reports.tables import number, percent, with_range
from leo_gym import __version__, load_scenario
from leo_gym.kit import tidy

ROOT = Path(__file__).parents[1]
_HEADLINE = {
    "learned": "a network trained by RL alone",
    "planner": "our algorithm",
    "pretrained": "a network that imitates",
    "reference-tuned": "the paper's algorithms with their best trigger",
    "reference": "the paper's algorithms as printed",
}

Board = dict[str, Results]  # by scenario


def board(rows: Rows, scenarios: Sequence[str], policies: Sequence[str], count: int) -> Board:
    seeds, found = list(EVALUATION_SEEDS[:count]), {}
    for name in scenarios:
        scenario = load_scenario(name.partition(",")[0])
        present = [one for one in policies if one != LOWER_BOUND or not scenario.traffic.may_drop]
        runs = [Run(policy, seed, rows[name, policy, seed], {}) for policy in present for seed in seeds]
        found[name.partition(",")[0]] = Results(__version__, scenario.model_dump(mode="json"), seeds, runs, {})
    return found


def markdown(columns: Sequence[str], rows: dict[str, list[str]]) -> str:
    lines = [["", *columns], ["---", *["--:"] * len(columns)]]
    lines += [[label if " " in label else f"`{label}`", *entries] for label, entries in rows.items()]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def table(results: Board, policies: Sequence[str], entry: Callable[[dict[str, Any]], str]) -> str:
    summaries = [one.summary() for one in results.values()]
    rows = {
        policy: [entry(summary[policy]) if policy in summary else "–" for summary in summaries] for policy in policies
    }
    return markdown(list(results), rows)


def suite_gains(results: Board, policies: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return them best first."""
    gains = {policy: suite_mean([seed_gains(one, policy) for one in results.values()]) for policy in policies}
    return {policy: gains[policy]._asdict() for policy in sorted(policies, key=lambda policy: -gains[policy].mean)}


def gain_table(results: Board, policies: Sequence[str]) -> str:
    rows = {
        policy: [with_range(suite), *(with_range(one.gain(policy)) for one in results.values())]
        for policy, suite in suite_gains(results, policies).items()
    }
    return markdown(["suite", *results], rows)


def headline(suite: Board, links: Board) -> str:
    rows = {
        f"`{policy}`: {_HEADLINE[policy]}": [
            number(gain["mean"]) for gain in (overall, *(one.gain(policy) for one in (suite | links).values()))
        ]
        for policy, overall in suite_gains(suite, list(_HEADLINE)).items()
    }
    return markdown(["suite", *(f"`{name}`" for name in suite | links)], rows)


def shares(row: dict[str, Any]) -> str:
    return f"{percent(row['share_won'])}; {percent(row['share_over_limit'])}"


def gain_and_shares(row: dict[str, Any]) -> str:
    return with_range(row["gain"]) + (f"; {shares(row)}" if "share_won" in row else "")


def service(row: dict[str, Any]) -> str:
    median, tail = (number(1000 * row[name]["mean"], 2) for name in ("delay_median_s", "delay_p99_s"))
    dropped = f"; {number(100 * row['dropped_share']['mean'], 2)} %" if row["dropped_share"]["mean"] else ""
    return f"{median}; {tail}; {number(row['energy_nj_bit']['mean'])}{dropped}"


def profile(results: Board) -> bytes:
    figure, (axes,) = charts.new_figure(1)
    figure.set_figwidth(8)
    levels = np.geomspace(1e-3, 1e4, 400)
    for index, policy in enumerate(MAIN):
        gains = np.concatenate([seed_gains(one, policy) for one in results.values()])
        charts.draw_band(axes, levels, (gains[:, None] > levels).mean(axis=0, keepdims=True), policy, index)
    axes.set_xscale("log")
    tidy(axes, "gain in one episode", "share of episodes with a higher gain")
    return charts.finish(figure, "Performance profile over the five scenarios")


def tables(rows: Rows) -> dict[str, str]:
    everyone, others = (*MAIN, *OTHERS, LOWER_BOUND), (*OTHERS, "reference", LOWER_BOUND)
    suite, links = (board(rows, names, MAIN, MANY_SEEDS) for names in (SUITE, LINKS))
    rest, link_rest = (board(rows, names, everyone, FEW_SEEDS) for names in (SUITE, LINKS))
    return {
        "headline": headline(suite, links),
        "gains": gain_table(suite, MAIN),
        "shares": table(suite, MAIN, shares),
        "link gains": table(links, MAIN, gain_and_shares),
        "ratios": table(suite | links, MAIN[:-1], lambda row: with_range(row["ratio_to_reference"])),
        "deltas": table(suite | links, MAIN, lambda row: number(row["delta"]["mean"])),
        "other gains": gain_table(rest, others),
        "other shares": table(rest, OTHERS, shares),
        "other link gains": table(link_rest, others, gain_and_shares),
        "service": table(link_rest, (*MAIN, *OTHERS), service),
        "real": table(board(rows, REAL, (*OURS, "stay"), FEW_SEEDS), OURS, gain_and_shares),
        "times": table(suite | links, ("reference", *OURS), lambda row: number(row["decision_ms"]["mean"], 2)),
    }


def filled(text: str, found: dict[str, str]) -> str:
    """Replace the table below each `<!-- name -->`."""
    return re.sub(r"<!-- (.*) -->\n(\|.*\n)*", lambda match: f"<!-- {match[1]} -->\n{found[match[1]]}\n", text)


def main() -> None:
    rows = read_rows()
    found = tables(rows)
    for page in (ROOT / "README.md", ROOT / "docs" / "benchmark.md"):
        page.write_text(filled(page.read_text(encoding="utf-8"), found), encoding="utf-8")
    (ROOT / "docs" / "images" / "profile.png").write_bytes(profile(board(rows, SUITE, MAIN, MANY_SEEDS)))


if __name__ == "__main__":
    main()
