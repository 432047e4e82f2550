"""The speed of LeoBeamHop-v0 and LeoBeamSelect-v0, the scale of the latter, and the errors of their shortcuts.

speed.py prints these rows with its own. Run this file for the errors.
"""

import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np

import leo_gym
from leo_gym import kit

HOP, SELECT = "LeoBeamHop-v0", "LeoBeamSelect-v0"


def tenfold_region(elements: Path) -> leo_gym.Scenario:
    """2,269 cells of the same size, with demand in proportion, and places for all of them on the satellites in view."""
    region = leo_gym.load_scenario("region", elements=elements if elements.exists() else None)
    return region.updated(cells={"rings": 27, "towns": 60}, constellation={"max_cells": 16}, traffic={"rate_gbps": 575})


def selector(scenario: leo_gym.Scenario | str, steps: int) -> Callable[[], float]:
    """Step with random masked actions. Drawing them and resetting are part of the time."""
    env, rng = gym.make(SELECT, scenario=scenario), np.random.default_rng(0)
    env.reset(seed=0)

    def run() -> float:
        start = time.process_time()
        for _ in range(steps):
            masks = env.unwrapped.action_masks().reshape(len(env.action_space), -1)
            if env.step((rng.random(masks.shape) * masks).argmax(axis=1))[3]:
                env.reset()
        return (time.process_time() - start) / steps

    return run


def geometry_errors(seeds: int = 20) -> np.ndarray:
    """Return how far each lit beam's data is from that with the geometry worked out in every time slot, as shares."""
    envs, errors = [gym.make(HOP, overrides={"time.geometry_s": hold_s}) for hold_s in (0.1, False)], []
    for seed in range(seeds):
        for env in envs:
            env.reset(seed=seed)
        envs[0].action_space.seed(seed)
        for _ in range(200):
            action = envs[0].action_space.sample()
            held, exact = (env.step(action)[4]["offered_gbit"][action] for env in envs)
            errors += np.abs(held / exact - 1).tolist()
    return np.array(errors)


def interference_errors(scenario: str, seeds: int = 5) -> np.ndarray:
    """Return each lit beam's data as the env has it, and with the interference of all beams, by Shannon's rate."""
    env, pairs = gym.make(SELECT, scenario=scenario, overrides={"radio.coding": "shannon"}).unwrapped, []
    for seed in range(seeds):
        env.reset(seed=seed)
        env.action_space.seed(seed)
        for _ in range(4):
            state, infos = env.state, []
            with kit.on_epoch(env, infos.append):
                env.step(env.action_space.sample())
            decision = infos[0]["decision"]
            inr, ours = state.interference(decision.serving), kit.beam_use(state, decision).gbit
            for beams, gbit in zip(decision.beams, ours, strict=True):
                lit = beams[beams >= 0]
                snr = 10 ** (state.snr_db[decision.serving[lit], lit] / 10)
                kept = np.log2(1 + snr / (1 + inr[np.ix_(lit, lit)].sum(axis=0))) / np.log2(1 + snr)
                pairs += zip(gbit[beams >= 0], kept * state.link_gbit[decision.serving[lit], lit], strict=True)
    return np.array(pairs).T


def main() -> None:
    errors = 100 * geometry_errors()
    print(f"geometry held for 0.1 s on hop-19: mean {errors.mean():.3f} %, at most {errors.max():.3f} %")
    for scenario in ("region", "sky"):
        ours, exact = interference_errors(scenario)
        errors = 100 * (ours / exact - 1)
        print(
            f"weak interference on {scenario}: {100 * (ours.sum() / exact.sum() - 1):.3f} % of all data; "
            f"99 % of beams within {np.percentile(errors, 99):.2f} %, at most {errors.max():.1f} %"
        )


if __name__ == "__main__":
    main()
