"""Files in the shapes that public sources and common tools give them, each with its right value."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from helpers import scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_gym import LeoGymError, LeoGymWarning, inspect_scenario, load_scenario
from leo_gym.parsing.dates import parse_time
from leo_gym.readers import trace as trace_file
from leo_gym.readers.sites import read_cells, read_clusters
from leo_gym.scenario.demand import Trace
from leo_gym.scenario.ground import Cells, Terrestrial

CASES = Path(__file__).parent / "cases"
TOWNS = ("Alder", "Birch")


def case(name, **changes):
    return load_scenario(CASES / f"{name}.toml").updated(**changes)


def first_seconds_gbit(settings):
    env = started(settings)
    arrivals = [env.state.queue_gbit] + [env.step(env.action_space.sample())[4]["arrivals_gbit"] for _ in range(14)]
    return np.reshape(arrivals, (3, 5, -1)).sum(axis=1)


@pytest.fixture
def trace(tmp_path):
    def read(text, names=TOWNS, **settings):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        share = np.full(len(names), 1 / len(names))
        return trace_file.read_trace(Trace(file=tmp_path / "t.csv", **settings), names, share)

    return read


def rows(heading, times, values=(2, 4, 3)):
    return heading + "\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "name", ["milliseconds", "seconds", "mbit_s", "megabytes", "newest_first", "zone_name", "pandas_index", "scaled"]
)
def test_a_trace_case(name):
    np.testing.assert_allclose(first_seconds_gbit(case(name)).sum(axis=1), [2, 4, 3])


def test_the_cases_of_tables():
    np.testing.assert_allclose(first_seconds_gbit(case("cell_rows")).T, [[0.5, 3, 2], [1.5, 1, 1]])
    with pytest.raises(LeoGymError, match=r"down, up, users.*traffic\.trace\.column"):
        started(case("down_and_up"))
    picked = case("down_and_up", traffic={"trace": {"column": "down"}})
    np.testing.assert_allclose(first_seconds_gbit(picked).sum(axis=1), [2, 4, 3])
    for name in ("name_and_label", "qualified"):
        assert started(case(name)).cell_names == ("Alder", "Birch", "Cedar")


def test_population_is_demand_only_if_named():
    with pytest.warns(LeoGymWarning, match=r"population.*cells\.demand_column"):
        assert np.ptp(started(case("population")).state.demand_gbit) == 0
    assert np.ptp(started(case("population", cells={"demand_column": ""})).state.demand_gbit) == 0
    env = started(case("population", cells={"demand_column": "Population", "name_column": "city"}))
    np.testing.assert_allclose(env.state.demand_gbit / 1.464, [0.6, 0.3, 0.1])
    assert env.cell_names == ("Alder", "Birch", "Cedar")


@pytest.mark.parametrize(("name", "count"), [("eight_above", 16), ("named", 8), ("bulletin_footer", 8), ("aligned", 8)])
def test_an_orbit_case(name, count):
    assert inspect_scenario(case(name))["satellites"] == count
    assert (started(case(name)).state.satellite_ids > 0).any()


def test_copied_checksums_need_the_setting():
    with pytest.raises(LeoGymError, match=r"line 9: bad checksum.*constellation\.checksums"):
        started(case("copied_checksum"))
    assert inspect_scenario(case("copied_checksum", constellation={"checksums": False}))["satellites"] == 8


START = datetime(2031, 3, 9, 23, 59, tzinfo=UTC)
MOMENTS = [START + timedelta(minutes=minutes) for minutes in (0, 1, 3)]
TIMES = {
    **{f"time {power}": [int(one.timestamp()) * 10**power for one in MOMENTS] for power in (0, 3, 6, 9)},
    **{
        f"time {form}": [one.strftime(form) for one in MOMENTS]
        for form in (
            *("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%Y%m%d %H%M%S", "%Y%m%d_%H%M", "%H:%M", "%H:%M:%S IST"),
            *("%F %T CST", "%F %T Asia/Kolkata", "%FT%T+01:00[Europe/Paris]", "%F %I:%M %p PST", "%a %b %d %T CET %Y"),
            *("%F %T +0100 CET", "%a %b %d %Y %T GMT+0100 (Central European Time)", "%d.%m.%Y %H:%M (MEZ)"),
        )
    },
    **{f"{heading} ": [0, 60, 180] for heading in ("Time (s)", "elapsed_seconds", "t [sec]")},
    **{f"{heading} ": [0, 60_000, 180_000] for heading in ("Time (ms)", "timestampMs")},
    "minute ": [7, 8, 10],
    **{f"{heading} ": [one.isoformat() for one in MOMENTS] for heading in ("", "Unnamed:0", "Start-Time", "_time")},
    "Date,Time ": [one.strftime("%F,%T") for one in MOMENTS],
    "time,date ": [one.strftime("%H:%M,%Y%m%d") for one in MOMENTS],
    ",timestamp,datetime ": [f"{row},{one.timestamp()},{one}" for row, one in enumerate(MOMENTS)],
}


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("order", [1, -1])
def test_every_kind_of_time(form, order, trace):
    heading = form.strip() if form.endswith(" ") else "time"
    found = trace(rows(f"{heading},gbps", TIMES[form][::order], (2, 4, 3)[::order]))
    np.testing.assert_allclose(found.edges_s, [0, 60, 180, 300])
    assert found.rate_gbps.sum(axis=1).tolist() == [2, 4, 3]


@pytest.mark.parametrize(
    "times",
    [
        ("2026-10-25 02:30 CEST", "2026-10-25 02:30 CET"),
        ("2026-10-25 01:30 BST", "2026-10-25 01:30 GMT"),
        ("2026-03-29 01:30 Europe/Berlin", "2026-03-29 03:30 Europe/Berlin"),
    ],
)
def test_an_hour_passes_when_the_clocks_change(times, trace):
    assert trace(rows("time,gbps", times, (1, 2))).edges_s[1] == 3600


def test_a_zone_that_stands_for_several_is_refused_where_it_matters():
    assert parse_time("2026-01-05 10:00 JST") == datetime(2026, 1, 5, 1, tzinfo=UTC)
    with pytest.raises(LeoGymError, match="IST is unknown, or stands for several"):
        scenario(time={"start": "2026-01-05 10:00 IST"})


def test_digits_with_two_readings(trace):
    hours = rows("time,gbps", (2026010123, 2026010200), (1, 2))
    with pytest.raises(LeoGymError, match=r"ambiguous.*time_unit"):
        trace(hours)
    assert [trace(hours, time_unit=unit).edges_s[1] for unit in ("date", "s", "min")] == [3600, 77, 4620]
    assert trace(rows("date,gbps", (20260131, 20260201), (1, 2))).edges_s[1] == 86400
    assert trace("date,hour,gbps\n2026-01-01,23,1\n2026-01-02,0,2\n").edges_s[1] == 3600
    for text, step in [
        (rows("time,gbps", (20260131, 20260201), (1, 2)), 86400),
        (rows("time,gbps", (125958, 125959, 130000)), 1),
        (rows(",gbps", (0, 1, 2)), 1),
    ]:
        with pytest.warns(LeoGymWarning, match="is taken as.*time_unit"):
            assert set(np.diff(trace(text).edges_s)) == {step}


@given(st.permutations(range(6)))
def test_rows_in_any_order(tmp_path_factory, order):
    path, table = (
        tmp_path_factory.mktemp("rows") / "t.csv",
        [f"{t},{TOWNS[c]},{t + c / 2}" for t in range(3) for c in (0, 1)],
    )
    path.write_text("\n".join(["time,cell,gbps", *(table[row] for row in order)]))
    found = trace_file.read_trace(Trace(file=path), TOWNS, np.full(2, 0.5))
    assert found.rate_gbps.tolist() == [[0, 0.5], [1, 1.5], [2, 2.5]]


def test_repeated_times(trace):
    assert trace(rows("time,gbps", (0, 1, 0), (2, 4, 2))).rate_gbps[:, 0].tolist() == [1, 2]
    text = rows("time,gbps", (0, 1, 1), (2, 4, 8))
    with pytest.warns(LeoGymWarning, match="line 4.*mean is taken.*same_time"):
        assert trace(text).rate_gbps[1].sum() == 6
    assert [trace(text, same_time=rule).rate_gbps[1].sum() for rule in ("mean", "sum", "last")] == [6, 12, 8]
    with pytest.raises(LeoGymError, match="all rows have the same time"):
        trace(rows("time,gbps", ["1.93E+12"] * 3))


UNITS = {
    1e-9: ["bps", "bit/s", "bits per second", "bits_per_second", "b/s"],
    8e-9: ["Bps", "B/s", "bytes/sec", "bytes_per_sec", "octets/s"],
    1e-6: ["kbps", "Kbit/s", "kb/s", "kilobits per second"],
    1e-3: ["Mbps", "mbps", "Mbit/s", "Mb/s", "Mbits/sec", "mbit_s", "MBit/s", "Mbit s-1", "megabit/s", "mb/s"],
    8e-3: ["MBps", "MB/s", "MByte/s", "Mo/s", "megabytes per second", "MB_s"],
    8 * 2**20 / 1e9: ["MiB/s"],
    8 / 3600: ["GB/h"],
    1e3: ["Tbps"],
}


@pytest.mark.parametrize(("unit", "gbps"), [(unit, gbps) for gbps, units in UNITS.items() for unit in units])
def test_a_unit_wherever_it_stands(unit, gbps, trace):
    texts = [f"time,{heading}\n0,2\n" for heading in (unit, f"Load ({unit})", f"load_{unit}", f"[{unit}] mean")]
    texts += [f"time,x\n0,2 {unit}\n", f"time,x\n0,2{unit}\n", f"time,x\ns,{unit}\n0,2\n", f"time,x,unit\n0,2,{unit}\n"]
    for found in [*map(trace, texts), trace("time,x\n0,2\n", unit=unit)]:
        assert found.rate_gbps.sum() == pytest.approx(2 * gbps)


def test_headings_that_only_look_like_units(trace):
    for heading in ("rate (mean)", "Total [downlink]", "jobs", "plan_b", "go", "sub_s"):
        assert trace(f"time,{heading}\n0,2\n").rate_gbps.sum() == 2
    assert trace("time,rateMbps\n0,2000\n").rate_gbps.sum() == 2
    assert trace("time,MB,Lima (Peru)\n0,1,2\n", ("Lima (Peru)", "MB")).rate_gbps.tolist() == [[2, 1]]
    for heading, doubt in [("MBPS", "taken as bits"), ("load (Site 4)", "taken as no unit")]:
        with pytest.warns(LeoGymWarning, match=doubt):
            trace(f"time,{heading}\n0,2\n")


@pytest.mark.parametrize(
    "text",
    [
        *(f"time,{one}\n0,2\n" for one in ("x (pps)", "x (%)", "x (furlongs)", "x (Mfoo/s)", "x_Pbps", "bps/Hz")),
        *(f"time,{one}\n0,2\n" for one in ("x (MB)", "rx_bytes", "x (100 Mbps)", "packets", "x [Erlang]")),
        *(f"time,x\n0,{one}\n" for one in ("2k", "45%", "2 MB", "2 Mbps\n1,3")),
        "time (weeks),x\n0,2\n",
    ],
)
def test_a_unit_that_is_not_understood_is_an_error(text, trace):
    with pytest.raises(LeoGymError, match=r"not understood|an amount of data|has no unit"):
        trace(text)


@pytest.mark.parametrize(
    "text",
    [
        "time,traffic.Birch,traffic.Alder\n0,2,1\n",
        "time,Alder downlink (Mbps),Birch downlink (Gbps)\n0,1000,2\n",
        "time,Beam01,Beam02\n0,1,2\n",
        "time,site,users,Mbps\n0,birch,1,2000\n0,ALDER,1,1000\n",
        "cell_id,time,rate\n2,0,2\n1,0,1\n",
        "town,time,rate\nAlder,0,1\nBirch,0,2\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*and ignored users")
def test_each_cell_finds_its_rate(text, trace):
    assert trace(text).rate_gbps.tolist() == [[1, 2]]


def test_unsafe_guesses_need_a_setting(trace):
    both = "time,down_Alder,down_Birch,up_Alder,up_Birch\n0,1,2,3,4\n"
    strangers = "time,cell,gbps\n0,Oak,1\n0,Elm,2\n1,Oak,1\n"
    clocks = "t (ms),elapsed,gbps\n0,0,1\n1,5,2\n"
    for text, setting in [
        (both, "column"),
        (strangers, "cell_column"),
        (clocks, "time_column"),
        ("a,b\n1,2", "time_column"),
    ]:
        with pytest.raises(LeoGymError, match=rf"traffic\.trace\.{setting}"):
            trace(text)
    assert trace(both, column="up_*").rate_gbps.tolist() == [[3, 4]]
    assert trace(strangers, cell_column="", same_time="sum").rate_gbps.sum(axis=1).tolist() == [3, 1]
    assert trace(clocks, time_column="elapsed").edges_s[1] == 5
    assert trace("time,host,rate\n0,edge,2\n").rate_gbps.sum() == 2
    with pytest.warns(LeoGymWarning, match="2 of 6 pairs"):
        found = trace("time,cell,gbps\n0,Alder,1\n1,Birch,2\n2,Alder,3\n2,Birch,4\n")
    assert found.rate_gbps.tolist() == [[1, 0], [1, 2], [3, 4]]


def test_qualified_headings_of_places(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("Sites by lat, and by lon\nlong_name,geo.lat,siteLon (°W),Peak demand\nx,1,2,3\n", encoding="utf-8")
    assert read_cells(path)[:3] == ([1], [-2], [3])
    path.write_text("from_lat,from_lon,to_lat,to_lon,load (%)\n1,2,3,4,45\n")
    with pytest.raises(LeoGymError, match=r"from_lat, to_lat; name it in cells\.latitude_column"):
        read_cells(path)
    picks = {"latitude_column": "to_lat", "longitude_column": "to_lon"}
    assert read_cells(path, Cells(**picks))[:2] == ([3], [4])
    assert read_clusters(path, Terrestrial(**picks)) == ([3], [4], [0.45], [0.45])


def test_a_windows_code_page(tmp_path):
    path = tmp_path / "c.csv"
    path.write_bytes("name;lat;lon\r\nCañete;20,5;30\r\n".encode("cp1252"))
    with pytest.warns(LeoGymWarning, match="guessed to be cp1252.*Cañete.*code_page"):
        assert read_cells(path).names == ("Cañete",)
    path.write_bytes("name,lat,lon\r\nТверь,20,30\r\n".encode("cp1251"))
    assert started(scenario(cells={"file": path}, code_page="windows-1251")).cell_names == ("Тверь",)
    with pytest.raises(LeoGymError, match="no such code page"):
        scenario(code_page="klingon")


def test_a_long_total_kept_as_one_column_gives_the_same_arrivals(monkeypatch):
    spread = first_seconds_gbit(case("mbit_s"))
    monkeypatch.setattr(trace_file, "_MOST_SPREAD_ENTRIES", 0)
    np.testing.assert_allclose(first_seconds_gbit(case("mbit_s")), spread, rtol=1e-12)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux gives it")
def test_a_trace_needs_under_a_gigabyte_at_the_limit_and_one_row_more_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "long.csv"
    path.write_text("time,gbps\n" + ",2.5\n".join(map(str, range(1_000_000))) + ",2.5\n")  # a fifth of the limit
    code = (
        "import gymnasium as gym, leo_gym, sys\n"
        "for overrides in ({}, {'traffic.trace.file': sys.argv[1]}):\n"
        "    gym.make('LeoBeam-v0', overrides=overrides)\n"
        "    print(*[line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')])"
    )
    before_kb, after_kb = map(int, subprocess.check_output([sys.executable, "-c", code, path], env=os.environ).split())
    assert before_kb + 5 * (after_kb - before_kb) < 2**20
    path.write_text("time,gbps\n" + "1,2.5\n" * 5_000_001)
    monkeypatch.setattr("leo_gym.parsing.tables._rows", None)
    with pytest.raises(LeoGymError, match="more rows than the limit of 5,000,000"):
        started(scenario("paper", traffic={"trace": {"file": path}}))
