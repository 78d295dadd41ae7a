import numpy as np
import pytest

import letheon
from letheon.cleaning import Cleaned
from letheon.cleaning.heartbeat import heart_rate, heartbeat_warnings
from letheon.simulate import coupled_eeg
from tests.analysis.eeg import recorded
from tests.analysis.nulls import NULLS, RATE, pink


def beats(seconds, interval_s):
    """QRS complexes of height 1, whose interval varies by 3 %."""
    time, random = np.arange(seconds * RATE) / RATE, np.random.default_rng(1)
    at = np.cumsum(random.normal(interval_s, 0.03 * interval_s, round(seconds / interval_s)))
    return np.exp(-0.5 * ((time - at[:, None]) / 0.01) ** 2).sum(axis=0)


@pytest.mark.parametrize("per_minute", [45, 75, 140])
@pytest.mark.parametrize("size", [-40, 600])
def test_a_qrs_train_is_found_at_its_rate(per_minute, size):
    recording = recorded(pink(60) + size * beats(60, 60 / per_minute), sfreq=RATE)
    assert heart_rate(Cleaned(recording), "Fp1") == pytest.approx(per_minute, rel=0.04)


@pytest.mark.parametrize(
    ("method", "options"), [("bicoherence", {"f1": [10], "f2": [10]}), ("modulation", {})]
)
def test_the_warning_follows_into_the_results_that_a_heartbeat_fools(method, options):
    values = pink(60, channels=2) + np.outer([0, 50], beats(60, 0.8))
    with pytest.warns(UserWarning, match="Fp2 picks up the ECG"):
        result = letheon.analyze(recorded(values, sfreq=RATE), method, surrogates=0, **options)
    assert "Fp1" not in result.warnings


def test_noise_and_a_modulated_rhythm_are_no_heartbeat():
    signals = [make(pink(60, seed=seed), seed) for seed, make in enumerate(NULLS.values())]
    signals.append(coupled_eeg(1, duration_s=60, sfreq=RATE)[None])
    recording = recorded(np.concatenate(signals), sfreq=RATE)
    assert not heartbeat_warnings(Cleaned(recording), recording.channels)


def test_the_real_ecg_between_the_ears_is_found_and_none_on_the_scalp(data):
    recording = letheon.read_recording(data / "awake-10-20" / "s2-eyes-closed.edf")
    (warning,) = heartbeat_warnings(Cleaned(recording), recording.channels)
    assert warning.startswith("A2-A1 picks up the ECG")
