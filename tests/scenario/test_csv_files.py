import shutil

import numpy as np
import pytest
import resave
from helpers import ROOT

from leo_gym import LeoGymError, LeoGymWarning, load_scenario
from leo_gym.readers.sites import read_cells, read_clusters
from leo_gym.readers.trace import read_trace
from leo_gym.scenario.demand import Trace
from leo_gym.scenario.ground import Terrestrial

ANDES = ROOT / "examples" / "andes"
NAMES = ("Lima", "Huacho", "Huancayo", "La Oroya", "Cañete", "Pisco")
READERS = {
    "cells.csv": read_cells,
    "clusters.csv": lambda path: read_clusters(path, Terrestrial()),
    "traffic.csv": lambda path: read_trace(Trace(file=path), NAMES, np.full(6, 1 / 6)),
}


def read(name, content, tmp_path):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return READERS[name](tmp_path / name)


def test_the_clean_files():
    cells, clusters, trace = (reader(ANDES / name) for name, reader in READERS.items())
    assert (cells.names, cells.latitude_deg[0], cells.longitude_deg[0], cells.demand[5]) == (
        NAMES,
        -12.05,
        -77.04,
        1.25,
    )
    assert (clusters.load_min[3], clusters.load_max[3]) == (0.2, 0.5)
    assert (trace.edges_s.tolist(), trace.rate_gbps[2, 4]) == ([0, 15, 30, 60, 90], 0.4)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("form", resave.CSV)
def test_a_re_saved_file_reads_like_the_clean_one(name, form, tmp_path):
    content = resave.CSV[form]((ANDES / name).read_text(encoding="utf-8"))
    np.testing.assert_equal(read(name, content, tmp_path), READERS[name](ANDES / name))


def test_other_spellings_of_numbers_and_headings(tmp_path):
    cells = read("cells.csv", 'Lat (deg),LNG,Demand\n33.9°S,18.4 E,"1,234.5"\n−5,10W,2 000\n', tmp_path)
    np.testing.assert_equal(cells[:3], ([-33.9, -5], [18.4, -10], [1234.5, 2000]))
    assert read("clusters.csv", "lat;lon;load\n1,234;2,5;45 %\n", tmp_path) == ([1.234], [2.5], [0.45], [0.45])
    assert read("clusters.csv", "lat,lon\n1,2\n", tmp_path)[2:] == ([0.4], [0.6])


@pytest.mark.parametrize(
    "times",
    [
        ("0", "30"),
        ("1773511200", "1773511230"),
        ("18:00:00", "18:00:30"),
        ("14.03.2026 18:00", "14.03.2026 18:00:30"),
        ("3/14/2026 6:00 PM", "3/14/2026 6:00:30 PM"),
    ],
)
def test_a_trace_of_totals_with_any_kind_of_time(times, tmp_path):
    trace = read("traffic.csv", f"time,rate (Mbps)\n{times[0]},600\n{times[1]},1200\n", tmp_path)
    assert trace.edges_s.tolist() == [0, 30, 60]
    np.testing.assert_allclose(trace.rate_gbps, [[0.1] * 6, [0.2] * 6])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cells.csv", "lat,lon\n1,2\n130,2\n", "line 3: latitude is 130, but must be from -90 to 90"),
        ("cells.csv", "lat,lon,demand\n1,2,3\n\n4,5\n", "line 4: 2 fields under a header of 3"),
        ("cells.csv", "lat,lon,demand\n1,2,3,5\n", "line 2: .*decimal comma"),
        ("cells.csv", "lat,lon,demand\n1,2,\n", "line 2: demand is empty"),
        ("cells.csv", "lat,lon,demand\n1,2,nan\n", "line 2: .*not a number"),
        ("cells.csv", "lat,lon,demand\n1,2,-1\n", "line 2: demand is -1"),
        ("cells.csv", "lat,lon,demnad\n1,2,3\n", "line 1: .*did you mean 'demand'"),
        ("cells.csv", "lat;lon;demand\n1;2;1,234\n", "line 2: .*ambiguous"),
        ("cells.csv", "lat,lon\n1,2\n1,2\n", "line 3: .*same place .* line 2"),
        ("cells.csv", "lat,lon,lat\n1,2,3\n", "line 1: .*twice"),
        ("cells.csv", "lat,x\n1,2\n", "line 1: .*missing: longitude"),
        ("cells.csv", "lat,lon\n", "line 1: .*no rows"),
        ("cells.csv", 'name,lat,lon\n"a,1,2\nb,3,4\n', "line 2: a quotation mark"),
        ("cells.csv", b"\xef\xbb\xbfname,lat,lon\nCa\xf1ete,1,2\n", "line 2: .*save the file as UTF-8"),
        ("cells.csv", b"PK\x03\x04...", "zip archive"),
        ("cells.csv", "", "empty"),
        pytest.param("cells.csv", "lat,lon\n" + "1,2\n" * 5001, "line 5002: .*limit of 5,000", id="too many"),
        ("clusters.csv", "lat,lon,load\n1,2,45\n", "line 2: load is 45, but must be from 0 to 1"),
        ("clusters.csv", "lat,lon,load_min,load_max\n1,2,0.5,0.4\n", "line 2: load_min"),
        ("traffic.csv", "time,total\n01/02/2026,1\n02/02/2026,1\n", "line 2: .*ambiguous.*date_order"),
        ("traffic.csv", "time,Lima,Cusco\n0,1,1\n", "line 1: column 'cusco' names no cell"),
        ("traffic.csv", "time,total\n46095.75,1\n46095.76,1\n", "line 2: .*spreadsheet's count of days"),
        ("traffic.csv", "time,0,1,2,3,4,5,6\n0,1,1,1,1,1,1,1\n", "line 1: .*for one total, name it"),
        ("traffic.csv", "time,Lima\n0,1\n", "line 1: no column for cell 'huacho'"),
    ],
)
def test_a_fault_is_named_with_file_and_line(name, content, message, tmp_path):
    with pytest.raises(LeoGymError, match=f"{name}.*{message}"):
        read(name, content, tmp_path)


def test_a_trace_by_cell_number_with_a_column_to_spare(tmp_path):
    with pytest.warns(LeoGymWarning, match="ignored note"):
        trace = read(
            "traffic.csv", "time_s,cell_6,cell_5,cell_4,cell_3,cell_2,cell_1,note\n46000,6,5,4,3,2,1,calm\n", tmp_path
        )
    assert trace.rate_gbps.tolist() == [[1, 2, 3, 4, 5, 6]]


def test_a_scenario_folder_can_be_moved(tmp_path):
    shutil.copytree(ANDES, tmp_path / "moved")
    assert load_scenario(tmp_path / "moved/scenario.toml").traffic.trace.file == tmp_path / "moved/traffic.csv"
