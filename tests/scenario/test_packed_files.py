"""Archives, workbooks and Parquet files read like the CSV that they hold."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT

from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.parsing.text import read_text
from leo_gym.readers.sites import read_cells
from leo_gym.readers.trace import read_trace
from leo_gym.scenario.demand import Trace

ANDES = ROOT / "examples" / "andes"


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def as_workbook(data):
    frame = pd.read_csv(io.BytesIO(data))
    return workbook(Notes=[["Made up"]], Data=[["A title"], [], list(frame), *frame.to_numpy().tolist()])


FORMS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(README_txt="Made up", data_csv=data),
    "xlsx": as_workbook,
    "parquet": lambda data: pd.read_csv(io.BytesIO(data)).to_parquet(),
    "gzipped parquet": lambda data: gzip.compress(FORMS["parquet"](data)),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


def trace(path):
    return read_trace(Trace(file=path), read_cells(ANDES / "cells.csv").names, np.full(6, 1 / 6))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_plain_file(form, saved):
    for name, read in (("cells.csv", read_cells), ("traffic.csv", trace)):
        np.testing.assert_equal(read(saved(FORMS[form]((ANDES / name).read_bytes()))), read(ANDES / name))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_refused_when_cut_off_or_too_large_unpacked(form, saved):
    data = FORMS[form](b"name,lat,lon\n" + (b"x" * 30_000 + b",1,2\n") * 40)
    with pytest.raises(LeoGymError, match=r"unpacked.*limit of 1 MB"):
        read_text(saved(data), 2**20)
    with pytest.raises(LeoGymError, match="damaged or cut off"):
        read_text(saved(data[: len(data) // 2]))


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_too_many_rows_are_refused_before_all_are_converted(form, saved):
    with pytest.raises(LeoGymError, match="more rows than the limit of 10"):
        read_text(saved(FORMS[form](b"lat,lon\n" + b"1,2\n" * 100)), max_rows=10)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2026-03-29 01:59:30", periods=2, freq="30s", tz="Europe/Berlin"),
        pd.DatetimeIndex(["2026-03-14 00:00:00", "2026-03-14 00:00:30"]),
        pd.to_timedelta([0, 30], "s"),
    ],
)
def test_typed_times(times, saved):
    frame = pd.DataFrame({"gbps": np.float32([0.6, 1.2])}, index=times)
    files = [frame.to_parquet()]
    if not getattr(times, "tz", None):
        files.append(workbook(Data=[["time", "gbps"], [times[0], 0.6], [times[1], 1.2]]))
    for data in files:
        found = trace(saved(data))
        assert found.edges_s.tolist() == [0, 30, 60]
        np.testing.assert_allclose(found.rate_gbps[:, 0], [0.1, 0.2])


def test_a_workbooks_dates_beside_times_and_its_durations(saved):
    rows = [[datetime(2026, 5, day), time(hour), 1] for day, hour in ((1, 22), (1, 23), (2, 1))]
    for data in (
        workbook(Data=[["Date", "Time", "gbps"], *rows]),
        pd.DataFrame(rows, columns=["Date", "Time", "gbps"]).to_parquet(),
        workbook(Data=[["Time (h:mm)", "gbps"], *([timedelta(hours=hours), 1] for hours in (99, 100, 102))]),
    ):
        assert trace(saved(data)).edges_s.tolist() == [0, 3600, 10800, 18000]


def test_geoparquet_is_read_by_its_coordinates_or_refused_by_name(saved):
    frame = pd.DataFrame({"name": ["Alder"], "geometry": [b"\x01\x01"]})
    assert read_cells(saved(frame.assign(lat=1, lon=2).to_parquet())).names == ("Alder",)
    with pytest.raises(LeoGymError, match="GeoParquet; export the file as GeoJSON"):
        read_cells(saved(frame.to_parquet()))


def test_a_workbooks_faults_name_the_sheet_and_the_row(saved):
    rows = [["lat", "lon", "name"], [1, 2], [], [95, 2, "Alder"]]
    with pytest.warns(LeoGymWarning, match="sheets Old, New"), pytest.raises(LeoGymError, match="line 4: latitude"):
        read_cells(saved(workbook(Old=rows, New=rows)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped(a_shp="", a_dbf=""), "shapefile; export it as GeoJSON"),
        (zipped(a_csv="", b_csv=""), r"holds a\.csv, b\.csv"),
        (zipped(content_xml=""), "OpenDocument"),
        (b"SQLite format 3\x00", "GeoPackage"),
        (gzip.compress(b"II*\x00"), "TIFF"),
    ],
    ids=range(5),
)
def test_a_format_that_is_not_read_is_named(data, message, saved):
    with pytest.raises(LeoGymError, match=message):
        read_text(saved(data))


@pytest.mark.parametrize(("form", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow")])
def test_without_the_extra_the_line_that_installs_it_is_given(form, module, saved, monkeypatch):
    path = saved(FORMS[form](b"lat,lon\n1,2\n"))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(LeoGymError, match=r'pip install "\.\[tables\]"'):
        read_text(path)
