"""A cut network between a worker and the database."""

import sys

import pytest
from psycopg.conninfo import conninfo_to_dict

from letheon_portal.operations.children import Child, stop_all
from tests.portal_process import alive, wait_for
from tests.system.faults.relay import Relay

WORKER = (
    "celery --app=letheon_portal.celery:app worker --queues=analysis --concurrency=1 "
    "--hostname=far --without-gossip --without-mingle --without-heartbeat"
)


@pytest.fixture(scope="module")
def network(shared_lab):
    """The relay of a distant worker, which does every analysis while the portal's own is paused."""
    lab, own = shared_lab, shared_lab.part("analysis")
    target = f"{conninfo_to_dict(lab.database_url)['host']}/.s.PGSQL.5432"
    with Relay(target) as relay, (lab.folder / "far.log").open("wb") as log:
        env = lab.env | {
            "DATABASE_URL": f"postgresql://letheon@127.0.0.1:{relay.port}/postgres",
            # Spelt differently, so that the lab doesn't take this worker for an orphan.
            "LETHEON_TEST_FAULTS": f"{lab.flags}/",
            "CELERY_SKIP_CHECKS": "1",
        }
        far = Child("far", [sys.executable, "-m", *WORKER.split()], env=env, stdout=log, stderr=log)
        own.suspend()
        try:
            yield relay
        finally:
            own.resume()
            stop_all([far])


@pytest.mark.parametrize("point", ["computed", "result_written"])
def test_a_run_outlives_a_reset_connection(network, lab, point):
    with lab.fault(point, "wait"):
        run = lab.submit()
        lab.struck_process()
        network.reset()
    lab.assert_one_right_result(run)
    assert lab.attempts(run) == 2


def test_a_run_outlives_a_network_that_falls_silent_as_it_stores_the_result(network, lab):
    with lab.fault("result_written", "wait"):
        run = lab.submit()
        cut_off = lab.struck_process()
        network.admits = False
        network.silence()
    # The database frees the rows that the worker has locked, and the worker frees its place.
    handed_on = "SELECT FROM jobs_job WHERE target = %s AND status = 'queued'"
    wait_for(lambda: lab.sql(handed_on, run), "the job to be handed on")
    wait_for(lambda: not alive([cut_off]), "the process to give up")
    assert lab.results_of(run) == 0
    network.admits = True
    lab.assert_one_right_result(run)
    assert lab.attempts(run) == 2
