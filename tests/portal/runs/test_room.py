import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection

from letheon_portal.projects import bin
from letheon_portal.projects.usage import usage_of
from letheon_portal.recordings.services import change_recording
from letheon_portal.runs import presets
from letheon_portal.runs.estimates import estimate_run
from letheon_portal.runs.limits import TooMuchError
from letheon_portal.runs.models import Chunk, Part, Run
from letheon_portal.runs.services import cancel_run, delete_run, request_run, rerun, rerun_stale
from tests.portal.uploads.sending import post
from tests.portal.uploads.test_quota import limit


def held_bytes():
    rows = [*Chunk.objects.values_list("data"), *Part.objects.values_list("layout")]
    return sum(len(value) for (value,) in rows)


def upgrade():
    """Make the runs as an earlier release left them, and count them as the upgrade does."""
    for run in Run.objects.all():
        run.stored_bytes, run.quality_version, run.key = 0, "", run.key[::-1]
        run.save()
    migration = import_module("letheon_portal.runs.migrations.0005_sizes")
    migration.count_results(apps, SimpleNamespace(connection=connection))


def test_a_result_counts_until_it_is_deleted_or_purged(api, owner, project, make_recording, drain):
    recording = make_recording()
    first, second, third = (
        request_run(owner, recording, "spectrum", {"step_s": s}) for s in (1, 2, 3)
    )
    cancel_run(owner, third)
    assert usage_of(project.pk).used_bytes == first.estimated_bytes + second.estimated_bytes
    drain()
    shown = api(owner).get(f"/api/v1/projects/{project.pk}/usage/").json()
    assert shown["used_bytes"] == shown["result_bytes"] == held_bytes() > 0
    delete_run(owner, first)
    bin.delete(owner, recording)
    assert shown["used_bytes"] > usage_of(project.pk).used_bytes == held_bytes() > 0
    bin.purge(owner, recording)
    assert usage_of(project.pk).used_bytes == 0


def test_results_take_room_from_runs_and_uploads(api, owner, project, make_recording, drain):
    recording = make_recording()
    run = request_run(owner, recording, "spectrum", {})
    drain()
    limit(project, held_bytes() + 100)
    assert "quota" in estimate_run(recording, "indices", {}).refusal
    with pytest.raises(TooMuchError, match="quota"):
        request_run(owner, recording, "indices", {})
    assert post(api(owner), {"a.csv": b"0\n" * 100}, project=project).status_code == 413
    delete_run(owner, run)
    assert request_run(owner, recording, "indices", {}).active


def test_a_full_project_renews_a_stale_run_but_cannot_pile_them_up(owner, project, make_recording):
    recording = make_recording()
    run = request_run(owner, recording, "spectrum", {})
    limit(project, 0)
    change_recording(owner, recording, polarity="reversed")
    successor = rerun(owner, run)
    change_recording(owner, recording, montage="average")
    with pytest.raises(TooMuchError, match="Delete stale runs"):
        rerun(owner, successor)
    delete_run(owner, run)
    assert rerun(owner, successor).active


def test_a_recording_that_was_let_in_gets_its_default_analyses(owner, project, make_recording):
    limit(project, 0)
    presets.start_default_runs(owner, make_recording())
    assert project.runs.filter(method="spectrum").exists()


def test_the_upgrade_counts_earlier_results(owner, project, make_recording, drain):
    request_run(owner, make_recording(), "spectrum", {})
    drain()
    upgrade()
    assert (usage_of(project.pk).used_bytes, usage_of(project.pk).spared_bytes) == (held_bytes(), 0)


def test_a_project_that_earlier_results_overfill_keeps_its_room(
    api, web, owner, project, make_recording, drain
):
    recording = make_recording()
    request_run(owner, recording, "spectrum", {"step_s": 0.2})
    drain()
    limit(project, held_bytes() // 2)
    upgrade()
    assert len(rerun_stale(owner, recording)) == 1
    drain()
    usage = usage_of(project.pk)
    assert (usage.room_bytes, usage.spared_bytes) == (project.quota_bytes, held_bytes())
    assert "don't count" in web(owner).get(f"/projects/{project.pk}/settings/").text
    assert post(api(owner), {"a.csv": b"0\n" * 100}, project=project).status_code == 201
    assert not request_run(owner, recording, "spectrum", {}).spared
    with pytest.raises(TooMuchError, match="quota"):
        request_run(owner, recording, "spectrum", {"step_s": 0.1})


@pytest.mark.django_db(transaction=True)
def test_runs_at_once_cannot_pass_the_quota(owner, project, make_recording):
    recordings = [make_recording(code=f"S{number}") for number in range(6)]
    limit(project, round(2.5 * estimate_run(recordings[0], "spectrum", {}).stored_bytes))
    together = threading.Barrier(len(recordings))

    def ask(recording):
        together.wait()
        try:
            return request_run(owner, recording, "spectrum", {})
        except TooMuchError:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(len(recordings)) as pool:
        assert sum(map(bool, pool.map(ask, recordings))) == 2
