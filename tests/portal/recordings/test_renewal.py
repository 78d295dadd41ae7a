from datetime import timedelta

import numpy as np
import pytest
import xarray as xr
from django.core.files.storage import default_storage
from django.utils import timezone

import letheon
from letheon.cleaning import flags as flag_rules
from letheon.cleaning import survey
from letheon.cleaning.flags import Flag, detected_flags
from letheon_portal.jobs import files
from letheon_portal.jobs.claims import claim_next
from letheon_portal.jobs.models import Job, Status
from letheon_portal.jobs.worker import perform
from letheon_portal.recordings import renewal, services, store
from letheon_portal.recordings.inputs import open_recording
from letheon_portal.recordings.models import Quality, Recording, Signal
from letheon_portal.recordings.packing import pack
from letheon_portal.runs.models import Run
from letheon_portal.runs.results import open_result
from letheon_portal.runs.services import request_run
from tests.portal.cast import noise
from tests.portal.recordings.test_api import mark, signal

OLD_FLAGS = pack(np.array([[Flag.CLIPPING] * 30 + [0] * 30] * 2, dtype=np.uint8))


def with_artefact():
    values = noise().data
    values[:, 40 * 128 : 46 * 128] *= 100
    return letheon.Recording(values.astype("f4"), sfreq=128, channels=["Fz", "Cz"])


def with_heartbeat():
    values, time = noise().data / 4, np.arange(60 * 128) / 128
    values[1] += 50 * np.exp(-0.5 * ((time % 0.8 - 0.4) / 0.012) ** 2)
    return letheon.Recording(values.astype("f4"), sfreq=128, channels=["Fz", "Cz"])


def as_format_1():
    Quality.objects.all().delete()
    files.delete_due()
    Signal.objects.update(format_version=1, flags=OLD_FLAGS)
    Recording.objects.update(quality_version="", usable=0.5, warnings=["From the file."])
    return Recording.objects.get()


@pytest.fixture
def old(make_recording):
    make_recording(with_artefact())
    return as_format_1()


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{name} was called"))


def lost(client, recording):
    spans = signal(client, recording)["channels"][0]["lost"]
    return [(span["start_s"], span["end_s"], span["reason"]) for span in spans]


def test_requests_neither_survey_nor_derive_flags(make_recording, api, owner, monkeypatch):
    recording = make_recording(with_artefact())
    forbid(monkeypatch, survey, "_measures")
    mark(api(owner), recording, kind="exclusion", end_s=5)
    forbid(monkeypatch, flag_rules, "_detect")
    mark(api(owner), recording, label="baseline")
    assert lost(api(owner), recording) == [(0, 5, "excluded"), (40, 46, "artefact")]


def test_stored_flags_are_not_used_for_other_exclusions(make_recording, api, owner):
    source = with_artefact()
    recording = make_recording(source)
    Quality.objects.update(flags=OLD_FLAGS)
    events = [{"start_s": 1, "end_s": 9, "label": "", "kind": "exclusion"}]
    opened = open_recording(Recording.objects.get(pk=recording.pk), {"events": events})
    expected = detected_flags(source.replace(events=events))
    np.testing.assert_array_equal(detected_flags(opened), expected)


def test_an_old_recording_shows_its_old_flags_until_renewed(old, api, web, owner, drain):
    page, route = f"/recordings/{old.pk}/", f"/api/v1/recordings/{old.pk}/"
    with pytest.MonkeyPatch.context() as patch:
        forbid(patch, survey, "_measures")
        mark(api(owner), old, label="baseline")
        assert lost(api(owner), old) == [(0, 30, "artefact")]
        assert api(owner).get(f"{route}figures/quality/").status_code == 200
        assert "quality check is being renewed" in web(owner).get(page).text
        assert "renewed" in api(owner).get(f"{route}signal/?cleaned=true").json()["message"]
    before = Recording.objects.get()
    for _ in range(2):
        renewal.queue_outdated()
        assert Job.objects.count() == 1
    drain()
    after = Recording.objects.get()
    assert (before.usable, after.usable, after.inputs_key) == (0.5, 0.9, before.inputs_key)
    assert lost(api(owner), old) == [(40, 46, "artefact")]
    assert bytes(after.signal.flags) == OLD_FLAGS
    assert "being renewed" not in web(owner).get(page).text
    renewal.queue_outdated()
    assert Job.objects.get().status == Status.DONE


