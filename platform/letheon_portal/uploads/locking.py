"""The one lock under which uploads change."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from letheon_portal.jobs.models import Job
from letheon_portal.projects.models import Project
from letheon_portal.uploads.models import Original


@contextmanager
def locked(project_id: UUID) -> Iterator[None]:
    """Hold the project's row, so that quota, duplicates and subject codes see no race."""
    with transaction.atomic():
        _lock(Project.objects.filter(pk=project_id))
        yield


def lock_project_of(job: Job) -> None:
    """Take that lock before a file's job ends, since requests replace jobs while they hold it."""
    _lock(Project.objects.filter(pk__in=Original.objects.filter(pk=job.target).values("project")))


def _lock(project: QuerySet[Project]) -> None:
    project.select_for_update(no_key=True).only("pk").first()
