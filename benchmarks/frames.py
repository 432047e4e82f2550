"""What does a frame cost, in steps of LeoBeam-v0?

Steps and frames take turns, and each figure is the median of the rounds' ratios of CPU time. The steps are of an env
that draws nothing, with the zero action. A round's frames are spread over a whole episode, and their mean counts.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import leo_gym  # noqa: F401


def cpu_s(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def run(env: gym.Env, steps: int) -> None:
    action = np.zeros(env.action_space.shape or (), dtype=np.float32)
    for _ in range(steps):
        env.step(action)


def one_round(scenario: str, seed: int, frames: int) -> dict[str, float]:
    plain, drawn = (gym.make("LeoBeam-v0", scenario=scenario, render_mode=mode) for mode in (None, "rgb_array"))
    for env in (plain, drawn):
        env.reset(seed=seed)
    first_s, gap = cpu_s(drawn.render), plain.spec.max_episode_steps // frames
    steps_s, frames_s = [], []
    for _ in range(frames):
        steps_s.append(cpu_s(run, plain, gap) / gap)
        run(drawn, gap)
        frames_s.append(cpu_s(drawn.render))
    step_s = np.mean(steps_s)
    return {
        "a frame, in steps": np.mean(frames_s) / step_s,
        "the slowest frame, in steps": max(frames_s) / step_s,
        "an env's first frame, in steps": first_s / step_s,
        "a frame, in ms": 1e3 * np.mean(frames_s),
        "a step, in µs": 1e6 * step_s,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="paper")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--frames", type=int, default=40)
    options = parser.parse_args()
    _warm_up, *rounds = (one_round(options.scenario, seed, options.frames) for seed in range(options.rounds + 1))
    for name in rounds[0]:
        print(f"{name}: {np.median([one[name] for one in rounds]):,.0f}")


if __name__ == "__main__":
    main()
