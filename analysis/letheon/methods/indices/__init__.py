"""The classic indices of anaesthetic depth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation
from scipy.signal import get_window
from scipy.special import entr

from letheon.arrays import Array
from letheon.measuring.channelwise import measure_channels
from letheon.measuring.limits import check_size, measurable
from letheon.method import Method, Report, resolve_channels
from letheon.methods.indices.parameters import IndicesParameters, describe
from letheon.recording import Recording
from letheon.signal.bispectrum import bispectrum_by_sum
from letheon.signal.resampling import resampled
from letheon.signal.spectra import segments, tapered_density
from letheon.signal.waveform import less_drift, pattern_counts, quiet
from letheon.signal.windows import Reason, Windows, second_reasons

BLOCK_SAMPLES = 2**16


@dataclass(frozen=True)
class Index:
    """`direction` is the change expected as the patient gets lighter; `top_hz` what it needs."""

    long_name: str
    units: str
    direction: str
    top_hz: float = 0

    @property
    def attrs(self) -> dict[str, Any]:
        return {"long_name": self.long_name, "units": self.units, "direction": self.direction}


def _indices(p: IndicesParameters) -> dict[str, Index]:
    top, beta_top = p.band_hz[1], max(p.beta_high_hz[1], p.beta_low_hz[1])
    return {
        f"sef{p.edge_percent}": Index(f"Spectral edge ({p.edge_percent} %)", "Hz", "rises", top),
        "median_frequency": Index("Median frequency", "Hz", "rises", top),
        "spectral_entropy": Index("Spectral entropy", "1", "rises", top),
        "beta_ratio": Index("Beta ratio", "1", "rises", beta_top),
        "sync_fast_slow": Index("SynchFastSlow", "1", "falls", max(top, p.sync_fast_hz[1])),
        "permutation_entropy": Index("Permutation entropy", "1", "rises"),
        "suppression_ratio": Index("Suppression ratio", "%", "falls"),
    }


def spectral_indices(epochs: Array, p: IndicesParameters) -> dict[str, Array]:
    """Return the indices that come from the Welch spectrum of (epoch, sample)."""
    hann, bins = get_window("hann", p.segment_samples), np.arange(p.segment_samples // 2)
    pieces = _segments(epochs, p.segment_samples, p.spectrum_overlap)
    power = tapered_density(pieces, hann[None] / np.linalg.norm(hann), p.rate_hz, bins).mean(1)
    whole = p.bins(p.band_hz)
    frequency, band = whole * p.rate_hz / p.segment_samples, power[:, whole]
    return {
        f"sef{p.edge_percent}": edge_frequency(band, frequency, p.edge_percent / 100),
        "median_frequency": edge_frequency(band, frequency, 0.5),
        "spectral_entropy": normalised_entropy(band),
        "beta_ratio": log_ratio(power[:, p.bins(p.beta_high_hz)], power[:, p.bins(p.beta_low_hz)]),
    }


def sync_fast_slow(epochs: Array, p: IndicesParameters) -> Array:
    """Return log10 of the bispectrum's modulus in the whole band over that in the fast band."""
    whole, fast = p.bins(p.band_hz), p.bins(p.sync_fast_hz)
    pieces = _segments(epochs, p.segment_samples, p.bispectrum_overlap)
    blackman = get_window("blackman", p.segment_samples)
    moduli = bispectrum_by_sum(pieces, blackman, max(whole[-1], fast[-1]))
    return log_ratio(moduli[:, whole], moduli[:, fast])


def permutation_entropy(epochs: Array, p: IndicesParameters) -> Array:
    counts = pattern_counts(epochs, order=p.permutation_order, lag=p.permutation_lag)
    return normalised_entropy(counts)


def edge_frequency(power: Array, frequency: Array, share: float) -> Array:
    """Return the lowest frequency up to which lies `share` of the (epoch, frequency) power."""
    below = power.cumsum(axis=1)
    edges = frequency[(below >= share * below[:, -1:]).argmax(axis=1)]
    return np.where(below[:, -1] > 0, edges, np.nan)


