"""The estimate in a run's form and a preset's, in Chromium."""

from playwright.sync_api import expect

from tests.portal.uploads.sending import edf
from tests.portal_process import wait_for
from tests.system.studies import keep_automatic
from tests.web.signing_in import rest, sign_in


def test_the_estimate_follows_the_parameters(page, portal):
    with rest(portal) as api:
        project = api.post("projects/", json={"name": "Estimates"}).json()["id"]
        keep_automatic(api, project, "spectrum")
        api.post("uploads/", data={"project": project}, files=[("file", ("S01.edf", edf()))])

        def recordings():
            return api.get("recordings/", params={"project": project}).json()["results"]

        wait_for(recordings, "the import", 300)
        recording = recordings()[0]["id"]
    sign_in(page, portal).goto(f"{portal.url}/recordings/{recording}/analyse/spectrum/")
    estimate = page.locator("#estimate")
    expect(estimate).to_contain_text("kB of results", timeout=60_000)
    page.get_by_text("Advanced").click()
    page.get_by_label("Step (s)").fill("soon")
    expect(estimate).to_contain_text("No estimate", timeout=60_000)
    page.goto(f"{portal.url}/projects/{project}/analyses/indices/")
    expect(estimate).to_contain_text("would start 1 run", timeout=60_000)

    with rest(portal) as api:
        api.patch(f"administration/projects/{project}/", json={"quota_bytes": 1}).raise_for_status()
    page.goto(f"{portal.url}/recordings/{recording}/analyse/indices/")
    refusal = estimate.locator(".notice").inner_text(timeout=60_000)
    page.get_by_role("button", name="Run analysis").click()
    expect(page.locator(".errorlist")).to_have_text(refusal, timeout=60_000)
    expect(estimate).to_contain_text("of results", timeout=60_000)
    expect(page.get_by_text(refusal)).to_have_count(1)
