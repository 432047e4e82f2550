"""Tables of cells and clusters whose other columns matter, and messages whose advice works."""

import json
import re
import warnings

import numpy as np
import pytest
from helpers import scenario
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from leo_gym import LeoGymError, LeoGymWarning, load_scenario
from leo_gym.readers.sites import read_altitudes_km, read_cells, read_clusters
from leo_gym.scenario.ground import Cells, Terrestrial
from leo_gym.scenario.unused import unused_settings

quick = settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "places.csv").write_text(text, encoding="utf-8")
        return tmp_path / "places.csv"

    return save


@pytest.fixture
def cells(saved):
    return lambda text, **chosen: read_cells(saved(text), Cells(**chosen))


@pytest.fixture
def clusters(saved):
    return lambda text, **chosen: read_clusters(saved(text), Terrestrial(**chosen))


def spelt_out(axis):
    return ",".join(f"{axis} {part}" for part in ("Degrees", "Minutes", "Seconds", "Direction"))


@pytest.mark.parametrize(
    "text",
    [
        f"Name,{spelt_out('Latitude')},{spelt_out('Longitude')}\nAlder,35,48,36,S,96,54,0,W",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n35,48,36,S,96,54,,W",
        "LATDEG,LONGDEG,LATMIN,LONGMIN\n-35,-96,48.6,54",
        "lat_deg,lat_min,lon_deg,lon_min\n-3.5E+01,4.86E+01,-9.6E+01,5.4E+01",
        "lat,min,sec,lon,min,sec\n-35,48,36,-96,54,0",
        "lat (°);lat (');lon (°);lon (');hemisphere\n35;48,6;96;54;SW",
        "name,lat,NS,lon,EW\nAlder,35.81,S,96.9,W",
        "lat,N/S,lon,E/W\n35.81,south,96.9,West",
        "GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,35.81,W,96.9",
        "lat,lon,lat_sign,lon_sign\n35.81,96.9,-1,-",
        "lat,lon,hemisphere\n35.81,-96.9,Southern",
        'lat,lon\n"35°48\'36.00""S","96°54\'0.00""W"',
        "lat,lon\n35° 48′ 36″ S,96° 54′ W",
        "lat,lon\nS35 48.6,W 096 54",
        "lat,lon\n-35:48:36,96-54-00W",
        "lat,lon\n-35d48m36s,96d54mW",
        "lat,lon\n35.81 South,W96.9°",
        "South Latitude,Longitude (deg W)\n35.81,96.9",
        "lat,NS,lon,EW\n-35.81,S,-96.9,W",
        'address,lat,lon\n"Flat 2, Mill Way\nAlder, AB, 1234",-35.81,-96.9',
        "lat,lon,lat_min,lat_max,direction,region,minutes\n-35.81,-96.9,5,7,N,East,3",
        "site_lat,lat_source,site_long,long_name\n-35.81,GPS,-96.9,Alder Hill",
    ],
)
def test_every_way_to_write_one_place(text, cells, clusters):
    for found in (cells(text), clusters(text)):
        np.testing.assert_allclose(np.ravel(found[:2]), [-35.81, -96.9])


@quick
@given(st.integers(-323_999, 323_999), st.integers(-647_999, 647_999), st.sampled_from(range(4)))
def test_any_place_comes_back_from_its_seconds_of_arc(cells, north, east, style):
    def written(seconds, sides):
        parts = (
            abs(seconds) // 3600,
            abs(seconds) // 60 % 60,
            abs(seconds) % 60,
            sides[seconds < 0],
            "-" * (seconds < 0),
        )
        return ["{},{},{},{}", "{4}{0},{1},{2},", "{}°{}′{}″{},,,", "{4}{0}:{1}:{2},,,"][style].format(*parts)

    text = f"{spelt_out('Lat')},{spelt_out('Lon')}\n{written(north, 'NS')},{written(east, 'EW')}"
    np.testing.assert_allclose(np.ravel(cells(text)[:2]), [north / 3600, east / 3600])


