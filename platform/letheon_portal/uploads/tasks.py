"""The ingest queue's jobs. A file is examined alone, then checked and imported with its group."""

from django.db.models import Q

from letheon_portal.jobs.models import Job, Queue
from letheon_portal.jobs.registry import Chore, Kind, register
from letheon_portal.uploads import planning, receiving, rereading
from letheon_portal.uploads.checking import check
from letheon_portal.uploads.examining import examine
from letheon_portal.uploads.expiry import expire
from letheon_portal.uploads.importing import import_group
from letheon_portal.uploads.locking import locked
from letheon_portal.uploads.models import WORKING, FileStatus, Original
from letheon_portal.uploads.names import without_names


def fail_group(job: Job, reason: str) -> None:
    if leader := Original.objects.filter(pk=job.target).first():
        with locked(leader.project_id):
            group = Original.objects.filter(Q(pk=leader.pk) | Q(main=leader), status__in=WORKING)
            group.update(status=FileStatus.FAILED, reason=without_names(reason, [leader.name]))
            planning.advance(leader.upload)


register(
    Kind(name=receiving.EXAMINE, queue=Queue.INGEST, work=examine, failed=fail_group),
    Kind(name=planning.CHECK, queue=Queue.INGEST, work=check, failed=fail_group),
    Kind(name=planning.IMPORT, queue=Queue.INGEST, work=import_group, failed=fail_group),
    Kind(
        name=rereading.REREAD,
        queue=Queue.INGEST,
        work=rereading.read_anew,
        failed=rereading.keep_as_it_was,
    ),
    Chore(expire, 600),
)
