"""Faults that would otherwise give a plausible number."""

import numpy as np
import pytest

import letheon
from letheon.cleaning import Cleaned
from letheon.cleaning.flags import Flag, detected_flags
from letheon.cleaning.reasons import Reason
from tests.analysis.eeg import recorded
from tests.analysis.nulls import pink

RATE = 125
TIME = np.arange(240 * RATE) / RATE
EEG = pink(240, channels=4, sfreq=RATE, size=15)


def test_the_average_reference_leaves_out_a_channel_while_it_is_flagged():
    values = EEG.copy()
    values[3, 100 * RATE : 110 * RATE] = 3000 * np.sin(9 * TIME[: 10 * RATE])
    averaged = Cleaned(recorded(values).replace(montage="average"))
    plain = [Cleaned(recorded(EEG)).read(name, 12_600, 13_700) for name in ("Fp1", "Fp2", "F7")]
    np.testing.assert_allclose(averaged.read("Fp1", 12_600, 13_700), plain[0] - np.mean(plain, 0))


def test_a_channel_that_is_alone_in_the_average_is_not_suppressed():
    values = EEG.copy()
    values[1:, 60 * RATE : 120 * RATE] = 0
    recording = recorded(values).replace(montage="average")
    result = letheon.analyze(recording, "suppression", channels="Fp1")
    assert (result.rejected.sel(time=slice(60, 120)) == Reason.ARTEFACT).all()
    assert result.suppression_ratio.max() < 5


def test_two_shorted_electrodes_are_not_suppressed():
    result = letheon.analyze(recorded(EEG[[0, 0]]), "suppression", channels="Fp1-Fp2")
    assert (result.rejected == Reason.FLAT).all()


@pytest.mark.parametrize(
    "offset",
    [
        1000 * ((TIME > 100.4) & (TIME < 103.7)),
        300 * ((TIME > 102.2) & (TIME < 105)),
        1000 * (TIME > 100.4) * np.exp(-np.abs(TIME - 100.4) / 0.8),
    ],
)
def test_a_brief_offset_is_masked_and_spoils_no_window_beside_it(offset):
    clean, dirty = (
        letheon.analyze(
            letheon.Recording(v, sfreq=RATE, channels=["C3"]), "band_power", bands="0-4"
        )
        for v in (EEG[0], EEG[0] + offset)
    )
    ratio = (dirty.power / clean.power).squeeze()
    np.testing.assert_allclose(ratio.drop_sel(time=105), 1, atol=0.1)
    assert not ratio.sel(time=105) > 2.5


@pytest.mark.parametrize("added", [np.sin(2 * np.pi * 50 * TIME), TIME], ids=["mains", "drift"])
def test_an_electrode_check_is_found_under_mains_and_drift(data, added):
    patient = letheon.read_recording(data / "bis-cohort" / "case22.mat", sfreq=RATE)
    values = patient.read(start_s=1500, end_s=1740) + added
    assert letheon.analyze(recorded(values), "suppression").suppression_ratio.max() < 8


def test_suppression_that_barely_moves_the_converter_is_counted_or_named():
    noise = np.random.default_rng(0).normal(size=len(TIME))
    gate = np.clip(np.minimum(TIME % 10 - 6, 10 - TIME % 10) / 0.2, 0, 1)
    result = letheon.analyze(recorded((3 * gate * EEG[0] + 0.3 * noise).round()), "suppression")
    assert result.suppression_ratio.mean() == pytest.approx(60, abs=4)
    floor = np.where(TIME < 120, 0.3, 0.05)
    with pytest.warns(UserWarning, match="was a flat line, which is left out"):
        letheon.analyze(recorded((3 * gate * EEG[0] + floor * noise).round()), "suppression")


def test_the_edges_of_bursts_on_a_noisy_floor_are_no_blinks():
    gate = np.clip(np.minimum(TIME % 10 - 6.3, 9.6 - TIME % 10) / 0.2, 0, 1)
    values = 4 * gate * EEG[0] + np.random.default_rng(0).normal(0, 3, len(TIME))
    assert not (detected_flags(recorded(values)) & Flag.BLINK).any()


def test_a_keep_covers_its_own_seconds_and_is_named_in_the_methods():
    values = EEG[0] + ((TIME >= 48) & (TIME < 53)) * np.random.default_rng(0).normal(
        0, 90, len(TIME)
    )
    recording = recorded(values, events=[letheon.Event(40, 50.05, kind="keep")])
    assert np.flatnonzero(Cleaned(recording).mask(["Fp1"]).seconds).tolist() == [50, 51, 52]
    assert "overruled by hand for 0.8%" in letheon.analyze(recording, "spectrum").methods_text


def test_an_exclusion_of_a_mistyped_channel_is_pointed_out():
    recording = recorded(EEG[0], events=[letheon.Event(40, 80, kind="exclusion", channels="Fp7x")])
    with pytest.warns(UserWarning, match="is for Fp7x, which the recording doesn't have"):
        letheon.analyze(recording, "spectrum")
