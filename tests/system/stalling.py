"""Clients that stop in the middle of a request to a portal of the tests, on loopback."""

import base64
import socket
from contextlib import ExitStack, suppress

TUS = {"Tus-Resumable": "1.0.0"}
PART = TUS | {"Content-Type": "application/offset+octet-stream"}
FORM_START = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.edf"\r\n\r\n'
CSRF_COOKIE = f"csrftoken={'c' * 32}"


def begin_transfer(api, project, size, name="case.edf"):
    """Return the route of a new tus transfer."""
    fields = {"filename": name, "project": project}
    pairs = ",".join(f"{k} {base64.b64encode(v.encode()).decode()}" for k, v in fields.items())
    begun = api.post("tus/", headers=TUS | {"Upload-Length": str(size), "Upload-Metadata": pairs})
    return f"tus/{begun.raise_for_status().headers['Location'].split('/')[-2]}/"


class Stallers(ExitStack):
    """Opens connections and leaves them. `secure` wraps each one, for a portal behind TLS."""

    def __init__(self, port, api, secure=lambda line: line):
        super().__init__()
        self.port, self.api, self.secure = port, api, secure

    def raw(self, data):
        line = socket.socket()
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        line.settimeout(120)
        line.connect(("127.0.0.1", self.port))
        line = self.enter_context(self.secure(line))
        line.sendall(data)
        return line

    def request(self, method, path, headers, body=b""):
        lines = [f"{method} {path} HTTP/1.1", f"Host: {self.api.base_url.netloc.decode()}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        return self.raw("\r\n".join([*lines, "", ""]).encode() + body)

    def call(self, method, route, headers, body=b""):
        token = {"Authorization": self.api.headers["Authorization"]}
        return self.request(method, f"/api/v1/{route}", token | headers, body)

    def in_headers(self):
        return self.raw(b"GET / HTTP/1.1\r\nX-Slow: ")

    def in_sign_in(self):
        form = {"Content-Type": "application/x-www-form-urlencoded", "Cookie": CSRF_COOKIE}
        return self.request("POST", "/accounts/login/", form | {"Content-Length": 9000}, b"login=")

    def in_json(self):
        headers = {"Content-Type": "application/json", "Content-Length": 9000}
        return self.call("POST", "projects/", headers, b'{"name": "Never"}')

    def in_form(self, key="first"):
        headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": 10**6}
        return self.call("POST", "uploads/", headers | {"Idempotency-Key": key}, FORM_START)

    def in_part(self, route, offset=0, length=9000, arriving=b"x"):
        headers = PART | {"Upload-Offset": offset, "Content-Length": length}
        return self.call("PATCH", route, headers, arriving)

    def in_download(self, route):
        return self.call("GET", route, {})

    def after_the_answer(self):
        return self.request("GET", "/static/none", {"Connection": "close"})

    def of_each_kind(self, count, *, transfer, download):
        """Return the connections whose requests are unfinished."""
        unfinished = []
        for _ in range(count):
            unfinished += [self.in_headers(), self.in_sign_in(), self.in_json(), self.in_form()]
            unfinished.append(self.in_part(transfer))
            self.in_download(download)
            self.after_the_answer()
        return unfinished


def all_that_comes(line):
    """Read until the server closes the connection."""
    data = b""
    with suppress(ConnectionError):
        while block := line.recv(2**20):
            data += block
    return data
