"""Measure speed, scaling, memory and start-up against their targets. Run it with `make bench` on an idle machine.

The contenders take many short turns in each round, so that a noisy machine slows all alike, and each ratio is the
median of the rounds. Real orbits come from --elements; without them a Walker shell of 10,000 satellites stands in.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
from other_tasks import HOP, selector, tenfold_region
from rich import box
from rich.console import Console
from rich.table import Table

import leo_gym

ROUNDS, TURNS = 5, 20
DEFAULT_ELEMENTS = Path(__file__).parents[2] / "shared" / "orbits" / "starlink_2026-04.tle"

Contender = Callable[[], float]  # runs one turn, and returns its seconds per step
Row = tuple[str, str, str, bool]


def crowded(elements: Path) -> leo_gym.Scenario:
    if elements.exists():
        return leo_gym.load_scenario("paper", elements=elements)
    return leo_gym.load_scenario("paper").updated(
        constellation={"shells": [{"planes": 100, "satellites_per_plane": 100, "phasing": 37}]}
    )


def tenfold(elements: Path) -> leo_gym.Scenario:
    """Ten times the cells, clusters, service slots and traffic. 2,000 clusters fit only if 8 km apart."""
    base = crowded(elements)
    return base.updated(
        cells={"rows": 10, "columns": 20, "demand": base.cells.demand * 10},
        terrestrial={"clusters": 2000, "min_spacing_km": 8},
        constellation={"service_slots": 20},
        traffic={"rate_gbps": 73.2},
    )


def stepper(
    env: gym.Env, steps: int, policy_name: str | None = None, clock: Callable[[], float] = time.process_time
) -> Contender:
    """Step with random actions, or a policy's. Drawing the action and resetting are part of the time."""
    from leo_agents import make_policy

    policy = make_policy(policy_name, env) if policy_name else None
    env.reset(seed=0)
    env.action_space.seed(0)

    def run() -> float:
        start = clock()
        for _ in range(steps):
            _, _, terminated, truncated, _ = env.step(policy.act(None) if policy else env.action_space.sample())
            if terminated or truncated:
                env.reset()
        return (clock() - start) / steps

    return run


def mover(steps: int) -> Contender:
    """Step LeoBeamMove-v0 with random masked moves, and return the time for each epoch."""
    env = gym.make("LeoBeamMove-v0")
    env.reset(seed=0)
    env.action_space.seed(0)

    def run() -> float:
        start, epochs = time.process_time(), 0
        for _ in range(steps):
            *_, truncated, info = env.step(env.action_space.sample(env.unwrapped.action_masks().view("int8")))
            epochs += info["epochs"]
            if truncated:
                env.reset()
        return (time.process_time() - start) / epochs

    return run


def forker(forks: int) -> Contender:
    env = gym.make("LeoBeam-v0").unwrapped
    env.reset(seed=0)

    def run() -> float:
        start = time.process_time()
        for seed in range(forks):
            env.fork(seed)
        return (time.process_time() - start) / forks

    return run


def vector_stepper(envs: gym.vector.VectorEnv, steps: int, clock: Callable[[], float]) -> Contender:
    envs.reset(seed=0)

    def run() -> float:
        start = clock()
        for _ in range(steps):
            envs.step(envs.action_space.sample())
        return (clock() - start) / steps / envs.num_envs

    return run


def resetter(scenario: leo_gym.Scenario | str) -> Contender:
    env = gym.make("LeoBeam-v0", scenario=scenario)
    env.reset(seed=0)

    def run() -> float:
        start = time.process_time()
        env.reset()
        return time.process_time() - start

    return run


def one_round(contenders: dict[str, Contender]) -> dict[str, float]:
    """Return each contender's mean seconds per step. With 100 steps a turn, a round spans an episode and its reset."""
    turns = [{name: run() for name, run in contenders.items()} for _ in range(TURNS)]
    return {name: statistics.mean(times[name] for times in turns) for name in contenders}


def ratios_of(contenders: dict[str, Contender]) -> Callable[..., Row]:
    """Run the rounds, and return what makes a row from two contenders' times."""
    rounds = [one_round(contenders) for _ in range(ROUNDS + 1)][1:]

    def row(what: str, top: str, bottom: str, low: float = 0, high: float = float("inf")) -> Row:
        ratios = [times[top] / times[bottom] for times in rounds]
        ratio, micros = (
            statistics.median(ratios),
            [statistics.median(times[name] for times in rounds) * 1e6 for name in (top, bottom)],
        )
        measured = f"{ratio:.2f} ({min(ratios):.1f} to {max(ratios):.1f}); {micros[0]:,.0f} / {micros[1]:,.0f} µs"
        return what, measured, f"≥ {low:g}" if low else f"≤ {high:g}", low <= ratio <= high

    return row


