import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import letheon
from letheon.cleaning import Cleaned
from letheon_portal.recordings import services
from tests.portal.cast import noise
from tests.portal.recordings.test_api import mark, signal


@pytest.fixture
def source():
    """Five minutes with an offset, mains in Cz for the first two, and cautery in Cz at 200 s."""
    values = (
        sosfiltfilt(butter(2, 15, fs=128, output="sos"), noise(list("abc"), seconds=300).data) + 400
    )
    values[0, : 100 * 128] += 100 * np.sin(2 * np.pi * 50 * np.arange(100 * 128) / 128)
    values[0, 200 * 128 : 210 * 128] += 3 * noise("a", seconds=10, seed=1).data[0]
    return letheon.Recording(values.astype("f4"), sfreq=128, channels=["Cz", "Pz", "EKG"])


def test_the_cleaned_signal_is_what_analyses_see(api, viewer, make_recording, source):
    piece = signal(api(viewer), make_recording(source), start_s=195, end_s=205, cleaned=True)
    first = piece["channels"][0]
    expected = Cleaned(source).read("Cz", 195 * 128, 205 * 128)
    expected[round(4.75 * 128) :] = np.nan
    np.testing.assert_allclose(np.array(first["low"], dtype=float), expected, atol=0.006)
    span = {"start_s": 200, "end_s": 205, "reason": "artefact", "cause": "Cautery or muscle"}
    assert (first["lost"], first["mains_hz"]) == ([span], [])
    assert [trace["type"] for trace in piece["channels"]] == ["eeg", "eeg", "ecg"]


@pytest.mark.parametrize("columns", [100, 4000])
def test_any_zoom_is_cleaned_and_follows_the_marks(api, owner, make_recording, source, columns):
    recording = make_recording(source)

    def highs(**query):
        piece = signal(api(owner), recording, columns=columns, **query)
        high = np.array(piece["channels"][0]["high"], dtype=float)
        at = [high[int(s / piece["step_s"])] for s in (50, 205, 250)]
        return at, [trace["mains_hz"] for trace in piece["channels"]]

    (hum, cautery, calm), mains = highs()
    assert (hum > 470, cautery > 400, mains) == (True, True, [[], [], []])
    (hum, cautery, calm), mains = highs(cleaned=True)
    assert (hum < 45, np.isnan(cautery), calm < 45, mains) == (True, True, True, [[50], [], []])
    mark(api(owner), recording, kind="exclusion", start_s=240, end_s=260)
    assert np.isnan(highs(cleaned=True)[0][2])


def test_a_bad_channel_has_no_cleaned_signal(api, owner, make_recording):
    recording = make_recording()
    services.change_recording(owner, recording, bad_channels=["Fz"])
    first = signal(api(owner), recording, cleaned=True)["channels"][0]
    assert (set(first["low"]), first["lost"][0]["cause"]) == ({None}, "Bad channel")


def test_the_bipolar_montage_pairs_only_eeg(api, owner, make_recording):
    piece = signal(api(owner), make_recording(noise(["a", "ECG", "b"])), montage="bipolar")
    assert [trace["name"] for trace in piece["channels"]] == ["a-b", "ECG"]


@pytest.mark.parametrize(
    ("n_samples", "sfreq", "scale"),
    [
        (1, 128, 1),
        (130, 128, 1),
        (90, 1, 1),
        (5000, 128, 0),
        (5000, 128, np.nan),
        (5000, 99.5, 1e30),
    ],
)
def test_an_odd_recording_is_stored_and_shown(api, owner, make_recording, n_samples, sfreq, scale):
    values = noise().data[:, :n_samples] * scale
    recording = make_recording(letheon.Recording(values, sfreq=sfreq, channels=["Fp1", "EOG"]))
    for cleaned in (False, True):
        assert len(signal(api(owner), recording, cleaned=cleaned)["channels"]) == 2
