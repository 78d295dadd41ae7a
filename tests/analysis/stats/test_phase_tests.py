import numpy as np
import pytest

from letheon.stats.circular import wrap
from letheon.stats.phase_tests import compare_phase_conditions, compare_phase_groups

NOISE = np.random.default_rng(0).normal(0, 0.3, (12, 2))


@pytest.mark.parametrize("test", [compare_phase_conditions, lambda x: compare_phase_groups(x.T)])
def test_turning_the_whole_circle_changes_nothing(test):
    near_zero, across = (test(wrap(NOISE + np.array([0, 0.3]) + turn)) for turn in (0, 3))
    assert across.p == pytest.approx(near_zero.p)
    assert across.difference.low == pytest.approx(near_zero.difference.low)


def test_a_flip_from_peak_to_trough_is_found():
    found = compare_phase_conditions(wrap(NOISE + np.array([0, np.pi])))
    assert found.p < 0.005
    assert abs(found.difference.value) == pytest.approx(np.pi, abs=0.3)


def test_a_common_shift_is_found_wherever_subjects_start():
    starts = np.linspace(0, 2 * np.pi, 12, endpoint=False)[:, None]
    found = compare_phase_conditions(wrap(starts + NOISE + np.array([0, 0.8])))
    assert found.p < 0.01
    assert found.difference.low < 0.8 < found.difference.high


def test_a_cohort_without_a_direction_gives_no_interval_and_says_so():
    found = compare_phase_groups([NOISE[:, 0], np.linspace(-3, 3, 12)])
    assert np.isnan(found.difference.low)
    assert "no mean direction" in found.note


@pytest.mark.parametrize("turn", [1.2, np.pi])
def test_a_turn_is_found_between_cohorts_of_unequal_concentration(turn):
    rng = np.random.default_rng(0)
    found = compare_phase_groups([wrap(rng.normal(turn, 0.6, 8)), rng.normal(0, 0.3, 24)])
    assert found.p < 0.005


def test_concentration_alone_is_no_difference_between_cohorts():
    assert compare_phase_groups([np.linspace(-1.5, 1.5, 8), np.linspace(-0.1, 0.1, 24)]).p > 0.9
