"""From an invitation to its end, as an owner, an analyst, a viewer and a stranger live it."""

import re

from playwright.sync_api import expect

from tests.portal.uploads.sending import edf
from tests.system.studies import keep_automatic
from tests.web.signing_in import plots_settle, rest, sign_in


def tab(page, name):
    page.get_by_role("navigation", name="Project").get_by_role("link", name=name).click()


def joins(owner, guest, role):
    """The owner invites, and passes the link on; the guest opens an account and the project."""
    tab(owner, "Members")
    owner.get_by_label("Email").fill(f"story-{role}@example.org")
    owner.locator("form.card").get_by_label("Role").select_option(role)
    owner.get_by_role("button", name="Invite").click()
    guest.goto(owner.locator("#secret").inner_text())
    guest.get_by_label("Your name").fill(role.title())
    guest.get_by_label("Password").fill("a password of some length")
    guest.get_by_role("button", name="Create account").click()
    guest.get_by_role("link", name="The whole story").click()


def sends_by_link(owner, stranger, path):
    tab(owner, "Upload")
    owner.get_by_role("link", name=re.compile("upload links", re.I)).click()
    owner.get_by_label("For whom").fill("St Elsewhere")
    owner.get_by_role("button", name="Create link").click()
    stranger.goto(owner.locator("#secret").inner_text())
    stranger.set_input_files("#choose-files", path)
    stranger.get_by_text("readable", exact=True).wait_for()


def accepts_and_analyses(analyst):
    tab(analyst, "Upload")
    analyst.get_by_role("row").filter(has_text="St Elsewhere").get_by_role("link").click()
    analyst.get_by_label(re.compile("^Subject of")).fill("E1")
    assert "Jane" not in analyst.content()
    analyst.get_by_role("button", name="Accept 1 recording").click()
    analyst.get_by_role("link", name="Open the recording").click()
    analyst.locator("nav.side").get_by_role("link", name="Spectrogram").click()
    analyst.get_by_role("button", name="Run analysis").click()
    analyst.locator("lab-plot[name=spectrogram][state=drawn]").wait_for()


def looks_but_cannot_change(viewer):
    tab(viewer, "Recordings")
    viewer.get_by_role("link", name="E1").click()
    viewer.locator("nav.side").get_by_role("link", name="Spectrogram").click()
    viewer.get_by_text("Download numbers").wait_for()
    assert plots_settle(viewer)["spectrogram"] == "drawn"
    with viewer.expect_download() as download:
        viewer.get_by_label("Spectrogram as CSV").click()
    assert "E1" in download.value.suggested_filename
    expect(viewer.get_by_text(re.compile("Change parameters|Delete this run"))).to_have_count(0)


def revokes(owner):
    owner.on("dialog", lambda dialog: dialog.accept())
    owner.get_by_role("button", name="Revoke").click()
    owner.get_by_text("revoked").wait_for()
    tab(owner, "Members")
    row = owner.get_by_role("row").filter(has_text="story-viewer@")
    row.get_by_role("button", name="Remove").click()
    row.wait_for(state="detached")


def test_invite_upload_by_link_accept_analyse_view_and_revoke(
    new_page, page_problems, portal, tmp_path
):
    owner, analyst, viewer, stranger = (new_page() for _ in range(4))
    (path := tmp_path / "Jane Doe.edf").write_bytes(edf())
    sign_in(owner, portal).get_by_label("Name").fill("The whole story")
    owner.get_by_role("button", name="Create project").click()
    owner.wait_for_url("**/projects/*/")
    with rest(portal) as api:
        keep_automatic(api, owner.url.split("/")[4])

    joins(owner, analyst, "analyst")
    joins(owner, viewer, "viewer")
    sends_by_link(owner, stranger, path)
    accepts_and_analyses(analyst)
    looks_but_cannot_change(viewer)
    stranger.reload()
    stranger.get_by_text("1 recording accepted").wait_for()
    assert not page_problems

    revokes(owner)
    assert [page.reload().status for page in (stranger, viewer, analyst)] == [404, 404, 200]
    page_problems[:] = [problem for problem in page_problems if "404" not in problem]
    tab(owner, "Audit")
    for action in ("viewed", "downloaded"):
        rows = owner.get_by_role("row").filter(has_text="story-viewer@").filter(has_text=action)
        expect(rows.first).to_contain_text("E1")
    assert "Jane" not in owner.content() + portal.log
