"""Run the episodes of the leaderboard that benchmarks/leaderboard.csv lacks, and add them to it.

After an interruption the same command goes on. To score a policy or a scenario afresh, name it with --redo.
"""

import argparse
import csv
import io
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from leo_agents import EVALUATION_SEEDS, Results, policy_names
from leo_agents.analysis.headline import FIELD_METRICS
from leo_agents.analysis.ranking import best_simple_rule
from leo_agents.analysis.results import Run
from leo_agents.files import write_atomically
from leo_agents.policies.baselines import SIMPLE_RULES
from leo_agents.running.request import make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.metrics import LOWER_BOUND
from leo_gym import __version__, load_scenario

STORE = Path(__file__).with_name("leaderboard.csv")
DEFAULT_ELEMENTS = Path(__file__).parents[2] / "shared" / "orbits" / "starlink_2026-04.tle"

SUITE = ("paper", "paper-critical", "hotspot", "wide-beam", "dense")
LINKS = ("real-link", "storm", "low-latency")
ON_REAL_ORBITS = ", real orbits"
REAL = tuple(name + ON_REAL_ORBITS for name in ("paper-critical", "hotspot"))
SCENARIOS = (*SUITE, *LINKS, *REAL)
OURS = ("planner", "learned", "pretrained")
MAIN = (*OURS, "reference-tuned", "reference", "load-leveller", "stay")

_METRICS = ("delta", "worst_handover_frequency", "decision_ms", *FIELD_METRICS)

Rows = dict[tuple[str, str, int], dict[str, float]]  # by scenario, policy and seed


def read_rows(store: Path = STORE) -> Rows:
    with store.open(encoding="utf-8", newline="") as file:
        return {
            (row.pop("scenario"), row.pop("policy"), int(row.pop("seed"))): {
                name: float(value) for name, value in row.items() if value
            }
            for row in csv.DictReader(file)
        }


def write_rows(rows: Rows, store: Path) -> None:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["scenario", "policy", "seed", *_METRICS])
    for key, metrics in sorted(rows.items()):
        digits = {name: f"{value:.{8 if name == 'delta' else 4}g}" for name, value in metrics.items()}
        writer.writerow([*key, *(digits.get(name, "") for name in _METRICS)])
    write_atomically(store, text.getvalue())


def holds(rows: Rows, name: str, policy: str, seed: int) -> bool:
    """Tell whether a run is stored with all that the tables need of it."""
    return rows.get((name, policy, seed), {}).keys() >= ({"delta"} if policy == LOWER_BOUND else set(_METRICS))


def board(rows: Rows, policies: dict[str, Sequence[str]]) -> dict[str, Results]:
    """Return the results of each scenario's policies, on the first evaluation seeds that all of them have."""
    pairs = [(name, policy) for name in policies for policy in policies[name]]
    seeds = list(takewhile(lambda seed: all(holds(rows, *pair, seed) for pair in pairs), EVALUATION_SEEDS))
    for name, policy in (pair for pair in pairs if not holds(rows, *pair, EVALUATION_SEEDS[0])):
        raise SystemExit(f"no run of {policy} on {name} is stored; run leaderboard_runs.py")
    found = {}
    for name, own in policies.items():
        runs = [Run(policy, seed, rows[name, policy, seed], {}) for policy in own for seed in seeds]
        settings = load_scenario(name.removesuffix(ON_REAL_ORBITS)).model_dump(mode="json")
        found[name] = Results(__version__, settings, seeds, runs, {})
    return found


def entrants(name: str) -> list[str]:
    """List all that is scored on a scenario."""
    if name in REAL:
        return list(dict.fromkeys([*MAIN, *SIMPLE_RULES]))
    return policy_names() + [LOWER_BOUND] * (not load_scenario(name).traffic.may_drop)


def finalists(rows: Rows, name: str) -> list[str]:
    """List the main policies, and the simple rule that is best on the seeds that all rules have."""
    rule = best_simple_rule(board(rows, {name: SIMPLE_RULES})[name])
    return list(dict.fromkeys([*MAIN, rule]))


def batches(rows: Rows, names: Sequence[str], few: int, many: int) -> Iterator[tuple[str, list[str], Sequence[int]]]:
    """Yield a scenario, policies and seeds, as `rows` fills. Every table fills before any gets its later seeds."""
    for name in names:
        yield name, entrants(name), EVALUATION_SEEDS[:few]
    for start in range(few, many, few):
        for name in (name for name in names if name not in REAL):
            yield name, finalists(rows, name), EVALUATION_SEEDS[start : min(start + few, many)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", nargs="+", default=[], metavar="NAME", help="policies or scenarios to forget first")
    parser.add_argument("--only", nargs="+", metavar="SCENARIO", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument("--skip", nargs="+", default=[], metavar="POLICY", help="policies to leave for later")
    parser.add_argument("--few", type=int, default=20, help="the seeds of every policy, and of all on real orbits")
    parser.add_argument("--many", type=int, default=100, help="the seeds of the main policies and the best simple rule")
    parser.add_argument("--store", type=Path, default=STORE)
    parser.add_argument("--out", type=Path, default=Path("results/leaderboard"), help="keeps every finished run")
    parser.add_argument("--elements", type=Path, default=DEFAULT_ELEMENTS, help="the real orbits")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runner = Runner(options.out, options.workers)
    stored = read_rows(options.store) if options.store.exists() else {}
    rows = {key: one for key, one in stored.items() if not set(key) & set(options.redo)}
    for name, policies, seeds in batches(rows, options.only, options.few, options.many):
        missing = [(policy, seed) for policy in policies for seed in seeds if not holds(rows, name, policy, seed)]
        missing = [pair for pair in missing if pair[0] not in options.skip]
        elements = options.elements if missing and name in REAL else None
        scenario = load_scenario(name.removesuffix(ON_REAL_ORBITS), elements=elements)
        requests = [make_requests(scenario, policy, (seed,))[0] for policy, seed in missing]
        outcomes = runner.run(requests)
        for (policy, seed), request in zip(missing, requests, strict=True):
            if isinstance(outcome := outcomes[request.key], str):
                raise SystemExit(f"{policy} failed on {name}, seed {seed}: {outcome}")
            rows[name, policy, seed] = outcome.metrics
        write_rows(rows, options.store)


if __name__ == "__main__":
    main()
