"""Traces whose other columns, or whose values, change what they mean."""

import gzip
import re
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from helpers import scenario
from hypothesis import given, settings
from hypothesis import strategies as st

from leo_gym import LeoGymError, inspect_scenario
from leo_gym.parsing.dates import parse_time
from leo_gym.readers.trace import read_trace
from leo_gym.scenario.demand import Trace

TOWNS = ("Alder", "Birch", "Cedar")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Return the trace, or None if it is refused, and all messages."""
    path = tmp_path_factory.mktemp("trace") / "t.csv"

    def read(text, **given):
        path.write_bytes(text if isinstance(text, bytes) else text.replace(" / ", "\n").encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found, refusal = read_trace(Trace(file=path, **given), TOWNS, np.full(3, 1 / 3)), []
            except LeoGymError as error:
                found, refusal = None, [str(error)]
        return found, [str(one.message) for one in caught] + refusal

    return read


def times(*stamps, heading="time", values=(2, 4, 3, 1, 5, 2)):
    return " / ".join([f"{heading},gbps", *(f"{stamp},{value}" for stamp, value in zip(stamps, values, strict=False))])


FORWARD = times(*(f"2026-03-29 {clock}:00" for clock in ("01:00", "01:30", "03:00", "03:30")), values=(1, 5, 1, 1))
BACK = times(
    *(f"2026-10-25 {clock}:00" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")),
    values=(1, 2, 2, 4, 4, 1),
)
COUNTER = "time,value / " + " / ".join(
    f"{10 * row},{total * 1e9:.0f}" for row, total in enumerate((50, 52.5, 57.5, 61.25, 63.75, 68.75, 72.5))
)
STOPWATCH = "timestamp_start,rate_gbps,Time(sec) / " + " / ".join(
    f"2026-03-02 09:00:{10 * row:02},{1 if row < 3 else 4},{watch}" for row, watch in enumerate((0, 10, 20, 1, 11, 21))
)
RUNS = times(0, 10, 20, 1, 11, 21)
GAPS = "time,Gbps / 0,2 / 1,NaN / 2,4 / 3, / 4,3"
RELATIVE = "time,value / 0,0.5 / 3600,1.0 / 7200,0.75"
WAYS = "time,way,gbps / 0,Downlink,2 / 1,Uplink,9 / 2,Downlink,4 / 3,Uplink,7"
PAUSED = times(0, 1, 2, 97, 98, 99, values=(1, 1, 1, 1, 1, 1))
METRICS = "time,metric,value / 0,down_mbps,2000 / 0,ping_ms,31 / 1,down_mbps,4000 / 1,ping_ms,28"

# The text, the settings, the span in seconds, the mean in Gbps, and what the one warning says.
READINGS = {
    "clocks forward": (FORWARD, {"time_zone": "Europe/Berlin"}, 7200, 2, None),
    "clocks forward, no zone": (FORWARD, {}, 10800, 3, "daylight saving.*time_zone"),
    "clocks that never change": (FORWARD, {"time_zone": "utc"}, 10800, 3, None),
    "the wrong zone": (FORWARD, {"time_zone": "Europe/London"}, 10800 - 3600, 2, "skipped"),
    "clocks back": (BACK, {"time_zone": "Europe/Berlin"}, 10800, 7 / 3, None),
    "clocks back, no zone": (BACK, {}, 7200, 2, "daylight saving.*time_zone"),
    "a gap on another night": (FORWARD.replace("03-29", "03-28"), {}, 10800, 3, None),
    "offsets in a column": (
        times("2026-10-25 02:30,2", "2026-10-25 02:30,1", heading="time,utc_offset"),
        {},
        7200,
        3,
        None,
    ),
    "a zone in a column": (
        FORWARD.replace("time,", "time,tz,").replace(":00,", ":00,Europe/Berlin,"),
        {},
        7200,
        2,
        None,
    ),
    "a counter": (COUNTER, {"unit": "B/s", "counter": True}, 60, 3, None),
    "a counter in its heading's unit": (COUNTER.replace("value", "ifHCInOctets"), {"counter": True}, 60, 3, None),
    "a counter, unsaid": (COUNTER, {"unit": "B/s"}, 70, 3410 / 7, "counter = true"),
    "a ramp": (times(0, 1, 2, 3, 4, values=(1, 2, 3, 4, 5)), {"counter": False}, 5, 3, None),
    "a counter that restarts": (times(0, 1, 2, 3, values=(50, 52, 1, 4)), {"counter": True}, 3, 2, "restart"),
    "a counter with a gap": (times(0, 1, 2, 3, values=(50, "", 54, 59)), {"counter": True}, 3, 3, None),
    "amounts": ("time,rx_bytes / 0,2.5e9 / 10,5e9", {"counter": False}, 20, 3, None),
    "a scaled trace": (RELATIVE, {"scale_to_gbps": 6}, 10800, 6, None),
    "a scaled shape": (RELATIVE.replace("value", "load (%)"), {"scale_to_gbps": 6}, 10800, 6, None),
    "eights and nines": ("time,rate / 0,2 / 1,9.8 / 2,3", {}, 3, 14.8 / 3, None),
    "gaps": (GAPS, {}, 5, 3, "2 of 5 rows.*missing"),
    "gaps held": (GAPS, {"missing": "hold"}, 5, 3, None),
    "gaps as silence": (GAPS, {"missing": "zero"}, 5, 1.8, None),
    "a sign for none": (times(0, 1, 2, values=(2, -9999, 5)), {}, 3, 3, "1 of 3 rows"),
    "a word for a rate": (times(0, 1, 2, values=("timeout", 4, 5)), {"missing": "hold"}, 3, 3, None),
    "a pause": (PAUSED, {}, 100, 1, "pauses of up to 95 s.*missing"),
    "a pause as silence": (PAUSED, {"missing": "zero"}, 100, 0.06, None),
    "a total at the foot": (times(0, 1, 2, "Total"), {}, 3, 3, "1 of 4 rows, which have no time"),
    "a last line cut off": (times(0, 1, 2) + " / 3", {}, 3, 3, "1 of 4 rows.*line 5"),
    "a stopwatch beside a clock": (STOPWATCH, {}, 60, 2.5, "restarts.*time_column"),
    "a stopwatch alone": (RUNS, {}, 22, 65 / 22, "restarts on line 5.*time_column"),
    "files joined in the wrong order": (times(3, 4, 5, 0, 1, 2), {}, 6, 17 / 6, None),
    "a count that is no seconds": (
        times("0,1777000000", "1,1777000060", heading="t,unix_time"),
        {},
        2,
        3,
        "unix_time runs",
    ),
    "an unknown heading of dates": (
        times("2026-05-04T10:00:00", "2026-05-04T10:00:01", heading="datetimestamp_utc"),
        {},
        2,
        3,
        None,
    ),
    "a file's name for a time": (
        times("2026-05-01_14-30-00", "2026-05-01_14-30-01", heading="stamp"),
        {"time_column": "stamp"},
        2,
        3,
        None,
    ),
    "a date beside the named time": (
        times("1.5.2026,8:00", "2.5.2026,8:00", heading="Datum,Zeit"),
        {"time_column": "Zeit"},
        172800,
        3,
        None,
    ),
    "a day beside the time": (times("1,08:00", "2,08:00", heading="day,time"), {}, 172800, 3, None),
    "a date in parts": (
        times("2026,1,31,23,59", "2026,2,1,0,1", heading="year,month,day,hour,minute"),
        {},
        240,
        3,
        None,
    ),
    "minutes beside the hour": (
        times("2026-01-01,5,0", "2026-01-01,5,15", heading="date,hour,minute"),
        {},
        1800,
        3,
        None,
    ),
    "days and hours": (times("1,23", "2,0", heading="day,hour"), {}, 7200, 3, None),
    "AM and PM": (times("11:00,AM", "1:00,PM", heading="time,half"), {}, 14400, 3, None),
    "parts by name": (times("7,0", "7,500000", heading="sec,usec"), {"time_column": "sec + usec"}, 1, 3, None),
    "a unit of time in a column": (times("0,ms", "500,ms", heading="time,time_unit"), {}, 1, 3, None),
    "directions": (WAYS, {}, 4, 5.5, 'where = "way=Downlink"'),
    "one direction": (WAYS, {"where": "way = downlink"}, 4, 3, None),
    "both directions": (WAYS, {"where": ""}, 4, 5.5, None),
    "one quantity": (METRICS, {"where": "metric=down_mbps"}, 2, 3, None),
    "a total among its parts": (
        "time,kind,gbps / 0,web,1 / 0,video,2 / 0,All,3",
        {"same_time": "sum"},
        1,
        6,
        "kind!=All",
    ),
    "units by row": ("time,rate,rate_unit / 0,2000,Mbps / 1,4,Gbps", {}, 2, 3, None),
    "units for columns of cells": ("time,Alder,Birch,Cedar,uom / 0,1000,1000,1000,Mbps", {}, 1, 3, None),
    "the unit of the named column": ("time,a,a_unit,b,b_unit / 0,1,kbps,3000,Mbps", {"column": "b"}, 1, 3, None),
    "unrelated columns": ("time,unit,rtt,lat,status,gbps / 0,A,9,1,up,2 / 1,B,8,1,down,4", {}, 2, 3, None),
    "a rate among measurements": ("time,latency,throughput,snr / 0,30,2,9 / 1,31,4,9", {}, 2, 3, None),
    "a date that is no clock": (
        "time,seen,gbps / 0,2026-01-05 9:00,2 / 1,2026-01-01 9:00,4 / 2,2026-01-03 9:00,3",
        {},
        3,
        3,
        None,
    ),
    "a month beside minutes": ("minute,month,gbps / 0,5,2 / 1,5,4", {"column": "gbps"}, 120, 3, None),
    "errors beside the cells": ("time,cell,gbps,rx_errors / 0,Alder,1,2 / 0,Birch,1,0 / 0,Cedar,1,1", {}, 1, 3, None),
    "times of day beside their dates": (
        times("8:00,2026-01-01 8:00", "9:00,2026-01-02 9:00", heading="time,at"),
        {},
        180000,
        3,
        None,
    ),
    "UTC in every row": (times("1777000000,UTC", "1777000060,UTC", heading="ts,tz"), {}, 120, 3, None),
    "places that are no cells": ("time,location,gbps / 0,road,2 / 1,field,4", {}, 2, 3, "cell_column"),
    "an unused unit": (times(0, 1), {"unit": "Mbps"}, 2, 3, "unit is not used"),
    "an unused zone": (times(0, 1), {"time_zone": "Asia/Tokyo"}, 2, 3, "time_zone is not used"),
    "a zone beside offsets": (
        times("2026-01-01T00:00Z", "2026-01-01T00:01Z"),
        {"time_zone": "Asia/Tokyo"},
        120,
        3,
        "time_zone is not",
    ),
    "an unused order": (times("2026-01-01", "2026-01-02"), {"date_order": "mdy"}, 172800, 3, "date_order is not used"),
    "an unused unit of time": (times("0:00", "0:01"), {"time_unit": "ms"}, 120, 3, "time_unit is not used"),
    "another column's unit": ("time,rate,limit,limit_unit / 0,3,9,Mbps", {"column": "rate"}, 1, 3, None),
    "a unit after another column": ("time,Mbps,limit,unit / 0,3000,9,Gbps", {"column": "Mbps"}, 1, 3, None),
    "a prefix glued to a word": ("time,txkB/s / 0,250000", {}, 1, 2, None),
    "a word that ends like a prefix": ("time,uplinkBps / 0,2.5e8", {}, 1, 2, None),
    "a prefix set apart": ("time,load [k bit/s] / 0,2e6", {}, 1, 2, None),
    "a letter that may be a prefix": ("time,load G bps / 0,2e9", {}, 1, 2, "G before bps"),
    "a word within the unit": ("time,KBytes Sent/sec / 0,250000", {}, 1, 2, None),
    "a rate in real time": ("time,real time traffic / 0,1.2e9 / 1,1.4e9", {"unit": "bps"}, 2, 1.3, None),
    "a month's end": (times("23:00,30", "1:00,1", heading="time,day"), {}, 14400, 3, None),
    "a week's end, newest first": (
        times("0,1", "6,23", "6,22", heading="day,hour"),
        {},
        18000,
        (3 + 2 * 4 + 2 * 2) / 5,
        None,
    ),
    "days that each cell begins again": (
        "day,hour,cell,gbps / " + " / ".join(f"{day},{day},{town},1" for town in TOWNS for day in (1, 7)),
        {},
        2 * 6 * 25 * 3600,
        3,
        None,
    ),
    "hours that end": (times("2026-01-01,24", "2026-01-02,1", heading="date,Hour Ending"), {}, 7200, 3, None),
    **{
        f"a date and {heading}": (
            times(f"2026-01-01 00:00:00,{first}", f"2026-01-02 00:00:00,{second}", heading=f"date,{heading}"),
            {"time_column": f"date + {heading}"},
            5400,
            3,
            None,
        )
        for heading, first, second in (("time", "2330", "15"), ("at", "233000", "001500"), ("minute", 1410, 15))
    },
    "a date, a time and its fraction": (
        times("2026-01-01,8:00:01,5", "2026-01-01,8:00:01,255", heading="date,time,ms"),
        {"time_column": "date + time + ms"},
        0.5,
        3,
        None,
    ),
    "minutes of the day": (times(0, 5, heading="time (minutes since start of day)"), {}, 600, 3, None),
    "a time in days": (times(0, 1, heading="time in day"), {}, 172800, 3, None),
    "a count within the day": (times(0, 5, heading="time_of_day"), {}, 10, 3, "taken as seconds.*time_unit"),
    "ranges": (times("23:30-23:45", "23:45-00:00", "00:00-00:15"), {}, 2700, 3, None),
    "ranges with dates": (times("2026-01-01 08:00-09:00", "2026-01-01 09:00-12:00"), {}, 7200, 3, None),
    "offsets like ranges": (times("2026-03-08 01:30-05:00", "2026-03-08 03:00-04:00"), {}, 3600, 3, None),
    "a counter that drops out": (times(0, 1, 2, 3, 4, values=(90, 92, 0, 0, 98)), {"counter": True}, 4, 2, "missing"),
    "a counter that starts unread": (times(0, 1, 2, values=(0, 900, 902)), {"counter": True}, 2, 451, "first value"),
    **{
        f"counters of which one is {how}": (
            f"time,gbps / 0,50 / 0,70 / 1,51 / {row}2,52 / 2,74",
            {"counter": True, "same_time": "sum"},
            2,
            3,
            "1 of 3 sums",
        )
        for how, row in (("blank", "1, / "), ("absent", ""))
    },
}


@pytest.mark.parametrize("name", READINGS)
def test_a_reading(name, read):
    text, given, span_s, mean_gbps, warning = READINGS[name]
    found, messages = read(text, **given)
    assert len(messages) == bool(warning), messages
    assert not warning or re.search(warning, messages[0])
    assert (found.edges_s[-1], found.mean_gbps.sum()) == pytest.approx((span_s, mean_gbps))


@pytest.mark.parametrize("headings", ["src,dst", "From,To", "origin,destination_city"])
def test_flows_go_to_the_cell_that_receives_them(headings, read):
    text = f"time,{headings},Mbps / 0,Alder,Birch,100 / 0,Birch,Cedar,400 / 0,Cedar,Alder,700"
    (found, (warning,)), (source, target) = read(text, same_time="sum"), headings.split(",")
    assert found.mean_gbps == pytest.approx([0.7, 0.1, 0.4])
    assert re.search(f"from {target}, but column {source}.*cell_column", warning)
    found, messages = read(text, cell_column=source)
    assert (found.mean_gbps.tolist(), messages) == (pytest.approx([0.1, 0.4, 0.7]), [])


def test_a_named_part_that_is_no_time_of_day_is_refused(read):
    text = times("2026-01-01,1", "2026-01-01,2", heading="date,slot")
    found, (refusal,) = read(text, time_column="date + slot")
    assert (found, refusal.endswith("as in slot (min)")) == (None, True)
    assert read(text.replace("slot", "slot (min)"), time_column="date + slot (min)")[0].edges_s[-1] == 120


@pytest.mark.parametrize("missing", ["hold", "zero"])
def test_amounts_of_cells_that_are_polled_in_turn(missing, read):
    rows = [f"{60 * turn + cell},{TOWNS[cell]},{60 * (cell + 1)}" for turn in range(4) for cell in range(3)]
    found, messages = read(" / ".join(["time,cell,Gbit", *rows]), counter=False, missing=missing)
    assert (found.rate_gbps[2:].tolist(), messages) == ([[1, 2, 3]] * 10, [])


def test_the_inspection_shows_a_scaled_trace(tmp_path):
    (tmp_path / "t.csv").write_text(RELATIVE.replace(" / ", "\n"))
    given = scenario(traffic={"rate_gbps": 6, "trace": {"file": tmp_path / "t.csv"}})
    assert re.match(r"traffic\.rate_gbps is not used.*scale_to_gbps", inspect_scenario(given)["warnings"][0])
    found = inspect_scenario(given.updated(traffic={"trace": {"scale_to_gbps": 6}}))
    assert (found["mean_rate_gbps"], "scaled by 8," in str(found["files"])) == (pytest.approx(6), True)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"intervals": [{"time": 0, "bits_per_second": 1}]}', "this is JSON"),
        ('<?xml version="1.0"?><rrd/>', "this is XML"),
        ("Connecting to host / [ ID] Interval   Transfer   Bitrate / [  5] 0.00-1.00 sec", "report of iperf"),
        ("0,2 / 1,4 / 2,3", "needs a header line"),
        ("2026-01-01 00:00,2 / 2026-01-01 00:01,4", "needs a header line"),
        ("Mbps / 2 / 4", "two or more columns"),
        ("time,gbps / 0,NaN / 1,", "every rate is missing"),
    ],
)
def test_a_refusal_says_what_the_file_is(text, message, read):
    found, messages = read(text)
    assert (found, message in messages[-1]) == (None, True), messages


@pytest.mark.parametrize(
    "text",
    [
        *("2026-05-01_14-10-05", "2026-05-01T14-10-05Z", "2026_05_01_14_10_05", "2026-05-01-14.10.05.000"),
        *("2026-05-01 14h10m05s", "01/May/2026:16:10:05 +0200", "2026:05:01 14:10:05", "2026-05-01 14:10:05:000"),
        *("01.05.2026 14.10.05", "20260501_14-10-05", "2026-05-01T09:10:05-05:00", "2026-05-01 09:10:05 -0500"),
    ],
)
def test_other_marks_in_a_time(text):
    assert parse_time(text) == datetime(2026, 5, 1, 14, 10, 5, tzinfo=UTC)


CHANGES = [  # a zone, and a moment at which its clocks change
    *(("Europe/Berlin", moment) for moment in ("2026-03-29T01:00Z", "2026-10-25T01:00Z")),
    *(("America/Denver", moment) for moment in ("2025-03-09T09:00Z", "2025-11-02T08:00Z")),
    *(("Australia/Sydney", moment) for moment in ("2026-04-04T16:00Z", "2026-10-03T16:00Z")),
    *(("America/Santiago", moment) for moment in ("2024-04-07T03:00Z", "2024-09-08T04:00Z")),
]


@settings(max_examples=100)
@given(st.sampled_from(CHANGES), st.sampled_from([5, 15, 30, 60]), st.integers(0, 4), st.integers(0, 2), st.booleans())
def test_wall_clocks_give_back_the_true_times(read, change, step_min, shift_min, layout, newest_first):
    zone, moment = change[0], datetime.fromisoformat(change[1])
    minutes = range(shift_min - 180, 180, step_min)
    stamps = [f"{(moment + timedelta(minutes=one)).astimezone(ZoneInfo(zone)):%F %T}" for one in minutes]
    rates = np.random.default_rng(0).integers(1, 99, (len(stamps), 3))
    pairs = [(row, cell) for row in range(len(stamps)) for cell in range(3)]
    lines = [
        f"{stamps[row]},{TOWNS[cell]},{rates[row, cell]}"
        for row, cell in sorted(pairs, key=lambda one: one[layout % 2])
    ]
    wide = [",".join([stamp, *map(str, row)]) for stamp, row in zip(stamps, rates, strict=True)]
    header, lines = ("time,Alder,Birch,Cedar", wide) if layout == 2 else ("time,cell,gbps", lines)
    text = "\n".join([header, *lines[:: -1 if newest_first else 1]])
    found, messages = read(text, time_zone=zone, counter=False)
    assert (set(np.diff(found.edges_s)), found.rate_gbps.tolist(), messages) == ({60 * step_min}, rates.tolist(), [])
    assert "daylight saving" in read(text, counter=False)[1][0]


@given(st.lists(st.integers(400, 700), min_size=8, max_size=30), st.integers(0, 2**32), st.sampled_from([32, 64]))
def test_a_counter_that_wraps_gives_back_its_rates(read, megabytes, before_wrap, bits):
    totals = [(sum(megabytes[:row]) * 10**6 - before_wrap) % 2**bits for row in range(len(megabytes) + 1)]
    text = "\n".join(["time,octets", *(f"{row},{total}" for row, total in enumerate(totals))])
    found, messages = read(text, counter=True)
    assert (found.rate_gbps.sum(axis=1), messages) == (pytest.approx(np.multiply(megabytes, 0.008), rel=1e-4), [])
    assert "counter = true" in read(text.replace("octets", "B/s"))[1][-1]


HAZARDS = ("heading", "zone", "order", "rival", "counter", "gap", "direction", "flows", "stopwatch", "percent")


def hazardous(hazards):
    """Return a trace of 2, 4, 3, 2, 4, 3 Gbps for half an hour each, and the settings that its author knows."""
    rates, known = [2, 4, 3, 2, 4, 3], {"time_column": "when" if "heading" in hazards else "time", "column": "rate"}
    start = datetime(2025, 11, 2, 4, 30, tzinfo=UTC) + timedelta(days="zone" not in hazards)
    known |= {"time_zone": "America/New_York", "date_order": "mdy", "missing": "hold", "where": "way=down"}
    known |= {"cell_column": "dst", "scale_to_gbps": 3, "counter": "counter" in hazards, "same_time": "sum"}
    values = np.cumsum([9000, *np.multiply(rates, 1800)]) if "counter" in hazards else rates
    rows = []
    for place, value in enumerate(values):
        moment = (start + timedelta(minutes=30 * place)).astimezone(ZoneInfo("America/New_York"))
        row = {known["time_column"]: f"{moment:%m/%d/%Y %H:%M}" if "order" in hazards else f"{moment:%F %T}"}
        row |= {"seconds": place % 3 * 1800} if "stopwatch" in hazards else {}
        row |= {"other": 7} if "rival" in hazards else {}
        for way in ("down", "up")[: 1 + ("direction" in hazards)]:
            for cell in range(3 if "flows" in hazards else 1):
                flow = {"src": TOWNS[cell - 1], "dst": TOWNS[cell]} if "flows" in hazards else {}
                rate = value / (3 if flow else 1) * (1 if way == "down" else 0.1)
                rows.append(row | flow | ({"way": way} if "direction" in hazards else {}) | {"rate": rate})
    rows += [one | {"rate": "n/a"} for one in rows[-1:] if hazards & {"gap"} and not hazards & {"zone"}]
    known["column"] = "rate (%)" if "percent" in hazards else "rate"
    header = ",".join(rows[0]).replace("rate", known["column"])
    return "\n".join([header, *(",".join(map(str, row.values())) for row in rows)]), known


@settings(max_examples=120)
@given(st.sets(st.sampled_from(HAZARDS), max_size=5))
def test_following_a_messages_advice_gets_past_it_and_in_the_end_gives_the_truth(read, hazards):
    (text, known), given = hazardous(hazards), {}
    found, messages = read(text)
    while messages:
        message = messages[0] if found else messages[-1]
        named = [name for name in re.findall(r"traffic\.trace\.(\w+)", message) if name in known and name not in given]
        assert named, (message, given)
        given[named[0]] = known[named[0]]
        found, messages = read(text, **given)
        assert message not in messages or len(named) > 1
    assert (found.edges_s[-1], found.mean_gbps.sum()) == pytest.approx((10800, 3)), given


def test_a_trace_in_other_containers(read, tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {"time": pandas.date_range("2026-03-29 01:00", periods=4, freq="30min"), "Mbps": [1, None, 4, 2]}
    )
    clean, _ = read(frame.to_csv(index=False), missing="hold")
    assert clean.rate_gbps.sum(axis=1) == pytest.approx([0.001, 0.001, 0.004, 0.002])
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    for content in (gzip.compress(frame.to_csv().encode()), frame.to_parquet(), (tmp_path / "t.xlsx").read_bytes()):
        np.testing.assert_equal(read(content, missing="hold"), (clean, []))


def test_a_blank_in_a_sum_of_rates_is_told(read):
    text = "time,Gbps / 0,1 / 0,2 / 5, / 5,4"
    found, (warning,) = read(text, same_time="sum")
    assert (found.rate_gbps.sum(axis=1).tolist(), "blank rate as 0" in warning) == ([3, 4], True)
    assert read(text, same_time="sum", missing="zero")[1] == []
