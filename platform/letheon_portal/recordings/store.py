"""Decoded signals in the file store.

Format 1 is little-endian float32 in µV, channel after channel with no header, and NaN in gaps.
Any piece of a channel is one range of bytes. The flags are packed uint8, (channel, second).
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import letheon
from letheon.arrays import Array
from letheon.cleaning.flags import detected_flags
from letheon.recording import samples_of
from letheon.samples import Samples
from letheon_portal.jobs import files
from letheon_portal.jobs.scratch import scratch
from letheon_portal.recordings.models import Recording, Signal
from letheon_portal.recordings.packing import check_version, pack

FORMAT_VERSION = 1
SAMPLE = np.dtype("<f4")


@dataclass(frozen=True)
class Decoded:
    """A signal in the store that no recording owns yet. `key` changes with any sample or flag."""

    source: letheon.Recording
    signal: Signal
    key: str


def decode(
    source: letheon.Recording, progress: Callable[[float], None] = lambda share: None
) -> Decoded:
    """Copy a recording into the store, in bounded memory. Call it outside any transaction."""
    samples = samples_of(source)
    flags = detected_flags(source)
    with scratch() as folder:
        digest = _write(samples, folder / "signal", progress)
        with (folder / "signal").open("rb") as written:
            name = files.save("signals", written)
    signal = Signal(
        format_version=FORMAT_VERSION,
        file=name,
        n_samples=samples.n_samples,
        gaps=[[round(s * source.sfreq) for s in gap] for gap in source.gaps],
        flags=pack(flags),
    )
    parts = (digest, flags.tobytes(), repr((source.sfreq, source.labels)).encode())
    return Decoded(source, signal, hashlib.sha256(b"".join(parts)).hexdigest())


def _write(samples: Samples, path: Path, progress: Callable[[float], None]) -> bytes:
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for start, block in samples.blocks():
            for row, values in enumerate(block.astype(SAMPLE, order="C")):
                file.seek((row * samples.n_samples + start) * SAMPLE.itemsize)
                file.write(values.data)
                digest.update(values.data)
            progress(start / samples.n_samples)
    return digest.digest()


class StoredSamples(Samples):
    """A recording's samples. Nothing is queried or fetched until they are used."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(len(recording.labels), round(recording.duration_s * recording.sfreq))
        self._recording = recording

    @cached_property
    def _signal(self) -> Signal:
        signal = self._recording.signal
        check_version(signal.format_version, FORMAT_VERSION, "signal")
        return signal

    @cached_property
    def gaps(self) -> list[tuple[int, int]]:  # type: ignore[override]
        return [(start, stop) for start, stop in self._signal.gaps]

    def read(self, rows: Sequence[int], start: int, stop: int) -> Array:
        values = np.empty((len(rows), stop - start))
        for target, row in zip(values, rows, strict=True):
            first = (row * self._signal.n_samples + start) * SAMPLE.itemsize
            data = files.read_range(self._signal.file, first, target.size * SAMPLE.itemsize)
            target[:] = np.frombuffer(data, SAMPLE)
        return values
