"""The frame of an analysis that measures each channel on its own, window by window."""

from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr

from letheon.arrays import Array
from letheon.method import Report, WindowParameters
from letheon.recording import Recording
from letheon.signal.windows import Reason, Windows, rejected, window_reasons

# Takes a channel and its valid windows, and yields their (window, value) rows, block by block.
Measure = Callable[[str, Windows], Iterable[Array]]


def measure_channels(
    recording: Recording,
    parameters: WindowParameters,
    report: Report,
    *,
    measure: Measure,
    width: int,
) -> tuple[Array, xr.Dataset]:
    """Return (channel, window, value) measures, NaN where rejected, and a result to put them in.

    That result has the coordinates `channel` and `time`, and the variable `rejected`.
    """
    channels, tolerated = parameters.channels or [], parameters.tolerated_artefact
    windows = parameters.windows(recording)
    values = np.full((len(channels), len(windows), width), np.nan, dtype=np.float32)
    reasons = []
    for row, channel in enumerate(channels):
        reasons.append(window_reasons(recording, [channel], windows, max_artefact=tolerated))
        valid, done = np.flatnonzero(reasons[-1] == Reason.NONE), 0
        chosen = Windows(windows.start_s[valid], windows.window_s)
        for block in measure(channel, chosen) if len(valid) else ():
            values[row, valid[done : done + len(block)]] = block
            done += len(block)
            report.progress((row + done / len(valid)) / len(channels))
        report.progress((row + 1) / len(channels))
    variables = {"rejected": rejected(("channel", "time"), reasons)}
    return values, xr.Dataset(variables, coords={"channel": channels, "time": windows.time})
