"""The entropy of delta-alpha modulation signals (Mousavi et al. 2014, section 2.2)."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import fft
from scipy.special import entr

from letheon.arrays import Array, runs
from letheon.cleaning import Cleaned
from letheon.cleaning.mask import Mask, bridged, fade
from letheon.cleaning.reasons import Reason, bookkeeping
from letheon.measuring.limits import check_size, measurable, require_carried
from letheon.measuring.phase_amplitude import BRIDGE_S
from letheon.method import Method, Report, channel_as_named, resolve_channels
from letheon.methods.entropy.parameters import EntropyParameters, describe
from letheon.recording import Recording, has_channel
from letheon.signal.binning import DROPPED, mean_by_phase, phase_coordinate, phase_labels
from letheon.signal.narrow_bands import NarrowBands
from letheon.signal.windows import Windows

# Where the paper found the entropy to follow BIS in all its patients.
PAPERS_CHANNEL, PAPERS_ALPHA, PAPERS_DELTA = "T7", 8.5, 3.5
PAPERS_CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P3 Pz P4"
# The bias of masking is measured on noise this many epochs long, in at most this many samples.
BIAS_EPOCHS, BIAS_SAMPLES = 300, 2**20


class Steps(NamedTuple):
    """The steps from a stretch of EEG to one band pair's (epoch, phase) modulation signals."""

    alpha: float
    delta: float
    envelope: Array
    amplitude: Array
    labels: Array
    signals: Array


def modulation_signals(
    eeg: Array, usable: Array, first: Array, p: EntropyParameters
) -> Iterator[Steps]:
    """Yield each band pair's steps, for a continuous stretch and the first samples of its epochs.

    Equations 5 to 9: the alpha band's modulus, less its mean, passes through the delta wavelet,
    and the modulus of that is averaged in bins of the EEG's own delta phase, over the
    `usable` samples.
    """
    wavelets = NarrowBands([*p.alpha, *p.delta], p.bandwidth_hz, length=len(eeg), rate=p.rate_hz)
    spectrum, length = wavelets.spectrum(eeg), round(p.window_s * p.rate_hz)
    labels = {hz: phase_labels(wavelets.analytic(spectrum, hz), p.bins) for hz in p.delta}
    for own in labels.values():
        own[~usable] = DROPPED
    for alpha in p.alpha:
        envelope = np.abs(wavelets.analytic(spectrum, alpha))
        envelope = bridged(envelope, usable, round(BRIDGE_S * p.rate_hz))
        envelope_spectrum = wavelets.spectrum(envelope - envelope.mean())
        for delta in p.delta:
            amplitude = np.abs(wavelets.analytic(envelope_spectrum, delta))
            signals = mean_by_phase(labels[delta], amplitude, first, length, bins=p.bins)
            yield Steps(alpha, delta, envelope, amplitude, labels[delta], signals)


def histograms(signals: Array, p: EntropyParameters) -> tuple[Array, Array, Array]:
    """Return the (epoch, bin) counts of (epoch, phase) signals, and each one's range."""
    low, high = p.histogram_range or (signals.min(axis=1), signals.max(axis=1))
    low, high = np.full(len(signals), low), np.full(len(signals), high)
    shares = (signals - low[:, None]) / np.where(high > low, high - low, 1)[:, None]
    bins = np.clip(shares * p.histogram_bins, 0, p.histogram_bins - 1).astype(int)
    bins += p.histogram_bins * np.arange(len(signals))[:, None]
    counts = np.bincount(bins.ravel(), minlength=len(signals) * p.histogram_bins)
    return counts.reshape(-1, p.histogram_bins), low, high


def shannon_entropy(counts: Array) -> Array:
    """Return -Σ p·ln p of (epoch, bin) counts, in nats: equations 10 and 11."""
    return np.asarray(entr(counts / counts.sum(axis=1, keepdims=True)).sum(axis=1))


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


def entropies(signals: Array, p: EntropyParameters) -> Array:
    return shannon_entropy(histograms(np.nan_to_num(signals), p)[0])


def _corrected(entropy: Array, used: Array, p: EntropyParameters, report: Report) -> Array:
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


