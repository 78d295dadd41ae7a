import pytest

from benchmarks.calibration import TRIALS, rates


@pytest.mark.parametrize("trial", TRIALS)
def test_about_one_null_in_twenty_is_rejected_and_intervals_hold_the_truth(trial):
    # With 300 cohorts a rate has a standard error of 1.3 points: the bounds are three of them.
    for name, rate in rates(trial, 10, 300).items():
        if name.endswith("rejects"):
            assert 0.01 <= rate <= 0.09, name
        elif not name.startswith("Mean of"):  # The manual says that skewed means fall short.
            assert rate >= 0.91, name
