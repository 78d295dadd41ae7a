"""Reaching the shared portal as its administrator, by browser and by REST."""

from functools import cache

import httpx


def sign_in(page, portal, email=None, password=None):
    page.goto(f"{portal.url}/accounts/login/")
    page.get_by_label("Email").fill(email or portal.admin_email)
    page.get_by_label("Password").fill(password or portal.admin_password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(f"{portal.url}/")
    return page


@cache
def token_of(portal):
    return portal.manage("create_token", portal.admin_email).strip()


def rest(portal):
    """Return a REST client with the administrator's token."""
    headers = {"Authorization": f"Bearer {token_of(portal)}"}
    return httpx.Client(
        base_url=f"{portal.url}/api/v1/", headers=headers, timeout=120, trust_env=False
    )


def plots_settle(page):
    """Wait until every plot has its answer, and return each one's state by name."""
    page.wait_for_selector("lab-plot")
    page.wait_for_selector(
        "lab-plot:not([state]), [aria-busy=true]", state="detached", strict=False
    )
    plots = page.locator("lab-plot").all()
    return {plot.get_attribute("name"): plot.get_attribute("state") for plot in plots}
