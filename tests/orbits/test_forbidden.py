from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import oracle
import pytest
from helpers import ENV_IDS, HOP, SELECT, on_budget, real_orbits, scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_agents import make_policy
from leo_gym import LeoGymError, kit
from leo_gym.orbits.catalogue import load_fleet
from leo_gym.orbits.earth import sites_at
from leo_gym.orbits.propagation import Clock
from leo_gym.orbits.view import View

_TURN = np.linspace(0, 2 * np.pi, 3600)
ARC_KM = 42164 * np.column_stack([np.cos(_TURN), np.sin(_TURN), 0 * _TURN])


def arc_angle_deg(cell_km, satellite_km):
    """Try every tenth of a degree of the arc above the horizon."""
    arc_km = ARC_KM[oracle.elevation(cell_km, ARC_KM) >= 0]
    return np.degrees(oracle.angle_at(cell_km, satellite_km[:, None], arc_km).min(axis=1, initial=np.pi))


@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([3.0, 18.0, 60.0]))
def test_the_angle_to_the_arc_is_that_of_a_search(latitude, longitude, limit_deg):
    cells, ways = sites_at(np.array([latitude]), np.array([longitude])), np.random.default_rng(0).normal(size=(80, 3))
    position_km = cells.ecef_km.T + 700 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    angle_deg, high = arc_angle_deg(cells.ecef_km[:, 0], position_km), View(cells, 5).visible(position_km)[:, 0]
    visible, sure = View(cells, 5, limit_deg).visible(position_km)[:, 0], abs(angle_deg - limit_deg) > 0.12
    assert (visible == (high & (angle_deg > limit_deg)))[sure].all()


def test_the_counts_over_starlink_are_the_published_ones():
    fleet = load_fleet(scenario(constellation={"elements": real_orbits("starlink_2026-04.tle")}))[0]
    position_km = fleet.positions_km(Clock.at(datetime(2026, 4, 27, tzinfo=UTC)), np.arange(120) * 720.0)
    cells = sites_at(np.array([0.0, 20, 40, 50, 60]), np.full(5, 30.0))
    high, within_3, within_18 = (View(cells, 25, angle).visible(position_km).sum(axis=(0, 1)) for angle in (0, 3, 18))
    np.testing.assert_allclose(high / 120, [37, 41, 75, 65, 21], atol=1.5)
    np.testing.assert_allclose(100 - 100 * within_3 / high, [5, 5, 5, 4, 0], atol=1)
    np.testing.assert_allclose(100 - 100 * within_18 / high, [30, 31, 29, 26, 44], atol=2)


def to_the_north(satellite_km, cell_km):
    """Forbid the odd cells every satellite that is nearer the pole than they are."""
    satellite, cell = (km[:, 2] / np.linalg.norm(km, axis=1) for km in (satellite_km, cell_km))
    north = satellite[:, None] > cell
    return north & (np.arange(len(cell_km)) % 2 == 1)


def expected_view(state, own):
    with np.errstate(invalid="ignore"):  # of the empty slots
        position_km, cell_km = state.satellite_ecef_km, state.cell_ecef_km
        high = state.elevation_deg > state.scenario.constellation.min_elevation_deg
        if own:
            return high, high & ~to_the_north(position_km, cell_km), high | True
        angle_deg = np.array([arc_angle_deg(cell, position_km) for cell in cell_km]).T
        return high, high & (angle_deg > 18), ~(abs(angle_deg - 18) < 0.12)


@pytest.mark.filterwarnings("ignore:expect outages")
@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("env_id", [*ENV_IDS, HOP, SELECT])
def test_no_id_serves_over_a_forbidden_link(env_id, own):
    name, barred = {HOP: "hop-19", SELECT: "sky"}.get(env_id, "small"), 0
    changes = {"constellation": {"geo_arc_deg": 0 if own else 18}}
    if env_id in ENV_IDS:
        changes["constellation"] |= {"service_slots": 6, "min_elevation_deg": 30}
    else:
        changes["cells"] = {"rings": 1}
    if env_id == HOP:
        changes["constellation"] |= {"service_slots": 6}
    env = started(scenario(name, **changes), env_id, forbidden=to_the_north if own else None)
    for seed in range(4):
        env.reset(seed=seed)
        env.step(env.action_space.sample())
        state, infos = env.state, []
        high, allowed, sure = expected_view(state, own)
        assert (state.visible == allowed)[sure].all()
        with kit.on_epoch(env, infos.append):
            env.step(env.action_space.sample())
        serving = infos[0]["decision"].serving
        assert state.visible[serving, range(len(serving))][serving >= 0].all()
        barred += (high & ~allowed).sum()
    assert barred or not own


@pytest.mark.filterwarnings("ignore:expect outages")
@pytest.mark.parametrize("name", ["stay", "reference", "planner", "learned", "load-leveller"])
def test_the_slots_and_the_policies_keep_clear_of_the_arc(name):
    settings = scenario(time={"slots_per_epoch": 10, "slot_s": 0.5}, constellation={"geo_arc_deg": 18})
    env, served = started(settings), []
    policy = make_policy(name, env)
    for _ in range(40):
        state = env.state
        serving = env.step(policy.act(env.observe()))[4]["decision"].serving
        served.append(serving[0] >= 0)
        if served[-1]:
            assert arc_angle_deg(state.cell_ecef_km[0], state.satellite_ecef_km[serving[:1]]) > 17.9
    assert np.mean(served) > 0.9


@pytest.mark.parametrize(
    ("forbidden", "message"),
    [
        ("arc", "must be a function"),
        (lambda satellites, cells: np.zeros((len(cells), 999), dtype=bool), "a row for each satellite"),
        (lambda satellites, cells: np.zeros((len(satellites), len(cells))), "must return booleans"),
    ],
)
def test_a_bad_rule_is_refused(forbidden, message):
    with pytest.raises(LeoGymError, match=message):
        gym.make("LeoBeam-v0", scenario="small", forbidden=forbidden).reset()


class ByHeight:
    def reset(self, context):
        pass

    def loss_db(self, epochs, elevation_deg, satellite_ids, satellite_ecef_km):
        return 0 * elevation_deg + satellite_ecef_km[..., 2:] / 1000


def test_a_channel_model_that_asks_gets_the_satellites_positions():
    clear, lossy = (started(on_budget(), channel=channel).state for channel in (None, ByHeight()))
    assert np.allclose(clear.snr_db - lossy.snr_db, clear.satellite_ecef_km[:, 2:] / 1000, atol=1e-4)
