"""A project's lists, without a browser."""

import re

import pytest

from letheon_portal.runs.services import request_run


@pytest.mark.parametrize("tab", ["", "subjects/", "cohorts/new/"])
def test_codes_are_listed_as_people_count(web, analyst, project, make_recording, tab):
    for code in ("case10", "control1", "Case9", "case2"):
        make_recording(code=code)
    page = web(analyst).get(f"/projects/{project.pk}/{tab}").text
    assert re.findall(r">([cC]\w+\d)</a>", page) == ["case2", "Case9", "case10", "control1"]


def test_a_runs_parameters_are_named_as_on_its_form(web, analyst, make_recording):
    recording = make_recording()
    request_run(analyst, recording, "spectrum", {"window_s": 8, "reject_artefacts": False})
    page = web(analyst).get(f"/recordings/{recording.pk}/").text
    assert "Window (s): 8" in page
    assert "Reject artefacts: no" in page


def test_a_part_that_follows_a_job_reloads_its_page_after_a_sign_out(client, project):
    answer = client.get(f"/projects/{project.pk}/", headers={"HX-Request": "true"})
    assert answer.headers["HX-Refresh"] == "true"


def test_no_code_is_offered_by_a_portal_that_sends_no_mail(web, analyst):
    page = web(analyst).get("/accounts/reauthenticate/").text
    assert "Confirm access" in page
    assert "/accounts/reauthenticate/code/" not in page
