"""How much memory do our policies take on LeoBeam-v0 with 1,200 cells and 100 service slots?

Each policy runs the first epochs of a whole episode in a process of its own, and then all run in one, in turn.
The figure is the process's peak resident memory, Python and the compiled kernels included. Needs Linux or macOS.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import gymnasium as gym

from leo_agents import make_policy
from leo_gym import Scenario, load_scenario

POLICIES = ["reference", "stay", "load-leveller", "planner", "learned", "pretrained"]


def large_scenario(elements: str | None) -> Scenario:
    """The paper's cells and radios, sixty times as many, under the 10,000 satellites of `region`."""
    large = load_scenario("paper").updated(
        cells={"rows": 30, "columns": 40, "demand": []},
        constellation={"service_slots": 100, "shells": load_scenario("region").constellation.shells},
        terrestrial={"clusters": 8000},
        traffic={"rate_gbps": 330.0},
    )
    return load_scenario(large, elements=elements)


def measure(names: list[str], elements: str | None, epochs: int) -> tuple[float, float]:
    """Return this process's peak in MB, and the CPU seconds that the policies' epochs took."""
    env, seconds = gym.make("LeoBeam-v0", scenario=large_scenario(elements)), 0.0
    for name in names:
        observation = env.reset(seed=0)[0]
        policy, start = make_policy(name, env), time.process_time()
        for _ in range(epochs):
            observation = env.step(policy.act(observation))[0]
        seconds += time.process_time() - start
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=POLICIES)
    parser.add_argument("--elements", help="A TLE or OMM file to use in place of the made-up satellites.")
    parser.add_argument("--epochs", type=int, default=3)
    options = parser.parse_args()
    jobs = {name: [name] for name in options.policies} | (
        {"all in turn": options.policies} if options.policies[1:] else {}
    )
    print("| policy | peak memory, MB | CPU time, s |\n|---|--:|--:|")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for label, names in jobs.items():
            peak_mb, seconds = pool.submit(measure, names, options.elements, options.epochs).result()
            print(f"| {label} | {peak_mb:,.0f} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
