import json
from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import pytest
import resave
from helpers import ROOT, real_orbits, scenario, started, zero
from sgp4.io import fix_checksum

from leo_gym import LeoGymError, LeoGymWarning
from leo_gym.orbits.catalogue import load_fleet

SAMPLES = {kind: (ROOT / "tests" / "stored" / f"elements.{kind}").read_text() for kind in ("tle", "csv", "json", "xml")}
TLE = SAMPLES["tle"].splitlines()
RECORD = json.loads(SAMPLES["json"])[0]
FORMS = {"csv": resave.CSV, "json": resave.ANY_TEXT, "xml": resave.ANY_TEXT} | {
    "tle": resave.ANY_TEXT
    | {
        "0 name": lambda text: text.replace("SAMPLE", "0 SAMPLE").encode(),
        "collapsed spaces": lambda text: "\n".join(" ".join(line.split()) for line in text.splitlines()).encode(),
        "title": lambda text: ("My satellites\n\n" + text).encode(),
    }
}


def read(content, tmp_path, **changes):
    path = tmp_path / "orbits.txt"  # the ending says nothing
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_fleet(scenario(constellation={"elements": path}, **changes))[0].elements


def test_the_four_formats_agree(tmp_path):
    first = (
        70001,
        "SAMPLE-1",
        datetime(2026, 4, 10, 12, tzinfo=UTC),
        15.06,
        0.00012,
        53.05,
        40.5,
        90.25,
        12.25,
        0.00012345,
    )
    found = [read(text, tmp_path) for text in SAMPLES.values()]
    assert found[0][0] == first
    assert found == [found[0]] * 4


@pytest.mark.parametrize(("kind", "form"), [(kind, form) for kind, forms in FORMS.items() for form in forms])
def test_a_re_saved_file_reads_like_the_clean_one(kind, form, tmp_path):
    assert read(FORMS[kind][form](SAMPLES[kind]), tmp_path) == read(SAMPLES[kind], tmp_path)


@pytest.mark.parametrize(
    "record",
    [
        {"info": {"satname": "SAMPLE-1"}, "tle": "\r\n".join(TLE[1:3])},
        {"tle": "\n".join(TLE[:3])},
        {"tle0": "0 SAMPLE-1", "tle1": TLE[1], "tle2": TLE[2]},
    ],
)
def test_the_lines_and_the_name_of_a_tle_in_json(record, tmp_path):
    assert read(json.dumps([record]), tmp_path) == read("\n".join(TLE[:3]), tmp_path)


def test_two_line_sets_alpha_5_and_nine_digit_numbers(tmp_path):
    alpha = [fix_checksum(line.replace("70001", "E8493")) for line in TLE[1:3]]
    assert [one.number for one in read("\n".join(alpha + TLE[4:6]), tmp_path)] == [70002, 148493]
    spelt = {key.lower(): str(value) for key, value in RECORD.items()} | {"norad_cat_id": 799_500_001, "object_id": ""}
    (one,) = read(json.dumps(spelt | {"epoch": "2026-04-10T12:00:00Z"}), tmp_path)
    assert (one.number, one.epoch.hour, one.inclination_deg) == (799_500_001, 12, 53.05)


def test_unusable_objects_are_dropped_with_one_warning_that_counts_them(tmp_path):
    changes = [
        {"EPOCH": "2026-04-10T18:00:00", "NORAD_CAT_ID": 70001},
        {"OBJECT_NAME": "COSMOS 2251 DEB"},
        {"OBJECT_NAME": "CZ-4B R/B"},
        {"MEAN_MOTION": 16.9},
        {"MEAN_MOTION": 1.0027},
        {"ECCENTRICITY": 1.5},
        {"MEAN_MOTION": 16.2, "BSTAR": 0.02, "EPOCH": "2026-03-15"},
        {"EPOCH": "2025-04-10"},
        {"DECAY_DATE": "2026-04-01"},
        {"EPHEMERIS_TYPE": 4},
        {"OBJECT_NAME": "DEBUT", "DECAY_DATE": None, "EPHEMERIS_TYPE": 0},
    ]
    records = [RECORD | {"NORAD_CAT_ID": number} | change for number, change in enumerate(changes)] + [RECORD]
    with pytest.warns(LeoGymWarning) as caught:
        kept = read(json.dumps(records), tmp_path)
    assert [(one.number, one.epoch.hour) for one in kept] == [(10, 12), (70001, 18)]
    (message,) = (str(warning.message) for warning in caught)
    for part in (
        "10 of 12",
        "1 over 30 days older",
        "1 with a decay date",
        "1 of ephemeris type 4",
        "1 debris",
        "1 rocket",
        "1 decayed,",
        "1 beyond",
        "1 absurd",
        "1 older",
        "1 decayed or absurd at",
    ):
        assert part in message


