"""The death of the database, of the web server, and of everything at once."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import ANY

import httpx
import psutil
import pytest

from letheon_client import transfer
from tests.web.signing_in import rest


@pytest.fixture
def meanwhile():
    """Runs a call in the background, as a user's script would go on by itself."""
    with ThreadPoolExecutor() as pool:
        yield pool.submit


def test_a_run_and_an_import_outlive_a_crash_of_the_database(lab, meanwhile):
    path = lab.new_file()
    with lab.fault("result_written", "wait"):
        run = lab.submit()
        lab.struck_process()
        with lab.fault("file_written", "wait", "signals/"):
            sending = meanwhile(lab.upload, path)
            lab.struck_process()
            server = lab.part("database")
            lab.kill(server, *server.children())
    lab.assert_one_right_result(run)
    sending.result(120)
    lab.assert_whole(path)


def test_without_the_database_callers_are_told_to_come_back(lab, meanwhile):
    with rest(lab) as api, lab.without("database"):
        submitting = meanwhile(lab.submit)
        answer = api.get("runs/")
        page = httpx.get(lab.url, cookies={"sessionid": "0" * 32}, trust_env=False, timeout=60)
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")
    assert answer.json() == {"code": "unavailable", "message": ANY, "details": {}}
    assert (page.status_code, "The database failed" in page.text) == (503, True)
    lab.assert_one_right_result(submitting.result(120))


def test_an_upload_outlives_a_web_server_that_is_killed_in_mid_file(lab, meanwhile, monkeypatch):
    path = lab.new_file()
    monkeypatch.setattr(transfer, "PART_BYTES", path.stat().st_size // 3)
    send_part, sent = transfer._send_part, []

    def send_and_note(connection, route, offset, part):
        sent.append(offset)
        if len(sent) != 2:
            return send_part(connection, route, offset, part)
        with lab.fault("file_written", "wait"):
            sending = meanwhile(send_part, connection, route, offset, part)
            lab.struck_process()
            assert lab.strays()
            server = lab.part("web")
            lab.kill(server, *server.children())
        return sending.result(120)

    monkeypatch.setattr(transfer, "_send_part", send_and_note)
    lab.upload(path)
    assert len(sent) > 2
    lab.assert_whole(path)


def test_after_every_process_is_killed_the_next_start_finishes_their_work(lab, meanwhile):
    path = lab.new_file()
    with lab.fault("result_written", "wait"):
        run = lab.submit()
        lab.struck_process()
        with lab.fault("file_written", "wait", "signals/"):
            sending = meanwhile(lab.upload, path)
            lab.struck_process()
            lab.kill(psutil.Process(lab.process.pid), *lab.processes())
    lab.process.wait()
    lab.start()
    lab.assert_one_right_result(run)
    sending.result(120)
    lab.assert_whole(path)


def test_an_orderly_stop_uses_up_no_attempt(lab):
    used = "SELECT attempt, attempt - spared FROM jobs_job WHERE target = %s"
    with lab.fault("computed", "seize"):
        run = lab.submit()
        lab.struck_process()
        # As after two crashes: were the stop to count, the run would now fail.
        lab.sql("UPDATE jobs_job SET attempt = 3 WHERE target = %s RETURNING id", run)
        assert lab.stop() == 0
    lab.start()
    lab.assert_one_right_result(run)
    assert lab.sql(used, run) == [(4, 3)]
