"""A request reads a row, and another request changes it before the first one writes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.http import Http404
from django.utils import timezone

from letheon import InputError
from letheon_portal.jobs.claims import claim_next
from letheon_portal.jobs.worker import perform
from letheon_portal.projects import bin, members
from letheon_portal.projects.models import Subject
from letheon_portal.projects.subjects import save_subject
from letheon_portal.recordings.marks import save_mark
from letheon_portal.recordings.models import Mark
from letheon_portal.recordings.services import change_recording
from letheon_portal.runs.models import Part
from letheon_portal.runs.presets import save_preset
from letheon_portal.runs.services import request_run
from tests.portal_process import wait_for


def again(row):
    return type(row).objects.get(pk=row.pk)


@pytest.mark.parametrize(
    "write",
    [
        lambda user, recording: save_subject(user, recording.subject, attributes={"age": 61}),
        lambda user, recording: bin.delete(user, recording),
        lambda user, recording: change_recording(user, recording, label="late"),
        lambda user, recording: request_run(user, recording, "spectrum", {}),
    ],
    ids=["subject", "bin", "recording", "run"],
)
def test_a_late_write_is_a_404_and_brings_no_purged_subject_back(owner, make_recording, write):
    recording = make_recording()
    bin.purge(owner, again(recording.subject))
    with pytest.raises(Http404):
        write(owner, recording)
    assert not Subject.objects.exists()


def test_a_late_edit_leaves_a_subject_in_the_bin(owner, project):
    subject = project.subjects.create(code="S1")
    bin.delete(owner, again(subject))
    save_subject(owner, subject, code="S2")
    assert again(subject).deleted_at


def test_a_late_edit_brings_no_mark_or_preset_back(owner, project, make_recording):
    mark = save_mark(owner, Mark(recording=make_recording(), kind="note", start_s=1, end_s=2))
    preset = project.presets.first()
    again(mark).delete(), again(preset).delete()
    with pytest.raises(Http404):
        save_mark(owner, mark, label="late")
    with pytest.raises(Http404):
        save_preset(owner, preset, {"name": "Late"})


def test_someone_who_has_just_become_the_last_owner_cannot_leave(owner, analyst, project):
    as_analyst = project.memberships.get(user=analyst)
    members.change_role(owner, again(as_analyst), "owner")
    members.remove_member(owner, project.memberships.get(user=owner))
    with pytest.raises(InputError, match="last owner"):
        members.remove_member(analyst, as_analyst)


def test_what_is_restored_while_the_bin_is_emptied_stays(project, monkeypatch):
    long_ago = timezone.now() - timedelta(days=31)
    for code in "AB":
        project.subjects.create(code=code, deleted_at=long_ago)
    # Each purge writes to the trail, which is the moment at which the other is restored.
    monkeypatch.setattr(bin.audit, "record", lambda *_: Subject.objects.update(deleted_at=None))
    bin.purge_expired()
    assert Subject.objects.count() == 1


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("kind", ["project", "subject", "recording"])
def test_a_purge_takes_the_result_that_a_worker_commits_meanwhile(owner, make_recording, kind):
    run = request_run(owner, make_recording(), "spectrum", {})
    thing = run.recording if kind == "recording" else getattr(run.recording, kind)

    def purge():
        with closing(connection):
            bin.purge(owner, thing)

    def purge_waits():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
            )
            return cursor.rowcount

    with ThreadPoolExecutor(1) as pool, transaction.atomic():
        perform(claim_next("analysis"))
        purging = pool.submit(purge)
        wait_for(purge_waits, "the purge to meet the worker")
    purging.result()
    assert not Part.objects.exists()
