import re

import numpy as np
import pytest
from helpers import ROOT, dark, scenario, started

from leo_gym import LeoGymError, LeoGymWarning, inspect_scenario


def true_outage(settings, seeds):
    shares = []
    for seed in seeds:
        env = started(settings.updated(time={"slot_s": 0.02}), seed=seed)
        position_km, cells_km = env.satellites_ahead(100)[1][:, :, None], env.state.cell_ecef_km
        up = cells_km * [1, 1, 1 / (1 - 0.00669438)]
        line = position_km - cells_km
        sine = (line * up).sum(axis=-1) / np.linalg.norm(line, axis=-1) / np.linalg.norm(up, axis=-1)
        shares.append(1 - (np.degrees(np.arcsin(sine)) > settings.constellation.min_elevation_deg).any(axis=1).mean())
    return np.mean(shares)


def test_what_the_example_comes_to():
    found = inspect_scenario(ROOT / "examples/andes/scenario.toml")
    assert (found["satellites"], found["cell_names"][4], found["trace_span_s"]) == (1200, "Cañete", 90)
    assert found["mean_rate_gbps"] == pytest.approx((2.1 * 15 + 2.4 * 15 + 2.9 * 30 + 2.85 * 30) / 90)
    assert "rates: columns Lima, Huacho" in str(found["files"])
    paper = inspect_scenario("paper")
    assert (paper["capacity_gbps"], paper["outage_share"]) == (pytest.approx(6.52, abs=0.005), 0)


@pytest.mark.filterwarnings("ignore:expect outages")
@pytest.mark.parametrize("elevation", [35, 52])
def test_outage_and_forced_handovers_are_those_of_an_episode(elevation):
    time = {"start": "2024-01-01T03:00", "slot_s": 0.01, "max_epochs": 300}
    settings = scenario("paper", time=time, constellation={"min_elevation_deg": elevation})
    env, found = started(settings), inspect_scenario(settings)
    outage = np.mean([env.step(dark(env.state))[4]["decision"].serving < 0 for _ in range(300)])
    assert found["outage_share"] == pytest.approx(outage)
    assert found["forced_handover_frequency"] == pytest.approx(env.state.handover_count.mean() / 300)
    assert (outage > 0) == (elevation > 35)


def test_the_advised_elevation_ends_the_outages():
    with pytest.raises(LeoGymError, match="cannot cover") as refusal:
        started(scenario("paper", constellation={"min_elevation_deg": 65}))
    advised = int(re.search(r"min_elevation_deg to (\d+)", str(refusal.value))[1])
    assert advised > 35
    assert true_outage(scenario("paper", constellation={"min_elevation_deg": advised}), range(40)) < 0.01
    with pytest.warns(LeoGymWarning, match="expect outages"):
        assert true_outage(scenario("paper", constellation={"min_elevation_deg": 48}), range(40)) > 0.02
