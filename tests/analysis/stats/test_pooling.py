import numpy as np
import pytest

import letheon
from letheon.signal.binning import bin_centres
from letheon.stats.pooling import pool_modulation

WAVE = 0.1 * np.cos(bin_centres(62) - bin_centres(62)[40])


def test_epochs_count_by_the_share_that_was_used():
    signal = np.array([WAVE, -WAVE, WAVE * np.nan, -WAVE])
    pooled = pool_modulation(signal, np.array([1, 0.5, 1, 0]), np.arange(4) * 30.0, 30, 0.2)
    np.testing.assert_allclose(pooled.signal, WAVE / 3)
    assert pooled.pom == bin_centres(62)[40]
    assert pooled.som == pytest.approx(WAVE.std(ddof=1) / 3)


@pytest.mark.parametrize(("step_s", "share"), [(0, 1), (15, 7**0.5 / 4), (30, 0.5), (90, 0.5)])
def test_the_level_falls_only_as_far_as_epochs_are_independent(step_s, share):
    starts = np.array([2, 0, 3, 1]) * step_s
    pooled = pool_modulation(np.tile(WAVE, (4, 1)), np.ones(4), starts, 30, 0.05)
    assert pooled.threshold == pytest.approx(0.05 * share, rel=1e-3)


def test_nothing_is_made_of_no_epochs_or_no_level():
    assert np.isnan(pool_modulation(WAVE[None], np.zeros(1), np.zeros(1), 30, 0.2).som)
    pooled = pool_modulation(WAVE[None], np.ones(1), np.zeros(1), 30, np.nan)
    assert np.isnan(pooled.threshold)
    assert pooled.som > 0


def test_pooled_noise_beats_its_level_about_once_in_twenty():
    noise = letheon.Recording(np.random.default_rng(0).normal(0, 8, (4, 80 * 7200)), sfreq=80)
    result = letheon.analyze(noise, "modulation", bands=["S", "F", "N-1.0"], reject_artefacts=False)
    signals = result["signal"].values.reshape(12, -1, 62)
    pooled = [
        pool_modulation(signal[at : at + 10], np.ones(10), np.arange(10) * 15.0, 30, level)
        for signal, level in zip(signals, result["som_threshold"].values.ravel(), strict=True)
        for at in range(0, len(signal) - 10, 11)
    ]
    assert 0.02 < np.mean([own.som > own.threshold for own in pooled]) < 0.1
