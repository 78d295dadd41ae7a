"""The ingest queue's jobs. A file is examined alone, then checked and imported with its group."""

from functools import partial

from django.db.models import Q

from letheon_portal.jobs.models import Job, Queue
from letheon_portal.jobs.registry import Chore, Kind, register
from letheon_portal.uploads import planning, receiving, rereading
from letheon_portal.uploads.checking import check
from letheon_portal.uploads.examining import examine
from letheon_portal.uploads.expiry import expire
from letheon_portal.uploads.importing import import_group
from letheon_portal.uploads.locking import lock_project_of
from letheon_portal.uploads.models import WORKING, FileStatus, Original
from letheon_portal.uploads.names import without_names


def fail_group(job: Job, reason: str) -> None:
    if leader := Original.objects.filter(pk=job.target).first():
        group = Original.objects.filter(Q(pk=leader.pk) | Q(main=leader), status__in=WORKING)
        group.update(status=FileStatus.FAILED, reason=without_names(reason, [leader.name]))
        planning.advance(leader.upload)


_kind = partial(Kind, queue=Queue.INGEST, lock=lock_project_of)
register(
    _kind(name=receiving.EXAMINE, work=examine, failed=fail_group),
    _kind(name=planning.CHECK, work=check, failed=fail_group),
    _kind(name=planning.IMPORT, work=import_group, failed=fail_group),
    _kind(name=rereading.REREAD, work=rereading.read_anew, failed=rereading.keep_as_it_was),
    Chore(expire, 600),
)
