import csv
from datetime import timedelta

import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.utils import timezone

from letheon_portal.jobs import files
from letheon_portal.projects import audit, bin
from letheon_portal.projects.api.audit import _tables
from letheon_portal.projects.models import Action, AuditEntry
from letheon_portal.recordings.models import Recording
from letheon_portal.runs.models import Chunk
from letheon_portal.runs.services import request_run


@pytest.fixture
def run(owner, make_recording, drain):
    asked = request_run(owner, make_recording(code="WITHDRAWN-7", age=61), "spectrum", {})
    drain()
    return asked


@pytest.mark.parametrize("kind", ["project", "subject", "recording"])
def test_what_is_in_the_bin_is_hidden_whole_and_comes_back(api, owner, run, kind):
    client, pk = api(owner), getattr(run, f"{kind}_id")
    assert client.delete(f"/api/v1/{kind}s/{pk}/").status_code == 204
    assert client.get(f"/api/v1/runs/{run.pk}/result/").status_code == 404
    assert client.get("/api/v1/recordings/").json()["count"] == 0
    assert [thing["kind"] for thing in client.get("/api/v1/bin/").json()["results"]] == [kind]
    client.post(f"/api/v1/bin/{pk}/restore/")
    assert client.get(f"/api/v1/runs/{run.pk}/result/").status_code == 200


def test_the_bin_keeps_things_for_30_days(owner, run):
    bin.delete(owner, run.recording)
    for days, left in [(29, 1), (31, 0)]:
        Recording.objects.update(deleted_at=timezone.now() - timedelta(days=days))
        bin.purge_expired()
        assert Recording.objects.count() == left


def test_a_purged_subject_leaves_no_file_result_or_code(api, owner, run):
    signal = run.recording.signal.file
    assert api(owner).post(f"/api/v1/subjects/{run.subject_id}/purge/").status_code == 204
    files.delete_due()
    assert not default_storage.exists(signal)
    assert not Chunk.objects.exists()
    assert "WITHDRAWN" not in str([list(model.objects.values()) for model in apps.get_models()])
    assert AuditEntry.objects.filter(action="purged", actor=owner).count() == 1


def test_the_trail_says_who_did_what_and_a_visit_counts_once(api, web, owner, viewer, run):
    for _ in range(2):
        web(viewer).get(f"/runs/{run.pk}/")
    api(viewer).get(f"/api/v1/runs/{run.pk}/result/", {"format": "csv"})
    entries = api(owner).get("/api/v1/audit/", {"actor": "viewer@"}).json()["results"]
    assert [(entry["action"], entry["label"]) for entry in entries] == [
        ("downloaded", "Spectrogram of WITHDRAWN-7"),
        ("viewed", "WITHDRAWN-7"),
        ("viewed", "Spectrogram of WITHDRAWN-7"),
    ]
    assert api(viewer).get("/api/v1/audit/").json()["count"] == 0


def test_the_trail_is_exported_in_pieces_that_miss_and_repeat_nothing(owner, project):
    for number in range(7):
        audit.record(owner, Action.CHANGED, project, f"change {number}")
    entries = project.audit_entries.all()
    entries.filter(detail__gt="change 2").update(created_at=entries.first().created_at)
    exported = [detail for table in _tables(entries, size=2) for detail in table["detail"]]
    assert exported == list(entries.values_list("detail", flat=True))


def test_the_exported_trail_holds_no_formula(api, owner, project):
    api(owner).post("/api/v1/subjects/", {"project": project.pk, "code": "=SUM(A1)"})
    text = api(owner).get("/api/v1/audit/export/", {"kind": "subject"}).getvalue().decode()
    assert [row["label"] for row in csv.DictReader(text.splitlines())] == ["'=SUM(A1)"]


def test_attributes_typed_on_the_page_keep_numbers_and_leading_zeros(web, owner, run):
    typed = {"code": "S1", "attributes": "Age = 54\r\nsite = 007\r\nmac = 1.50\r\nnote = a = b"}
    web(owner).post(f"/subjects/{run.subject_id}/", typed)
    stored = Recording.objects.get().subject.attributes
    assert stored == {"age": 54, "site": "007", "mac": 1.5, "note": "a = b"}
