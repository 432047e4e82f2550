"""Files of elements with a history, with an odd record, or in a format that is not read."""

import gzip
import json
from datetime import UTC, datetime, timedelta

import pytest
from helpers import scenario, started
from hypothesis import given
from hypothesis import strategies as st
from sgp4.io import fix_checksum

from leo_gym import LeoGymError, LeoGymWarning, inspect_scenario
from leo_gym.orbits.catalogue import load_fleet

DAY = datetime(2026, 5, 1, tzinfo=UTC)


def ring(days=0, turn_deg=0, **fields):
    """Eight satellites above the equator."""
    return [
        {"OBJECT_NAME": f"RING-{place}", "NORAD_CAT_ID": 70000 + place, "EPOCH": f"{DAY + timedelta(days):%FT%T}"}
        | {"MEAN_MOTION": 12, "ECCENTRICITY": 0.0001, "INCLINATION": 0.1, "RA_OF_ASC_NODE": 0, "ARG_OF_PERICENTER": 0}
        | {"MEAN_ANOMALY": 45 * (place - 1) + turn_deg, "BSTAR": 0, **fields}
        for place in range(1, 9)
    ]


def as_csv(records):
    return "\n".join(",".join(map(str, row)) for row in [records[0], *(one.values() for one in records)])


def as_kvn(records):
    return "".join("CCSDS_OMM_VERS = 3.0\n" + "".join(f"{k} = {v}\n" for k, v in one.items()) for one in records)


def as_xml(records):
    segments = ("".join(f"<{key}>{value}</{key}>" for key, value in one.items()) for one in records)
    return "<ndm>\n" + "".join(f"<omm><segment>{one}</segment></omm>\n" for one in segments) + "</ndm>"


