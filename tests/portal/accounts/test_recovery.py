"""Getting back into an account, and what that means for whoever had it before."""

import io
import re

import pytest
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command
from django.test import Client
from rest_framework.test import APIClient

from letheon_portal.accounts.tokens import create_token
from tests.portal.accounts.test_sign_in import set_password_at


def by_token(user):
    return APIClient(headers={"Authorization": f"Bearer {create_token(user, name='t')[1]}"})


def give_second_factor(user):
    Authenticator.objects.create(user=user, type="totp", data={"secret": "s"})


def test_a_reset_password_ends_the_accounts_sign_ins_and_tokens(api, administrator, owner):
    before = [api(owner), by_token(owner)]
    url = api(administrator).post(f"/api/v1/users/{owner.pk}/password-reset/").json()["url"]
    set_password_at(Client(), url)
    assert [client.get("/api/v1/users/me/").status_code for client in before] == [401, 401]


@pytest.mark.parametrize("route", ["password-reset", "two-factor-reset"])
def test_an_administrators_token_opens_no_account(administrator, owner, route):
    response = by_token(administrator).post(f"/api/v1/users/{owner.pk}/{route}/")
    assert (response.status_code, "Sign in" in response.json()["message"]) == (403, True)


def test_a_lost_second_factor_is_removed_and_the_projects_trail_shows_each_help(
    api, web, administrator, owner, analyst
):
    give_second_factor(analyst)
    assert b"Remove two-factor" in web(administrator).get("/administration/users/").content
    for route in ("two-factor", "reset"):
        web(administrator).post(f"/administration/users/{analyst.pk}/{route}/")
    assert not Authenticator.objects.exists()
    entries = api(owner).get("/api/v1/audit/", {"actor": "admin@"}).json()["results"]
    assert [(entry["label"], entry["detail"]) for entry in entries] == [
        ("analyst@example.org as analyst", detail)
        for detail in ("link to reset the password", "second factor removed")
    ]


def test_an_administrator_cannot_remove_their_own_second_factor_unchecked(api, administrator):
    give_second_factor(administrator)
    api(administrator).post(f"/api/v1/users/{administrator.pk}/two-factor-reset/")
    assert Authenticator.objects.exists()


def test_a_sole_administrator_gets_back_in_from_the_command_line(
    api, administrator, project, owner
):
    project.memberships.create(user=administrator, role="viewer")
    give_second_factor(administrator)
    before, said = [api(administrator), by_token(administrator)], io.StringIO()
    call_command(
        "recover_account", "Admin@example.org", "--password", "--second-factor", stdout=said
    )
    assert [client.get("/api/v1/users/me/").status_code for client in before] == [401, 401]

    password, client = re.search(r"password (\S+)", said.getvalue())[1], Client()
    client.post("/accounts/login/", {"login": administrator.email, "password": password})
    (entry,) = client.get("/api/v1/administration/operations/").json()["results"]
    assert entry["message"] == "admin@example.org: password replaced and second factor removed."
    newest = api(owner).get("/api/v1/audit/").json()["results"][0]
    assert newest["detail"].endswith("second factor removed on the server's command line")


def test_the_command_changes_only_what_was_lost(administrator):
    give_second_factor(administrator)
    with pytest.raises(CommandError, match="Say what was lost"):
        call_command("recover_account", administrator.email)
    with pytest.raises(CommandError, match=r"Administrators: admin@example\.org"):
        call_command("recover_account", "typo@example.org", "--password")
    call_command("recover_account", administrator.email, "--second-factor", stdout=io.StringIO())
    administrator.refresh_from_db()
    assert administrator.check_password("correct horse battery")
    give_second_factor(administrator)
    call_command("recover_account", administrator.email, "--password", stdout=io.StringIO())
    assert Authenticator.objects.exists()
