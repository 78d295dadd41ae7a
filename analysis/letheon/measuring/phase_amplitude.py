"""The frame of an analysis that bins one band's amplitude by another's phase, epoch by epoch."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from letheon.arrays import Array, runs
from letheon.measuring.limits import measurable
from letheon.method import ChanceParameters, Report, WindowParameters
from letheon.recording import Recording
from letheon.signal.binning import mean_by_phase, root_mean_square
from letheon.signal.chance import MIN_SEPARATION_S, PERCENTILE, draw_apart, generator
from letheon.signal.filtering import Spectra
from letheon.signal.filters import Filter
from letheon.signal.resampling import resampled
from letheon.signal.windows import Reason, Windows, rejected, window_reasons

# A lone clean stretch in which fewer epochs than this can begin, a second apart, is looped.
_FEWEST_STARTS = 60


class CouplingParameters(WindowParameters, ChanceParameters):
    rate_hz: float = Field(
        default=80,
        ge=20,
        le=250,
        title="Analysis rate (Hz)",
        description="The EEG is resampled to this; bands may reach 0.45 of it.",
    )
    window_s: float = Field(
        default=30,
        ge=10,
        le=600,
        title="Epoch (s)",
        description="A longer epoch holds more slow cycles, which lowers the chance level.",
    )
    step_s: float = Field(
        default=15, ge=1, le=3600, title="Step (s)", description="From one epoch to the next."
    )

    def carries(self, what: str, top_hz: float, recording: Recording, report: Report) -> bool:
        """Return whether both the recording's rate and the analysis's allow a band, or warn."""
        return measurable(what, top_hz, recording.sfreq, report, rate_hz=self.rate_hz)


@dataclass(frozen=True)
class Epochs:
    """The first samples of epochs of phase, and of the epochs of amplitude that go with them.

    With a `loop`, the amplitudes come from that stretch alone, joined end to start.
    """

    phase: Array
    amplitude: Array
    length: int
    loop: slice | None = None

    def means(self, labels: Array, values: Array, bins: int) -> Array:
        """Return the (epoch, bin) mean of `values` at each phase."""
        values = self._looped(values)
        return mean_by_phase(
            labels, values, self.phase, self.length, bins=bins, values_first=self.amplitude
        )

    def unit_power_means(self, labels: Array, values: Array, bins: int) -> Array:
        """Return those means for values scaled to unit mean square in each epoch."""
        scale = root_mean_square(self._looped(values), self.amplitude, self.length)
        return np.asarray(self.means(labels, values, bins) / scale)

    def _looped(self, values: Array) -> Array:
        return values if self.loop is None else np.tile(values[self.loop], 2)


class Channel:
    """One channel at the analysis's rate, and its valid epochs."""

    def __init__(self, recording: Recording, name: str, p: CouplingParameters) -> None:
        self.recording, self.name, self.p = recording, name, p
        self.windows = p.windows(recording)
        self.reasons = self._reasons(self.windows)
        self.valid = self.reasons == Reason.NONE

    @cached_property
    def eeg(self) -> Array:
        return resampled(self.recording, self.name, self.p.rate_hz).astype(np.float32)

    def spectra(self, filters: Iterable[Filter], values: Array | None = None) -> Spectra:
        """Return the EEG, or a signal made from it, ready for any of `filters`."""
        shortest = self.epochs.length - 2
        return Spectra(self.eeg if values is None else values, filters, shortest=shortest)

    @cached_property
    def epochs(self) -> Epochs:
        first, length = self.windows.first_samples(self.p.rate_hz, len(self.eeg))
        return Epochs(first[self.valid], first[self.valid], length)

    @cached_property
    def surrogates(self) -> Epochs:
        """Clean epochs, beginning at any second, paired at random but at least 10 s apart."""
        every_second = Windows.over(self.recording, window_s=self.p.window_s, step_s=1)
        first, length = every_second.first_samples(self.p.rate_hz, len(self.eeg))
        clean = self._reasons(every_second) == Reason.NONE
        random = generator(self.p.seed, self.name)
        apart = math.floor(MIN_SEPARATION_S * self.p.rate_hz)
        start, stop = max(runs(clean), key=lambda run: run[1] - run[0], default=(0, 0))
        if 0 < stop - start == clean.sum() < _FEWEST_STARTS and length > 2 * apart:
            return _draw_round(first[clean], length, apart, self.p.surrogates, random)
        return Epochs(*draw_apart(first[clean], apart, self.p.surrogates, random), length)

    def chance_level(self, draws: Array, report: Report) -> Array:
        """Return the percentile of surrogate values along their first axis, NaN with none."""
        draws = draws[~np.isnan(draws).any(axis=tuple(range(1, draws.ndim)))]
        if len(draws):
            return np.asarray(np.percentile(draws, PERCENTILE, axis=0))
        if self.p.surrogates:
            report.warn(
                f"A chance level is missing: it needs clean EEG from times {MIN_SEPARATION_S:g} s "
                "or more apart. Choose a shorter epoch, or a longer recording or state."
            )
        return np.full(draws.shape[1:], np.nan)

    def blank(self, *shape: int) -> Array:
        return np.full(shape, np.nan, dtype=np.float32)

    def _reasons(self, windows: Windows) -> Array:
        tolerated = self.p.tolerated_artefact
        return window_reasons(self.recording, [self.name], windows, max_artefact=tolerated)

    def mark_flat(self, values: Array) -> None:
        """Give a reason to the valid epochs whose measured `values` are NaN for want of signal."""
        self.reasons[self.valid & np.isnan(values)] = Reason.FLAT


