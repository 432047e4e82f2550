"""GeoJSON, KML and lists of H3 indexes."""

import io
import json
import sys
import zipfile

import h3
import numpy as np
import pytest
import resave
from matplotlib.path import Path

from leo_gym import LeoGymError, LeoGymWarning, limits
from leo_gym.parsing.text import read_text
from leo_gym.readers.sites import read_altitudes_km, read_cells, read_clusters
from leo_gym.scenario.ground import Cells, Terrestrial
from leo_gym.sim.area import build_area
from leo_gym.viz.hexagons import hexagons_km

INDEXES = ["843ec89ffffffff", "843ecc7ffffffff", "843ec8dffffffff"]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(*features):
    members = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        for kind, coordinates, properties in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": members}, indent=1)


def kml(*features):
    def listed(points):
        return f"<coordinates>{' '.join(','.join(map(str, one)) for one in points)}</coordinates>"

    def shape(kind, coordinates):
        if kind.startswith("Multi"):
            return f"<MultiGeometry>{''.join(shape(kind[5:], part) for part in coordinates)}</MultiGeometry>"
        if kind != "Polygon":
            return f"<{kind}>{listed([coordinates] if kind == 'Point' else coordinates)}</{kind}>"
        tags = ["outerBoundaryIs"] + ["innerBoundaryIs"] * (len(coordinates) - 1)
        rings = (
            f"<{tag}><LinearRing>{listed(one)}</LinearRing></{tag}>" for tag, one in zip(tags, coordinates, strict=True)
        )
        return f"<Polygon>{''.join(rings)}</Polygon>"

    def placemark(kind, coordinates, properties):
        data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in properties.items())
        name = f"<name>{properties.get('name', '')}</name>"
        return f"<Placemark>{name}<ExtendedData>{data}</ExtendedData>{shape(kind, coordinates)}</Placemark>\n"

    opening = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    return opening + "".join(placemark(*one) for one in features) + "</Document></kml>"


def kmz(*features):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("files/icon.png", b"\x89PNG")
        archive.writestr("doc.kml", kml(*features))
    return data.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "map").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "map"

    return save


@pytest.fixture
def cells(saved):
    return lambda content, **chosen: read_cells(saved(content), Cells(**chosen))


@pytest.fixture(scope="module")
def world():
    """Every cell of resolution 2, with its latitude and longitude."""
    every = np.array(h3.uncompact_cells(h3.get_res0_cells(), 2))
    return every, *np.array(list(map(h3.cell_to_latlng, every))).T


TOWNS = [
    ("Point", [30.0, 20.0], {"name": "Alder", "demand": 3, "load": 0.5, "elevation_m": 100}),
    ("Point", [30.3, 20.3], {"name": "=Cañete", "demand": 2, "load": 0.2, "elevation_m": 200}),
    ("Point", [30.0, 20.6], {"name": "007", "demand": 1, "load": 0.1, "elevation_m": 300}),
]
AS_READ = [20, 20.3, 20.6], [30, 30.3, 30], [3, 2, 1], ("Alder", "=Cañete", "007"), ()


@pytest.mark.parametrize("write", [geojson, kml, kmz])
def test_points_need_no_extra_and_their_properties_are_columns(write, saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "h3", None)
    path = saved(write(*TOWNS))
    np.testing.assert_equal(read_cells(path), AS_READ)
    np.testing.assert_allclose(read_altitudes_km(path, Cells()), [0.1, 0.2, 0.3])
    assert read_clusters(path, Terrestrial()).load_max.tolist() == [0.5, 0.2, 0.1]
    with pytest.raises(LeoGymError, match=r'pip install "\.\[geo\]"'):
        read_cells(saved(write(("Polygon", [box(0, 0, 1, 1)], {}))))


@pytest.mark.parametrize("write", [geojson, kml])
def test_a_map_however_it_is_saved(write, cells):
    for form in resave.ANY_TEXT.values():
        np.testing.assert_equal(cells(form(write(*TOWNS))), AS_READ)


def test_a_feature_on_each_line_and_a_points_own_height(saved):
    text = "\n".join(json.dumps({"type": "Point", "coordinates": [30, 20 + up, 900 * up]}) for up in (0, 1))
    assert read_altitudes_km(saved(text), Cells()).tolist() == [0, 0.9]


