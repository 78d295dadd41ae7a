"""Workers whose processes are spawned, as on macOS, and what /healthz says about workers."""

import time

import httpx
import pytest

from letheon_portal.jobs.health import SILENCE
from tests.portal_process import wait_for
from tests.system.faults.lab import Lab


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("spawned")) as lab:
        lab.env |= {"LETHEON_TEST_START_METHOD": "spawn", "LETHEON_WORKERS": "1"}
        lab.start().prepare()
        with lab.client:
            yield lab


def parts(lab):
    return httpx.get(f"{lab.url}/healthz", trust_env=False, timeout=60).json()


def test_a_spawned_process_does_a_job_and_finds_a_restarted_database(lab):
    with lab.fault("computed", "wait"):
        run = lab.submit()
        assert "billiard.spawn" in " ".join(lab.struck_process().cmdline())
    lab.assert_one_right_result(run)
    lab.client.call("DELETE", f"runs/{run}/")
    with lab.without("database"):
        pass
    lab.assert_one_right_result(lab.submit())


def test_health_needs_work_and_not_only_a_worker(lab):
    """One worker computes for longer than health remembers, while the other is stuck."""
    (stuck,) = [p for p in lab.part("ingest").children() if "billiard.spawn" in str(p.cmdline())]
    with lab.fault("computed", "compute"):
        run = lab.submit()
        lab.struck_process()
        outlasted = time.monotonic() + SILENCE.total_seconds() + 1
        stuck.suspend()
        try:
            wait_for(lambda: not parts(lab)["ingest"], "the stuck worker to be noticed")
            time.sleep(max(outlasted - time.monotonic(), 0))
            wait_for(lambda: parts(lab)["analysis"], "the long job to count as work")
        finally:
            stuck.resume()
        wait_for(lab.is_healthy, "the idle worker to finish an empty job")
    lab.assert_one_right_result(run)
