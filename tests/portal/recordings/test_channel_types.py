import json
from importlib import import_module

import pytest
from django.apps import apps

from letheon_portal.projects.models import Action
from letheon_portal.recordings import inputs, services
from letheon_portal.recordings.models import Recording
from letheon_portal.runs.services import request_run
from tests.portal.cast import noise


@pytest.fixture
def recording(make_recording):
    return make_recording(noise(["Fz", "Cz", "X1", "EKG"]))


def retype(client, recording, **types):
    return client.patch(f"/api/v1/recordings/{recording.pk}/", {"channel_types": types})


def test_a_new_type_outdates_runs_until_it_is_undone(api, analyst, recording):
    run, client = request_run(analyst, recording, "spectrum", {}), api(analyst)
    changed = retype(client, recording, x1="eog").json()["channel_types"]
    assert changed == {"Fz": "eeg", "Cz": "eeg", "X1": "eog", "EKG": "ecg"}
    then = client.get(f"/api/v1/runs/{run.pk}/").json()
    assert (then["stale"], then["channel_types"]) == (True, {"EKG": "ecg"})
    successor = request_run(analyst, recording, "spectrum", {})
    assert json.loads(successor.parameters_json)["channels"] == ["Fz", "Cz"]
    retype(client, recording, X1="eeg")
    assert not client.get(f"/api/v1/runs/{run.pk}/").json()["stale"]


def test_only_an_editor_sets_types_and_it_is_audited(api, viewer, analyst, recording):
    assert retype(api(viewer), recording, X1="eog").status_code == 403
    retype(api(analyst), recording, EKG="ecg")
    retype(api(analyst), recording, X1="eog")
    entries = apps.get_model("projects", "AuditEntry").objects.filter(action=Action.CHANGED)
    assert [entry.detail for entry in entries] == ["channel_types"]


@pytest.mark.parametrize(("types", "cause"), [({"O1": "ecg"}, "no channel"), ({"Fz": "x"}, "x")])
def test_a_wrong_type_is_refused(api, owner, recording, types, cause):
    response = retype(api(owner), recording, **types)
    assert (response.status_code, cause in response.json()["message"]) == (400, True)


def test_the_page_sets_types(web, owner, recording):
    form = {"reading-montage": "average", "reading-polarity": "normal", "reading-type_2": "emg"}
    assert web(owner).post(f"/recordings/{recording.pk}/reading/", form).status_code == 302
    assert Recording.objects.get().other_channels == {"X1": "emg", "EKG": "ecg"}


@pytest.mark.parametrize(
    ("channels", "montage", "stale"),
    [
        (["Fz", "Cz"], "average", False),
        (["Fz", "Cz", "ECG"], "average", True),
        (["Fz", "ECG"], "recorded", True),
    ],
)
def test_older_recordings_get_types_from_labels(make_recording, owner, channels, montage, stale):
    old = make_recording(noise(channels, channel_types=dict.fromkeys(channels, "eeg")))
    old.marks.create(project=old.project, kind="exclusion", start_s=1, end_s=2.5)
    services.change_recording(owner, old, montage="average")
    migration = import_module("letheon_portal.recordings.migrations.0002_channel_types")
    migration.type_by_labels(apps, None)
    new = Recording.objects.get()
    key = new.inputs_key
    inputs.refresh(new)
    assert (new.montage, key != old.inputs_key, new.inputs_key) == (montage, stale, key)


def test_rerunning_names_the_runs_that_no_longer_suit(api, web, owner, make_recording):
    recording = make_recording(noise(["F3", "F4"]), code="two")
    request_run(owner, recording, "coherence", {})
    retype(api(owner), recording, F3="eog")
    text = web(owner).post(f"/recordings/{recording.pk}/rerun/", follow=True).text
    assert "was not renewed, as it no longer suits this recording" in text
    assert "marks, channel types, or" in text
    assert api(owner).post(f"/api/v1/recordings/{recording.pk}/rerun/").json() == []