SHAPES = {
    "hole": (
        [[box(0, 0, 40, 40), box(10, 10, 30, 30)]],
        lambda lat, lon: np.maximum(abs(lat - 20), abs(lon - 20)) // 10 == 1,
    ),
    "two parts": (
        [[box(-20, -10, -5, 10)], [box(5, -10, 20, 10)[::-1]]],
        lambda lat, lon: (abs(lat) < 10) & (abs(abs(lon) - 12.5) < 7.5),
    ),
    "across 180°": ([[box(170, -10, -170, 10)]], lambda lat, lon: (abs(lat) < 10) & (abs(lon) > 170)),
    "past 180°": ([[box(170, -10, 190, 10)]], lambda lat, lon: (abs(lat) < 10) & (abs(lon) > 170)),
    "cut at 180°": (
        [[box(170, -10, 180, 10)], [box(-180, -10, -170, 10)]],
        lambda lat, lon: (abs(lat) < 10) & (abs(lon) > 170),
    ),
    "hole across 180°": (
        [[box(160, -20, -160, 20), box(-170, -10, 170, 10)]],
        lambda lat, lon: np.maximum(abs(lat), 180 - abs(lon)) // 10 == 1,
    ),
    "belt": ([[box(-180, -10, 180, 10)]], lambda lat, lon: abs(lat) < 10),
    "cap": ([[[[0, 70], [120, 70], [-120, 70], [0, 70]]]], lambda lat, lon: lat > 70),
}


@pytest.mark.parametrize("write", [geojson, kml])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_polygon_gives_the_cells_whose_centres_it_holds(write, shape, cells, world):
    polygons, holds = SHAPES[shape]
    found = cells(write(("MultiPolygon", polygons, {})), h3_resolution=2)
    assert sorted(found.names) == sorted(world[0][holds(*world[1:])])
    assert set(found.demand) == {1}


@pytest.mark.parametrize("seed", range(12))
def test_any_star_anywhere_against_every_cell_on_earth(seed, cells, world):
    rng, (every, latitude, longitude) = np.random.default_rng(seed), world
    east, north = 30 * seed - 180, rng.uniform(-55, 55)
    star = rng.uniform(5, 30, 9) * np.exp(2j * np.pi * np.arange(9) / 9)
    ring = np.column_stack([(east + star.real + 180) % 360 - 180, north + star.imag])
    inside = Path(np.c_[star.real, star.imag]).contains_points(
        np.c_[(longitude - east + 180) % 360 - 180, latitude - north]
    )
    assert set(cells(geojson(("Polygon", [ring.tolist()], {})), h3_resolution=2).h3) == set(every[inside])


def test_a_polygons_demand_is_shared_by_its_cells_and_a_tiny_one_keeps_its_own(cells):
    large, tiny = box(30, 20, 32, 22), box(35, 20, 35.001, 20.001)
    text = geojson(
        ("Polygon", [large], {"name": "A", "demand": 60, "density": 5}),
        ("Polygon", [tiny], {"name": "B", "demand": 7, "density": 9}),
    )
    found = cells(text)
    count = len(found.names) - 1
    assert found.names == (*(f"A {one + 1}" for one in range(count)), "B")
    np.testing.assert_allclose(found.demand, [60 / count] * count + [7])
    assert found.h3[-1] == h3.latlng_to_cell(20, 35, 4)
    assert cells(text, demand_column="density").demand.tolist() == [5] * count + [9]


@pytest.mark.parametrize(
    ("heading", "is_density"),
    [("Homes per square mile", True), ("pop_sqkm", True), ("users/km²", True), ("area_km2", False), ("pop_1km", False)],
)
def test_a_density_is_not_shared(heading, is_density, cells):
    demand = cells(geojson(("Polygon", [box(30, 20, 31, 21)], {heading: 12})), demand_column=heading).demand
    assert len(demand) > 1
    assert (demand.min() if is_density else demand.sum()) == pytest.approx(12)


def test_a_gathered_density_counts_unlisted_hexagons_as_empty(cells):
    listed = [*h3.cell_to_children(INDEXES[0], 5)[:2], INDEXES[1]]
    text = "h3,people per km2\n" + "".join(f"{one},70\n" for one in listed)
    np.testing.assert_allclose(cells(text, h3_resolution=4).demand, [20, 70])


