"""The headline measures, on results made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import made_results
from scipy import stats

from leo_agents.analysis.ranking import ranking, undecided
from leo_agents.analysis.statistics import geometric_mean, mean_interval, paired_ratio, suite_mean, told_apart
from leo_agents.analysis.verdicts import describe_doubts, describe_leads, describe_winner
from leo_agents.reports.tables import comparison_tables


def results(**policies):
    """Each policy is its δ_f by seed, and its worst cell's handover frequency by seed."""
    return made_results(
        {name: {"delta": delta, "worst_handover_frequency": worst} for name, (delta, worst) in policies.items()}
    )


def test_the_gain_by_hand():
    found = results(
        stay=([8, 8, 8, 8, 8], [0.002, 0.002, 0.002, 0.006, 0.002]),
        mine=([1, 2, 32, 4, 16], [0.004, 0.0045, 0.0045, 0.006, 0.001]),
    )
    assert found.gain("mine")["mean"] == pytest.approx((8 * 1 * 0.25 * 2 * 0.5) ** (1 / 5))
    assert found.gain("stay") == {"mean": 1, "low": 1, "high": 1}
    row, stay = found.summary()["mine"], found.summary()["stay"]
    assert (row["share_won"], row["share_over_limit"], row["handover_limit_held"]) == (0.4, 0.6, False)
    assert (stay["share_won"], stay["share_over_limit"]) == (0, 0.2)
    assert comparison_tables(found)[0].rows[0][4:] == ["40", "60"]


def test_a_delta_of_zero_counts_as_a_billionth():
    found = results(stay=([0, 1e-3], [0, 0]), mine=([0, 0], [0, 0]))
    assert found.gain("mine")["mean"] == pytest.approx(1000)


def test_there_is_no_gain_without_stay_or_with_a_seed_missing():
    assert results(mine=([1, 2], [0, 0])).gain("mine") is None
    assert results(stay=([1, 2], [0, 0]), mine=([1], [0])).gain("mine") is None
    assert list(ranking(results(slow=([4, 9], [0, 0]), fast=([1, 2], [0, 0])))) == ["fast", "slow"]


def test_one_wild_episode_sets_the_ratio_of_means_but_not_the_gain():
    calm, wild = (results(stay=([4] * 19 + [last], [0] * 20), mine=([2] * 20, [0] * 20)) for last in (4, 4000))
    assert calm.ratio("mine", "stay")["mean"] / wild.ratio("mine", "stay")["mean"] > 50
    assert wild.gain("mine")["mean"] / calm.gain("mine")["mean"] == pytest.approx(1000**0.05)


def test_the_bootstrap_intervals_agree_with_scipys():
    top, bottom = np.random.default_rng(1).lognormal(size=(2, 60))
    options = {"method": "percentile", "n_resamples": 20_000, "paired": True, "rng": np.random.default_rng(2)}
    theirs = stats.bootstrap((top,), stats.gmean, **options).confidence_interval
    assert geometric_mean(top) == pytest.approx((stats.gmean(top), *theirs), rel=0.01)
    theirs = stats.bootstrap((top, bottom), lambda a, b, axis: a.sum(axis) / b.sum(axis), **options).confidence_interval
    assert paired_ratio(top, bottom) == pytest.approx((top.sum() / bottom.sum(), *theirs), rel=0.015)
    assert suite_mean([top, bottom]) == pytest.approx(geometric_mean(np.sqrt(top * bottom)))


def test_few_seeds_and_zeros():
    assert geometric_mean([3]) == (pytest.approx(3), None, None)
    assert geometric_mean([1, 4]) == pytest.approx((2, 1, 4))
    assert paired_ratio([1], [0.5]) == (2, None, None)
    assert paired_ratio([1, 1], [0, 0.5]) == (4, None, None)
    assert paired_ratio([1, 1], [0, 0]) is None


def test_no_interval_of_a_positive_quantity_reaches_below_zero():
    assert mean_interval([0, 1, 50])[:2] == (17, 0)
    assert mean_interval([-0.5, 1, 50]).low < 0
    assert mean_interval([10, 11]) == pytest.approx((10.5, 10.5 - 12.706 / 2, 10.5 + 12.706 / 2), abs=1e-3)
    assert comparison_tables(results(stay=([0, 1, 50], [0] * 3)))[1].rows[0][1] == "17.0 [0, 88]"


@pytest.mark.parametrize("seed", range(20))
def test_policies_are_told_apart_as_by_a_paired_t_test(seed):
    differences = np.random.default_rng(seed).normal((-1) ** seed, 1, 2 + seed // 2)
    assert told_apart(differences) == (stats.ttest_1samp(differences, 0).pvalue < 0.05)


def test_compare_says_which_policies_its_seeds_cannot_tell_apart():
    calm = [0] * 3
    found = results(
        stay=([9, 9, 9], calm), twin=([9, 9, 9], calm), good=([1, 1.1, 1], calm), lucky=([0.1, 1.2, 1.1], calm)
    )
    assert list(ranking(found)) == ["lucky", "good", "stay", "twin"]
    assert describe_doubts(found) == ["3 seeds are too few to tell lucky from good."]
    assert undecided(results(stay=([9], [0]), good=([1], [0]))) == [("good", "stay")]


def test_the_lead_is_paired_and_over_the_best_simple_rule():
    calm = [0] * 3
    deltas = {"stay": [80, 8, 800], "load-leveller": [20, 2, 200], "mine": [10, 1, 100], "odd": [10, 4, 800]}
    found = results(**{name: (delta, calm) for name, delta in deltas.items()})
    assert found.lead("mine") == pytest.approx({"mean": 2, "low": 2, "high": 2})
    assert found.summary()["odd"]["lead"]["mean"] == pytest.approx((2 * 0.5 * 0.25) ** (1 / 3))
    assert describe_leads(found) == [
        "The best simple rule here is load-leveller.",
        "mine leads it by a factor of 2.00.",
        "odd trails it by a factor of 1.59, but not beyond doubt.",
        "stay trails it by a factor of 4.00.",
    ]
    assert replace(found, simple_rules=["stay"]).lead("mine")["mean"] == pytest.approx(8)
    assert results(mine=([1], [0]), other=([2], [0])).lead("mine") is None


def test_breaking_the_limit_wins_no_lead():
    assert results(stay=([8], [0]), rash=([1], [0.01])).lead("rash")["mean"] == 1


@pytest.mark.parametrize(
    ("rank_by", "best", "words", "lead"),
    [
        ("delay_p99_s", "mine", "lowest p99 delay", "mine leads it by 200 ms."),
        ("throughput_gbps", "stay", "highest throughput", "mine trails it by 1.00 Gbps."),
        ("tiny", "mine", "highest tiny", "mine leads it by 1.0e-12."),
        ("-tiny", "stay", "lowest tiny", "mine trails it by 1.0e-12."),
    ],
)
def test_ranking_by_a_metric(rank_by, best, words, lead):
    both = {"delta": [1, 1], "worst_handover_frequency": [0, 0]}
    stay = both | {"delay_p99_s": [0.5, 0.9], "throughput_gbps": [7, 8], "tiny": [1e-12, 3e-12]}
    mine = both | {"delay_p99_s": [0.3, 0.7], "throughput_gbps": [6, 7], "tiny": [2e-12, 4e-12]}
    found = replace(made_results({"stay": stay, "mine": mine}), rank_by=rank_by)
    assert found.ranked()[0] == best
    assert (found.lead("mine")["mean"] > 0) == (best == "mine")
    assert describe_winner(found) == [f"{best} won, with the {words}."]
    assert describe_leads(found)[1] == lead