def run(cleaned: Cleaned, p: EntropyParameters, report: Report) -> xr.Dataset:
    recording = cleaned.recording
    channels, windows = p.channels or [], p.windows(recording)
    measurable("The highest band", p.top_hz(*p.alpha, *p.delta), recording.sfreq, report)
    shape = len(channels), len(p.alpha), len(p.delta), len(windows)
    entropy = np.full(shape, np.nan, dtype=np.float32)
    signal = np.full((*shape, p.bins if p.keep_signals else 0), np.nan, dtype=np.float32)
    reasons = []
    for row, channel in enumerate(channels):
        reasons.append(_reasons(cleaned, channel, windows, p))
        valid, done = np.flatnonzero(reasons[-1] == Reason.NONE), 0
        for epochs, steps in _channel_steps(cleaned, channel, windows, valid, p):
            where = row, p.alpha.index(steps.alpha), p.delta.index(steps.delta), epochs
            entropy[where] = entropies(steps.signals, p)
            if p.keep_signals:
                signal[where] = steps.signals
            done += len(epochs)
            report.progress((row + done / (len(valid) * shape[1] * shape[2])) / len(channels))
        report.progress((row + 1) / len(channels))
    shares = np.array([cleaned.mask([channel]).share(windows) for channel in channels])
    entropy = _corrected(entropy, shares, p, report)
    result = _labelled(recording, p, entropy, signal).assign_coords(time=windows.time)
    return result.assign(bookkeeping(("channel", "time"), reasons, shares))


def _reasons(cleaned: Cleaned, channel: str, windows: Windows, p: EntropyParameters) -> Array:
    """Return why epochs are rejected. A flat one has no phase, even if artefacts are kept."""
    reasons = cleaned.window_reasons([channel], windows, max_artefact=p.max_artefact)
    reasons[(reasons == Reason.NONE) & cleaned.constant([channel], windows)] = Reason.FLAT
    return reasons


def _channel_steps(
    cleaned: Cleaned, channel: str, windows: Windows, valid: Array, p: EntropyParameters
) -> Iterator[tuple[Array, Steps]]:
    """Yield the valid epochs of each continuous stretch, with the steps of each band pair."""
    if not len(valid):
        return
    eeg, p = cleaned.resampled(channel, p.rate_hz), p.within_rate(cleaned.sfreq)
    usable = cleaned.mask([channel]).at(p.rate_hz, len(eeg))
    first, length = windows.first_samples(p.rate_hz, len(eeg))
    middle = first[valid] + length // 2
    for start, stop in runs(~np.isnan(eeg)):
        epochs = valid[(start <= middle) & (middle < stop)]
        if len(epochs):
            own_first = np.maximum(first[epochs] - start, 0)
            for steps in modulation_signals(eeg[start:stop], usable[start:stop], own_first, p):
                yield epochs, steps


def _labelled(
    recording: Recording, p: EntropyParameters, entropy: Array, signal: Array
) -> xr.Dataset:
    first = {}
    if has_channel(recording, PAPERS_CHANNEL):
        first["show_first"] = channel_as_named(recording, PAPERS_CHANNEL)
    band = {"units": "Hz", "width_hz": p.bandwidth_hz}
    coords = {
        "channel": ("channel", p.channels, first),
        "alpha": ("alpha", p.alpha, band | {"long_name": "Alpha band", "show_first": PAPERS_ALPHA}),
        "delta": ("delta", p.delta, band | {"long_name": "Delta band", "show_first": PAPERS_DELTA}),
    }
    dims = ("channel", "alpha", "delta", "time")
    attrs = {"units": "nat", "long_name": "Modulation entropy", "direction": "rises"}
    result = xr.Dataset({"entropy": (dims, entropy, attrs)}, coords=coords)
    if p.keep_signals:
        result.coords["phase"] = phase_coordinate(p.bins)
        result["signal"] = (
            (*dims, "phase"),
            signal,
            {"units": "µV", "long_name": "Modulation signal"},
        )
    return result


def resolve(recording: Recording, p: EntropyParameters) -> EntropyParameters:
    kept = len(p.alpha) * len(p.delta) * (p.bins if p.keep_signals else 1)
    check_size(p.windows(recording), max(kept, p.bins, p.histogram_bins))
    lowest_hz = p.top_hz(p.alpha[0], p.delta[0])
    require_carried(recording.sfreq, lowest_hz, "band pair's top", "alpha")
    return resolve_channels(recording, p)


METHOD = Method(
    name="entropy",
    title="Modulation entropy",
    summary="The entropy of alpha's modulation by delta, in 25 pairs of narrow bands.",
    version=2,
    parameters=EntropyParameters,
    resolve=resolve,
    run=run,
    describe=describe,
    citations=(
        "Mousavi SM, Adamoğlu A, Demiralp T, Shayesteh MG (2014). A wavelet transform based "
        "method to determine depth of anesthesia to prevent awareness during general anesthesia. "
        "Hindawi, published 9 September 2014.",
    ),
    presets={
        "Mousavi 2014": {"channels": PAPERS_CHANNELS.split()},
        "Mousavi 2014, its finding alone": {
            "channels": [PAPERS_CHANNEL],
            "alpha": [PAPERS_ALPHA],
            "delta": [PAPERS_DELTA],
        },
    },
    fooled_by_ecg=True,
)