def test_a_box_and_another_places_minutes_are_no_minutes(cells):
    assert cells("lat,lon,lat_min,lat_max\n20,30,19,21")[:2] == (20, 30)
    assert cells("region,lat,lon,min\nSouth,20,30,15")[:2] == (20, 30)
    text = "from_lat,from_lon,to_lat,to_lat_min,from_lat_min\n20,30,21,15,30"
    assert cells(text, latitude_column="from_lat")[:2] == (20.5, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n7.5-,4", "'7.5-' is not a number"),
        ('name,lat_lon\nAlder,"20.1, 30.2"', "each a column of its own"),
        ('name,lat,lon\n"Alder,1,2\nBirch",3,4', "line 2: a quotation mark"),
        ("lat,lon,demand\n1,2,\n3,4,\n5,6,7", "line 2: demand is empty"),
        ("lat,lon\n30 10 E,20 N", "columns swapped"),
        ("lat,lon\n30°75′N,20", "up to 60"),
        ("lat,lon\n90°30′N,20", "latitude is 90.5"),
        ('name,WKT\nAlder,"POINT (30 20)"', "WKT"),
        ("lat,lat_min,lon\n1,30,5\n2,n/a,5\n3,15,5", "line 3: lat_min: 'n/a' is not a number"),
        ("X,Y,name\n500000,4000000,Alder", "metres to WGS84"),
        ("lat lon\n20.5 30.5", "commas, semicolons"),
        ('name,coordinates\nAlder,"20.1, 30.2"', "a column of its own"),
        ("Made up\nAlder,20.0,30.0\nBirch,20.3,30.3", "line 2: .*no header line"),
    ],
)
def test_a_refusal_names_the_real_cause(text, message, cells):
    with pytest.raises(LeoGymError, match=message):
        cells(text)


@pytest.mark.parametrize(
    ("heading", "values", "east"),
    [("quadrant", "SE", 9), ("Quadrant", "NE", -9), ("Direction (N/S)", "S", 9), ("NS", "S", -9)],
)
def test_a_compass_column_that_may_be_something_else_only_warns(heading, values, east, cells):
    text = f"lat,lon,{heading}\n48,{east},{values}\n49,{east},SW"
    with pytest.warns(LeoGymWarning, match="is ignored.*_column"):
        np.testing.assert_equal(cells(text)[:2], ([48, 49], [east, east]))


def test_signed_degrees_keep_their_signs(cells):
    text = "lat,NS,lon\n-3,N,4"
    with pytest.warns(LeoGymWarning, match="NS is ignored"):
        assert cells(text).latitude_deg == -3
    with pytest.raises(LeoGymError, match="line 2: latitude is -3, but NS is N"):
        cells(text, latitude_column=["lat", "NS"])


@pytest.mark.parametrize("heading", ["Mast's lat", "U.S. lat", "lat_d_m_s", "lat (S is negative)"])
def test_an_s_in_a_heading_need_not_be_south(heading, cells):
    assert cells(f"{heading},lon\n12 30 00,4").latitude_deg == 12.5


def test_decimal_commas_show_that_points_set_off_thousands(cells):
    assert cells("lat|lon|demand\n1,5|2,5|3.400\n2,5|2,5|1.200").demand.tolist() == [3400, 1200]
    assert cells("lat|lon|demand\n1,5|2|3.400\n2,5|2|80").demand.tolist() == [3400, 80]
    with pytest.warns(LeoGymWarning, match="3.400 is taken as a decimal point"):
        assert cells('lat,lon,beams,demand\n1.250,2,"1,2",3.400')[:3] == (1.25, 2, 3.4)
    with pytest.raises(LeoGymError, match="ambiguous") as refusal:
        cells('lat,lon,demand\n1,2,"3,400"')
    offered = re.findall(r"as ([\d,]+\d)", str(refusal.value))
    assert [cells(f'lat,lon,demand\n1,2,"{one}"').demand for one in offered] == [3400, 3.4]


