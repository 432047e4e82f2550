from datetime import UTC, date, datetime

import gymnasium as gym
import pytest
from helpers import ROOT, scenario, started
from pydantic import ValidationError

from leo_gym import LeoGymError, Scenario, load_scenario, scenario_names
from leo_gym.parsing.dates import parse_time


def write(folder, body, name="mine.toml", head='format_version = 1\nextends = "small"\n'):
    (folder / name).write_text(head + body, encoding="utf-8")
    return folder / name


@pytest.mark.filterwarnings("ignore:the scenario .* is made for LeoBeamSelect-v0")
@pytest.mark.parametrize("source", [*scenario_names(), ROOT / "examples/andes/scenario.toml"])
def test_a_scenario_printed_in_full_reads_back_equal_and_runs(source, tmp_path):
    original = load_scenario(source)
    assert load_scenario(write(tmp_path, Scenario.to_toml(original), head="")) == original
    env = started(original)
    assert env.state.visible.any(axis=0).all()
    assert env.step(env.action_space.sample())[1] < 0


def test_the_papers_two_scenarios():
    paper, critical = load_scenario("paper"), load_scenario("paper-critical")
    assert (paper.traffic.rate_gbps, paper.terrestrial.sharing) == (7.32, True)
    assert (critical.traffic.rate_gbps, critical.terrestrial.sharing) == (6.52, False)
    assert sum(paper.cells.demand) == pytest.approx(100, abs=0.02)
    with pytest.raises(ValidationError, match="frozen"):
        paper.radio.beams = 3


def test_files_extend_each_other_with_paths_relative_to_each(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    write(tmp_path / "sub", '[cells]\nfile = "cells.csv"\n[traffic.bursts]\nfactor = 5', "base.toml")
    path = write(
        tmp_path, "[Traffic]\nRate_Gbps = 1\nbursts = false", head='format_version = 1\nextends = "sub/base.toml"\n'
    )
    monkeypatch.chdir("/")
    loaded = load_scenario(path)
    assert (loaded.name, loaded.cells.file, loaded.radio.beams) == ("mine", tmp_path / "sub/cells.csv", 2)
    assert (loaded.traffic.rate_gbps, loaded.traffic.bursts) == (1, None)
    grid = write(tmp_path, "[cells]\nrows = 2", head='format_version = 1\nextends = "sub/base.toml"\n')
    assert load_scenario(grid).cells.file is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_encoding_and_line_end(encoding, tmp_path):
    path = write(tmp_path, 'name = "Cañete"\n')
    clean = load_scenario(path)
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load_scenario(path) == clean


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("[radio]\nbeems = 3", "radio: unknown setting 'beems'. Did you mean 'beams'"),
        ("[radios]\nbeams = 3", "Did you mean 'radio'"),
        ("[radio]\nrate_gbps = 3", "Did you mean 'traffic.rate_gbps'"),
        ("[[constellation.shells]]\nplains = 3", "Did you mean 'planes'"),
        ("[radio]\nbeams = 0", r"radio.beams: .* \(got 0\)"),
        ("[radio]\nbeams = true", "must be a number"),
        ("[radio]\nbeams = 2.5", "radio.beams"),
        ("[traffic]\nrate_gbps = nan", "traffic.rate_gbps"),
        ("[traffic]\nrate_gbps = 3,4", "not valid TOML.*line 4"),
        ("[cells]\nlatitude_deg = 130", "cells.latitude_deg"),
        ("[cells]\nrows = 3", "demand has 6 values for 9 cells"),
        ("[cells]\nrows = 1000000\ncolumns = 1000000", "limit is 5,000"),
        ("[terrestrial]\nload_min = 0.7", "load_min must not be above"),
        ("[terrestrial]\nclusters = 1000000000", "50000"),
        ("[terrestrial]\nclusters = 2000", "only .* of 2000 clusters fit"),
        ("[time]\nslots_per_epoch = 10000\nslot_s = 0.001\n[terrestrial]\nclusters = 50000", "over the limit"),
        ("[time]\nslots_per_epoch = 1000000000", "10000"),
        ('[time]\nstart = "01/02/2026"', "ambiguous"),
        ("[constellation]\nservice_slots = 100000", "256"),
        ("[[constellation.shells]]\nplanes = 100000\nsatellites_per_plane = 100000", "limit is 200,000"),
        ("[cells]\nlatitude_deg = 80", "cannot cover the area.*min_elevation_deg"),
        ("x = " + "[" * 5000, "not valid TOML"),
        pytest.param("#" * 2**20, "larger than the limit", id="huge"),
    ],
    ids=lambda value: value[:40],
)
def test_a_faulty_setting_is_named(body, message, tmp_path):
    with pytest.raises(LeoGymError, match=message):
        gym.make("LeoBeam-v0", scenario=write(tmp_path, body))


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('extends = "small"', "format_version is missing"),
        ("format_version = 2", "newer release"),
        ('format_version = 1\nextends = "smal"', "Did you mean 'small'"),
        ('format_version = 1\nextends = "mine.toml"', "extends itself"),
    ],
)
def test_a_faulty_head_is_named(head, message, tmp_path):
    with pytest.raises(LeoGymError, match=f"mine.toml.*{message}"):
        load_scenario(write(tmp_path, "", head=head))


def test_an_exact_start_is_kept_and_a_date_means_any_time_that_day():
    exact = datetime(2026, 5, 1, 8, 30, tzinfo=UTC)
    assert started(scenario(time={"start": "2026-05-01T10:30+02:00"}), seed=4).state.time == exact
    times = {started(scenario(time={"start": date(2026, 5, 1)}), seed=seed).state.time for seed in range(3)}
    assert len(times) == 3
    assert {time.date() for time in times} == {exact.date()}


@pytest.mark.parametrize(
    "text",
    [
        *("2026-04-27T13:05:00Z", "2026-04-27 13:05", "20260427T130500", "2026-117T13:05:00", "2026/4/27 13:05:00 UTC"),
        *(
            "27.04.2026 13:05",
            "27/04/26 13:05",
            "4/27/2026 1:05:00 PM",
            "27 Apr 2026 15:05 +02:00",
            "April 27th, 2026, 1:05 pm",
        ),
        *("Mon, 27 Apr 2026 13:05:00 GMT", "27-APR-26 13:05:00,000"),
    ],
)
def test_date_spellings(text):
    assert parse_time(text) == datetime(2026, 4, 27, 13, 5, tzinfo=UTC)


@pytest.mark.parametrize("text", ["2026-02-30", "2026-04-27 25:00", "soon", "04/05/2026", "2026-04-27 13:05 CST"])
def test_what_is_no_certain_date_is_refused(text):
    with pytest.raises(ValueError, match="cannot read"):
        parse_time(text)