KVN = "".join(
    "CCSDS_OMM_VERS = 2.0\nCOMMENT made for a test, = and all\n"
    + "".join(f"{key} = {value}{' [deg]' * (key == 'INCLINATION')}\n" for key, value in record.items())
    for record in json.loads(SAMPLES["json"])
)


@pytest.mark.parametrize("kind", [*SAMPLES, "kvn"])
def test_notes_around_the_records_and_another_format_beside_them(kind, tmp_path):
    text, clean = SAMPLES.get(kind, KVN), read(SAMPLES["tle"], tmp_path)
    assert read(f"Issue 12, of April\nTO ALL STATIONS\n\n{text}\n-- compiled weekly --\n/EX\n", tmp_path) == clean
    other = "\n".join(["EXTRA", *(fix_checksum(line.replace("70001", "70009")) for line in TLE[1:3])])
    for mixed in (f"{other}\n{text}", f"{text}\n{other}"):
        assert read(mixed, tmp_path) == (*clean, clean[0]._replace(number=70009, name="EXTRA"))


def test_a_name_over_two_lines(tmp_path):
    assert read(SAMPLES["csv"].replace("SAMPLE-1", '"SAMPLE-1\nspare"'), tmp_path)[0].name == "SAMPLE-1\nspare"


def test_a_cut_off_message_or_a_last_line_that_may_be_a_name(tmp_path):
    with pytest.raises(LeoGymError, match="record 3 has no"):
        read(KVN[:-90], tmp_path)
    with pytest.warns(LeoGymWarning, match="'HUBBLE', is taken as a note"):
        assert len(read(SAMPLES["tle"] + "HUBBLE", tmp_path)) == 3


@pytest.mark.parametrize("number", ["00000", "99999", "12345", "   -1"])
def test_generated_satellites_that_share_a_number_are_all_kept(number, tmp_path):
    lines = [fix_checksum(line[:2] + number + line[7:]) if len(line) == 69 else line for line in TLE]
    kept = read("\n".join(lines), tmp_path)
    assert [one[1:] for one in kept] == [one[1:] for one in read(SAMPLES["tle"], tmp_path)]
    assert len({one.number for one in kept if one.number > 0}) == 3


def test_a_tle_of_ephemeris_type_4_gives_way_to_an_older_one(tmp_path):
    newer = fix_checksum(TLE[1][:62].replace("26100.5", "26101.5") + "4" + TLE[1][63:])
    with pytest.warns(LeoGymWarning, match="dropped 1 of 4 objects: 1 of ephemeris type 4"):
        kept = read(f"{SAMPLES['tle']}{TLE[0]}\n{newer}\n{TLE[2]}\n", tmp_path)
    assert kept == read(SAMPLES["tle"], tmp_path)


def test_a_start_far_from_the_elements_warns(tmp_path):
    with pytest.warns(LeoGymWarning, match="50 days from the elements' date"):
        read(SAMPLES["tle"], tmp_path, time={"start": "2026-05-30T12:00"})


