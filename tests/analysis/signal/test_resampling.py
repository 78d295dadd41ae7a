import numpy as np
import pytest
from scipy.signal import resample_poly

from letheon.signal import resampling
from letheon.signal.resampling import resampled

VALUES = np.random.default_rng(0).normal(100, 20, 5000)


def at_rate(values, sfreq, rate):
    return resampled(lambda start, stop: values[start:stop], len(values), sfreq, rate)


@pytest.mark.parametrize("block", [700, 10_000])
@pytest.mark.parametrize(("sfreq", "rate"), [(125, 80), (256, 100), (100, 125), (80, 80)])
def test_blocks_give_what_scipy_gives_for_the_whole(monkeypatch, block, sfreq, rate):
    monkeypatch.setattr(resampling, "BLOCK_SAMPLES", block)
    expected = resample_poly(VALUES, rate, sfreq)
    result = at_rate(VALUES, sfreq, rate)
    np.testing.assert_allclose(result, expected, atol=1e-9)


def test_nothing_leaks_across_even_the_shortest_gap():
    values = np.concatenate([VALUES[:2501], [np.nan], np.zeros(2498)])
    result = at_rate(values, 1000, 100)
    assert np.flatnonzero(np.isnan(result)).tolist() == [250]
    assert np.abs(result[251:]).max() == 0


@pytest.mark.parametrize(("sfreq", "rate"), [(249.99, 80), (250.001, 125), (63.0166667, 80)])
def test_an_odd_rate_keeps_time_for_ten_hours(sfreq, rate):
    count, tail = round(36_000 * sfreq), round(60 * sfreq)

    def read(start, stop):
        at = np.arange(start, stop)
        return np.where(at < count - tail, np.nan, np.sin(2 * np.pi * 3 * at / sfreq))

    result = resampled(read, count, sfreq, rate)
    at = np.arange(len(result))[-30 * rate : -rate]
    np.testing.assert_allclose(result[at], np.sin(2 * np.pi * 3 * at / rate), atol=0.005)
