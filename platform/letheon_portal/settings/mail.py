"""How to reach the mail server."""

from typing import Any
from urllib.parse import urlsplit

from letheon_portal.settings.environment import env

TLS_PORT = 465
STARTTLS_PORTS = (25, 587)


def mail_settings(url: str) -> dict[str, Any]:
    """django-environ takes `smtps://` for STARTTLS. Everywhere else it means TLS from the start."""
    found: dict[str, Any] = env.email_url_config(url)
    scheme, port = urlsplit(url).scheme, found["EMAIL_PORT"] or TLS_PORT
    if scheme == "smtp+ssl" or (scheme == "smtps" and port not in STARTTLS_PORTS):
        found |= {"EMAIL_USE_SSL": True, "EMAIL_USE_TLS": False, "EMAIL_PORT": port}
        if scheme == "smtps" and port != TLS_PORT:
            found["EMAIL_BACKEND"] = "letheon_portal.accounts.mail.EitherTlsBackend"
    return found
