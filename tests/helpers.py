"""Small scenarios and shortcuts that many tests share."""

import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import strategies as st

import leo_gym
from leo_agents.analysis.results import Results, Run
from leo_gym.fast.candidates import Limits

ROOT = Path(__file__).parents[1]
LINK, HOP, SELECT = "LeoBeamLink-v0", "LeoBeamHop-v0", "LeoBeamSelect-v0"
ENV_IDS = ["LeoBeam-v0", "LeoBeamHandover-v0", "LeoBeamSchedule-v0", "LeoBeamMove-v0", LINK]
MIAMI = {"rain_rate_mm_h": 78.3, "rain_height_km": 4.569}


def real_orbits(name):
    path = ROOT.parent / "shared" / "orbits" / name
    if not path.exists():
        pytest.skip(f"needs the real elements {name} in ../shared/orbits, which may not be redistributed")
    return path


def published_rows(name):
    path = ROOT.parent / "shared" / "link" / name
    if not path.exists():
        pytest.skip(f"needs the published table {name} in ../shared/link")
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def scenario(base="small", **changes):
    return leo_gym.load_scenario(base).updated(**changes)


def on_budget(**changes):
    return scenario(radio={"link": "budget"}, traffic={"rate_gbps": 2.0}).updated(**changes)


def stormy(**changes):
    """`small` with all at once: the budget, rain, a gap that spans epochs, a deadline and buffers."""
    return on_budget(
        radio={"handover_gap_s": 0.25},
        weather=MIAMI | {"start_percent": 1, "start_cells": 2, "time_constant_s": 300},
        traffic={"deadline_s": 0.73, "buffer_gbit": 0.3},
    ).updated(**changes)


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
    beams = np.full((s.time.slots_per_epoch, len(state.satellite_ids), s.radio.beams), -1)
    return leo_gym.Decision(np.array(state.default_serving if serving is None else serving), beams, beams >= 0)


def no_limits(cells):
    """Nominal powers, and no handover gap."""
    return Limits(np.ones(cells), np.zeros(cells, dtype=np.int64))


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
            **{"clusters": one(0, 5, 90), "min_spacing_km": 1.0},
            **{"load_min": low, "load_max": min(low + 0.15, 1), "receive_gain_dbi": one(18.0, 27.7, 45.0)},
        },
        traffic={"rate_gbps": one(0.0, 2.0, 30.0)},
    ).updated(terrestrial={"sharing": one(True, True, False)})


@st.composite
def random_link_scenarios(draw):
    def one(*values):
        return draw(st.sampled_from(values))

    base = draw(random_scenarios())
    time, rain = base.time, MIAMI | {"start_percent": one(0.05, 1.0, 5.0)}
    return base.updated(
        cells={"columns": min(base.cells.columns, 5)},
        radio={
            **{"link": "budget", "coding": one("dvb-s2x", "dvb-s2x", "shannon"), "roll_off": one(0.1, 0.35)},
            **{"eirp_density_dbw_mhz": one(4.0, -4.0, 12.0), "scan_loss_exponent": one(1.2, 0.0, 3.0)},
            **{"margin_db": one(1.0, 2.5), "noise_temperature_k": one(240.0, 150.0)},
            **{"rate_model": one("sinr", "sinr", "snr"), "inr_threshold_db": one(-5.0, 15.0)},
            **{"handover_gap_s": one(0, 0.5, 3, 9.2) * time.slot_s},
        },
        traffic={
            "rate_gbps": one(2.0, 30.0, 0.1),
            "deadline_s": one(None, time.epoch_s + time.slot_s, 2.7 * time.epoch_s),
            "buffer_gbit": one(None, 0.3 * time.epoch_s),
        },
        **one({"weather": rain}, {}),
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
