"""Sign-in through an OpenID Connect provider of the test's own, on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest

from letheon_portal.accounts.services import note_address
from letheon_portal.accounts.tokens import create_token, use_token
from letheon_portal.projects.invitations import invite

TENANT = "0a1b2c3d-0000-4000-8000-000000000001"
OTHER_TENANT = "0a1b2c3d-0000-4000-8000-000000000002"


class Provider(BaseHTTPRequestHandler):
    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        base = f"http://127.0.0.1:{self.server.server_port}"
        endpoints = {
            f"{name}_endpoint": f"{base}/{name}" for name in ("authorization", "token", "userinfo")
        }
        issuer, tokens = f"{base}/{TENANT}/v2.0", {"access_token": "access"}
        if self.server.claims is not None:
            claims = {"iss": issuer, "aud": "id", "sub": "7", "exp": time.time() + 600}
            tokens["id_token"] = jwt.encode(claims | self.server.claims, "k" * 32)
        bodies = {"/token": tokens, "/userinfo": self.server.person}
        endpoints |= {"issuer": issuer, "jwks_uri": f"{base}/keys"}
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(bodies.get(self.path, endpoints)).encode())

    do_GET = do_POST = answer


@pytest.fixture
def sign_in_as(client, settings, db, monkeypatch):
    """Signs in with the provider's word for an address, and returns who the portal then sees."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        app = {"provider_id": "lab", "name": "Lab", "client_id": "id", "secret": "secret"}
        app["settings"] = {"server_url": f"http://127.0.0.1:{server.server_port}"}
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [app]}}

        def sign_in(email, *, verified=True, claims=None):
            person = {"sub": email or "7", "email": email, "email_verified": verified}
            server.person = {name: value for name, value in person.items() if value is not None}
            server.claims = claims
            assert b"Sign in with Lab" in client.get("/accounts/login/").content
            (state,) = parse_qs(urlsplit(client.post("/accounts/oidc/lab/login/").url).query)[
                "state"
            ]
            client.get("/accounts/oidc/lab/login/callback/", {"code": "code", "state": state})
            return client.get("/api/v1/users/me/").json().get("email")

        yield sign_in
        server.shutdown()


def test_a_known_user_signs_in(sign_in_as, owner):
    assert sign_in_as(owner.email) == owner.email


def test_an_unverified_address_opens_no_account(sign_in_as, owner):
    assert sign_in_as(owner.email, verified=False) is None


def test_a_stranger_gets_no_account(sign_in_as, django_user_model):
    assert sign_in_as("stranger@example.org") is None
    assert not django_user_model.objects.exists()


def test_an_invited_address_gets_its_account_and_role(sign_in_as, owner, project):
    invite(owner, str, email="new@example.org", project=project, role="analyst")
    assert sign_in_as("New@example.org") == "new@example.org"
    assert project.memberships.get(user__email="new@example.org").role == "analyst"


@pytest.mark.parametrize("verified", [False, True])
def test_whoever_opened_an_account_in_anothers_name_loses_it_to_them(
    sign_in_as, api, owner, verified
):
    note_address(owner, verified=verified)
    secret, earlier = create_token(owner, name="kept")[1], api(owner)
    assert sign_in_as(owner.email) == owner.email
    assert earlier.get("/api/v1/users/me/").status_code == (200 if verified else 401)
    assert bool(use_token(secret)) is verified


@pytest.fixture
def entra(sign_in_as, settings):
    """Signs in as Entra does: with a tenant in the ID token, and no `email_verified` anywhere."""
    settings.OIDC_TRUSTED_DOMAINS = ["example.org"]
    return lambda email, **claims: sign_in_as(email, verified=None, claims={"tid": TENANT} | claims)


def test_entra_is_believed_only_for_the_trusted_domains(entra, settings, owner):
    for domains in ([], ["ample.org", "eeg.example.org"]):
        settings.OIDC_TRUSTED_DOMAINS = domains
        assert entra(owner.email) is None
    settings.OIDC_TRUSTED_DOMAINS = ["example.org"]
    assert entra("stranger@example.org") is None
    assert entra(owner.email, preferred_username="u123@example.org") == owner.email


@pytest.mark.parametrize("email", [None, "private@elsewhere.org", "alias@example.org"])
def test_entras_sign_in_name_opens_an_invited_account(entra, owner, project, email):
    invite(owner, str, email="new@example.org", project=project, role="analyst")
    assert entra(email, preferred_username="New@Example.org") == "new@example.org"
    assert project.memberships.get(user__email="new@example.org").role == "analyst"


@pytest.mark.parametrize(
    "claims",
    [
        {"idp": f"https://sts.windows.net/{OTHER_TENANT}/"},
        {"idp": "live.com"},
        {"acct": 1},
        {"tid": OTHER_TENANT},
        {"tid": OTHER_TENANT, "iss": f"https://login.microsoftonline.com/{OTHER_TENANT}/v2.0"},
    ],
)
def test_a_guest_or_another_tenant_cannot_claim_an_address(entra, owner, claims):
    assert entra(owner.email, preferred_username=owner.email, **claims) is None


def test_trust_overrules_no_denial_and_takes_no_self_chosen_name(entra, sign_in_as, owner):
    assert entra(owner.email, xms_edov=False) is None
    assert sign_in_as(owner.email, verified=False, claims={}) is None
    assert sign_in_as(None, verified=None, claims={"preferred_username": owner.email}) is None
    assert sign_in_as(owner.email, verified=None, claims={}) == owner.email
