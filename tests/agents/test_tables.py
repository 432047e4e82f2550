"""What people read: columns of numbers, the verdict, the terminal's width, LaTeX and reprs."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import ROOT, made_results, scenario
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from leo_agents import load_results
from leo_agents.analysis import verdicts
from leo_agents.cli import common
from leo_agents.cli.compare import _show
from leo_agents.formats import alike
from leo_agents.reports import charts, tables
from leo_agents.reports.comparison import comparison_report
from leo_agents.reports.latex import escaped, latex_tables
from leo_agents.scoring.metrics import METRICS


def results(**deltas):
    return made_results(
        {name: {"delta": delta, "worst_handover_frequency": [0] * len(delta)} for name, delta in deltas.items()}
    )


@given(st.lists(st.floats(1e-12, 1e12) | st.floats(0.01, 100), min_size=1, max_size=5))
def test_a_columns_numbers_have_at_least_two_digits_and_only_extreme_ones_an_exponent(values):
    texts = alike(values)
    assert all(("e" in text) == (not 1e-4 <= value < 1e7) for text, value in zip(texts, values, strict=True))
    assert [float(text.replace(",", "")) for text in texts] == pytest.approx(values, rel=0.05, abs=0)
    assert max(map(len, texts)) <= 9


def test_numbers_share_their_decimals_unless_they_are_far_apart():
    assert alike([12.34, 1, 0.5, None]) == ["12.34", "1.00", "0.50", "–"]
    assert alike([1630.2, 1, 0.036, 1.7e-8]) == ["1,630", "1.00", "0.0360", "1.7e-08"]


def field_results(*names, **traffic):
    """The first is `stay`, and the last very poor. An epoch lasts 0.1 s."""
    good = {"delta": [2], "throughput_gbps": [7.912], "delay_mean_s": [0.2061], "delay_p99_s": [1.16]}
    good |= {"dropped_share": [0.0012], "handover_frequency": [0.002], "worst_handover_frequency": [0.003]}
    poor = good | {"delta": [2e8], "delay_mean_s": [47.632], "delay_p99_s": [222.37], "dropped_share": [0.24]}
    settings = scenario(traffic=traffic, time={"slots_per_epoch": 100, "slot_s": 0.001})
    return made_results({"stay": good} | dict.fromkeys(names, good | {"delta": [1]}) | {"poor": poor}, settings)


def test_the_headline_by_hand():
    table, legend = tables.headline_table(field_results("mine", deadline_s=1))
    assert table.header[1:] == [
        "gain",
        "throughput (Gbps)",
        "mean delay (ms)",
        "p99 delay (ms)",
        "loss (%)",
        "handovers (per cell and min)",
    ]
    assert table.rows[::2] == [
        ["mine", "2.00", "7.91", "206", "1,160", "0.12", "1.20"],
        ["poor", "1.0e-08", "7.91", "47,632", "222,370", "24.00", "1.20"],
    ]
    assert "even split of the true mean demand" in legend
    assert "loss (%)" not in tables.headline_table(field_results())[0].header


@pytest.mark.parametrize("traffic", [{}, {"buffer_gbit": 1}])
def test_the_headline_is_one_table_of_80_columns_with_long_names_whole(traffic, monkeypatch, capsys):
    monkeypatch.setattr(common, "results_console", Console(width=80, markup=False))
    common.print_table(tables.headline_table(field_results("highest-elevation-balanced", "runs/a" * 20, **traffic))[0])
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert len(re.findall("^─+$", printed, re.MULTILINE)) == 1
    assert re.search(r"^highest-elevation-balanced +2.00 +7.91 +206 +1,160 .*1.20$", printed, re.MULTILINE)


@pytest.mark.parametrize("name", ["results-v1.json", "results-link-v1.json"])
def test_released_results_still_print(name, capsys):
    found = load_results(ROOT / "tests" / "stored" / name)
    _show(found, [], details=True)
    assert "(ms)" in capsys.readouterr().out
    assert "(ms)" in found._repr_html_()
    assert "(ms)" in comparison_report(found)


def test_intervals_by_hand():
    rows = [{"gain": {"mean": 12.345, "low": 9, "high": 20}}, {"gain": {"mean": 0.5, "low": 1e-4, "high": 1}}, {}]
    assert tables.column(rows, "gain") == ["12.35 [9.00, 20.00]", "0.50 [<0.01, 1.00]", "–" + " " * 14]


@pytest.mark.parametrize(
    ("deltas", "verdict"),
    [
        ({"stay": [9, 9, 9], "mine": [1, 1.1, 1]}, "mine won, with the highest gain."),
        ({"stay": [9, 9, 9], "mine": [1, 9, 10]}, "mine leads, with the highest gain, but not beyond doubt."),
        ({"stay": [9, 9, 9], "a": [1, 1, 1], "b": [1, 1, 1]}, "a and b tie, with the highest gain."),
        ({"slow": [9, 9, 9], "mine": [1, 1.1, 1]}, "mine won, with the lowest cost in geometric mean."),
    ],
)
def test_the_verdict(deltas, verdict):
    assert verdicts.describe_winner(results(**deltas)) == [verdict]


@pytest.mark.parametrize("seed", range(5))
def test_the_tables_fit_a_small_terminal_and_no_interval_ever_breaks(seed, monkeypatch, capsys):
    monkeypatch.setattr(common, "results_console", Console(width=80, markup=False))
    rng, names = np.random.default_rng(seed), ["reference", "stay", "planner", "runs/a-long-folders-name/model.zip"]
    found = made_results(
        {name: {metric: rng.lognormal(0, 2 * seed, 3) for metric in [*METRICS, "new_one"]} for name in names}
    )
    _show(found, verdicts.describe_doubts(found), details=False)
    brief = capsys.readouterr().out
    _show(found, [], details=True)
    whole = capsys.readouterr().out
    assert max(map(len, (brief + whole).splitlines())) <= 80
    assert "new_one" in whole
    assert all(
        cell.strip() in whole for table in tables.comparison_tables(found) for row in table.rows for cell in row[1:]
    )


def test_the_report_sets_each_episodes_worst_cell_against_the_limit(monkeypatch):
    monkeypatch.setattr(charts, "rendered", lambda figure: figure)
    found = made_results({"mine": {"worst_handover_frequency": [0.004, 0.007, 0.001], "handover_frequency": [0] * 3}})
    lines = charts.worst_cells(found, ["mine"]).axes[0].lines
    assert [list(line.get_xdata()) for line in lines] == [[0.004, 0.001], [0.007], [0.004, 0.004]]


def test_results_show_as_a_line_or_a_table():
    found = results(**{"stay": [8, 8], "<i>": [2, 2]})
    assert repr(found) == "<Results on small: 200 epochs, 2 paired seeds; best first: <i>, stay>"
    assert "<tr><td>&lt;i&gt;</td><td>4.00</td>" in found._repr_html_()
    assert len(repr(results(**{"long name" * 9 + str(number): [1] for number in range(50)}))) < 300


@given(st.text([*map(chr, range(0x250)), "東", "δ"]) | st.text("\\{}$&#^_%~[]*a \n"))
def test_no_text_becomes_a_latex_command(text):
    ours = r"\\[{}$&#%_]|\\text[a-z]+\{\}|\\texttt\{\\char34\}|\{[][*]?\}|\$(\\delta(_f)?|\\pm|\\times|\^2)\$"
    left = re.sub(rf"{ours}|\\leounicode\{{[^\x00-\x7f]+\}}\{{[(U+0-9A-F)]+\}}", "", escaped(text))
    assert not set(left) & set("\\{}$&#^_%~[]*\n")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_any_character_and_splits_what_is_too_large(tmp_path):
    signs = "".join(map(chr, range(0x400))) + "東京😀"
    rows = [[signs[start : start + 16], *["-1.20e-07 [<0.01, 3.0e+00]"] * 3] for start in range(0, len(signs), 16)]
    text = latex_tables([tables.TextTable("δ_f in 50 % of \\end{table}", ["key", "a_1", "#2", "~"], rows)])
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}", encoding="utf-8"
    )
    done = subprocess.run(["pdflatex", "-draftmode", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-500:]
    assert text.count(r"\begin{tabular}") == 4