def speed_rows(elements: Path) -> list[Row]:
    import mobile_env  # noqa: F401  (registers its ids)

    contenders = {
        "small peer": stepper(gym.make("mobile-small-central-v0"), 10),
        "step": stepper(gym.make("LeoBeam-v0"), 100),
        "move": mover(10),
        "storm": stepper(gym.make("LeoBeam-v0", scenario="storm"), 100),
        "link storm": stepper(gym.make("LeoBeamLink-v0", scenario="storm"), 100),
        "low-latency": stepper(gym.make("LeoBeam-v0", scenario="low-latency"), 100),
        "link low-latency": stepper(gym.make("LeoBeamLink-v0", scenario="low-latency"), 100),
        "fork": forker(10),
        "tenfold": stepper(gym.make("LeoBeam-v0", scenario=tenfold(elements)), 15),
        "reset": resetter("paper"),
        "crowded reset": resetter(crowded(elements)),
        "medium peer": stepper(gym.make("mobile-medium-central-v0"), 5),
        "reference": stepper(gym.make("LeoBeam-v0"), 25, "reference"),
        "bare reference": stepper(gym.make("LeoBeam-v0", scenario="paper-critical"), 100, "reference"),
        "bare planner": stepper(gym.make("LeoBeam-v0", scenario="paper-critical"), 100, "planner"),
        "wall step": stepper(gym.make("LeoBeam-v0"), 100, clock=time.perf_counter),
        "vector": vector_stepper(gym.make_vec("LeoBeam-v0", 16), 100, time.perf_counter),
    }
    row = ratios_of(contenders)
    return [
        row("mobile-small step / our step", "small peer", "step", low=12),
        row("mobile-small step / an epoch of LeoBeamMove-v0", "small peer", "move", low=30),
        row("step of storm / step", "storm", "step", high=2),
        row("the same on LeoBeamLink-v0", "link storm", "step", high=2),
        row("step of low-latency / step", "low-latency", "step", high=0.333),
        row("the same on LeoBeamLink-v0", "link low-latency", "step", high=0.333),
        row("fork / step", "fork", "step", high=5),
        row("mobile-medium step / reference + step", "medium peer", "reference", low=2),
        row("one env / vector env of 16, wall time", "wall step", "vector", low=1.7),
        row("reset / step", "reset", "step", high=100),
        row("reset with 10,000 satellites / step", "crowded reset", "step", high=500),
        row("step at ten times the size / step", "tenfold", "step", high=20),
        row("planner / reference, with the step, sharing off", "bare planner", "bare reference", high=1),
    ]


def hopping_rows() -> list[Row]:
    import mobile_env  # noqa: F401

    row = ratios_of(
        {
            "peer": stepper(gym.make("mobile-small-central-v0"), 10),
            "hop": stepper(gym.make(HOP), 250),
            "vector": vector_stepper(gym.make_vec(HOP, 128, threads=1), 25, time.process_time),
        }
    )
    return [
        row("mobile-small step / step of hop-19", "peer", "hop", low=36),
        row("the same in a vector env of 128, on one thread", "peer", "vector", low=200),
    ]


def selection_rows(elements: Path) -> list[Row]:
    import mobile_env  # noqa: F401

    row = ratios_of(
        {
            "peer": stepper(gym.make("mobile-large-central-v0"), 1),
            "sky": selector("sky", 4),
            "region": selector("region", 2),
            "tenfold": selector(tenfold_region(elements), 1),
        }
    )
    return [
        row("mobile-large step / step of sky", "peer", "sky", low=10),
        row("mobile-large step / step of region", "peer", "region", low=1),
        row("step at ten times region's cells / step of region", "tenfold", "region", high=15),
    ]


def memory_probe(scenario: leo_gym.Scenario, epochs: int) -> list[float]:
    """Return the resident MB after a tenth of the epochs, at the end, and at most."""
    import psutil

    run, sizes = stepper(gym.make("LeoBeam-v0", scenario=scenario, max_epochs=epochs + 1), epochs // 100), []
    for _ in range(100):
        run()
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    return [sizes[9], sizes[-1], max(sizes)]


def memory_rows(elements: Path) -> list[Row]:
    def probe(which: str) -> list[float]:
        return json.loads(subprocess.check_output([sys.executable, __file__, "--probe", which, "--elements", elements]))

    (early, late, peak), large, region = probe("long"), probe("tenfold")[2], probe("region")[0]
    return [
        (
            "memory after 20,000 and 200,000 epochs",
            f"{early:.0f} and {late:.0f} MB",
            "flat, < 400",
            peak < 400 and late < early + 5,
        ),
        ("memory at ten times the size", f"{large:.0f} MB", "< 1,000", large < 1000),
        ("memory at ten times region's cells", f"{region:.0f} MB", "< 2,000", region < 2000),
    ]


def start_up_rows() -> list[Row]:
    code = "import gymnasium as gym; e = gym.make('leo_gym:LeoBeam-v0'); e.reset(); e.step(e.action_space.sample())"
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(4):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            seconds.append(time.perf_counter() - start)
    cold, warm = seconds[0], statistics.median(seconds[1:])
    return [
        ("start-up, cold cache", f"{cold:.1f} s", "< 30", cold < 30),
        ("start-up, warm cache", f"{warm:.1f} s", "< 3", warm < 3),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--elements", type=Path, default=DEFAULT_ELEMENTS, help="a TLE or OMM file of about 10,000 satellites"
    )
    parser.add_argument("--only", nargs="+", choices=["speed", "hopping", "selection", "memory", "start-up"])
    parser.add_argument("--probe", choices=["long", "tenfold", "region"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.probe == "region":
        selector(tenfold_region(options.elements), 41)()
        print([resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10])
        return
    if options.probe:
        long = options.probe == "long"
        print(memory_probe(leo_gym.load_scenario() if long else tenfold(options.elements), 200_000 if long else 2000))
        return
    parts = {
        "speed": lambda: speed_rows(options.elements),
        "hopping": hopping_rows,
        "selection": lambda: selection_rows(options.elements),
        "memory": lambda: memory_rows(options.elements),
        "start-up": start_up_rows,
    }
    orbits = options.elements.name if options.elements.exists() else "a Walker shell, as there is no file of elements"
    table = Table("what", "measured", "target", "met", box=box.MARKDOWN, caption=f"10,000 satellites: {orbits}")
    for name in options.only or parts:
        for *texts, met in parts[name]():
            table.add_row(*texts, "yes" if met else "NO")
    Console(width=130).print(table)


if __name__ == "__main__":
    main()
