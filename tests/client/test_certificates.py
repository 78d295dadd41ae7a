"""The client against a TLS server whose certificate comes from an authority of its own."""

import ipaddress
import json
import ssl
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from letheon_client import Client, PortalError
from letheon_portal.cli import main

PEM = serialization.Encoding.PEM


def certificate(name, key, authority_key, *extensions):
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer_name=x509.Name.from_rfc4514_string("CN=Lab"),
        subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=1),
    )
    for extension in (
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=False)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=True)
    return builder.sign(authority_key, hashes.SHA256()).public_bytes(PEM)


class Projects(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps([{"id": "1", "name": "Study"}]).encode())

    def log_message(self, *_):
        pass


class Server(HTTPServer):
    handshakes = 0

    def get_request(self):
        line, address = super().get_request()
        self.handshakes += 1
        return self.context.wrap_socket(line, server_side=True), address


@pytest.fixture
def server(tmp_path):
    authority_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    signs = x509.KeyUsage(*[False] * 5, True, True, False, False)
    authority = certificate(
        "Lab", authority_key, authority_key, x509.BasicConstraints(True, None), signs
    )
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    own = certificate("Portal", key, authority_key, names) + key.private_bytes(PEM, *plain)
    (tmp_path / "root.crt").write_bytes(authority)
    (tmp_path / "own.pem").write_bytes(own)
    with Server(("127.0.0.1", 0), Projects) as server:
        server.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        server.context.load_cert_chain(tmp_path / "own.pem")
        server.url, server.ca = f"https://127.0.0.1:{server.server_port}", tmp_path / "root.crt"
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


def test_an_unknown_authority_is_named_at_once_with_the_way_out(server):
    with Client(server.url, token="token") as client, pytest.raises(PortalError) as raised:
        client.project("Study")
    assert (raised.value.code, server.handshakes) == ("certificate", 1)
    assert "--ca-file" in str(raised.value)


def test_the_authority_may_be_given_or_be_in_the_environment(server, monkeypatch):
    with Client(server.url, token="token", ca_file=server.ca) as client:
        assert client.project("Study") == "1"
    monkeypatch.setenv("LETHEON_CA_FILE", str(server.ca))
    with Client(server.url, token="token") as client:
        assert client.project("Study") == "1"


def test_a_certificate_for_another_name_is_still_refused(server):
    with (
        Client(
            server.url.replace("127.0.0.1", "localhost"), token="t", ca_file=server.ca
        ) as client,
        pytest.raises(PortalError, match=r"mismatch.*Check the address"),
    ):
        client.project("Study")


def test_the_command_takes_the_authority(server, tmp_path):
    upload = ["upload", str(tmp_path), "--project=Other", f"--url={server.url}", "--token=token"]
    assert "is not trusted" in CliRunner().invoke(main, upload).output
    trusting = CliRunner().invoke(main, [*upload, f"--ca-file={server.ca}"])
    assert 'no project named "Other"' in trusting.output


@pytest.mark.parametrize(
    ("name", "reason"), [("none", "can't be read"), ("text", "no certificate")]
)
def test_a_wrong_file_is_named(tmp_path, name, reason):
    (tmp_path / "text").write_text("Not a certificate")
    with pytest.raises(PortalError, match=reason):
        Client("https://127.0.0.1", token="token", ca_file=tmp_path / name)