def spoiled(index, line):
    return "\n".join([*TLE[:index], line, *TLE[index + 1 :]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (spoiled(4, TLE[4].replace("26100.5", "26101.5")), "line 5: bad checksum"),
        (spoiled(2, TLE[2].replace("15.06000000", "15.06O00000")), "line 3: .*not a number"),
        (spoiled(2, TLE[5]), "line 3: line 2 is of satellite 70002"),
        (spoiled(1, ""), "line 3: line 1 .* is missing"),
        (spoiled(1, "X" + TLE[1][1:]), "line 2: line 1 .* is missing"),
        (spoiled(5, ""), "line 7: line 2 .* is missing"),
        (SAMPLES["tle"][:-30], "line 9: .*cut off"),
        (SAMPLES["tle"][:-3], "line 9: .*cut off"),
        ("\n".join(TLE[:8]), "line 8: .*cut off"),
        ("\n".join(TLE[:7]), "line 7: .*cut off"),
        ("<!DOCTYPE html><html><body>403</body></html>", "line 1: this is an HTML page"),
        ("No GP data found", "line 1: this is neither TLE nor OMM"),
        (SAMPLES["json"][:400], r"line \d+: damaged or cut-off JSON"),
        (SAMPLES["json"].rstrip("]\n"), "no closing bracket"),
        (SAMPLES["json"].replace('"MEAN_ANOMALY": 112.25,', ""), "line 15: record 2 has no MEAN_ANOMALY"),
        (SAMPLES["json"].replace("15.06", "NaN"), "line 2: mean_motion: .*not a number"),
        ("[]", "no OMM record"),
        ('{"a":' * 100_000, "nested too deeply"),
        (json.dumps(RECORD | {"TIME_SYSTEM": "TAI"}), "only UTC"),
        (json.dumps(RECORD | {"OBJECT_NAME": "X DEB"}), "no usable satellite"),
        (SAMPLES["csv"][:-40], "line 4: .*cut off"),
        (SAMPLES["csv"].replace("BSTAR", "B"), "line 1: .*missing: bstar"),
        (SAMPLES["csv"].replace("2026-04-10T", "04/10/2026 "), "line 2: .*ambiguous"),
        (SAMPLES["xml"][:600], r"line \d+: damaged or cut-off XML"),
        ("<a>" * 100, "nested deeper than the limit"),
        ('<!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>', "DOCTYPE"),
    ],
    ids=lambda value: value[-25:],
)
def test_damage_is_named_with_file_line_and_cause(content, message, tmp_path):
    with pytest.raises(LeoGymError, match=f"orbits.txt.*{message}"):
        read(content, tmp_path)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.tle").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(LeoGymError, match="larger than the limit of 256 MB"):
        gym.make("LeoBeam-v0", elements=tmp_path / "huge.tle")


def test_onewebs_tle_and_json_give_the_same_satellites_and_handovers():
    def episode(name):
        env = started(scenario(time={"slot_s": 0.1}), elements=real_orbits(name))
        return [(env.state.satellite_ids, env.step(zero(env))[4]["handover"]) for _ in range(1000)]

    from_tle = episode("oneweb_2026-03.tle")
    np.testing.assert_equal(from_tle, episode("oneweb_2026-03.json"))
    assert sum(handover.sum() for _, handover in from_tle) > 20


@pytest.mark.filterwarnings("ignore:.*dropped")
def test_the_starlink_csv_runs():
    env = started(elements=real_orbits("starlink_2026-06.csv"))
    assert env.state.time.month == 6
    assert env.step(zero(env))[4]["delivered_gbit"].all()


@pytest.mark.parametrize("name", ["iridium-next_2026-04.tle", "sample_omm_stations.xml"])
def test_a_constellation_that_cannot_cover_the_area_says_so(name):
    with pytest.raises(LeoGymError, match=r"cannot cover the area.*constellation\.min_elevation_deg"):
        gym.make("LeoBeam-v0", elements=real_orbits(name))


def test_iridium_covers_the_area_from_a_low_elevation():
    low = scenario(constellation={"min_elevation_deg": 5, "elements": real_orbits("iridium-next_2026-04.tle")})
    assert started(low).state.visible.any(axis=0).all()