def test_a_few_rows_without_a_place_or_a_demand_are_left_out(cells, saved):
    text = "name,lat,lon,demand,alt_m\nAlder,1,2,5,100\nBirch,3,4,,200\nCedar,5,6,7,300\nTotal,,,12,"
    with pytest.warns(LeoGymWarning, match="no place.*line 5"), pytest.warns(LeoGymWarning, match="no demand.*line 3"):
        np.testing.assert_equal(cells(text)[:4], ([1, 5], [2, 6], [5, 7], ("Alder", "Cedar")))
    np.testing.assert_allclose(read_altitudes_km(saved(text), Cells()), [0.1, 0.3])


def test_a_first_row_is_never_taken_for_the_header(cells):
    rows = "Alder,20.0,30.0\nBirch,20.3,30.3\nCedar,20.6,30.0"
    for latitude, longitude in (("20.0", "30.0"), ("2", "3")):
        with pytest.raises(LeoGymError, match="add one above this row") as refusal:
            cells(rows, latitude_column=latitude, longitude_column=longitude)
    assert cells(str(refusal.value).split()[-1] + "\n" + rows).latitude_deg.tolist() == [20, 20.3, 20.6]
    assert len(cells("0,1,2\n" + rows, latitude_column="1", longitude_column="2").names) == 3


@pytest.mark.parametrize("heading", ["POP2020", "TOTPOP", "pop_est", "Einwohner", "nüfus", "P1_001N", "Mbit/s"])
def test_a_column_that_may_be_the_demand_is_pointed_out(heading, cells):
    text = f"lat,lon,{heading}\n20,30,600\n20.3,30.3,300\n20.6,30,100"
    with pytest.warns(LeoGymWarning, match=rf"{heading}.*cells\.demand_column"):
        assert cells(text).demand.tolist() == [1, 1, 1]
    assert cells(text, demand_column=heading).demand.tolist() == [600, 300, 100]


def test_unrelated_columns_change_nothing_and_pass_in_silence(cells, clusters):
    text = (
        "site,road,lead,lat,lon,id,zip,year,mast_height_m,demand_class,load_date,notes\n"
        "Alder,North Lane,7,20.1,30.1,5,10115,1999,30,high,2026-01-02,\n"
        "Birch,Mill Way,12,20.2,30.4,900,80331,2020,120,low,2026-01-03,new\n"
    )
    np.testing.assert_equal(cells(text)[:3], ([20.1, 20.2], [30.1, 30.4], [1, 1]))
    np.testing.assert_equal(clusters(text), ([20.1, 20.2], [30.1, 30.4], [0.4, 0.4], [0.6, 0.6]))


def test_columns_of_units(cells, saved):
    assert cells("lat,lon,demand,unit\n1,2,500,Mbps\n3,4,2,Gbps").demand.tolist() == [0.5, 2]
    path = saved("lat,lon,elevation,elevation_unit\n1,2,50,m\n3,4,10,ft")
    np.testing.assert_allclose(read_altitudes_km(path, Cells()), [0.05, 0.003048])


def test_cells_on_one_mast(cells):
    text = "radio,cell,lon,lat,demand\nLTE,101,30.0,20.0,1\nLTE,201,30.3,20.3,1\nLTE,102,30.0,20.0,2"
    np.testing.assert_equal(cells(text, same_place="sum")[:4], ([20, 20.3], [30, 30.3], [3, 1], ("101", "201")))
    assert cells(text, same_place="first").demand.tolist() == [1, 1]
    assert cells(text, same_place="first", h3_resolution=6).demand.tolist() == [1, 1]


def messages(read, text, chosen):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read(text, **chosen)
        except LeoGymError as error:
            return [str(error)]
    return [str(one.message) for one in caught]


