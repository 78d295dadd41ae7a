import numpy as np
import pytest

import letheon
from letheon.cleaning import Cleaned
from tests.analysis.nulls import low_passed, pink, with_blinks


def hum(seconds, sfreq, hertz, harmonic=1):
    """Mains of amplitude 1, whose frequency wanders by 0.05 Hz as a grid's does."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    return np.sin(harmonic * (2 * np.pi * (hertz + 0.02) * time + 5 * np.sin(time / 16)))


def read(values, sfreq, **options):
    cleaned = Cleaned(letheon.Recording(values, sfreq=sfreq, channels=["Fp1"]), **options)
    return cleaned.read("Fp1", 0, cleaned.n_samples, keep_baseline=True), cleaned


@pytest.mark.parametrize(
    ("sfreq", "hertz", "harmonic", "seen_hz"),
    [
        (250, 50, 1, 50),
        (125, 60, 1, 60),
        (500, 50, 3, 150),
        (250, 50, 2, 100),
        (89, 50, 1, 39),
        (63.017, 50, 1, 13),
        (128, 50, 2, 28),
    ],
)
def test_a_line_is_subtracted_wherever_the_rate_puts_it(sfreq, hertz, harmonic, seen_hz):
    (eeg,), line = pink(200, sfreq=sfreq), 5 * hum(200, sfreq, hertz, harmonic)
    values, cleaned = read(eeg + line, sfreq)
    assert {round(found.hertz) for found in cleaned.mains("Fp1")} == {seen_hz}
    assert np.std(values - eeg) < 0.3 * np.std(line)


def test_strong_mains_leaves_under_a_fiftieth_also_beside_masked_seconds():
    (eeg,) = with_blinks(pink(200), every_s=8)
    values, cleaned = read(eeg + 200 * hum(200, 250, 50), 250)
    usable = cleaned.mask(["Fp1"]).at(250, len(eeg))
    assert 0.5 < usable.mean() < 0.9
    assert np.std((values - eeg)[usable]) < 200 / np.sqrt(2) / 50


def test_mains_is_subtracted_only_where_it_is_seen():
    (eeg,), line = pink(480), 10 * hum(480, 250, 50)
    line[: 300 * 250] = 0
    values, _ = read(eeg + line, 250)
    np.testing.assert_array_equal(values[: 240 * 250], eeg[: 240 * 250])
    assert np.std((values - eeg)[310 * 250 :]) < 1


@pytest.mark.parametrize(("sfreq", "hertz"), [(250, 10), (125, 5), (125, 25), (128, 8), (100, 20)])
def test_a_steady_rhythm_where_some_harmonic_would_fold_is_left_alone(sfreq, hertz):
    eeg = pink(60, sfreq=sfreq)[0] + 20 * np.sin(2 * np.pi * hertz * np.arange(60 * sfreq) / sfreq)
    np.testing.assert_array_equal(read(eeg, sfreq)[0], eeg)


def test_real_eeg_without_mains_loses_no_line(data):
    sedline = letheon.read_recording(data / "other-monitors" / "sedline.edf")
    patient = letheon.read_recording(data / "bis-cohort" / "case22.mat", sfreq=125)
    for recording in (sedline, patient):
        assert not [line for name in recording.channels for line in Cleaned(recording).mains(name)]


def test_three_microvolts_of_mains_do_not_read_as_awake(data):
    patient = letheon.read_recording(data / "bis-cohort" / "case22.mat", sfreq=125)
    eeg = patient.read(start_s=1200, end_s=1500)
    clean, dirty = (letheon.Recording(v, sfreq=125) for v in (eeg, eeg + 3 * hum(300, 125, 50)))
    truth = letheon.analyze(clean, "indices").permutation_entropy.mean()
    result = letheon.analyze(dirty, "indices")
    assert abs(result.permutation_entropy.mean() - truth) < 0.03
    assert "mains interference at 50 Hz" in result.methods_text
    for off in ({"remove_mains": False}, {"reject_artefacts": False}):
        kept = letheon.analyze(dirty, "indices", **off)
        assert kept.permutation_entropy.mean() > truth + 0.1
        assert "mains" not in kept.methods_text


def test_an_alias_among_the_findings_is_named_beside_the_result():
    values = pink(120, sfreq=63.017) + 5 * hum(120, 63.017, 50)
    recording = letheon.Recording(values, sfreq=63.017)
    with pytest.warns(UserWarning, match="50 Hz mains appears at 13 Hz"):
        letheon.analyze(recording, "spectrum", max_frequency_hz=25)


def test_any_piece_is_that_of_the_whole():
    values, cleaned = read(low_passed(with_blinks(pink(300)))[0] + 9 * hum(300, 250, 60), 250)
    for start, stop in ((0, 1), (29_990, 30_020), (31_111, 64_000), (74_999, 75_000)):
        piece = cleaned.read("Fp1", start, stop, keep_baseline=True)
        np.testing.assert_allclose(piece, values[start:stop], atol=1e-9)


def test_a_harmonic_of_a_paced_heart_is_not_taken_for_an_alias():
    beats = 60 * np.exp(-0.5 * ((np.arange(120 * 128) / 128 % 1 - 0.5) / 0.01) ** 2)
    _, cleaned = read(pink(120, sfreq=128)[0] + beats, 128)
    assert all(line.hertz > 30 for line in cleaned.mains("Fp1"))


@pytest.mark.parametrize("hertz", [49.5, 49.8, 50.1])
def test_the_harmonics_of_mains_that_is_off_its_frequency_go_too(hertz):
    phase = 2 * np.pi * hertz * np.arange(150 * 63) / 63
    (eeg,), lines = (
        pink(150, sfreq=63),
        20 * np.sin(phase) + 6 * np.sin(2 * phase) + 6 * np.sin(3 * phase),
    )
    assert np.std(read(eeg + lines, 63)[0] - eeg) < 2
