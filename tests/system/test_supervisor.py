import threading

import pytest

from letheon_portal.operations import probe, supervisor
from letheon_portal.operations.errors import OperationError

URL = "http://127.0.0.1:8000/"


@pytest.fixture
def announce_late(monkeypatch, capsys):
    """Returns what is printed if the parts are still like this when the time to start is over."""

    def announce(parts):
        monkeypatch.setattr(supervisor, "HEALTH_S", 0)
        monkeypatch.setattr(probe, "parts", lambda url: parts)
        supervisor._announce(supervisor.Supervisor([], threading.Event()), URL)
        return capsys.readouterr().out

    return announce


def test_a_web_server_that_never_answers_is_a_failed_start(announce_late):
    with pytest.raises(OperationError, match="web server"):
        announce_late({})


def test_a_part_that_is_late_is_named(announce_late):
    said = announce_late({"database": True, "ingest": False})
    assert "Not answering yet: ingest." in said
    assert f"running at {URL}" in said
