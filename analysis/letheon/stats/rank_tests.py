"""Rank tests of one value for each subject, with effect sizes and bootstrap intervals."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from letheon.arrays import Array
from letheon.stats.explained import explained_by_conditions, explained_by_groups
from letheon.stats.finding import ALL_EQUAL, Finding, small_sample_note, too_few
from letheon.stats.intervals import (
    Estimate,
    bootstrap_interval,
    resample_counts,
    resample_weights,
    unanimous_bound,
)

RANK_BISERIAL = "rank-biserial r"
# Up to here, all ways to sign the ranks are counted, which is exact with ties too.
EXACT_SIGNED_RANKS = 50


def mean_interval(values: Array, *, seed: int = 0) -> Estimate:
    """Return the mean of one value for each subject, NaN left out, with a bootstrap interval."""
    values = values[np.isfinite(values)]
    if not len(values):
        return Estimate()
    draws = resample_weights(len(values), seed) @ values
    return bootstrap_interval(float(values.mean()), draws, len(values))


def compare_groups(samples: Sequence[Array], *, seed: int = 0) -> Finding:
    """Compare different subjects: Mann-Whitney for two samples, Kruskal-Wallis for more."""
    name = "Mann-Whitney U" if len(samples) == 2 else "Kruskal-Wallis"
    if (fewest := min(map(len, samples))) < 2:
        return too_few(name, fewest, "in each cohort")
    test = _mann_whitney if len(samples) == 2 else _kruskal_wallis
    return test(name, samples, seed)


def compare_conditions(values: Array, *, seed: int = 0) -> Finding:
    """Compare complete (subject, condition) values: Wilcoxon for two, Friedman for more."""
    name = "Wilcoxon signed-rank" if values.shape[1] == 2 else "Friedman"
    if len(values) < 2:
        return too_few(name, len(values), "with a value in each condition")
    return (_wilcoxon if values.shape[1] == 2 else _friedman)(name, values, seed)


def _mann_whitney(name: str, samples: Sequence[Array], seed: int) -> Finding:
    first, second = samples
    sizes, signs = (len(first), len(second)), np.sign(second - first[:, None])
    left, right = (resample_weights(size, seed, stream) for stream, size in enumerate(sizes))
    test = stats.mannwhitneyu(second, first)
    shift = float(second.mean() - first.mean())
    return Finding(
        name,
        float(test.statistic),
        float(test.pvalue) if signs.any() else 1.0,
        bootstrap_interval(shift, right @ second - left @ first, *sizes),
        RANK_BISERIAL,
        _rank_biserial(float(signs.mean()), ((left @ signs) * right).sum(axis=1), *sizes),
        small_sample_note(*sizes),
    )


def _wilcoxon(name: str, values: Array, seed: int) -> Finding:
    differences, n = values[:, 1] - values[:, 0], len(values)
    shift, moved = mean_interval(differences, seed=seed), differences[differences != 0]
    if not len(moved):
        return Finding(name, 0.0, 1.0, shift, RANK_BISERIAL, Estimate(0.0), ALL_EQUAL)
    value = float(_signed_rank_share(differences, np.ones((n, 1)))[0])
    effect = _rank_biserial(value, _signed_rank_share(differences, resample_counts(n, seed)), n)
    statistic, p = _signed_rank_test(moved)
    return Finding(name, statistic, p, shift, RANK_BISERIAL, effect, small_sample_note(n))


def _signed_rank_share(differences: Array, counts: Array) -> Array:
    """Return the sum of signed ranks over that of all ranks, for (subject, draw) counts."""
    order = np.argsort(np.abs(differences))[np.count_nonzero(differences == 0) :]
    sizes, counts = np.abs(differences[order]), counts[order]
    smaller = np.zeros((len(order) + 1, counts.shape[1]), counts.dtype)
    for row, own in enumerate(counts):
        np.add(smaller[row], own, out=smaller[row + 1])
    # Ties share the mean of their first and last rank.
    doubled = smaller[np.searchsorted(sizes, sizes, "left")] + 1
    doubled += smaller[np.searchsorted(sizes, sizes, "right")]
    signs, drawn = np.sign(differences[order]).astype(counts.dtype), smaller[-1]
    return np.asarray(signs @ (counts * doubled) / np.maximum(drawn * (drawn + 1), 1))


def _signed_rank_test(differences: Array) -> tuple[float, float]:
    """Return the smaller rank sum and its p. SciPy's exact test with ties takes seconds."""
    if len(differences) > EXACT_SIGNED_RANKS:
        test = stats.wilcoxon(differences)
        return float(test.statistic), float(test.pvalue)
    doubled = np.round(2 * stats.rankdata(np.abs(differences))).astype(int)
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    chances = np.zeros(doubled.sum() + 1)
    chances[0] = 1
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    return smaller / 2, min(1.0, 2 * float(chances[: smaller + 1].sum()))


def _rank_biserial(value: float, draws: Array, *sizes: int) -> Estimate:
    """Return the interval, which near ±1 is at least the exact binomial one."""
    estimate = bootstrap_interval(value, np.clip(draws, -1, 1), *sizes)
    if math.isnan(estimate.low):
        return estimate
    bound = unanimous_bound(min(sizes))
    return Estimate(value, min(estimate.low, bound), max(estimate.high, -bound))


def _kruskal_wallis(name: str, samples: Sequence[Array], seed: int) -> Finding:
    ranks, sizes = stats.rankdata(np.concatenate(samples)), np.array(list(map(len, samples)))
    if ranks.std() == 0:
        return Finding(name, 0.0, 1.0, note=ALL_EQUAL)
    effect = explained_by_groups(ranks[:, None], sizes, seed)
    test, note = stats.kruskal(*samples), small_sample_note(*sizes)
    return Finding(name, test.statistic, test.pvalue, Estimate(), "epsilon²", effect, note)


def _friedman(name: str, values: Array, seed: int) -> Finding:
    if (values == values[:, :1]).all():
        return Finding(name, 0.0, 1.0, note=ALL_EQUAL)
    effect = explained_by_conditions(stats.rankdata(values, axis=1)[..., None], seed)
    test, note = stats.friedmanchisquare(*values.T), small_sample_note(len(values))
    return Finding(name, test.statistic, test.pvalue, Estimate(), "Kendall's W", effect, note)