@pytest.mark.parametrize("heading", ["people_per_home", "population (%)", "pop_growth"])
def test_a_ratio_of_people_is_not_taken_unasked(heading, cells):
    with pytest.warns(LeoGymWarning, match="demand is even"):
        assert cells(f"h3,{heading}\n{INDEXES[0]},2\n{INDEXES[1]},4").demand.tolist() == [1, 1]


@pytest.mark.parametrize("other", ["homes %", "HOMES", "homes ($)"])
def test_properties_with_like_names_stay_apart(other, cells):
    text = geojson(("Point", [1, 2], {other: 5, "homes": 30}), ("Point", [3, 4], {other: 6, "homes": 40}))
    assert [cells(text, demand_column=one).demand.tolist() for one in ("homes", other)] == [[30, 40], [5, 6]]


def test_a_kmz_links_to_its_own_layers_only(cells, saved):
    def linking(*targets):
        links = "".join(f"<NetworkLink><Link><href>{one}</href></Link></NetworkLink>" for one in targets)
        with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", f"<kml><Document>{links}</Document></kml>")
            archive.writestr("layers/a b.kml", kml(TOWNS[0]) + " " * 600_000)
            archive.writestr("layers/c.kml", kml(*TOWNS[1:]) + " " * 600_000)
        return data.getvalue()

    both = linking("layers/a%20b.kml", "./layers/c.kml", "layers/c.kml", "doc.kml")
    np.testing.assert_equal(cells(both), AS_READ)
    with pytest.raises(LeoGymError, match="limit of 1 MB"):
        read_text(saved(both), 2**20)
    with pytest.warns(LeoGymWarning, match="links to are not read"):
        assert cells(linking("layers/a b.kml", "../c.kml")).names == ("Alder",)


def test_towns_within_a_border(cells):
    found = cells(kml(("Polygon", [box(29, 19, 31, 21.5)], {}), *TOWNS))
    assert found.demand.sum() == 6
    assert found.demand[found.h3.index(h3.latlng_to_cell(20.6, 30, 4))] == 1


def test_what_is_left_out_is_pointed_out(cells):
    with pytest.warns(LeoGymWarning, match="feature 1 is left out"):
        np.testing.assert_equal(cells(kml(("LineString", [[0, 0], [1, 1]], {}), *TOWNS)), AS_READ)
    with pytest.warns(LeoGymWarning, match="feature 4 is left out"):
        np.testing.assert_equal(cells(geojson(*TOWNS, ("Point", [None, None], {}))), AS_READ)
    with pytest.warns(LeoGymWarning, match="no demand, such as feature 1"):
        np.testing.assert_equal(cells(geojson(("Point", [1, 2], {}), *TOWNS)), AS_READ)
    with pytest.warns(LeoGymWarning, match="cells.latitude_column is not used"):
        cells(geojson(*TOWNS), latitude_column="y")
    with pytest.warns(LeoGymWarning, match="POP_EST"):
        cells(geojson(("Point", [1, 2], {"POP_EST": 5})))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson(TOWNS[0], ("Point", [3339584, 2273030], {})), "feature 2: .*WGS84"),
        (kml(("Point", [35, 139], {})), "feature 1: .*longitude first"),
        (geojson(TOWNS[0], ("Point", [1, 2], {})), "feature 2: demand is empty"),
        (geojson(("Polygon", box(0, 0, 1, 1), {})), "feature 1: .*not pairs"),
        (geojson(("LineString", [[0, 0], [1, 1]], {})), "GeoJSON has no point and no polygon"),
        (geojson(*TOWNS)[:200], "not valid JSON"),
        (kml(*TOWNS)[:200], "not valid XML"),
        ('{"type": "Point", "crs": {"properties": {"name": "EPSG:3857"}}, "coordinates": [1, 2]}', "EPSG:3857"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('[{"lat": 1, "lon": 2}]', "JSON, but not GeoJSON"),
        ('<?xml version="1.0"?><gpx/>', "GPX"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "DOCTYPE"),
        ("<kml><NetworkLink/></kml>", "only links"),
        ("<kml>" + "<Folder>" * 40, "limit of 32"),
        (f"h3,demand\n{INDEXES[0]},1\n843ec89fffffff0,1", "line 3: .*not the index of an H3 cell"),
        (f"h3,demand\n{INDEXES[0]},1\n{INDEXES[0]},1", "line 3: .*same place"),
        (f"cell,demand\nAlder,1\n{INDEXES[0]},1", "line 2: .*not the index"),
        (f"h3\nAlder\n{INDEXES[0]}", "line 2: .*not the index"),
        (f"{INDEXES[0]},1\n{INDEXES[1]},1", "H3 indexes has no header line"),
    ],
    ids=range(19),
)
def test_refusals(content, message, cells):
    with pytest.raises(LeoGymError, match=message):
        cells(content)


