"""Run the episodes of the leaderboard that benchmarks/leaderboard.csv lacks, and add them to it.

After an interruption the same command goes on. To score a policy or a scenario afresh, name it with --redo. To
enter a policy of your own, name it with --add, as `leo-gym compare` would take it.
"""

import argparse
import csv
import io
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from leo_agents import EVALUATION_SEEDS, Results, policy_names
from leo_agents.adapters.task_choice import choose_task
from leo_agents.analysis.headline import FIELD_METRICS
from leo_agents.analysis.results import Run
from leo_agents.files import write_atomically
from leo_agents.ids import PAPER_ID
from leo_agents.running.request import make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.metrics import LOWER_BOUND
from leo_agents.task import find_task
from leo_gym import __version__, load_scenario

STORE = Path(__file__).with_name("leaderboard.csv")
DEFAULT_ELEMENTS = Path(__file__).parents[2] / "shared" / "orbits" / "starlink_2026-04.tle"

SUITE = ("paper", "paper-critical", "hotspot", "wide-beam", "dense")
LINKS = ("real-link", "storm", "low-latency")
ON_REAL_ORBITS = ", real orbits"
REAL = tuple(name + ON_REAL_ORBITS for name in ("paper-critical", "hotspot"))
HOPPING, SELECTION = ("hop-19", "hop-37"), ("region", "sky")
ENV_IDS = dict.fromkeys(HOPPING, "LeoBeamHop-v0") | dict.fromkeys(SELECTION, "LeoBeamSelect-v0")
SCENARIOS = (*SUITE, *LINKS, *REAL, *ENV_IDS)
OURS = ("planner", "learned", "pretrained")
MAIN = (*OURS, "reference-tuned", "reference", "stay")  # of the paper's task

_OF_PAPER, _OF_OTHERS = ("delta", "worst_handover_frequency"), ("reward", "blocked_share")
_METRICS = (*_OF_PAPER, "decision_ms", *FIELD_METRICS, *_OF_OTHERS)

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
        digits = {name: f"{value:.{8 if name in ('delta', 'reward') else 4}g}" for name, value in metrics.items()}
        writer.writerow([*key, *(digits.get(name, "") for name in _METRICS)])
    write_atomically(store, text.getvalue())


def board(rows: Rows, policies: dict[str, Sequence[str]]) -> dict[str, Results]:
    """Return the results of each scenario's policies, on the first evaluation seeds that all of them have."""
    pairs = [(name, policy) for name in policies for policy in policies[name]]
    seeds = list(takewhile(lambda seed: all((*pair, seed) in rows for pair in pairs), EVALUATION_SEEDS))
    for name, policy in (pair for pair in pairs if (*pair, EVALUATION_SEEDS[0]) not in rows):
        raise SystemExit(f"no run of {policy} on {name} is stored; run leaderboard_runs.py")
    found = {}
    for name, own in policies.items():
        runs = [Run(policy, seed, rows[name, policy, seed], {}) for policy in own for seed in seeds]
        settings = load_scenario(name.removesuffix(ON_REAL_ORBITS)).model_dump(mode="json")
        task = find_task(ENV_IDS.get(name))
        found[name] = Results(
            __version__, settings, seeds, runs, {}, [], task.rank_by, [*task.simple_rules], task.env_id
        )
    return found


def entrants(name: str) -> list[str]:
    """List the built-in policies that are scored on a scenario."""
    if name in ENV_IDS:
        return policy_names(ENV_IDS[name])
    if name in REAL:
        return list(dict.fromkeys([*MAIN, *find_task().simple_rules]))
    return policy_names() + [LOWER_BOUND] * (not load_scenario(name).traffic.may_drop)


def finalists(rows: Rows, name: str) -> list[str]:
    """List the policies that get all seeds: the main ones, those added, and the best two rules on the first seeds."""
    built_in = entrants(name)
    added = sorted({policy for own, policy, _ in rows if own == name} - {*built_in, LOWER_BOUND})
    if name in ENV_IDS:
        return [*built_in, *added]
    rules = find_task().simple_rules
    ranked = [policy for policy in board(rows, {name: rules})[name].ranked() if policy not in MAIN]
    return list(dict.fromkeys([*MAIN, *added, *ranked[:2]]))


def batches(rows: Rows, options: argparse.Namespace) -> Iterator[tuple[str, list[str], Sequence[int]]]:
    """Yield a scenario, policies and seeds, as `rows` fills. Every table fills before any gets its later seeds."""
    for name in options.only:
        yield name, entrants(name) + options.add, EVALUATION_SEEDS[: options.few]
    for start in range(options.few, options.many, options.few):
        for name in (name for name in options.only if name not in REAL):
            yield name, finalists(rows, name), EVALUATION_SEEDS[start : min(start + options.few, options.many)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", nargs="+", default=[], metavar="NAME", help="policies or scenarios to forget first")
    parser.add_argument("--add", nargs="+", default=[], metavar="POLICY", help="policies of your own")
    parser.add_argument("--only", nargs="+", metavar="SCENARIO", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument("--skip", nargs="+", default=[], metavar="POLICY", help="policies to leave for later")
    parser.add_argument("--few", type=int, default=8, help="the seeds of every policy, and of all on real orbits")
    parser.add_argument("--many", type=int, default=40, help="the seeds of the main policies and the best two rules")
    parser.add_argument("--store", type=Path, default=STORE)
    parser.add_argument("--out", type=Path, default=Path("results/leaderboard"), help="keeps every finished run")
    parser.add_argument("--elements", type=Path, default=DEFAULT_ELEMENTS, help="the real orbits")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runner = Runner(options.out, options.workers)
    stored = read_rows(options.store) if options.store.exists() else {}
    rows = {key: one for key, one in stored.items() if not set(key) & set(options.redo)}
    for name, policies, seeds in batches(rows, options):
        missing = [(policy, seed) for policy in policies for seed in seeds if (name, policy, seed) not in rows]
        missing = [pair for pair in missing if pair[0] not in options.skip]
        elements = options.elements if missing and name in REAL else None
        scenario = load_scenario(name.removesuffix(ON_REAL_ORBITS), elements=elements)
        choice, unused = choose_task([], ENV_IDS.get(name, PAPER_ID)), _OF_PAPER if name in ENV_IDS else _OF_OTHERS
        specs = {policy: policy if policy == LOWER_BOUND else choice.bind(policy) for policy, _ in missing}
        requests = [make_requests(scenario, specs[policy], (seed,))[0] for policy, seed in missing]
        if requests:
            print(f"{name}: {len(requests)} runs", flush=True)
        outcomes = runner.run(requests)
        for (policy, seed), request in zip(missing, requests, strict=True):
            if isinstance(outcome := outcomes[request.key], str):
                raise SystemExit(f"{policy} failed on {name}, seed {seed}: {outcome}")
            rows[name, policy, seed] = {
                key: outcome.metrics[key] for key in _METRICS if key in outcome.metrics.keys() - unused
            }
        write_rows(rows, options.store)


if __name__ == "__main__":
    main()
