"""Prediction probability, Pk: how often an index orders two observations as their states do.

Pk = (concordant + ties / 2) / all pairs whose states differ. 1 is a perfect index, 0.5 is chance,
and a value under 0.5 runs against the expected direction: it is never flipped. Negate an index
that is expected to fall as the state rises. Observations with a NaN are left out, and Pk is NaN if
no two states differ.
"""

import math
from dataclasses import dataclass

import numba
import numpy as np
from scipy import special

from letheon.arrays import Array
from letheon.stats.intervals import Estimate, jackknife_error, t_interval


@dataclass(frozen=True)
class Jackknifed:
    """Pk, and its value with each subject left out in turn.

    `present` says which subjects had an observation.
    """

    value: float
    replicates: Array
    present: Array

    @property
    def error(self) -> float:
        return jackknife_error(self.replicates[self.present])

    @property
    def estimate(self) -> Estimate:
        wide = t_interval(self.value, self.error, int(self.present.sum()))
        return Estimate(wide.value, *np.clip([wide.low, wide.high], 0, 1).tolist())


def pk_by_subject(index: Array, state: Array, subject: Array) -> Array:
    """Return each subject's own Pk, in the order of `np.unique(subject)`."""
    return Ranking(index, _numbered(subject)).by_subject(state_ranks(state))


def pooled_pk(index: Array, state: Array, subject: Array) -> Jackknifed:
    """Return Pk over all subjects' observations, with one subject left out at a time."""
    return Ranking(index, _numbered(subject)).both(state_ranks(state))[1]


def pk_difference(first: Jackknifed, second: Jackknifed) -> tuple[Estimate, float]:
    """Return first less second, and its two-sided p, from the same subjects left out of both."""
    present = first.present | second.present
    error = jackknife_error((first.replicates - second.replicates)[present])
    difference, units = first.value - second.value, int(present.sum())
    estimate = t_interval(difference, error, units)
    if not error > 0:
        return estimate, 1.0 if difference == 0 and error == 0 else math.nan
    return estimate, float(2 * special.stdtr(units - 1, -abs(difference) / error))


def state_ranks(state: Array) -> Array:
    """Return states as 0, 1, 2 ... in their order, and -1 for NaN."""
    state = np.asarray(state, dtype=float)
    known = np.isfinite(state)
    return np.where(known, np.searchsorted(np.unique(state[known]), state), -1)


class Ranking:
    """An index, sorted once, to score against many `state_ranks`. Subjects count from 0."""

    def __init__(self, index: Array, subject: Array, subjects: int | None = None) -> None:
        self._index, self._subject = np.asarray(index, dtype=float), subject
        self._subjects = int(subject.max(initial=-1)) + 1 if subjects is None else subjects
        known = np.flatnonzero(np.isfinite(self._index))
        self._order = known[np.argsort(self._index[known])]
        # The narrowest type lets numpy take its radix sort.
        owners = subject[self._order].astype(np.min_scalar_type(self._subjects))
        self._grouped = self._order[np.argsort(owners, kind="stable")]
        self._bounds = np.append(0, np.bincount(owners, minlength=self._subjects).cumsum())

    def by_subject(self, ranks: Array) -> Array:
        return _ratio(*self._within_totals(ranks))

    def both(self, ranks: Array) -> tuple[Array, Jackknifed]:
        """Return Pk by subject, and pooled."""
        net, pairs = map(self._totals, self._pooled_counts(ranks))
        own_net, own_pairs = self._within_totals(ranks)
        # A subject takes its pairs with others out from both ends, but its own pairs only once.
        replicates = _ratio(net.sum() - 2 * net + own_net, pairs.sum() - 2 * pairs + own_pairs)
        present = self._totals(np.isfinite(self._index) & (ranks >= 0)) > 0
        pooled = Jackknifed(float(_ratio(net.sum(), pairs.sum())), replicates, present)
        return _ratio(own_net, own_pairs), pooled

    def _pooled_counts(self, ranks: Array) -> Array:
        bounds = np.array([0, len(self._order)])
        return np.asarray(_pair_counts(self._index, ranks, self._order, bounds))

    def _within_totals(self, ranks: Array) -> tuple[Array, Array]:
        net, pairs = _pair_counts(self._index, ranks, self._grouped, self._bounds)
        return self._totals(net), self._totals(pairs)

    def _totals(self, values: Array) -> Array:
        return np.bincount(self._subject, values, self._subjects)


def _numbered(subject: Array) -> Array:
    return np.unique(subject, return_inverse=True)[1]


def _ratio(net: Array, pairs: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray((1 + np.divide(net, pairs)) / 2)


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _balance(tree: Array, counts: Array, total: int, rank: int) -> int:
    """Return how many of the states in a Fenwick tree lie below `rank`, less those above."""
    below, node = 0, rank
    while node > 0:
        below += tree[node]
        node -= node & -node
    return int(2 * below + counts[rank] - total)


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _pair_counts(index: Array, ranks: Array, order: Array, bounds: Array) -> Array:
    """Return each observation's concordant less discordant pairs, and pairs of unequal state.

    `order` sorts the index within each segment of `bounds`; pairs stay within a segment.
    """
    result, levels = np.zeros((2, len(index))), 1
    for rank in ranks:
        levels = max(levels, rank + 1)
    for segment in range(len(bounds) - 1):
        tree, counts = np.zeros(levels + 1, np.int64), np.zeros(levels, np.int64)
        rows, total = np.empty(bounds[segment + 1] - bounds[segment], np.int64), 0
        for place in range(bounds[segment], bounds[segment + 1]):
            rows[total] = order[place]
            total += ranks[order[place]] >= 0
        start = 0
        while start < total:
            # Balances before and after a run of ties add up to: lower, twice, and tied, once.
            stop = start
            while stop < total and index[rows[stop]] == index[rows[start]]:
                result[0, rows[stop]] = _balance(tree, counts, start, ranks[rows[stop]])
                stop += 1
            for place in range(start, stop):
                counts[ranks[rows[place]]] += 1
                node = ranks[rows[place]] + 1
                while node <= levels:
                    tree[node] += 1
                    node += node & -node
            for place in range(start, stop):
                result[0, rows[place]] += _balance(tree, counts, stop, ranks[rows[place]])
            start = stop
        for place in range(total):
            row = rows[place]
            result[0, row] -= _balance(tree, counts, total, ranks[row])
            result[1, row] = total - counts[ranks[row]]
    return result
