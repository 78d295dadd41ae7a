"""A piece of the raw EEG, reduced to what a screen can show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

import letheon
from letheon import InputError
from letheon.arrays import Array
from letheon.cleaning.reasons import Reason, second_reasons
from letheon.method import channel_as_named
from letheon.recording import has_channel, samples_of
from letheon.signal.envelope import coarser, envelope
from letheon_portal.recordings.inputs import open_recording
from letheon_portal.recordings.models import Recording

MOST_CHANNELS = 64
MOST_SAMPLES = 2 * 10**9
# Wide views come from tiles of a finer envelope, which each web process keeps for a while.
TILE_STEP, TILE_SAMPLES = 64, 2**18
# The longitudinal bipolar montage that EEG readers know as the double banana.
CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fz Cz Pz", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2")


@dataclass(frozen=True)
class _Traces:
    """Some channels of a recording. Equal ones have equal samples."""

    key: tuple[object, ...]
    channels: tuple[str, ...]
    recording: letheon.Recording = field(compare=False)


def signal_piece(
    recording: Recording,
    *,
    start_s: float,
    end_s: float,
    channels: Sequence[str],
    montage: str | None,
    columns: int,
) -> dict[str, Any]:
    """Return each channel's lowest and highest µV in at most `columns` steps, and what is lost."""
    traces = _traces(recording, channels, montage or recording.montage)
    opened, total = traces.recording, samples_of(traces.recording).n_samples
    start, stop = (min(round(seconds * opened.sfreq), total) for seconds in (start_s, end_s))
    if start >= stop:
        raise InputError(f"Ask for a span within 0 to {opened.duration_s:g} s.", option="start_s")
    if (stop - start) * len(traces.channels) > MOST_SAMPLES:
        raise InputError("That is too much to show at once. Choose fewer channels or less time.")
    step = math.ceil((stop - start) / columns)
    if step < 4 * TILE_STEP:
        extremes = envelope(opened, traces.channels, start, stop, step)
    else:
        start, step = start // TILE_STEP * TILE_STEP, math.ceil(step / TILE_STEP + 1e-9) * TILE_STEP
        extremes = _from_tiles(traces, start, stop, step)
    low, high = extremes.astype(float).round(2)
    span = (start / opened.sfreq, stop / opened.sfreq)
    return {
        "start_s": span[0],
        "step_s": step / opened.sfreq,
        "channels": [
            {"name": name, "low": low[row], "high": high[row], "lost": _lost(opened, name, *span)}
            for row, name in enumerate(traces.channels)
        ],
    }


def _traces(recording: Recording, channels: Sequence[str], montage: str) -> _Traces:
    opened = open_recording(recording).replace(
        montage="average" if montage == "average" else "recorded"
    )
    names = [channel_as_named(opened, name) for name in channels] or opened.channels
    if montage == "bipolar":
        names = _bipolar(opened, names, chosen=bool(channels))
    key = (
        recording.pk,
        recording.signal_key,
        opened.montage,
        opened.polarity,
        *opened.bad_channels,
    )
    return _Traces(key, tuple(names[:MOST_CHANNELS]), opened)


def _bipolar(recording: letheon.Recording, names: list[str], *, chosen: bool) -> list[str]:
    """Return the usual chains as far as they exist, or else each channel less the next."""
    usual = [f"{a}-{b}" for chain in CHAINS for a, b in pairwise(chain.split())]
    for pairs in ([] if chosen else usual, [f"{a}-{b}" for a, b in pairwise(names)]):
        if found := [channel_as_named(recording, p) for p in pairs if has_channel(recording, p)]:
            return found
    raise InputError("A bipolar montage needs at least two electrodes.", option="montage")


def _from_tiles(traces: _Traces, start: int, stop: int, step: int) -> Array:
    numbers = range(start // TILE_SAMPLES, (stop - 1) // TILE_SAMPLES + 1)
    fine = np.concatenate([_tile(traces, number) for number in numbers], axis=-1)
    first = start % TILE_SAMPLES // TILE_STEP
    return coarser(
        fine[..., first : first + math.ceil((stop - start) / TILE_STEP)], step // TILE_STEP
    )


@lru_cache(maxsize=64)
def _tile(traces: _Traces, number: int) -> Array:
    start, total = number * TILE_SAMPLES, samples_of(traces.recording).n_samples
    return envelope(
        traces.recording, traces.channels, start, min(start + TILE_SAMPLES, total), TILE_STEP
    )


def _lost(
    recording: letheon.Recording, channel: str, start_s: float, end_s: float
) -> list[dict[str, Any]]:
    """Return the spans that analyses would count against a window, with the reason."""
    first = math.floor(start_s)
    reasons = second_reasons(recording, [channel])[first : math.ceil(end_s)]
    edges = np.flatnonzero(np.diff(reasons, prepend=-1, append=-1)).tolist()
    return [
        {"start_s": first + a, "end_s": first + b, "reason": Reason(reasons[a]).name.lower()}
        for a, b in pairwise(edges)
        if reasons[a]
    ]
