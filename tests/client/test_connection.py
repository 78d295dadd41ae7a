"""The client's requests, against a stand-in for the network."""

import httpx
import pytest

from letheon_client import Client, PortalError


def test_a_table_keeps_the_filters_that_its_route_holds():
    def echo(request):
        return httpx.Response(200, json={"results": [dict(request.url.params)], "next": None})

    with Client("http://127.0.0.1", token="token") as client:
        client._connection.http.send = lambda request, **_: echo(request)
        (asked,) = client.table("runs/?project=mine", status="done").itertuples()
    assert (asked.project, asked.status) == ("mine", "done")


@pytest.mark.parametrize("url", ["eeg.example.org", "http://127.0.0.1:port", "https://"])
def test_a_malformed_address_is_named(url):
    with pytest.raises(PortalError, match="no address of a portal"):
        Client(url, token="token")


def test_a_page_in_place_of_the_api_is_named():
    with Client("http://127.0.0.1", token="token") as client:
        client._connection.http.send = lambda request, **_: httpx.Response(200, html="Sign in")
        with pytest.raises(PortalError, match="does not answer as a portal"):
            client.project("Study")
