import numpy as np
import pytest
from scipy import stats

from letheon.stats.rank_tests import (
    _signed_rank_share,
    _skillings_mack,
    compare_conditions,
    compare_groups,
)


def sample(subjects, conditions):
    return np.random.default_rng(subjects).normal(
        np.arange(conditions) / 3, 1, (subjects, conditions)
    )


@pytest.mark.parametrize("subjects", [6, 15, 60])
def test_p_values_agree_with_scipy(subjects):
    x = sample(subjects, 3)
    assert compare_conditions(x[:, :2]).p == pytest.approx(stats.wilcoxon(*x.T[:2]).pvalue)
    assert compare_conditions(x).p == pytest.approx(stats.friedmanchisquare(*x.T).pvalue)


def test_wilcoxon_with_ties_and_zeros_matches_scipys_enumeration():
    differences = np.array([1, 1, 0, 2, -1, 3, 2, 4.0])
    found, theirs = (
        compare_conditions(np.column_stack([0 * differences, differences])),
        stats.wilcoxon(differences),
    )
    assert (found.statistic, found.p) == pytest.approx(tuple(theirs))
    assert found.effect.value == pytest.approx((26 - 2) / 28)


def test_each_bootstrap_draw_is_ranked_anew_with_its_ties():
    differences = np.array([1, -1, 0, 2, -3, 3, 2, 4.0])
    counts = np.random.default_rng(0).integers(3, size=(8, 20)) * 1.0
    for share, own in zip(_signed_rank_share(differences, counts), counts.T, strict=True):
        drawn = np.repeat(differences, own.astype(int) * (differences != 0))
        ranks = stats.rankdata(np.abs(drawn))
        assert share == pytest.approx(np.sign(drawn) @ ranks / ranks.sum())


def test_effect_sizes_follow_their_textbook_formulas():
    x = (2 * sample(12, 3)).round()
    two, three, within = compare_groups(x.T[:2]), compare_groups(x.T), compare_conditions(x)
    assert two.effect.value == pytest.approx(2 * stats.mannwhitneyu(x[:, 1], x[:, 0])[0] / 144 - 1)
    assert two.difference.value == pytest.approx(x[:, 1].mean() - x[:, 0].mean())
    assert three.effect.value == pytest.approx(stats.kruskal(*x.T).statistic / 35)
    assert within.effect.value == pytest.approx(within.statistic / (12 * 2))


def test_unanimous_subjects_do_not_claim_certainty():
    x = sample(8, 3) + np.array([0, 50, 100])
    for found in (compare_conditions(x[:, :2]), compare_groups(x.T[:2]), compare_conditions(x)):
        assert found.effect.value == pytest.approx(1)
        assert 0 < found.effect.low < 0.5


@pytest.mark.parametrize("conditions", [2, 3])
def test_equal_values_and_tiny_samples_are_explained(conditions):
    same, three = np.ones((6, conditions)), sample(3, conditions)
    assert compare_groups(same.T).p == compare_conditions(same).p == 1
    assert "needs 2 subjects" in compare_conditions(same[:1]).note
    assert "interval needs 5" in compare_groups(three.T).note
    assert np.isnan(compare_conditions(three).effect.low)


def test_cohorts_get_scipys_brunner_munzel_statistic_and_its_permutation_p():
    rng = np.random.default_rng(3)
    first, second = rng.normal(0, 4, 8).round(), rng.normal(2.5, 2, 24).round()
    theirs = stats.permutation_test(
        (first, second),
        lambda a, b, axis: stats.brunnermunzel(a, b, axis=axis).pvalue,
        alternative="less",
        n_resamples=4999,
        rng=0,
    )
    found = compare_groups([first, second])
    assert found.statistic == pytest.approx(stats.brunnermunzel(first, second).statistic)
    assert found.p == pytest.approx(theirs.pvalue, abs=0.02)


def test_small_cohorts_that_do_not_overlap_get_the_exact_p():
    assert compare_groups([np.arange(5.0), 9 + np.arange(5.0)]).p == pytest.approx(2 / 252)


def test_one_cohort_of_three_that_lies_apart_is_found():
    rng = np.random.default_rng(0)
    samples = [rng.normal(4, 4, 8), rng.normal(0, 2, 24), rng.normal(0, 2, 12)]
    found = compare_groups(samples)
    theirs = min((stats.brunnermunzel(samples[0], own) for own in samples[1:]), key=lambda t: t[1])
    assert found.p < 0.01
    assert found.statistic == pytest.approx(abs(theirs.statistic))


def test_skillings_mack_is_friedman_where_nothing_is_missing():
    x = (2 * sample(12, 4)).round()
    statistic, p = _skillings_mack(stats.rankdata(x, axis=1) - 2.5, np.isfinite(x), 0)
    theirs = stats.friedmanchisquare(*x.T)
    assert statistic == pytest.approx(theirs.statistic)
    assert p == pytest.approx(theirs.pvalue, abs=0.02)


def test_skillings_mack_is_durbins_test_in_a_balanced_design():
    # Each subject has two of three conditions, and the later one is higher: rank sums 4, 6 and 8.
    x = np.tile([[1, 2, np.nan], [1, np.nan, 3], [np.nan, 2, 3]], (2, 1))
    durbin = 12 * (3 - 1) / (4 * 3 * (2**2 - 1)) * (2**2 + 0 + 2**2)
    found = compare_conditions(x)
    assert (found.test, found.statistic) == ("Skillings-Mack", pytest.approx(durbin))
    assert found.p == pytest.approx(6 / 2**6, abs=0.01)
