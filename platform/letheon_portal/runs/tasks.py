"""The job that computes one part of a run."""

from django.utils import timezone

from letheon import InputError
from letheon.method import Report
from letheon.methods import execute, provenance
from letheon_portal.jobs.claims import Claim, LostClaimError
from letheon_portal.jobs.models import Job, Queue, Status
from letheon_portal.jobs.registry import Kind, register
from letheon_portal.recordings.inputs import open_recording
from letheon_portal.runs import services
from letheon_portal.runs.models import Run
from letheon_portal.runs.planning import parameters_of
from letheon_portal.runs.results import store_part


def compute_part(claim: Claim) -> None:
    runs = Run.objects.filter(pk=claim.target)
    run = runs.select_related("recording__signal").first()
    if run is None:
        return
    if (run.signal_key, run.method_version) != (run.recording.signal_key, run.analysis.version):
        raise InputError("The recording was read anew, or Letheon upgraded, meanwhile. Run again.")
    runs.filter(status=Status.QUEUED).update(status=Status.RUNNING)
    recording = open_recording(run.recording, run.inputs)
    parameters = parameters_of(run, claim.job.part)
    result = execute(recording, run.analysis, parameters, Report(claim.progress))
    result.attrs |= provenance(parameters.cleaned(recording), run.analysis, parameters_of(run))
    result.attrs["checksum"] = run.recording.checksum
    with claim.finishing():
        store_part(run, claim.job.part, result, run.analysis.split and run.analysis.split[1])
        # The lock makes the parts commit in turn, so the last one sees all the others.
        if not runs.filter(status=Status.RUNNING).select_for_update(no_key=True):
            raise LostClaimError
        if run.results.count() == run.parts:
            runs.update(status=Status.DONE, ended_at=timezone.now())


def fail_run(job: Job, reason: str) -> None:
    services.end_run(job.target, Status.FAILED, reason)


register(Kind(name=services.JOB, queue=Queue.ANALYSIS, work=compute_part, failed=fail_run))
