"""Write the tables of docs/benchmark.md and the README, and the profile, from leaderboard.csv.

A table is on the seeds that the store holds for all of its rows. Its first heading says how many those are.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from leaderboard_runs import LINKS, MAIN, OURS, REAL, SCENARIOS, SUITE, Rows, board, entrants, finalists, read_rows

from leo_agents import Results
from leo_agents.analysis.headline import Headline
from leo_agents.analysis.ranking import best_simple_rule, seed_gains
from leo_agents.analysis.statistics import Estimate, suite_mean
from leo_agents.formats import compact, counted
from leo_agents.reports import charts
from leo_gym.kit import tidy

ROOT = Path(__file__).parents[1]
BEST_RULE = "the best simple rule"  # stands for another policy on each scenario

Board = dict[str, Results]  # by scenario


def markdown(results: Results, header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    lines = [
        [f"on {counted(len(results.seeds), 'seed')}", *header],
        ["---"] * labels + ["--:"] * (len(header) + 1 - labels),
    ]
    return "\n".join("| " + " | ".join(line) + " |" for line in [*lines, *rows])


def code(name: str) -> str:
    return name if " " in name else f"`{name}`"


def gains(results: Results, policy: str) -> np.ndarray:
    return np.array(seed_gains(results, best_simple_rule(results) if policy == BEST_RULE else policy))


def estimates(found: Board, policy: str, over: str = "stay") -> dict[str, Estimate]:
    """Return a policy's gain over another's: on the suite if that is there, and on each scenario that it ran on."""
    ratios = {name: own / gains(one, over) for name, one in found.items() if len(own := gains(one, policy))}
    overall = {"suite": suite_mean([ratios[name] for name in SUITE])} if ratios.keys() >= set(SUITE) else {}
    return overall | {name: suite_mean([own]) for name, own in ratios.items()}


def gain_table(found: Board, policies: Sequence[str], with_leads: Sequence[str] = ()) -> str:
    """The policies' gains, best first on the suite, and then some policies' leads over the best simple rule."""
    rows = {code(policy): estimates(found, policy) for policy in policies}
    rows = dict(sorted(rows.items(), key=lambda row: -row[1]["suite"].mean))
    rows |= {f"lead of {code(policy)}": estimates(found, policy, BEST_RULE) for policy in with_leads}
    names = ["suite", *found]
    cells = [
        [label, *(compact(row[name].mean) if name in row else "–" for name in names)] for label, row in rows.items()
    ]
    return markdown(next(iter(found.values())), ["suite", *map(code, found)], cells)


def lead_table(found: Board) -> str:
    """A row for each scenario: its best simple rule, and our policies' leads with the ends of their intervals."""
    leads, rows = [estimates(found, policy, BEST_RULE) for policy in OURS], []
    for name in leads[0]:
        labels = [code(name), code(best_simple_rule(found[name]))] if name in found else [name, "each scenario's"]
        rows.append([*labels, *("–" if value is None else compact(value) for lead in leads for value in lead[name])])
    header = [text for policy in OURS for text in (f"lead of {code(policy)}", "from", "to")]
    return markdown(next(iter(found.values())), ["best simple rule", *header], rows, labels=2)


def field_table(results: Results) -> str:
    table = Headline(results, more=["decision_ms", "share_over_limit"])
    return markdown(results, table.header[1:], [[code(policy), *cells] for policy, *cells in table.rows[0]])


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
    """Return each table by its name. Scenarios and policies with no stored run are left out."""
    stored = {key[:2] for key in rows}
    scored = {name: [policy for policy in entrants(name) if (name, policy) in stored] for name in SCENARIOS}
    best = {name: finalists(rows, name) for name in SCENARIOS if scored[name]}
    main, everyone = (board(rows, {name: chosen[name] for name in SUITE + LINKS}) for chosen in (best, scored))
    found = {
        "gains": gain_table(main, [*MAIN, BEST_RULE], OURS),
        "leads": lead_table(main),
        "all gains": gain_table(everyone, scored[SUITE[0]]),
    }
    if real := {name: best[name] for name in REAL if name in best}:
        found["real leads"] = lead_table(board(rows, real))
    return found | {name: field_table(board(rows, {name: best[name]})[name]) for name in best}


def filled(text: str, found: dict[str, str]) -> str:
    """Replace the table below each `<!-- name -->`."""
    return re.sub(r"<!-- (.*) -->\n(\|.*\n)*", lambda match: f"<!-- {match[1]} -->\n{found[match[1]]}\n", text)


def main() -> None:
    rows = read_rows()
    found = tables(rows)
    for page in (ROOT / "README.md", ROOT / "docs" / "benchmark.md"):
        page.write_text(filled(page.read_text(encoding="utf-8"), found), encoding="utf-8")
    (ROOT / "docs" / "images" / "profile.png").write_bytes(profile(board(rows, dict.fromkeys(SUITE, MAIN))))


if __name__ == "__main__":
    main()
