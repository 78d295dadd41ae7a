import re
import time

import pytest
import redis
from allauth.mfa.totp.internal import auth as totp
from django.test import Client

from letheon_portal.accounts import services

PASSWORD = "correct horse battery"


def sign_in(client, email, password=PASSWORD):
    return client.post("/accounts/login/", {"login": email, "password": password})


def is_signed_in(client):
    return client.get("/api/v1/users/me/").status_code == 200


def set_password_at(client, url):
    form_url = client.get(url).url
    client.post(form_url, {"password1": "a new long phrase", "password2": "a new long phrase"})


def code_for(secret, steps_ahead=0):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30 + steps_ahead))


def test_nobody_can_sign_up_uninvited(client, django_user_model):
    fields = {"email": "new@example.org", "password1": PASSWORD, "password2": PASSWORD}
    assert b"by invitation" in client.post("/accounts/signup/", fields).content
    assert not django_user_model.objects.exists()


def test_nobody_can_claim_another_address(web, owner):
    web(owner).post("/accounts/email/", {"action_add": "", "email": "boss@example.org"})
    assert not owner.emailaddress_set.filter(email="boss@example.org").exists()


@pytest.mark.parametrize("broker_is_down", [False, True])
def test_repeated_wrong_passwords_shut_the_door(client, owner, settings, tmp_path, broker_is_down):
    if broker_is_down:
        nobody_there = {"LOCATION": f"unix://{tmp_path}/none", "KEY_PREFIX": tmp_path.name}
        settings.CACHES = {"default": settings.CACHES["default"] | nobody_there}
    for _ in range(5):
        sign_in(client, owner.email, "wrong")
    assert b"Too many failed" in sign_in(client, owner.email).content
    assert not is_signed_in(client)


def test_a_broker_that_refuses_writes_lifts_no_limit(client, owner, monkeypatch):
    def refuse(*args, **options):
        raise redis.ResponseError("MISCONF Errors writing to the AOF file: No space left on device")

    for command in ("set", "delete"):
        monkeypatch.setattr(redis.Redis, command, refuse)
    for _ in range(5):
        sign_in(client, owner.email, "wrong")
    assert b"Too many failed" in sign_in(client, owner.email).content


def test_a_password_is_reset_by_mail(client, owner, settings, mailoutbox):
    settings.HAS_MAIL = True
    client.post("/accounts/password/reset/", {"email": owner.email})
    set_password_at(client, re.search(r"http\S+", mailoutbox[0].body)[0])
    sign_in(client, owner.email.upper(), "a new long phrase")
    assert is_signed_in(client)


def test_without_mail_an_administrator_gives_the_link(client, api, owner, administrator):
    assert b"sends no mail" in client.get("/accounts/password/reset/").content
    url = api(administrator).post(f"/api/v1/users/{owner.pk}/password-reset/").json()["url"]
    set_password_at(client, url)
    sign_in(client, owner.email, "a new long phrase")
    assert is_signed_in(client)


def test_a_required_second_factor_is_set_up_and_then_asked_for(client, owner, administrator):
    services.require_two_factor(administrator, True)
    sign_in(client, owner.email)
    set_up = client.get("/").url
    assert not is_signed_in(client)
    client.post(client.get(set_up).url, {"password": PASSWORD})
    secret = client.get(set_up).context["form"].secret
    client.post(set_up, {"code": code_for(secret)})
    assert is_signed_in(client)

    again = Client()
    challenge = sign_in(again, owner.email).url
    assert not is_signed_in(again)
    again.post(challenge, {"code": code_for(secret, steps_ahead=1)})
    assert is_signed_in(again)
