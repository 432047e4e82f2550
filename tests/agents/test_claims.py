"""The verdicts on the paper's claims, from results made by hand."""

import pytest
from helpers import made_results

from leo_agents.tasks.paper.reproduction import plan
from leo_agents.tasks.paper.reproduction.claims import claims_table

PLAIN = {
    "delta": [1, 1],
    "objective": [100, 300],
    "queue_gbit": [100, 300],
    "throughput_gbps": [7, 8],
    "handover_frequency": [0.001, 0.003],
    "worst_handover_frequency": [0.002, 0.004],
    "present_queue_gbit": [0, 0],
}


def table(changes):
    """Return the rows by figure and claim, with all policies alike but for changes by (set-up, policy)."""
    found = {
        name: made_results({label: PLAIN | changes.get((name, label), {}) for label in policies}, scenario)
        for name, (scenario, policies) in plan.setups(1000).items()
    }
    return {f"{row[0]} {row[1]}": row[2:] for row in claims_table(found).rows}


def reductions():
    for metric, word, claimed in (("objective", "objective", 97.13), ("queue_gbit", "queue", 84.47)):
        for policy in ("Algorithm 1, printed", "Algorithm 1, imbalanced", "Algorithm 1, either"):
            yield "handover", policy, metric, claimed, f"5 {word}: {policy} against load balance"
    for metric, word, claimed in (("objective", "objective", 38.16), ("queue_gbit", "queue", 20.6)):
        for setup, note in (("Set-1", "Set-1, Algorithm 1"), ("Set-2-stay", "Set-2, stay")):
            yield setup, "WMIS", metric, claimed, f"6 {word}: WMIS against greedy ({note})"
    for setup, note in (("sharing", "Algorithm 1"), ("sharing-stay", "stay")):
        for rival in ("greedy", "GA"):
            yield setup, "sparrow search", "queue_gbit", 50, f"7 queue: sparrow search against {rival} ({note})"


@pytest.mark.parametrize(("setup", "policy", "metric", "claimed", "row"), list(reductions()))
def test_a_reduction_is_reproduced_if_ours_is_at_least_as_large(setup, policy, metric, claimed, row):
    for margin, verdict in ((0.01, "yes"), (-0.01, "no")):
        left = 100 - claimed - margin
        assert table({(setup, policy): {metric: [left, 3 * left]}})[row][::2] == [f"−{claimed} %", verdict]


def test_a_change_is_that_of_the_means_with_the_paired_extremes():
    rows = table(
        {
            ("handover", "stay"): {"objective": [150, 30], "queue_gbit": [100, 100]},
            ("sharing-stay", "sparrow search"): {"objective": [50, 150], "queue_gbit": [50, 150]},
        }
    )
    assert rows["5 objective: stay against load balance"] == ["–", "−55.0 % [−90.0 %, +50.0 %]", "–"]
    assert rows["5 queue: stay against load balance"][1] == "−50.0 % [−66.7 %, +0.0 %]"
    assert rows["7 objective: sparrow search against its own greedy pass (stay)"][1].startswith("−50.0 %")
    assert rows["7 queue: sparrow search against greedy (stay)"][2] == "yes"
    assert rows["8 throughput in Gbps when offered 8.08: printed"] == ["7.96", "7.50 [7.00, 8.00]", "–"]


@pytest.mark.parametrize(
    ("setup", "policy", "row", "claimed"),
    [
        ("handover", "Algorithm 1, either", "5 worst cell's handover frequency: Algorithm 1, either", "≤"),
        ("Set-2", "HiGHS + greedy", "6 worst cell's handover frequency: HiGHS + greedy (Set-2, Algorithm 1)", ">"),
        ("sharing", "sparrow search", "7 worst cell's handover frequency: sparrow search", "≤"),
    ],
)
def test_the_limit_is_on_the_worst_cell_of_the_worst_seed(setup, policy, row, claimed):
    held, broken = table({})[row], table({(setup, policy): {"worst_handover_frequency": [0.001, 0.0041]}})[row]
    assert held[:2] == [f"{claimed} 0.004", "0.00300 [0.00200, 0.00400]"]
    assert (held[2], broken[2]) == (("yes", "no") if claimed == "≤" else ("no", "yes"))


def test_highs_must_have_the_shortest_queue_of_all_three():
    row, highs = (
        "6 queue: HiGHS + greedy against WMIS (Set-1, stay)",
        {("Set-1-stay", "HiGHS + greedy"): {"queue_gbit": [90, 270]}},
    )
    assert table(highs)[row] == ["the shortest", "−10.0 % [−10.0 %, −10.0 %]", "yes"]
    assert table(highs | {("Set-1-stay", "greedy"): {"queue_gbit": [1, 1]}})[row][2] == "no"


def test_stability_rests_on_the_calibrated_gain():
    """In 1,000 epochs 7.92 Gbps bring 1,584 Gbit, of which 0.1 % is 0.0792 Gbit for each of 20 cells."""
    row = "8 stable seeds by Gbps: printed"
    near = {
        ("rate-7.92", "printed"): {"present_queue_gbit": [0.0791, 0]},
        ("rate-8.08", "printed"): {"present_queue_gbit": [9, 9]},
    }
    assert table(near)[row][1:] == ["7.32: 2/2, 7.64: 2/2, 7.8: 2/2, 7.92: 2/2, 8.08: 0/2", "calibrated"]
    over = table({("rate-7.92", "printed"): {"present_queue_gbit": [0.0793, 0]}})
    assert (over[row][2], over[row.replace("printed", "either")][2]) == ("no", "calibrated")


def test_handovers_must_fall_with_load_and_rise_at_each_step_of_v():
    row = "8 handover frequency from 7.32 to 8.08 Gbps: either"
    assert table({})[row][2] == "no"
    fallen = table({("rate-8.08", "either"): {"handover_frequency": [0.001, 0.002]}})[row]
    assert fallen[1:] == ["0.00200 [0.00100, 0.00300] to 0.00150 [0.00100, 0.00200]", "yes"]
    row = "9 handover frequency from V = 0.1 to 1,000: either"
    for steps, verdict in (([1, 2, 3, 4, 5], "yes"), ([1, 2, 2, 4, 5], "no"), ([1, 2, 3, 6, 5], "no")):
        changes = {
            (plan.v_setup(v), "either"): {"handover_frequency": [step, step]}
            for v, step in zip(plan.V_VALUES, steps, strict=True)
        }
        assert table(changes)[row][1:] == ["1.00 [1.00, 1.00] to 5.00 [5.00, 5.00]", verdict]


def test_figures_6_and_7_are_run_with_and_without_algorithm_1():
    for name, (_, policies) in plan.setups(10).items():
        if name.startswith(("Set-", "sharing")):
            assert {spec.startswith("stay+") for spec in policies.values()} == {name.endswith("-stay")}
