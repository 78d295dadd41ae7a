"""A refusal stays short, however large the input that it is about."""

import pytest

import letheon
from letheon_portal.jobs.claims import claim_next
from letheon_portal.jobs.worker import perform
from tests.portal.cast import noise
from tests.portal.uploads.sending import UPLOADS, post

WORD, WORDS, MANY = "x" * 10**6, "x " * 500_000, ["x"] * 100_000
PARAMETERS = {
    "word": {"window_s": WORD},
    "words": {"window_s": WORDS},
    "key": {WORD: 1},
    "list": {"channels": MANY},
    "channel": {"channels": [WORDS]},
    "band": {"bands": [WORD]},
    "band name": {"bands": {WORD: [1, 2]}},
    "nested": {"bands": {"a": [MANY]}},
    "keys": {f"key{number}": 1 for number in range(50_000)},
}


@pytest.mark.parametrize("parameters", PARAMETERS.values(), ids=PARAMETERS)
def test_parameters_are_not_echoed(api, owner, make_recording, parameters):
    with pytest.raises(letheon.InputError) as error:
        letheon.analyze(noise(), "band_power", **parameters)
    assert len(f"{error.value} {error.value.option}") < 1500
    body = {"recording": make_recording().pk, "method": "band_power", "parameters": parameters}
    response = api(owner).post("/api/v1/runs/", body, format="json")
    assert (response.status_code, len(response.content) < 3000) == (400, True)


def test_a_shortened_refusal_keeps_its_cause_and_its_way_out():
    with pytest.raises(letheon.InputError, match=r'^The recording has no channel "x+….*Fz, Cz\.$'):
        letheon.analyze(noise(), "spectrum", channels=[WORD])


def test_no_field_of_the_api_is_echoed(api, owner, project, make_recording):
    recording, client = make_recording(), api(owner)
    valid = {"project": project.pk, "recording": recording.pk}
    for route, fields in {
        "runs": ["method", "recording", "parameters"],
        "comparisons": ["kind", "cohorts", "analyses", "if_missing"],
        "cohorts": ["rules", "subjects"],
        "subjects": ["code", "attributes"],
        "marks": ["kind", "channels", "start_s"],
        "invitations": ["role", "email"],
    }.items():
        for field in fields:
            for value in (WORDS, [{}] * 3000, {WORD: [WORD]}):
                response = client.post(f"/api/v1/{route}/", valid | {field: value}, format="json")
                assert (response.status_code, len(response.content) < 8000) == (400, True), field


def test_a_form_echoes_a_large_input_neither_in_its_error_nor_in_its_box(
    web, owner, make_recording
):
    client, url = web(owner), f"/recordings/{make_recording().pk}/analyse/dtf/"
    usual = len(client.get(url).content)
    for field in ("channels", "window_s", "bands", "order_selection"):
        response = client.post(url, {field: WORDS})
        assert "errorlist" in response.text
        assert len(response.content) < usual + 3000


def test_a_reader_does_not_echo_a_file(api, owner, project):
    cell, client = WORDS[:100_000], api(owner)
    files = {
        "subjects.csv": "code,age\nP1,1\n" + ",2\n" * 5000,
        "twice.csv": f"code,age\n{cell},1\nP2,1\nP3,1\nP4,1\nP5,1\n{cell},2\n",
        "events.csv": f"onset,duration,label\n{cell},20,baseline\n",
    }
    sent = post(client, {name: text.encode() for name, text in files.items()}, project=project)
    while claim := claim_next("ingest"):
        perform(claim)
    assert len(client.get(f"{UPLOADS}{sent.json()['id']}/").content) < 10_000
