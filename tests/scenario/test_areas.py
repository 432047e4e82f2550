"""Rings, made-up towns and countries, and which of them wins when settings are layered."""

import sys
from itertools import permutations

import h3
import numpy as np
import pytest

from leo_gym import LeoGymError, LeoGymWarning, load_scenario, scenario_names
from leo_gym.scenario.ground import Cells
from leo_gym.sim.area import build_area


def area(**settings):
    return build_area(Cells(**settings))


def gaps_km(found):
    return np.linalg.norm(found.sites.ecef_km[:, :, None] - found.sites.ecef_km[:, None], axis=0)


@pytest.mark.parametrize(("rings", "cells"), [(0, 1), (1, 7), (2, 19), (5, 91)])
def test_rings_lie_around_the_first_cell_in_order(rings, cells):
    found = area(rings=rings, latitude_deg=-60, longitude_deg=179.9, spacing_km=20)
    assert (found.latitude_deg[0], found.longitude_deg[0]) == pytest.approx((-60, 179.9))
    gaps = gaps_km(found)
    assert (gaps + 20 * np.eye(cells)).min() == pytest.approx(20, rel=1e-3)
    for ring in range(rings + 1):
        within = np.linalg.matrix_power((gaps < 21).astype(int), ring)[0] > 0
        assert np.flatnonzero(within).tolist() == list(range(1 + 3 * ring * (ring + 1)))
    assert f": {cells} cell" in repr(load_scenario(overrides={"cells.rings": rings}))


def test_a_town_keeps_most_of_its_demand_and_its_neighbours_share_the_rest():
    found = area(rings=4, towns=1)
    share, town = found.demand_share - 0.4 / 61, found.demand_share.argmax()
    around = (gaps_km(found)[town] > 1) & (gaps_km(found)[town] < 36)
    assert share[town] == pytest.approx(0.48)
    np.testing.assert_allclose(np.delete(share, town), np.delete(around * 0.12 / around.sum(), town), atol=1e-12)


def test_towns_follow_zipfs_law():
    urban = np.sort(area(rows=40, columns=40, towns=3).demand_share - 0.4 / 1600)[::-1]
    np.testing.assert_allclose(urban[:3], 0.48 * np.array([6, 3, 2]) / 11)


AREAS = {"rings": 1, "rows": 4, "file": "a.csv", "country": "Kenya"}


@pytest.mark.parametrize(("first", "second"), list(permutations(AREAS, 2)))
def test_the_last_area_that_is_set_wins(first, second):
    changes = {"cells.towns": 2} | {f"cells.{key}": AREAS[key] for key in (first, second)}
    cells = load_scenario(overrides=changes).cells
    assert {key for key in ("rings", "file", "country") if getattr(cells, key)} == {second} - {"rows"}


@pytest.mark.parametrize("name", scenario_names())
def test_a_country_or_rings_go_on_top_of_any_scenario_and_are_written_out(name, tmp_path):
    for change in ({"cells.country": "Kenya"}, {"cells.rings": 3}):
        settings = load_scenario(name, overrides=change)
        (tmp_path / "mine.toml").write_text(settings.to_toml(), encoding="utf-8")
        assert load_scenario(tmp_path / "mine.toml") == settings
        assert settings.cells.demand == ()


def test_demand_and_towns_replace_each_other():
    rings = load_scenario(overrides={"cells.rings": 1, "cells.towns": 2, "cells.demand": [1, 2, 3, 4, 5, 6, 7]})
    np.testing.assert_allclose(build_area(rings.cells).demand_share, np.arange(1, 8) / 28)
    assert rings.updated(cells={"towns": 1}).cells.demand == rings.updated(cells={"rows": 2}).cells.demand == ()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"rings": 41}, "5,167 cells; the limit is 5,000"),
        ({"rings": 1, "demand": [1, 2]}, "2 values for 7 cells"),
        ({"rings": 1, "towns": 8}, "8 towns do not fit"),
        ({"rings": 1, "country": "Kenya"}, "give only one"),
        ({"country": "Kenia"}, "Did you mean 'Kenya'"),
        ({"country": "Scotland"}, "part of a country"),
        ({"country": "Bouvet Island"}, "neither its outline nor a town"),
        ({"country": "Kenya", "h3_resolution": 10}, "limit of 5,000; set cells.h3_resolution = 5"),
    ],
)
def test_refusals(cells, message):
    with pytest.raises(LeoGymError, match=message):
        build_area(load_scenario().updated(cells=cells).cells)


@pytest.mark.parametrize(
    ("name", "resolution", "cells", "largest"),
    [("Kenya", None, 315, "Nairobi"), ("ke", 5, 2212, "Nairobi"), ("Deutschland", 4, 223, "Berlin")],
)
def test_a_countrys_cells(name, resolution, cells, largest):
    found = area(country=name, h3_resolution=resolution, towns=3)
    assert len(set(found.h3)) == len(set(found.names)) == cells
    assert found.names[found.demand_share.argmax()] == largest
    assert found.demand_share.min() >= 0.4 / cells * (1 - 1e-9)
    assert h3.cell_to_latlng(found.h3[7]) == (found.latitude_deg[7], found.longitude_deg[7])


def test_a_country_across_the_antimeridian():
    longitude = area(country="Fiji", h3_resolution=5).longitude_deg
    assert longitude.min() < -179 and np.abs(longitude).min() > 177


def test_a_country_without_an_outline_is_drawn_around_its_towns():
    with pytest.warns(LeoGymWarning, match="no outline"):
        found = area(country="Hungary", h3_resolution=5)
    assert sum(map(h3.cell_area, found.h3)) == pytest.approx(93_030, rel=0.15)


def test_a_country_without_the_extra_gives_the_line_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "countryinfo", None)
    with pytest.raises(LeoGymError, match=r'pip install "\.\[geo\]"'):
        area(country="Kenya")
