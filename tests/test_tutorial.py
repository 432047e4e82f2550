"""The notebook runs, and its stored outputs are those of a full run."""

import json
import re

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

TEXT = (ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8")
CELLS = [cell for cell in json.loads(TEXT)["cells"] if cell["cell_type"] == "code"]


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_it_runs_from_the_first_step_to_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LEO_GYM_QUICK", "1")
    names = {"__name__": "__main__"}
    for cell in CELLS:
        exec("".join(cell["source"]), names)
    plt.close("all")
    assert not names["results"].failures
    assert names["agent"].num_timesteps > 0
    assert (tmp_path / "runs" / "tutorial" / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_its_outputs_are_small_and_show_an_agent_that_learned():
    outputs = [output for cell in CELLS for output in cell["outputs"]]
    printed = "".join(line for output in outputs for line in output.get("text", ()))
    assert [cell["execution_count"] for cell in CELLS] == list(range(1, len(CELLS) + 1))
    assert {output.get("name", output["output_type"]) for output in outputs} == {"stdout", "display_data"}
    assert float(re.search(r"my agent: gain .* interval of (\S+)", printed)[1]) > 2
    assert not re.search(r"/\w+/", printed)
    assert len(TEXT) < 400_000
