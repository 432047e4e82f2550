"""Score a policy on the validation seeds with some constants changed, as in: tune.py planner horizon=90,reach=2

A constant may list several values, as in horizon=20/35/90; every combination is then tried. Each line gives the gain
over `stay` in each scenario, their geometric mean, and the share of episodes over the handover limit.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.policies.leveller import Levelling, best_move
from leo_agents.scoring.seeds import VALIDATION_SEEDS
from leo_agents.tasks.paper.planner.policy import Planner
from leo_agents.tasks.paper.planner.split import Tuning
from leo_gym.algorithms.placement import BalancedElevationHandover, BalancedServiceHandover
from leo_gym.kit import allowed_moves
from leo_gym.solvers import LyapunovHandover

SUITE = ["paper", "paper-critical", "hotspot", "wide-beam", "dense"]

Outcome = tuple[float, int]  # an episode's total δ_f, and its worst cell's handovers
Case = tuple[str, int, int | None]  # scenario, seed and length


@cache
def _env(env_id: str, scenario: str, epochs: int | None, **options: Any) -> Any:
    return gym.make(env_id, scenario=scenario, max_epochs=epochs, **options).unwrapped


def _play(env: Any, seed: int, step: Callable[[], Any]) -> Outcome:
    env.reset(seed=seed)
    total, over = 0.0, False
    while not over:
        _, reward, _, over, _ = step()
        total -= float(reward)
    return total, env.state.handover_count.max()


@cache
def stay(case: Case) -> Outcome:
    env = _env("LeoBeamMove-v0", case[0], case[2], interval=200)
    return _play(env, case[1], lambda: env.step(0))


def planner(case: Case, **constants: Any) -> Outcome:
    env = _env("LeoBeam-v0", case[0], case[2])
    policy = Planner(env, tuning=Tuning(**{name: float(value) for name, value in constants.items()}))
    return _play(env, case[1], lambda: env.step(policy.act(np.zeros(0))))


def leveller(case: Case, **constants: Any) -> Outcome:
    tuning = Levelling(**constants)
    env = _env("LeoBeamMove-v0", case[0], case[2], interval=tuning.interval)

    def step() -> Any:
        move = None if env.epoch % tuning.interval else best_move(env.state, allowed_moves(env), tuning)
        return env.step(1 + move[0] * env.layout.cells + move[1] if move else 0)

    return _play(env, case[1], step)


def handover(kind: type) -> Callable[..., Outcome]:
    """Sharing is greedy here, which is much quicker than the sparrow search and about as good."""

    def run(case: Case, **constants: Any) -> Outcome:
        env, solver = _env("LeoBeamHandover-v0", case[0], case[2]), kind(**constants)
        rng = np.random.default_rng(case[1])
        return _play(env, case[1], lambda: env.step(np.maximum(solver(env.state, rng), 0)))

    return run


POLICIES = {
    "planner": planner,
    "load-leveller": leveller,
    "reference-tuned": handover(LyapunovHandover),
    "highest-elevation-balanced": handover(BalancedElevationHandover),
    "longest-service-balanced": handover(BalancedServiceHandover),
}


def _value(text: str) -> Any:
    with suppress(ValueError):
        return json.loads(text)
    return text


def _combinations(change: str) -> Iterator[dict[str, Any]]:
    choices = dict(pair.split("=") for pair in change.split(",") if pair)
    for values in product(*(one.split("/") for one in choices.values())):
        yield dict(zip(choices, map(_value, values), strict=True))


def _judge(case: Case, outcome: Outcome) -> tuple[float, bool]:
    """Return the seed's ratio as the gain counts it, and whether the limit was broken."""
    scenario, (still, forced) = _env("LeoBeam-v0", case[0], case[2]).scenario, stay(case)
    over = outcome[1] > max(forced, scenario.objective.handover_limit * scenario.time.max_epochs + 1e-9)
    return min(still / outcome[0], 1 if over else np.inf), over


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policy", choices=POLICIES)
    parser.add_argument("changes", nargs="*", default=[""])
    parser.add_argument("--scenario", nargs="+", default=SUITE)
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--epochs", type=int)
    options = parser.parse_args()
    for constants in (one for change in options.changes for one in _combinations(change)):
        cases = [
            (name, seed, options.epochs) for name in options.scenario for seed in VALIDATION_SEEDS[: options.seeds]
        ]
        ratios, over = np.transpose([_judge(case, POLICIES[options.policy](case, **constants)) for case in cases])
        logs = np.log(ratios).reshape(len(options.scenario), -1).mean(axis=1)
        gains = " ".join(f"{name} {gain:.3g}" for name, gain in zip(options.scenario, np.exp(logs), strict=True))
        summary = f"all {np.exp(logs.mean()):.3g}, least {ratios.min():.2g}, over the limit {over.mean():.0%}"
        print(constants or "as shipped", gains, summary, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
