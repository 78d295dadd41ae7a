"""The BIS column of an EEG table, as that recording's log."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from letheon import BisLog, InputError, Recording
from letheon.io.bis_log import read_bis, read_own_log
from letheon.io.bis_table import BIS, eeg_columns, log_table
from letheon.io.formats import sniff
from letheon.io.numerals import is_missing
from letheon.io.rows import SAMPLE_ROWS, read_sheets
from letheon.io.table import Column

# Unlike the EEG, a log is read whole, which takes many times the file's size in memory.
MOST_BYTES = 50 * 10**6
REMEDY = "Save it as a table of its own, and add that on the recording's Files page."


def read_bis_column(path: Path, eeg: Recording) -> BisLog | None:
    """Return the log beside the samples, if a table has one. One in doubt is refused."""
    if (column := _first_cells(path)) is None:
        return None
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"The table is over {MOST_BYTES // 10**6} MB. {REMEDY}")
    # A log's time counts from its first value, so a later one would slide to the EEG's start.
    if is_missing(column.cells[0]):
        raise InputError(f"It has no value in the first row. {REMEDY}")
    log = _read(path, eeg)
    if not eeg.duration_s / 2 <= log.time[-1] <= 1.05 * eeg.duration_s:
        raise InputError(f"Its times do not fit those of the EEG. {REMEDY}")
    return _once_a_second(log)


def _first_cells(path: Path) -> Column | None:
    with suppress(InputError):
        if not sniff(path) and (table := log_table(read_sheets(path, max_rows=SAMPLE_ROWS))):
            return table.find(BIS) if eeg_columns(table) else None
    return None


def _read(path: Path, eeg: Recording) -> BisLog:
    try:
        return read_own_log(path, eeg.duration_s)
    except InputError as error:
        if error.option != "interval":
            raise
    # The table has no times, and may repeat its BIS beside every sample.
    return read_bis(path, interval=1 / eeg.sfreq)


def _once_a_second(log: BisLog) -> BisLog:
    """No monitor gives more, and every plot and comparison would load the repeats."""
    _, rows = np.unique(np.floor(log.time + 1e-6), return_index=True)
    columns = {name: values[rows] for name, values in log.columns.items()}
    return replace(log, time=log.time[rows], bis=log.bis[rows], columns=columns)
