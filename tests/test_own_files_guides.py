"""The code in the guides to traces and orbits runs, and its own assertions hold."""

import re

import pytest
from helpers import ROOT

from leo_gym import inspect_scenario
from leo_gym.scenario.demand import Trace


@pytest.mark.parametrize("page", ["own-traffic.md", "own-orbits.md"])
def test_a_guide_runs_without_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
        assert inspect_scenario(names["scenario"])["warnings"] == []


def test_the_guide_names_every_setting_of_a_trace():
    text = (ROOT / "docs" / "own-traffic.md").read_text(encoding="utf-8")
    assert [name for name in Trace.model_fields if not re.search(rf"[`.]{name}\b", text)] == []
