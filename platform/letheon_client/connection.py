"""Calls to the REST API that outlast a lost connection, a restart or a rate limit."""

import itertools
import time
import uuid
from collections.abc import Iterator
from typing import Any

import httpx

PASSING = (429, 502, 503, 504)


class PortalError(Exception):
    """The portal refused, failed or can't be reached. The message says why.

    `status` is the HTTP status, if there was an answer. `code` and `details` are the API's.
    """

    def __init__(
        self,
        message: str,
        *,
        status: int | None = None,
        code: str = "",
        details: dict[str, list[str]] | None = None,
    ) -> None:
        super().__init__(message)
        self.status, self.code, self.details = status, code, details or {}


class Connection:
    def __init__(self, url: str, token: str, patience_s: float) -> None:
        self.url, self.patience_s = url.rstrip("/"), patience_s
        if not _is_address(url):
            raise PortalError(f'"{url}" is no address of a portal, as https://eeg.example.org is.')
        if not (token.isascii() and token.isprintable()):
            raise PortalError("The token holds characters that no token has. Copy it again.")
        self.http = httpx.Client(
            base_url=f"{self.url}/api/v1/",
            headers={"Authorization": f"Bearer {token}"},
            timeout=httpx.Timeout(300, connect=10),
        )

    def send(self, method: str, route: str, **options: Any) -> httpx.Response:
        """Return a successful answer. A retried POST has the same key, so it happens once."""
        if not httpx.URL(route).is_relative_url:
            raise PortalError("Give a route, such as runs/: the token goes to the portal alone.")
        if params := options.pop("params", None):
            # httpx would drop a query that the route holds itself.
            route = str(httpx.URL(route).copy_merge_params(params))
        if method == "POST":
            options["headers"] = {"Idempotency-Key": uuid.uuid4().hex} | options.get("headers", {})
        deadline = time.monotonic() + self.patience_s
        for pause_s in itertools.chain((0.25, 0.5, 1, 2, 4), itertools.repeat(8)):
            try:
                response = self.http.request(method, route, **options)
                if response.is_success:
                    break
                error = _refusal(response)
                if response.status_code not in PASSING:
                    raise error
                asked = response.headers.get("Retry-After", "")
                wait_s = int(asked) if asked.isdecimal() else pause_s
            except httpx.TransportError as cause:
                error = PortalError(f"{self.url} can't be reached: {cause}", code="unreachable")
                wait_s = pause_s
            if time.monotonic() + wait_s > deadline:
                raise error
            time.sleep(wait_s)
        return response

    def json(self, method: str, route: str, **options: Any) -> Any:
        response = self.send(method, route, **options)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise PortalError(
                f"{self.url} does not answer as a portal does: {route} gave no JSON. "
                "Check the address and the route.",
                status=response.status_code,
            ) from None

    def rows(self, route: str, **filters: Any) -> Iterator[dict[str, Any]]:
        """Yield the rows of every page of a list."""
        for page in itertools.count(1):
            answer = self.json("GET", route, params=filters | {"page": page, "page_size": 1000})
            yield from answer if isinstance(answer, list) else answer["results"]
            if isinstance(answer, list) or not answer["next"]:
                return


def _is_address(url: str) -> bool:
    try:
        return url.startswith(("http://", "https://")) and bool(httpx.URL(url).host)
    except httpx.InvalidURL:
        return False


def _refusal(response: httpx.Response) -> PortalError:
    status = response.status_code
    try:
        body = response.json()
        return PortalError(
            body["message"], status=status, code=body["code"], details=body["details"]
        )
    except (ValueError, KeyError, TypeError):
        moved = f" It leads to {response.headers['Location']}." if response.is_redirect else ""
        return PortalError(
            f"The portal answered {status} {response.reason_phrase}.{moved}", status=status
        )


def polls() -> Iterator[None]:
    """Yield at once, and then after pauses that grow to two seconds."""
    for count in itertools.count():
        yield
        time.sleep(min(0.2 + 0.1 * count, 2))