def _draw_round(
    starts: Array, length: int, apart: int, count: int, random: np.random.Generator
) -> Epochs:
    """Shift the amplitudes round within a stretch that holds too few epochs to pair them."""
    phase, span = random.choice(starts, count), starts[-1] + length - starts[0]
    shifts = random.integers(apart, span - apart, count, endpoint=True)
    loop = slice(starts[0], starts[0] + span)
    return Epochs(phase, (phase - starts[0] + shifts) % span, length, loop)


def by_channel(
    recording: Recording,
    p: CouplingParameters,
    report: Report,
    measure: Callable[[Channel, Report], dict[str, xr.Variable]],
) -> xr.Dataset:
    """Return each channel's variables stacked along `channel`, with `time` and `rejected`."""
    names, rows = p.channels or [], []
    for row, name in enumerate(names):
        channel = Channel(recording, name, p)
        variables = measure(channel, part_of(report, row / len(names), (row + 1) / len(names)))
        rows.append(variables | {"rejected": rejected(("time",), channel.reasons)})
        report.progress((row + 1) / len(names))
    coords = {"channel": names, "time": p.windows(recording).time}
    return xr.Dataset(stacked(rows, "channel"), coords=coords)


def stacked(rows: list[dict[str, xr.Variable]], dim: str) -> dict[str, xr.Variable]:
    return {
        key: xr.Variable((dim, *first.dims), np.stack([row[key].data for row in rows]), first.attrs)
        for key, first in rows[0].items()
    }


def part_of(report: Report, start: float, end: float) -> Report:
    """Return a report whose progress from 0 to 1 is the whole's from `start` to `end`."""
    return Report(lambda share: report.progress(start + share * (end - start)), report.warnings)


def variable(
    dims: str, values: Array, long_name: str, units: str = "1", **attrs: Any
) -> xr.Variable:
    """Return a float32 variable on space-separated `dims`; one in radians is marked as cyclic."""
    attrs |= {"units": units, "long_name": long_name} | ({"cyclic": 1} if units == "rad" else {})
    return xr.Variable(dims.split(), np.asarray(values, dtype=np.float32), attrs)


def chance_sentence(p: CouplingParameters, measure: str) -> str:
    """Return what a methods paragraph says of the chance level, with a space in front."""
    if not p.surrogates:
        return ""
    return (
        f" The chance level of {measure} was the {PERCENTILE}th percentile of {p.surrogates} "
        f"surrogates (seed {p.seed}) whose phase and amplitude came from clean times at least "
        f"{MIN_SEPARATION_S:g} s apart."
    )
