"""The addresses for which the lab's own provider is believed without an `email_verified`."""

from collections.abc import Mapping
from typing import Any

from django.conf import settings


def trusted_addresses(answer: Mapping[str, Any]) -> list[str]:
    """Return a person's addresses in the trusted domains, from their ID token and user info.

    allauth has checked that the ID token comes from the one issuer that the portal is set to.
    """
    if not (token := answer.get("id_token")):
        return []
    claims = answer.get("userinfo", {}) | token
    denied = any(
        str(claims.get(name, True)).lower() not in ("true", "1")
        for name in ("email_verified", "xms_edov")
    )
    found = [] if denied else [claims.get("email")]
    if "tid" in token:
        if not _is_entra_member(token):
            return []
        # Entra has no `email` for someone without a mailbox. Their sign-in name has a domain that
        # the tenant has proved to own. With other providers, users may choose that name freely.
        found += [token.get("preferred_username"), token.get("upn")]
    addresses = (text.lower() for text in found if isinstance(text, str) and text.count("@") == 1)
    return [own for own in addresses if own.partition("@")[2] in settings.OIDC_TRUSTED_DOMAINS]


def _is_entra_member(token: Mapping[str, Any]) -> bool:
    """A guest's address comes from another tenant, whose administrator can make it anything."""
    tenant = str(token["tid"])
    at_home = all(tenant in str(token.get(name, tenant)) for name in ("iss", "idp"))
    return at_home and str(token.get("acct", 0)) == "0"