def test_a_run_before_the_renewal_has_the_new_numbers_and_stays_current(old, owner, drain):
    request_run(owner, old, "spectrum", {})
    renewal.queue_outdated()
    perform(claim_next("analysis"))
    drain()
    run = Run.objects.with_state().get()
    xr.testing.assert_allclose(open_result(run), letheon.analyze(with_artefact(), "spectrum"))
    assert not run.stale
    files.delete_due()
    assert default_storage.exists(Quality.objects.get().file)


def test_a_run_under_older_flags_is_stale_and_says_why(make_recording, api, web, owner, drain):
    run = request_run(owner, make_recording(), "spectrum", {})
    drain()
    Run.objects.update(quality_version="")
    shown = api(owner).get(f"/api/v1/runs/{run.pk}/").json()
    assert shown["stale"]
    assert shown["stale_reasons"] == ["Letheon finds artefacts differently now."]
    assert "finds artefacts differently" in web(owner).get(f"/runs/{run.pk}/").text


@pytest.mark.parametrize("survey_version", [0, survey.SURVEY_VERSION])
def test_only_an_outdated_survey_is_made_again(make_recording, drain, survey_version):
    earlier = make_recording(with_artefact()).quality.file
    Quality.objects.update(survey_version=survey_version, flags=OLD_FLAGS)
    Recording.objects.update(quality_version="0.1")
    renewal.queue_outdated()
    drain()
    files.delete_due()
    assert default_storage.exists(earlier) == bool(survey_version)
    assert Recording.objects.get().usable == 0.9


@pytest.mark.parametrize("meanwhile", ["purged", "read anew"])
def test_a_renewal_that_is_overtaken_leaves_nothing_behind(old, monkeypatch, meanwhile):
    check, made, decoded = store.check_quality, [], store.decode(noise(seed=1))

    def overtaken(*arguments, **options):
        made.append(check(*arguments, **options))
        if meanwhile == "purged":
            old.subject.delete()
        else:
            with services.locked(old):
                services.set_signal(old, decoded, checksum="")
        return made[0]

    monkeypatch.setattr(store, "check_quality", overtaken)
    renewal.renew(old.pk, lambda share: None)
    assert files.DoomedFile.objects.filter(name=made[0].file).exists()
    assert not Quality.objects.filter(file=made[0].file).exists()


def test_a_failed_renewal_is_shown_and_tried_again_a_day_later(old, web, owner):
    renewal.queue_outdated()
    claim_next("ingest").fail("The file store failed.")
    renewal.queue_outdated()
    assert Job.objects.get().status == Status.FAILED
    assert "The file store failed." in web(owner).get(f"/recordings/{old.pk}/").text
    Job.objects.update(ended_at=timezone.now() - timedelta(hours=25))
    renewal.queue_outdated()
    assert Job.objects.get().status == Status.QUEUED


def test_a_heartbeat_is_named_once_while_its_channel_is_eeg(make_recording, owner, drain):
    (warning,) = make_recording(with_heartbeat()).warnings
    assert warning.startswith("Cz picks up the ECG")
    recording = as_format_1()
    for _ in range(2):
        renewal.renew(recording.pk, lambda share: None)
    assert Recording.objects.get().warnings == ["From the file.", warning]
    services.change_recording(owner, recording, channel_types={"Cz": "ecg"})
    drain()
    assert Recording.objects.get().warnings == ["From the file."]


def test_reading_the_same_signal_anew_keeps_a_key_of_format_1(old):
    old_flags = np.array([[Flag.CLIPPING] * 30 + [0] * 30] * 2, dtype=np.uint8)
    key = store.decode(with_artefact())._key(old_flags.tobytes())
    Recording.objects.update(signal_key=key)
    for source, same in [(with_artefact(), True), (with_artefact(), True), (noise(), False)]:
        decoded = store.decode(source)
        with services.locked(old):
            services.set_signal(old, decoded, checksum="")
        assert (old.signal_key == key) == same
