"""One channel at an analysis's own rate."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.signal import firwin, resample_poly

from letheon.arrays import Array, extend_runs
from letheon.recording import Recording, read_samples, samples_of

BLOCK_SAMPLES = 2**20
# The highest frequency that counts as measured, as a share of the sampling rate.
USABLE_BANDWIDTH = 0.45


def carried(rate: float, hertz: Array | float) -> Array:
    """Return which frequencies count as measured at a sampling rate."""
    return np.asarray(hertz <= USABLE_BANDWIDTH * rate + 1e-9)


def resampled(recording: Recording, channel: str, rate: float) -> Array:
    """Return a whole channel at `rate`, in float64, with NaN in its gaps.

    Each continuous stretch has its mean removed and is resampled on its own, exactly as by
    `scipy.signal.resample_poly`, but from blocks: only the result is ever whole in memory.
    """
    n_samples = samples_of(recording).n_samples

    @lru_cache(maxsize=1)
    def read(start: int, stop: int) -> Array:
        values: Array = read_samples(recording, [channel], start, stop)[0]
        return values

    ratio = Fraction(rate / recording.sfreq).limit_denominator(10_000)
    up, down = ratio.numerator, ratio.denominator
    result = np.full(_ceil_div(n_samples * up, down), np.nan)
    for start, stop in _stretches(read, n_samples):
        blocks = [(a, min(a + BLOCK_SAMPLES, stop)) for a in range(start, stop, BLOCK_SAMPLES)]
        mean = sum(read(*block).sum() for block in blocks) / (stop - start)
        margin = 10 * _ceil_div(max(up, down), up) + 1
        for first, last in blocks:
            begin = max(start, first - margin)
            piece = read(begin, min(stop, last + margin)) - mean
            # Zeros in front put the piece's first sample on the grids of both rates.
            piece = _resample(np.pad(piece, (begin % down, 0)), up, down)
            offset = begin // down * up
            low, high = _ceil_div(first * up, down), _ceil_div(last * up, down)
            result[low:high] = piece[low - offset : high - offset]
        # A gap shorter than a step of the new rate must still part the stretches.
        if stop < n_samples:
            result[stop * up // down] = np.nan
    return result


def _stretches(read: Callable[[int, int], Array], n_samples: int) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for start in range(0, n_samples, BLOCK_SAMPLES):
        extend_runs(spans, ~np.isnan(read(start, min(start + BLOCK_SAMPLES, n_samples))), start)
    return spans


def _resample(values: Array, up: int, down: int) -> Array:
    if up == down:
        return values
    return np.asarray(resample_poly(values, up, down, window=_low_pass(max(up, down))))


@lru_cache(maxsize=8)
def _low_pass(factor: int) -> Array:
    """Return `resample_poly`'s default filter, which it would design anew for each stretch."""
    return np.asarray(firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0)))


def _ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