TLE = [
    line
    for place in range(1, 9)
    for line in (
        f"RING-{place}",
        fix_checksum(f"1 7000{place}U 26001A   26121.00000000  .00000000  00000+0  00000+0 0  999"),
        fix_checksum(f"2 7000{place}   0.1000   0.0000 0001000   0.0000 {45 * (place - 1):8.4f} 12.00000000    1"),
    )
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("orbits") / "elements"

    def save(content, **time):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return scenario(constellation={"elements": path, "min_elevation_deg": 1}, cells={"latitude_deg": 0}, time=time)

    return save


def elements(settings):
    return load_fleet(settings).fleet.elements


def test_a_history_gives_the_sky_of_the_start(saved):
    with pytest.warns(LeoGymWarning, match=r"8 later duplicates.*nearest to time\.start"):
        state = started(saved(as_csv(ring() + ring(10, 20)), start="2026-05-01T00:10")).state
    assert (state.satellite_ids.tolist(), state.elevation_deg[0, 0]) == ([70006, -1], pytest.approx(73.19, abs=0.01))


@pytest.mark.filterwarnings("ignore:.*duplicates")
@given(st.lists(st.integers(-12, 12), min_size=1, max_size=5, unique=True), st.sampled_from([0, 4, 11]))
def test_the_set_nearest_to_the_middle_of_the_starts_is_taken(saved, days, window_days):
    text = as_csv([one for day in days for one in ring(day)])
    found = elements(saved(text, start=DAY + timedelta(hours=1), start_window_s=window_days * 86400))
    nearest = min(days, key=lambda day: abs(day - window_days / 2 - 1 / 24))
    assert [one.epoch for one in found] == [DAY + timedelta(nearest)] * 8


def test_satellites_count_from_their_launch_to_their_decay(saved):
    records = ring(LAUNCH_DATE="2020-01-01", DECAY_DATE="")
    records[2]["DECAY_DATE"] = records[5]["DECAY_DATE"] = "2026-05-04"
    assert inspect_scenario(saved(as_csv(records)))["satellites"] == 8
    assert len(elements(saved(as_csv(records), start="2026-05-03"))) == 8
    with pytest.warns(LeoGymWarning, match="2 with a decay date"):
        assert len(elements(saved(as_csv(records), start="2026-05-05"))) == 6
    records[0]["LAUNCH_DATE"], records[1]["EPOCH"] = "2026-04-30", "2026-08-01"
    with pytest.warns(LeoGymWarning, match="1 launched after the start, 1 over 30 days later"):
        assert len(elements(saved(as_csv(records), start="2026-04-28"))) == 6


SHAPES = {
    "nested": json.dumps([{"id": place, "epoch": 0, "spaceTrack": one} for place, one in enumerate(ring())]),
    "wrapped": json.dumps({"count": 8, "result": {"data": ring()}}),
    "by name": json.dumps({one["OBJECT_NAME"]: one for one in ring()}),
    "in sections": json.dumps([{"meta": dict([*one.items()][:3]), "mean": dict([*one.items()][3:])} for one in ring()]),
    "lines in JSON": json.dumps(
        [dict(zip(("name", "l1", "l2"), TLE[at : at + 3], strict=True)) for at in range(0, 24, 3)]
    ),
    "the theory TLE": as_kvn(ring(MEAN_ELEMENT_THEORY="TLE")),
    "gzip": gzip.compress(as_csv(ring()).encode(), mtime=0),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_another_shape_gives_the_same_satellites(shape, saved):
    assert elements(saved(SHAPES[shape])) == elements(saved("\n".join(TLE)))


def test_elements_in_a_workbook_and_in_parquet(saved, tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ring(DECAY_DATE=None)).astype({"EPOCH": "datetime64[us]"})
    frame.to_excel(tmp_path / "e.xlsx", index=False)
    for content in (frame.to_parquet(), (tmp_path / "e.xlsx").read_bytes()):
        assert elements(saved(content)) == elements(saved("\n".join(TLE)))


def test_a_drag_with_two_digits_in_its_exponent(saved):
    lines = [*TLE[:7], fix_checksum(TLE[7].replace("  00000+0 0", " 45000-10 0")), *TLE[8:]]
    assert [one.drag for one in elements(saved("\n".join(lines)))] == [0, 0, 0.45e-10, 0, 0, 0, 0, 0]


def test_a_record_of_sgp4_xp_is_dropped_and_counted(saved):
    other = ring(MEAN_ELEMENT_THEORY="SGP4-XP", NORAD_CAT_ID=70009, BTERM=0.02)[0]
    del other["BSTAR"]
    found = inspect_scenario(saved(as_kvn([*ring(), other])))
    assert (found["satellites"], found["satellites_dropped"]) == (8, {"of ephemeris type 4 (SGP4-XP)": 1})


def only_loses(place, settings):
    with pytest.warns(LeoGymWarning) as caught:
        catalogue = load_fleet(settings)
    assert [one.name for one in catalogue.fleet.elements] == [f"RING-{one + 1}" for one in range(8) if one != place]
    assert (catalogue.dropped, "the first fault is on line" in str(caught[0].message)) == ({"damaged": 1}, True)


ODD = [{"EPOCH": "soon"}, {"BSTAR": ""}, {"INCLINATION": "1x"}, {"NORAD_CAT_ID": 0.5}, {"TIME_SYSTEM": "TAI"}]


@given(st.integers(0, 7), st.sampled_from(ODD), st.sampled_from([as_csv, as_kvn, as_xml, json.dumps]))
def test_an_odd_message_costs_only_itself(saved, place, change, write):
    records = ring(TIME_SYSTEM="UTC")
    records[place] |= change
    only_loses(place, saved(write(records)))


@given(st.integers(0, 6), st.integers(1, 2), st.sampled_from(["lost", "cut", "digit", "letter", "both lost"]))
def test_an_odd_element_set_costs_only_itself(saved, place, which, harm):
    lines, row = list(TLE), 3 * place + which
    line = lines[row]
    lines[row] = {"cut": line[:40], "digit": line[:20] + "7" + line[21:], "letter": line[:22] + "x" + line[23:]}.get(
        harm, ""
    )
    if harm == "both lost":
        lines[3 * place + 3 - which] = ""
    only_loses(place, saved("\n".join(["# ring", *lines])))


def test_a_short_row_is_left_out_but_a_file_that_is_cut_off_is_refused(saved):
    text = as_csv(ring())
    only_loses(1, saved(text.replace(",45,0", "")))
    for cut in (text[:-9], "\n".join(TLE)[:-9], "\n".join(TLE[:-1]), "\n".join(TLE[:-2])):
        with pytest.raises(LeoGymError, match="cut off"):
            load_fleet(saved(cut))


STATE = "2026-05-01T00:00:00.000 7000.000000 0.000000 0.000000 0.000000 7.546053 0.000000"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = A\nMETA_STOP\n{STATE}", "OEM, an ephemeris"),
        ('<?xml version="1.0"?>\n<oem><body><segment><EPOCH>2026-05-01</EPOCH></segment></body></oem>', "OEM"),
        ("CCSDS_OPM_VERS = 2.0\nEPOCH = 2026-05-01T00:00:00\nX = 7000", "OPM"),
        ("#dP2026  5  1  0  0  0.00000000      96 ORBIT\n*  2026  5  1  0  0  0.00000000", "SP3"),
        ("stk.v.12.0\nBEGIN Ephemeris", "STK"),
        ("time,x_km,y_km,z_km\n0,7000,0,0", "a table of positions"),
        (
            "OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OWNER,PERIOD,INCLINATION,APOGEE,PERIGEE\nA,B,1,C,95,53,550,540",
            "a catalogue",
        ),
        (STATE, "neither TLE nor OMM"),
    ],
    ids=lambda value: value[:12],
)
def test_a_refusal_names_the_format(text, name, saved):
    with pytest.raises(LeoGymError, match=f"this is .*{name}.*Give mean elements as TLE or OMM"):
        load_fleet(saved(text))
