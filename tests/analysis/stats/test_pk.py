import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import somersd

from letheon.stats.pk import pk_by_subject, pk_difference, pooled_pk


def pk(index, state):
    return pooled_pk(index, state, np.zeros(len(index))).value


def test_worked_example_gives_its_value_and_jackknife_error():
    found = pooled_pk([0, 0, 0, 0, 0, 0, 1, 1, 2], [1, 1, 1, 1, 1, 2, 3, 3, 4], range(9))
    assert (found.value, found.error) == pytest.approx((0.9, 0.1168), abs=5e-5)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 9)), min_size=3, max_size=60))
def test_pk_is_somers_d_rescaled_whatever_the_ties(rows):
    index, state = np.array(rows).T
    assume(np.ptp(index) and np.ptp(state))
    with np.errstate(all="ignore"):
        assert pk(index, state) == pytest.approx((1 + somersd(state, index).statistic) / 2)


def test_a_contrary_index_is_not_flipped_and_one_state_has_no_pk():
    assert pk([3, 2, 1], [1, 2, 3]) == 0
    assert pk([5, 5, 5], [1, 2, 3]) == 0.5
    assert np.isnan(pk([1, 2, 3], [1, 1, 1]))
    assert np.isnan(pk([], []))


def test_leaving_a_subject_out_matches_scoring_without_it():
    rng = np.random.default_rng(0)
    state, subject = rng.integers(5, size=300) * 1.0, rng.choice(list("abcdef"), 300)
    index = (state + rng.normal(0, 2, 300)).round()
    index[::17], state[::23] = np.nan, np.nan
    others = [pk(index[subject != name], state[subject != name]) for name in "abcdef"]
    own = [pk(index[subject == name], state[subject == name]) for name in "abcdef"]
    assert pooled_pk(index, state, subject).replicates == pytest.approx(others)
    assert pk_by_subject(index, state, subject) == pytest.approx(own)


def test_paired_jackknife_tells_a_better_index_from_an_identical_one():
    rng = np.random.default_rng(1)
    state, subject = rng.integers(4, size=800), np.arange(800) % 10
    good, poor = (pooled_pk(rng.normal(state, noise), state, subject) for noise in (1, 3))
    difference, p = pk_difference(good, poor)
    assert difference.low > 0
    assert p < 0.001
    assert pk_difference(good, good)[1] == 1


def test_one_subject_has_a_pooled_pk_but_no_interval():
    estimate = pooled_pk([1, 2, 3], [1, 2, 3], ["a"] * 3).estimate
    assert estimate.value == 1
    assert np.isnan(estimate.low)
