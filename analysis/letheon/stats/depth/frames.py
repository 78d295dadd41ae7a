"""A channel as frames of 2 s, one ending at each second, and which of them can be used.

Nothing here looks past a frame's end. The analyses' resampling, zero-phase filters and quality
flags all do, so a frame is measured alone, at the recording's own rate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import fft
from scipy.signal import get_window

from letheon.arrays import Array
from letheon.cleaning.marks import marked_seconds
from letheon.cleaning.reasons import Reason
from letheon.recording import Recording, read_samples, samples_of
from letheon.signal.resampling import USABLE_BANDWIDTH
from letheon.signal.spectra import segments

FRAME_S = 2
TOP_HZ = 45
# Keeps the logarithm of a silent band finite; far below any amplifier's noise.
FLOOR_UV2 = 1e-4
_BLOCK_SAMPLES = 2**17
_FLAT_LEVELS, _DEAD_UV, _EXTREME_UV = 3, 0.2, 2000
_FAST_HZ, _USUAL_S, _BURST_FACTOR, _BURST_UV2 = (30, TOP_HZ), 60, 10, 10
_CLIPPED_SHARE, _CLIPPED_UV2 = 0.03, 30


@dataclass(frozen=True)
class Frames:
    """(frame, sample) values in µV, less each frame's mean; NaN for one that touches a gap."""

    values: Array
    sfreq: float

    @classmethod
    def read(cls, recording: Recording, channel: str, start_s: Array) -> "Frames":
        length = math.floor(FRAME_S * recording.sfreq)
        starts = np.floor(start_s * recording.sfreq).astype(int)
        starts = np.minimum(starts, samples_of(recording).n_samples - length)
        piece = read_samples(recording, [channel], starts[0], starts[-1] + length)[0]
        values = segments(np.clip(piece, -1e12, 1e12), starts - starts[0], length)
        return cls(values - values.mean(axis=1, keepdims=True), recording.sfreq)

    @cached_property
    def spectra(self) -> Array:
        """Hann-tapered, in steps of 0.5 Hz up to `TOP_HZ`; NaN beyond what the rate carries.

        A squared modulus is a bin's power in µV², whatever the rate.
        """
        taper = get_window("hann", self.values.shape[1])
        taper *= math.sqrt(2 / len(taper) / (taper**2).sum())
        carried = carried_bins(self.sfreq)
        spectra = np.full((len(self.values), TOP_HZ * FRAME_S + 1), np.nan, dtype=complex)
        spectra[:, :carried] = fft.rfft(self.values * taper)[:, :carried]
        return spectra

    @cached_property
    def power(self) -> Array:
        return np.asarray(self.spectra.real**2 + self.spectra.imag**2)

    def band(self, low_hz: float, high_hz: float) -> Array:
        """Return each frame's power from `low_hz` up to, but without, `high_hz`."""
        return np.asarray(self.power[:, bins(low_hz, high_hz)].sum(axis=1) + FLOOR_UV2)

    @cached_property
    def quarters(self) -> Array:
        """The half seconds, as (frame, quarter, sample)."""
        count, length = self.values.shape
        return self.values[:, : length - length % 4].reshape(count, 4, -1)

    def checks(self) -> dict[str, Array]:
        """Return what `frame_reasons` judges by."""
        levels = 1 + (np.diff(np.sort(self.quarters, axis=2), axis=2) > 0).sum(axis=2)
        dead = (levels <= _FLAT_LEVELS) | (np.ptp(self.quarters, axis=2) < _DEAD_UV)
        top, bottom = self.values.max(axis=1), self.values.min(axis=1)
        at_rail = (self.values == top[:, None]) | (self.values == bottom[:, None])
        return {
            "spread": top - bottom,
            "flat": dead.any(axis=1),
            "clipped": at_rail.mean(axis=1) > _CLIPPED_SHARE,
            "fast": self.band(*_FAST_HZ),
        }


def bins(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * FRAME_S), round(high_hz * FRAME_S))


def carried_bins(sfreq: float) -> int:
    return math.floor(min(TOP_HZ, USABLE_BANDWIDTH * sfreq) * FRAME_S + 1e-9) + 1


def frame_blocks(recording: Recording, channel: str, count: int) -> Iterator[Frames]:
    """Yield the first `count` frames, of which the nth begins at n seconds, in bounded blocks."""
    step = max(1, int(_BLOCK_SAMPLES / recording.sfreq))
    for first in range(0, count, step):
        yield Frames.read(recording, channel, np.arange(first, min(first + step, count)))


def frame_reasons(
    recording: Recording, channel: str, checks: dict[str, Array], *, reject_artefacts: bool
) -> Array:
    """Return each frame's `Reason`, from the user's marks and the frames up to it."""
    count = len(checks["spread"])
    kept, excluded = (marked_seconds(recording, channel, kind) for kind in ("keep", "exclusion"))
    reasons = np.zeros(count, dtype=np.int8)
    reasons[excluded[:count] | excluded[1 : count + 1]] = Reason.EXCLUDED
    reasons[np.isnan(checks["spread"])] = Reason.GAP
    if reject_artefacts:
        open_to_doubt = (reasons == Reason.NONE) & ~(kept[:count] & kept[1 : count + 1])
        reasons[open_to_doubt & _artefacts(checks, reasons == Reason.NONE)] = Reason.ARTEFACT
    return reasons


def _artefacts(checks: dict[str, Array], present: Array) -> Array:
    """Return the flat and extreme frames, and bursts such as cautery's.

    A burst stands out from the last minute, so the lasting muscle activity of waking is kept.
    """
    fast = checks["fast"]
    live = pd.Series(np.where(present & ~checks["flat"], fast, np.nan))
    usual = live.rolling(_USUAL_S, min_periods=1).quantile(0.25).to_numpy()
    burst = fast > np.maximum(_BURST_FACTOR * usual, _BURST_UV2)
    saturated = checks["clipped"] & (fast > _CLIPPED_UV2)
    return np.asarray(checks["flat"] | (checks["spread"] > _EXTREME_UV) | burst | saturated)