def test_a_cluster_is_no_polygon_and_a_map_has_a_limit(saved, monkeypatch):
    path = saved(geojson(("Polygon", [box(0, 0, 1, 1)], {})))
    with pytest.raises(LeoGymError, match="a cluster is a point"):
        read_clusters(path, Terrestrial())
    monkeypatch.setattr(limits, "MAX_MAP_BYTES", 100)
    with pytest.raises(LeoGymError, match="map is larger than the limit"):
        read_cells(path)


@pytest.mark.parametrize(
    ("content", "chosen"),
    [
        (geojson(("Polygon", [box(-180, -90, 180, 90)], {})), {"h3_resolution": 10}),
        (geojson(("MultiPoint", [[one / 1000, 0] for one in range(5001)], {})), {}),
        ("lat,lon\n" + "".join(f"0,{one / 1000}\n" for one in range(5001)), {}),
        (f"h3\n{INDEXES[0]}", {"h3_resolution": 10}),
    ],
    ids=range(4),
)
def test_too_many_cells_are_refused_with_a_resolution_that_fits(content, chosen, cells):
    with pytest.raises(LeoGymError, match=r"limit of 5,000.*h3_resolution = \d$") as refusal:
        cells(content, **chosen)
    assert 1 < len(cells(content, h3_resolution=int(str(refusal.value)[-1])).names) <= 5000


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("h3,demand", "{0},{1}"),
        ("Made up\nh3_index;population", "{0};{1}"),
        ("POP2020,cell", "{1},{2}"),
        ("h3,lat,lon,demand", "{0},{3:.4f},{4:.4f},{1}"),
    ],
)
def test_a_list_of_h3_indexes(heading, row, cells):
    rows = [row.format(one, 3 - at, int(one, 16), *h3.cell_to_latlng(one)) for at, one in enumerate(INDEXES)]
    found = cells("\n".join([heading, *rows]))
    np.testing.assert_allclose(found.latitude_deg, [20.0805, 20.2548, 19.8225], atol=1e-4)
    assert (found.demand.tolist(), found.h3) == ([3, 2, 1], tuple(INDEXES))


def test_a_bare_list_and_other_resolutions(cells):
    assert cells("\n".join(INDEXES)).names == tuple(INDEXES)
    small = h3.cell_to_children(INDEXES[0], 6)
    text = "h3,population\n" + "".join(f"{one},2\n" for one in small) + f"{INDEXES[1]},49"
    assert cells(text).demand.tolist() == [2] * 49 + [1] * 49
    gathered = cells(text, h3_resolution=4)
    assert (gathered.h3, gathered.demand.tolist()) == (tuple(INDEXES[:2]), [98, 49])


@pytest.mark.parametrize("middle", [INDEXES[0], h3.latlng_to_cell(65, 180, 5), h3.get_pentagons(4)[0]])
def test_h3_cells_are_drawn_with_their_true_areas_and_shared_corners(middle, saved):
    area = build_area(Cells(file=saved("\n".join(h3.grid_disk(middle, 1)))))
    outlines = hexagons_km(area)
    corners = outlines[..., 0] + 1j * outlines[..., 1]
    shoelace_km2 = (corners.conj() * np.roll(corners, -1, axis=1)).imag.sum(axis=1) / 2
    np.testing.assert_allclose(shoelace_km2, list(map(h3.cell_area, area.h3)), rtol=0.01)
    assert len(np.unique(corners.round(6))) == 4 * (len(corners) - 1)
