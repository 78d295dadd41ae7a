"""The client's requests, against a stand-in for the network."""

import httpx

from letheon_client import Client


def test_a_table_keeps_the_filters_that_its_route_holds():
    def echo(request):
        return httpx.Response(200, json={"results": [dict(request.url.params)], "next": None})

    with Client("http://127.0.0.1", token="token") as client:
        client._connection.http.send = lambda request, **_: echo(request)
        (asked,) = client.table("runs/?project=mine", status="done").itertuples()
    assert (asked.project, asked.status) == ("mine", "done")
