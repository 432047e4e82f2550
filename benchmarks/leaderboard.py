"""Write the tables of docs/benchmark.md and the README from leaderboard.csv.

A table is on the seeds that the store holds for all of its rows. Its first heading says how many those are.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from leaderboard_runs import HOPPING, LINKS, OURS, REAL, SELECTION, SUITE, Rows, board, entrants, finalists, read_rows

from leo_agents import Results
from leo_agents.analysis.headline import Headline
from leo_agents.analysis.ranking import best_simple_rule, has_delta, leads, seed_gains
from leo_agents.analysis.statistics import suite_mean
from leo_agents.formats import compact, counted
from leo_agents.scoring.metrics import LOWER_BOUND

ROOT = Path(__file__).parents[1]
IN_README = ("paper", "hotspot"), ("planner", "learned", "reference", "stay")  # and the best simple rule

Board = dict[str, Results]  # by scenario


def markdown(found: Board, header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    first = f"{header[0]}, on {counted(len(next(iter(found.values())).seeds), 'seed')}"
    lines = [[first, *header[1:]], ["---"] * labels + ["--:"] * (len(header) - labels), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def code(name: str) -> str:
    return name if " " in name else f"`{name}`"


def field_table(found: Board, more: Sequence[str] = ()) -> str:
    """Each scenario's policies, best first, in Gbps and milliseconds. The best simple rule is marked."""
    table, rows = Headline(*found.values(), more=more), []
    by_reward = not has_delta(next(iter(found.values())))
    for (name, results), own in zip(found.items(), table.rows, strict=True):
        rule, ahead = best_simple_rule(results), leads(results)
        for index, (policy, *cells) in enumerate(own):
            lead = ahead[policy]
            margin = [f"{lead.mean:+.4f}", f"{lead.high - lead.mean:.4f}"] if by_reward else []
            label = code(policy) + " ★" * (policy == rule)
            rows.append(["" if index else code(name), label, cells[0], *margin, *cells[1:]])
    header = ["scenario", *table.header[:2], *["lead", "±"] * by_reward, *table.header[2:]]
    return markdown(found, header, rows, labels=2)


def lead_table(found: Board) -> str:
    """A row for each scenario: its best simple rule, and our policies' leads with the ends of their intervals."""
    rows = []
    for name, results in found.items():
        ahead = leads(results)
        numbers = [compact(value) for policy in OURS for value in ahead[policy]]
        rows.append([code(name), code(best_simple_rule(results)), *numbers])
    header = [text for policy in OURS for text in (code(policy), "from", "to")]
    return markdown(found, ["scenario", "best simple rule", *header], rows, labels=2)


def gain_table(found: Board, policies: Sequence[str]) -> str:
    """Every policy's gain on every scenario, best first on the suite."""
    gains = {policy: {name: seed_gains(one, policy) for name, one in found.items()} for policy in policies}
    overall = {policy: suite_mean([own[name] for name in SUITE]).mean for policy, own in gains.items()}
    labels = {policy: code(policy) for policy in policies} | {LOWER_BOUND: "highest possible"}
    rows = [
        [labels[policy], *(compact(np.exp(np.log(own).mean()), 2) if own else "–" for own in gains[policy].values())]
        for policy in sorted(policies, key=lambda policy: -overall[policy])
    ]
    return markdown(found, ["policy", *map(code, found)], rows)


def tables(rows: Rows) -> dict[str, str]:
    """Return each table by its name."""

    def best(names: Sequence[str]) -> Board:
        return board(rows, {name: finalists(rows, name) for name in names})

    everyone = board(rows, {name: entrants(name) for name in SUITE + LINKS})
    few = {name: [*dict.fromkeys([*IN_README[1], best_simple_rule(one)])] for name, one in best(IN_README[0]).items()}
    return {
        "headline": field_table(board(rows, few)),
        "leads": lead_table(best(SUITE + LINKS)),
        "real leads": lead_table(best(REAL)),
        "fixed links": field_table(best(SUITE), ["decision_ms"]),
        "link budget": field_table(best(LINKS), ["decision_ms"]),
        "all gains": gain_table(everyone, entrants(SUITE[0])),
        "hopping": field_table(best(HOPPING), ["decision_ms"]),
        "selection": field_table(best(SELECTION), ["decision_ms"]),
    }


def filled(text: str, found: dict[str, str]) -> str:
    """Replace the table below each `<!-- table: name -->`."""
    return re.sub(r"(<!-- table: (.*) -->\n)(\|.*\n)*", lambda match: f"{match[1]}{found[match[2]]}\n", text)


def main() -> None:
    found = tables(read_rows())
    for page in (ROOT / "README.md", ROOT / "docs" / "benchmark.md"):
        page.write_text(filled(page.read_text(encoding="utf-8"), found), encoding="utf-8")


if __name__ == "__main__":
    main()
