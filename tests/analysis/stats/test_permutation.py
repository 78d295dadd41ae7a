from functools import partial

import numpy as np
import pytest
from mne.stats import permutation_cluster_1samp_test
from scipy import stats

from letheon.stats.permutation import compare_maps

WELCH = partial(stats.ttest_ind, equal_var=False)


def curves():
    first, second = np.random.default_rng(0).normal(size=(2, 10, 30))
    second[:, 10:16] += 2
    return first, second


@pytest.mark.parametrize(("paired", "theirs"), [(True, stats.ttest_rel), (False, WELCH)])
def test_t_agrees_with_scipy_where_values_are_missing(paired, theirs):
    first, second = curves()
    first[0, :5], second[3, 3:8], second[1:, 29] = np.nan, np.nan, np.nan
    found = compare_maps(first, second, paired=paired, clusters=False, permutations=99)
    expected = theirs(second[:, :29], first[:, :29], nan_policy="omit").statistic
    assert found.t[:29] == pytest.approx(expected)
    assert np.isnan(found.p[29])


def test_cluster_p_values_agree_with_mnes_exact_test():
    first, second = curves()
    found = compare_maps(first, second, paired=True, clusters=True, permutations=9999)
    _, clusters, expected, _ = permutation_cluster_1samp_test(
        second - first, stats.t.ppf(0.975, 9), "all", out_type="indices", verbose="error"
    )
    assert [found.p[cells][0] for cells in clusters] == pytest.approx(expected, abs=0.015)


def test_largest_t_agrees_with_scipys_permutation_test():
    first, second = (own[:6, :8] for own in curves())
    theirs = stats.permutation_test(
        (np.arange(6), np.arange(6, 12)),
        lambda a, b, axis: _largest_t(np.vstack([first, second]), a, b),
    )
    found = compare_maps(first, second, paired=False, clusters=False, permutations=9999)
    exact = (theirs.null_distribution >= theirs.statistic - 1e-9).mean()
    assert found.p.min() == pytest.approx(exact, abs=0.015)


def _largest_t(values, a, b):
    return -WELCH(values[a], values[b], axis=-2).pvalue.min(axis=-1)


def test_a_planted_patch_is_found_and_a_constant_cell_is_not():
    first, second = np.random.default_rng(1).normal(size=(2, 12, 15, 15))
    second[:, 3:7, 8:12] += 2
    first[:, 14, 0] = second[:, 14, 0] = 0.1
    found = compare_maps(first, second, paired=False, clusters=True, permutations=199)
    assert (found.p[3:7, 8:12] < 0.05).all()
    assert (found.p[10:] > 0.05).all()
    assert found.t[14, 0] == 0


def test_a_cluster_of_phase_bins_runs_across_pi():
    first, second = curves()
    options = {"paired": True, "clusters": True, "permutations": 499, "ring": True}
    inside = compare_maps(first, second, **options)
    across = compare_maps(*(np.roll(own, -13, axis=1) for own in (first, second)), **options)
    assert np.roll(across.p, 13) == pytest.approx(inside.p)
