"""Small scenarios and shortcuts that many tests share."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import strategies as st

import leo_gym
from leo_agents.evaluation.results import Results, Run

ROOT = Path(__file__).parents[1]
ENV_IDS = ["LeoBeam-v0", "LeoBeamHandover-v0", "LeoBeamSchedule-v0", "LeoBeamMove-v0"]


def real_orbits(name):
    path = ROOT.parent / "shared" / "orbits" / name
    if not path.exists():
        pytest.skip(f"needs the real elements {name} in ../shared/orbits, which may not be redistributed")
    return path


def scenario(base="small", **changes):
    return leo_gym.load_scenario(base).updated(**changes)


def started(settings="small", env_id="LeoBeam-v0", seed=0, **options):
    env = gym.make(env_id, scenario=settings, **options).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def zero(env):
    return np.zeros(env.action_space.shape, dtype=np.float32)


def dark(state, serving=None):
    """A decision that lights nothing."""
    s = state.scenario
    beams = np.full((s.time.slots_per_epoch, s.constellation.service_slots, s.radio.beams), -1)
    return leo_gym.Decision(np.array(state.default_serving if serving is None else serving), beams, beams >= 0)


def random_serving(state, rng):
    return np.array([rng.choice(np.flatnonzero(seen)) if seen.any() else -1 for seen in state.visible.T])


class Scripted:
    """Traffic that replays given rows and then repeats the last."""

    def __init__(self, rows):
        self.rows = np.array(rows, dtype=float)

    def reset(self, context):
        pass

    def arrivals(self, epochs):
        return self.rows[np.minimum(epochs, len(self.rows) - 1)]


@st.composite
def random_scenarios(draw):
    def one(*values):
        return draw(st.sampled_from(values))

    low = one(0.0, 0.4, 0.8, 1.0)
    return scenario(
        time={"slots_per_epoch": one(1, 7, 20), "slot_s": one(0.01, 1.0)},
        constellation={"service_slots": one(1, 2, 3, 5)},
        cells={
            **{"rows": one(1, 2, 4), "columns": one(1, 3, 5, 18), "demand": [], "spacing_km": one(8.0, 34.6, 150.0)},
            **{"latitude_deg": one(20.0, -35.0), "longitude_deg": one(30.0, 179.8)},
        },
        radio={
            **{"beams": one(1, 2, 3, 4, 7), "polarisations": one(1, 2), "target_snr_db": one(5.0, 12.0)},
            **{"satellite_antenna_diameter_m": one(0.2, 0.5), "rate_model": one("snr", "sinr")},
        },
        terrestrial={
            **{"sharing": one(True, True, False), "clusters": one(0, 5, 90), "min_spacing_km": 1.0},
            **{"load_min": low, "load_max": min(low + 0.15, 1), "receive_gain_dbi": one(18.0, 27.7, 45.0)},
        },
        traffic={"rate_gbps": one(0.0, 2.0, 30.0)},
    )


def made_results(policies, settings=None):
    """Results from each policy's metrics, seed by seed. Every metric is also the last point of a curve."""
    runs = [
        Run(
            policy,
            seed,
            dict(zip(metrics, row, strict=True)),
            {name: [-1, value] for name, value in zip(metrics, row, strict=True)},
        )
        for policy, metrics in policies.items()
        for seed, row in enumerate(zip(*metrics.values(), strict=True))
    ]
    return Results("0", (settings or scenario()).model_dump(mode="json"), sorted({run.seed for run in runs}), runs, {})
