"""A subject's page, without a browser."""

import pytest

STORED = {"sex (1=male)": 1, "bed": "12", "note": "late start\nnoisy", "age": 54}


@pytest.fixture
def edit(web, analyst, project):
    """Send the subject's form with one piece of its text replaced, and return the attributes."""
    subject = project.subjects.create(code="S01", attributes=STORED)
    client, address = web(analyst), f"/subjects/{subject.pk}/"

    def send(old, new):
        text = client.get(address).context["form"]["attributes"].value()
        answer = client.post(address, {"code": "S01", "attributes": text.replace(old, new)})
        assert answer.status_code == 302
        subject.refresh_from_db()
        return subject.attributes

    return send


def test_untouched_attributes_stay_as_they_are(edit):
    assert edit("54", "55\r\nagent=propofol") == STORED | {"age": 55, "agent": "propofol"}


def test_a_name_may_hold_an_equals_sign(edit):
    assert edit(") = 1", ") = 2") == STORED | {"sex (1=male)": 2}
