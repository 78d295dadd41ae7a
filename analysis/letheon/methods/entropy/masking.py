"""The bias that masking gives the modulation entropy, and its correction."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from letheon.arrays import Array
from letheon.cleaning.mask import Mask, fade
from letheon.method import Report
from letheon.methods.entropy.parameters import EntropyParameters
from letheon.methods.entropy.steps import entropies, modulation_signals

# The bias of masking is measured on noise this many epochs long, in at most this many samples.
BIAS_EPOCHS, BIAS_SAMPLES = 300, 2**20


@lru_cache(maxsize=8)
def masking_bias(parameters_json: str) -> Array:
    """Return each delta band's change of entropy for each whole epoch's worth that is masked.

    Fewer slow cycles fill the phase bins less evenly, which mostly raises the entropy. No formula
    gives that, so it is measured on seeded 1/f noise, with and without two seconds in eight.
    """
    p = EntropyParameters.model_validate_json(parameters_json)
    p, rate, length = (
        p.model_copy(update={"alpha": p.alpha[:1]}),
        p.rate_hz,
        round(p.window_s * p.rate_hz),
    )
    count = min(BIAS_EPOCHS * length, BIAS_SAMPLES)
    spectrum = fft.rfft(np.random.default_rng(0).normal(size=count))
    noise = fft.irfft(spectrum / np.sqrt(np.maximum(fft.rfftfreq(count, 1 / rate), 0.3)), count)
    mask = Mask(np.arange(math.ceil(count / rate)) % 8 < 2)
    edges = np.round(np.arange(len(mask.seconds) + 1) * rate).astype(int)
    weights, usable = (
        fade(mask.seconds, edges, 0, count, round(mask.margin_s * rate)),
        mask.at(rate, count),
    )
    first = np.arange(0, count - length, length // 2)
    whole, masked = (
        [np.nanmean(entropies(steps.signals, p)) for steps in modulation_signals(*own, first, p)]
        for own in ((noise, np.ones(count, dtype=bool)), (noise * weights, usable))
    )
    return np.asarray((np.array(masked) - whole) / (1 - usable.mean()))


def corrected(entropy: Array, used: Array, p: EntropyParameters, report: Report) -> Array:
    """Return (channel, alpha, delta, time) entropies less the bias of their masked share."""
    masked = np.where(np.isnan(entropy).all(axis=(1, 2)), 0, 1 - used)
    if not masked.any():
        return entropy
    if p.histogram_range:
        report.warn(
            "With a fixed histogram range, the entropy of a partly masked epoch isn't corrected "
            "for its smaller count. Compare only epochs of which a like share was used."
        )
        return entropy
    bias = masking_bias(p.model_copy(update={"channels": None}).model_dump_json())
    return np.asarray(np.maximum(entropy - bias[:, None] * masked[:, None, None], 0), np.float32)