def normalised_entropy(weights: Array) -> Array:
    """Return the Shannon entropy of each row's shares, over the most that it could be."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    return np.asarray(entr(shares).sum(axis=1) / math.log(weights.shape[1]))


def log_ratio(above: Array, below: Array) -> Array:
    ratio = np.log10(above.sum(axis=1) / below.sum(axis=1))
    return np.where(np.isfinite(ratio), ratio, np.nan)


def _segments(epochs: Array, length: int, overlap: float) -> Array:
    step = length * (1 - overlap)
    count = math.floor((epochs.shape[1] - length) / step + 1e-9) + 1
    return segments(epochs, np.round(np.arange(count) * step).astype(int), length)


def suppression(signal: Array, doubtful: Array, p: IndicesParameters) -> Array:
    """Return which samples are suppressed. A `doubtful` one never is."""
    if p.suppression_drift_s is not None:
        signal = less_drift(signal, round(p.suppression_drift_s * p.rate_hz))
    length = math.ceil(p.suppression_s * p.rate_hz - 1e-9)
    return np.asarray(quiet(signal, limit=p.suppression_uv, length=length) & ~doubtful)


def _doubtful(recording: Recording, channel: str, p: IndicesParameters, length: int) -> Array:
    """Return the samples in or beside a second of artefact, if artefacts are rejected.

    A monitor's dead line is quiet but not suppression. It is flagged by whole seconds, so its
    two ends reach into the seconds beside them.
    """
    if not p.reject_artefacts:
        return np.zeros(length, dtype=bool)
    seconds = binary_dilation(second_reasons(recording, [channel]) == Reason.ARTEFACT)
    firsts = np.minimum(np.round(np.arange(len(seconds)) * p.rate_hz), length).astype(int)
    return np.repeat(seconds, np.diff(firsts, append=length))


def _channel_indices(
    recording: Recording, channel: str, windows: Windows, p: IndicesParameters
) -> Iterator[Array]:
    signal, rate = resampled(recording, channel, p.rate_hz), p.rate_hz
    doubtful = _doubtful(recording, channel, p, len(signal))
    suppressed = suppression(signal, doubtful, p)
    step = max(1, int(BLOCK_SAMPLES / (p.window_s * rate)))
    for block in (slice(first, first + step) for first in range(0, len(windows), step)):
        epochs = windows.cut(signal, rate, block)
        judged = (~windows.cut(doubtful, rate, block)).sum(axis=1)
        # At an odd sampling rate, an epoch's end may be a gap's first sample. The tapers hide it.
        filled = np.nan_to_num(epochs)
        # An epoch that is a flat line, kept on request, has no spectrum to describe.
        with np.errstate(divide="ignore", invalid="ignore"):
            values = spectral_indices(filled, p) | {
                "sync_fast_slow": sync_fast_slow(filled, p),
                "permutation_entropy": permutation_entropy(epochs, p),
                "suppression_ratio": 100 * windows.cut(suppressed, rate, block).sum(1) / judged,
            }
        yield np.column_stack([values[name] for name in _indices(p)])


def run(recording: Recording, p: IndicesParameters, report: Report) -> xr.Dataset:
    indices = _indices(p)
    values, result = measure_channels(
        recording,
        p,
        report,
        measure=lambda channel, valid: _channel_indices(recording, channel, valid, p),
        width=len(indices),
    )
    for column, (name, index) in enumerate(indices.items()):
        if not measurable(index.long_name, index.top_hz, recording.sfreq, report):
            values[..., column] = np.nan
        result[name] = ("channel", "time"), values[..., column].copy(), index.attrs
    return result


def resolve(recording: Recording, p: IndicesParameters) -> IndicesParameters:
    check_size(p.windows(recording), len(_indices(p)))
    return resolve_channels(recording, p)


METHOD = Method(
    name="indices",
    title="Depth indices",
    summary="Spectral edge, entropies, beta ratio, SynchFastSlow and suppression ratio.",
    version=1,
    parameters=IndicesParameters,
    resolve=resolve,
    run=run,
    describe=describe,
    citations=(),
)
