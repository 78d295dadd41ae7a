"""A whole data folder on a small file system of the test's own, which really fills up."""

import re
import shutil
import subprocess
from contextlib import contextmanager

import psycopg
import pytest

from tests.portal_process import alive, wait_for
from tests.system.faults.lab import Lab
from tests.web.signing_in import rest

DISK_MB = 200
NEW_JOURNAL_FILE = "SELECT pg_switch_wal(), pg_logical_emit_message(true, 'test', 'more')"


@pytest.fixture(scope="module")
def cramped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cramped")
    (disk := folder / "data").mkdir()
    if not shutil.which("mount"):
        pytest.skip("There is no `mount` to make a small file system with.")
    command = ["mount", "-t", "tmpfs", "-o", f"size={DISK_MB}m,mode=700", "tmpfs", disk]
    if (mounting := subprocess.run(command, capture_output=True, text=True)).returncode:
        pytest.skip(f"A small file system can't be mounted here: {mounting.stderr.strip()}")
    try:
        with Lab(folder) as lab:
            lab.start().prepare()
            with lab.client:
                yield lab
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@contextmanager
def no_room(lab):
    """Fill the disk, and yield a function that takes any room that has been freed since."""
    ballast = lab.data_dir / "ballast"

    def fill():
        with ballast.open("ab", buffering=0) as file, pytest.raises(OSError, match="No space"):
            file.writelines([bytes(2**20)] * (DISK_MB + 1))

    try:
        fill()
        yield fill
    finally:
        ballast.unlink()


def assert_nothing_was_lost(lab, run):
    """The run has one right result, or says why not and then gets one. All else is as it was."""
    wait_for(lab.is_healthy, "every part to work again")
    if (state := lab.outcome(run))["status"] == "failed":
        assert "disk is full" in state["error"] or "database" in state["error"]
        assert lab.results_of(run) == 0
        run = lab.submit()
    lab.assert_one_right_result(run)
    lab.client.call("DELETE", f"runs/{run}/")
    lab.upload(path := lab.new_file())
    for sent in (lab.folder / "sent-0" / path.name, path):
        lab.assert_whole(sent)
    assert "The data are whole" in lab.run("check").stdout
    lab.assert_in_order()


def submit_anew(lab):
    for run in lab.client.table("runs/").itertuples():
        lab.client.call("DELETE", f"runs/{run.id}/")
    return lab.submit()


def test_nothing_is_lost_when_the_tables_have_no_room(cramped):
    lab, accepted = cramped, []
    lab.sql(NEW_JOURNAL_FILE)  # So that the journal has room for the whole test.
    with rest(lab) as api, no_room(lab) as fill:
        run = submit_anew(lab)
        for number in range(2000):
            fill()
            body = {"project": lab.project, "code": f"S{number}", "attributes": {"note": "x" * 150}}
            if (answer := api.post("subjects/", json=body)).status_code != 201:
                break
            accepted.append(body["code"])
        assert (answer.status_code, answer.json()["code"]) == (507, "disk_full")
    assert_nothing_was_lost(lab, run)
    codes = lab.client.table("subjects/", project=lab.project)["code"]
    assert set(codes[codes.str.fullmatch(r"S\d+")]) == set(accepted)


def exhaust_journal(lab, fill):
    """Make PostgreSQL begin new journal files until it can't, and return its last words."""
    for _ in range(20):
        fill()
        try:
            lab.sql(NEW_JOURNAL_FILE)
        except psycopg.OperationalError as error:
            return str(error)
    return ""


def test_nothing_is_lost_when_the_journal_has_no_room(cramped):
    lab = cramped
    with rest(lab) as api, lab.fault("result_written", "wait"):
        run, keeper = submit_anew(lab), lab.part("database").parent()
        lab.struck_process()
        with no_room(lab) as fill:
            assert re.search("pg_wal.*No space left", exhaust_journal(lab, fill))
            wait_for(lambda: fill() or not alive([keeper]), "several restarts to fail")
            answer = api.get("runs/")
            assert (answer.status_code, "disk is full" in answer.json()["message"]) == (503, True)
    assert_nothing_was_lost(lab, run)

    lab.stop()
    with no_room(lab):
        refused = lab.run("backup", lab.folder, check=False)
    assert (refused.returncode, "disk is full" in refused.stderr) == (1, True)
