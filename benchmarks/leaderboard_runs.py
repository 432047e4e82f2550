"""Run the episodes of the leaderboard that benchmarks/leaderboard.csv lacks, and add them to it.

After an interruption the same command goes on. To score a policy or a scenario afresh, name it with --redo.
"""

import argparse
import csv
import io
from collections.abc import Iterator
from pathlib import Path

from leo_agents import EVALUATION_SEEDS, policy_names
from leo_agents.evaluation.runner import Runner
from leo_agents.evaluation.task import LOWER_BOUND, make_tasks
from leo_agents.files import write_atomically
from leo_gym import load_scenario

STORE = Path(__file__).with_name("leaderboard.csv")
DEFAULT_ELEMENTS = Path(__file__).parents[2] / "shared" / "orbits" / "starlink_2026-04.tle"

SUITE = ("paper", "paper-critical", "hotspot", "wide-beam", "dense")
LINKS = ("real-link", "storm", "low-latency")
ON_REAL_ORBITS = ", real orbits"
REAL = tuple(name + ON_REAL_ORBITS for name in ("paper-critical", "hotspot"))
OURS = ("planner", "learned", "pretrained")
MAIN = (*OURS, "reference-tuned", "stay", "reference")
OTHERS = tuple(name for name in policy_names() if name not in MAIN)
MANY_SEEDS, FEW_SEEDS = 100, 20

_METRICS = ("delta", "worst_handover_frequency", "decision_ms")
_LINK_METRICS = ("delay_median_s", "delay_p99_s", "dropped_share", "energy_nj_bit")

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
    writer.writerow(["scenario", "policy", "seed", *_METRICS, *_LINK_METRICS])
    for key, metrics in sorted(rows.items()):
        kept = metrics.keys() & (_METRICS + _LINK_METRICS if key[0] in LINKS else _METRICS)
        digits = {name: f"{metrics[name]:.{8 if name == 'delta' else 4}g}" for name in kept}
        writer.writerow([*key, *(digits.get(name, "") for name in _METRICS + _LINK_METRICS)])
    write_atomically(store, text.getvalue())


def batches() -> Iterator[tuple[str, tuple[str, ...], tuple[int, ...]]]:
    """Yield a scenario, policies and seeds. Every table fills before any gets its later seeds."""
    first = EVALUATION_SEEDS[:FEW_SEEDS]
    for name in (*SUITE, *LINKS):
        bound = () if load_scenario(name).traffic.may_drop else (LOWER_BOUND,)
        yield name, (*MAIN, *OTHERS, *bound), first
    for name in REAL:
        yield name, (*OURS, "stay"), first
    for start in range(FEW_SEEDS, MANY_SEEDS, FEW_SEEDS):
        for name in (*SUITE, *LINKS):
            yield name, MAIN, EVALUATION_SEEDS[start : start + FEW_SEEDS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", nargs="+", default=[], metavar="NAME", help="policies or scenarios to forget first")
    parser.add_argument("--only", nargs="+", metavar="SCENARIO")
    parser.add_argument("--store", type=Path, default=STORE)
    parser.add_argument("--out", type=Path, default=Path("results/leaderboard"), help="keeps every finished run")
    parser.add_argument("--elements", type=Path, default=DEFAULT_ELEMENTS, help="the real orbits")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    runner = Runner(options.out, options.workers)
    rows = {key: one for key, one in read_rows(options.store).items() if not set(key) & set(options.redo)}
    for name, policies, seeds in batches():
        if options.only and name not in options.only:
            continue
        missing = [(policy, seed) for policy in policies for seed in seeds if (name, policy, seed) not in rows]
        elements = options.elements if missing and name in REAL else None
        scenario = load_scenario(name.removesuffix(ON_REAL_ORBITS), elements=elements)
        tasks = [make_tasks(scenario, policy, (seed,))[0] for policy, seed in missing]
        outcomes = runner.run(tasks)
        for (policy, seed), task in zip(missing, tasks, strict=True):
            if isinstance(outcome := outcomes[task.key], str):
                raise SystemExit(f"{policy} failed on {name}, seed {seed}: {outcome}")
            rows[name, policy, seed] = outcome.metrics
        write_rows(rows, options.store)


if __name__ == "__main__":
    main()
