"""A new quality check for recordings whose stored one is outdated.

It leaves a recording's keys alone, so it makes no run stale.
"""

from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from letheon_portal.jobs import files
from letheon_portal.jobs import services as jobs
from letheon_portal.jobs.models import ACTIVE, Job, Status
from letheon_portal.recordings import inputs, store
from letheon_portal.recordings.models import QUALITY_VERSION, Recording, Signal

JOB = "quality-renewal"
RETRY_AFTER = timedelta(days=1)
MOST_QUEUED_AT_ONCE = 500


def request_renewal(recording_id: UUID) -> None:
    # One lane for all, so that a whole archive takes turns with any one user's uploads.
    jobs.enqueue(JOB, recording_id, lane=JOB)


def queue_outdated() -> None:
    """Ask for the renewals that are due, as after an upgrade, a restore or a failure."""
    failed_lately = Q(status=Status.FAILED, ended_at__gt=Now() - RETRY_AFTER)
    asked = Job.objects.filter(Q(status__in=ACTIVE) | failed_lately, kind=JOB).values("target")
    due = Recording.objects.alive().exclude(quality_version=QUALITY_VERSION).exclude(pk__in=asked)
    for pk in due.order_by("-created_at").values_list("pk", flat=True)[:MOST_QUEUED_AT_ONCE]:
        with transaction.atomic():
            request_renewal(pk)


def why_not_renewed(recording: Recording) -> str:
    failed = Job.objects.filter(kind=JOB, target=recording.pk, status=Status.FAILED)
    return failed.values_list("error", flat=True).first() or ""


def renew(recording_id: UUID, progress: Callable[[float], None]) -> None:
    """Check a recording's quality anew. Call it outside any transaction, as often as you like."""
    recordings = Recording.objects.filter(pk=recording_id).order_by()
    if (before := recordings.select_related("signal").first()) is None:
        return None
    opened, stored = inputs.open_recording(before), store.current_survey(before)
    quality = store.check_quality(opened, progress, saved_as=stored.file if stored else None)
    with transaction.atomic():
        recording = recordings.select_for_update(no_key=True).first()
        # It may have been purged or read anew meanwhile, or have got a survey from another job.
        if recording is None or not Signal.objects.filter(file=before.signal.file).exists():
            return files.delete_later(quality.file)
        if stored is None and store.current_survey(recording):
            return files.delete_later(quality.file)
        store.set_quality(recording, quality)
        return inputs.refresh(recording)