def advised(message, headings):
    """Yield each change of settings that a message offers."""
    for key, value in re.findall(r'\.(\w+) = (\[.*?\]|".*?"|\d+)', message):
        yield {key: json.loads(value)}
    if "those that hold degrees" in message:
        yield {"latitude_column": "Breite", "longitude_column": "Länge"}
    for key in re.findall(r"name it in \w+\.(\w+)", message):
        yield from ({key: one} for one in headings if re.search(rf"[ ']{one}[,;']", message))
        yield from [{key: ""}] * ('set ""' in message)


PLACES = [
    {"lat": (20, 21), "lon": (30, 31)},
    {"lat": (20, 20), "lon": (30, 30)},
    {"Breite": (20.5, 21), "Länge": (30, 31)},
    {"from_lat": (20, 21), "to_lat": (22, 23), "lon": (30, 31)},
    {"lat": (20, 21), "part": (30, 15), "lon": (30, 31)},
    {"lat": (20.5, 21), "side": ("N", "S"), "lon": (30, 31)},
]
OTHERS = {
    "demnad": (1, 2),
    "POP2020": (600, 100),
    "road": (0.1, 0.2),
    "load_factor": (0.3, 0.4),
    "utilisation": (0.3, 0.4),
    "peak_demand": (1, 2),
    "mean_demand": (1, 2),
    "note": ("a", "b"),
}


@quick
@given(st.sampled_from(PLACES), st.lists(st.sampled_from(list(OTHERS)), unique=True), st.booleans(), st.randoms())
def test_following_advice_gets_past_each_message_and_ends_in_silence(cells, clusters, places, others, of_cells, random):
    columns, read, chosen = places | {key: OTHERS[key] for key in others}, cells if of_cells else clusters, {}
    text = "\n".join(",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True)))
    for _ in range(6):
        if not (said := messages(read, text, chosen)):
            return
        offers = list(advised(said[0], columns))
        assert offers, said[0]
        assert not [offer for offer in offers if said[0] in messages(read, text, chosen | offer)]
        chosen |= random.choice(offers)
    pytest.fail(f"still told: {said}")


def test_a_list_of_columns_settles_what_the_headings_do_not(cells):
    text = "lat,part,lon,side\n20,30,5,S\n21,15,6,N"
    with pytest.warns(LeoGymWarning, match=r'part is ignored.*latitude_column = \["lat", "part"\]'):
        cells(text)
    assert cells(text, latitude_column=["lat", "part", "side"]).latitude_deg.tolist() == [-20.5, 21.25]
    assert cells("lat,NS,lon\n20,S,5", latitude_column=["lat"]).latitude_deg == 20


@pytest.mark.parametrize(
    "changes",
    [
        {"cells.demand_column": "people"},
        {"cells.h3_resolution": 5},
        {"cells.altitude_km": 2},
        {"cells.file": "a.csv", "cells.spacing_km": 20},
        {"terrestrial.load_column": "use"},
        {"cells.file": "a.csv", "cells.demand": [1, 2]},
        {"cells.country": "Kenya", "cells.spacing_km": 20},
        {"terrestrial.file": "a.csv", "terrestrial.radius_km": 20},
    ],
)
def test_a_setting_that_is_not_used_is_pointed_out(changes):
    (said,) = unused_settings(load_scenario(overrides=changes))
    assert said.startswith(f"{list(changes)[-1]} is not used")


def test_a_faulty_heading_gets_one_complaint():
    with pytest.raises(LeoGymError, match=r"\Acells\.latitude_column: must be a heading.*\Z"):
        scenario(cells={"latitude_column": []})


def test_the_settings_of_a_file_go_with_it():
    listed = scenario(cells={"file": "a.csv", "demand_column": "people", "h3_resolution": 5})
    assert listed.updated(cells={"rows": 2}) == scenario()
