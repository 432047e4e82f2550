"""The guide to areas runs, and `inspect` draws them."""

import json
import re

import numpy as np
import pytest
from helpers import ROOT, scenario
from matplotlib.figure import Figure
from PIL import Image

from leo_agents.cli.main import main
from leo_gym import inspect_scenario


def test_the_guides_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-area.md").read_text("utf-8"), re.DOTALL):
        exec(block, names)
        assert not names.get("found", {}).get("warnings")
    assert names["found"]["cell_h3_index"] == ["843ec89ffffffff", "843ecc7ffffffff"]


def test_the_map_shades_each_cell_by_its_demand_and_keeps_names_as_text(tmp_path):
    (tmp_path / "cells.csv").write_text("name,lat,lon,demand\n$\\bad$,20,30,3\n<b>,20.3,30,1\n")
    axes = Figure().subplots()
    inspect_scenario(scenario(cells={"file": tmp_path / "cells.csv"}), axes=axes)
    axes.figure.savefig(tmp_path / "map.svg")
    np.testing.assert_allclose(axes.collections[0].get_array(), [2.55, 0.85])
    assert [text.get_text() for text in axes.texts] == [r"\$\bad\$", "<b>"]


def test_the_command_draws_a_map_and_replaces_none_unasked(tmp_path, capsys):
    changes = "--set", "cells.rings=1", "--set", "cells.country=Rwanda", "--set", "cells.spacing_km=9"
    for status in (0, 2):
        with pytest.raises(SystemExit) as ended:
            main(["inspect", "--scenario", "small", *changes, "--json", "--map", str(tmp_path / "map.png")])
        assert ended.value.code == status
    said = capsys.readouterr()
    assert "cells.spacing_km" in json.loads(said.out)["warnings"][0]
    assert "add --overwrite" in said.err
    with Image.open(tmp_path / "map.png") as picture:
        assert picture.size == (975, 780)
