"""Show where a step's time goes: each kernel is timed alone, on the states that random actions lead to."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from speed import DEFAULT_ELEMENTS, tenfold

import leo_gym
from leo_gym.fast.jit import bound
from leo_gym.fast.sharing import share_greedily
from leo_gym.fast.wmis import wmis_schedule
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.rates import rates_under
from leo_gym.radio.terrestrial import couple
from leo_gym.sim.constraints import check_beams, check_sharing
from leo_gym.sim.decision import Plan
from leo_gym.tasks.paper.box_action import PRIORITY_BASE


def measure(scenario: leo_gym.Scenario, epochs: int) -> Counter[str]:
    """Return each part's mean CPU microseconds, and the whole step's."""
    env, spent = gym.make("LeoBeam-v0", scenario=scenario), Counter[str]()
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())

    def timed(part: str, call: Callable[..., Any], *arguments: Any) -> Any:
        call = bound(call, *arguments) if hasattr(call, "compile") else call
        start = time.process_time()
        result = call(*arguments)
        spent[part] += (time.process_time() - start) * 1e6 / epochs
        return result

    for _ in range(epochs):
        state = env.get_wrapper_attr("state")
        model, sky, queue_gbit = state._model, state._sky, state.queue_gbit.copy()
        action = timed("whole step", env.action_space.sample)
        serving = np.array(timed("whole step", env.step, action)[4]["decision"].serving)
        hopping, sharing = PRIORITY_BASE ** action[-2 * len(serving) :].astype(float).reshape(2, -1)
        conflict = timed("interference between beams", beam_links, model, sky, serving)[1]
        rates, rules = rates_under(state._rates, serving), (serving, conflict, state._limits(serving))
        beams = timed("hopping", wmis_schedule, model, queue_gbit, rates.own_gbit, hopping, *rules)
        coupling = timed("interference at clusters", couple, model, sky, state._clusters, state._cluster_load, serving)
        shared = timed("sharing", share_greedily, rates, queue_gbit, sharing, beams, coupling, model.sharing)
        timed("constraint check", check_beams, serving, beams, conflict, model.polarisations, False)
        timed("constraint check", check_sharing, Plan(serving, beams, shared), coupling, model.sharing)
    return spent


if __name__ == "__main__":
    for name, scenario, epochs in ("paper", leo_gym.load_scenario(), 1900), ("tenfold", tenfold(DEFAULT_ELEMENTS), 500):
        spent = measure(scenario, epochs)
        whole = spent.pop("whole step")
        spent["the rest"] = whole - sum(spent.values())
        print(f"{name}: {whole:,.0f} µs a step")
        for part, micros in spent.items():
            print(f"  {part:28} {micros:7,.0f} µs {micros / whole:4.0%}")
