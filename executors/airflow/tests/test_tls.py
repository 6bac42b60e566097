"""The way to Plenum's NATS, with a certificate authority of the site's own."""

import asyncio
import datetime
import ipaddress
from contextlib import contextmanager

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from auth.servers import Plenum
from plenum_airflow import bus
from plenum_airflow.api import Client, Endpoint, Unreachable


def make_certificate(path):
    """Write a certificate for loopback that is its own authority, with its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.timezone.utc)
    name, day = x509.Name.from_rfc4514_string(f"CN={path.stem}"), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return str(path)


@pytest.fixture
def serve(tmp_path, plenum_binary, new_database, monkeypatch):
    @contextmanager
    def serving(certificate=None):
        plenum = Plenum(tmp_path, plenum_binary, new_database(), certificate)
        try:
            plenum.start()
            # The scheme tls would ask for TLS by itself.
            nats_url = plenum.call("GET", "/info").json()["nats_url"].replace("tls://", "nats://")
            monkeypatch.setenv("PLENUM_NATS_URL", nats_url)
            yield plenum.url, plenum.admin_token()
        finally:
            plenum.stop()

    return serving


def connects(url, token, ca_file):
    async def attempt():
        connection = await bus.connect(Client(Endpoint(url, token, ca_file)), "test")
        connected = connection.is_connected
        await connection.close()
        return connected

    return asyncio.run(attempt())


def test_nats_must_have_a_certificate_of_the_authority(serve, tmp_path):
    own = make_certificate(tmp_path / "own.pem")
    with serve(own) as (url, token):
        assert connects(url, token, own)
        with pytest.raises(Unreachable, match="CERTIFICATE_VERIFY_FAILED"):
            connects(url, token, make_certificate(tmp_path / "other.pem"))


def test_with_an_authority_the_token_never_goes_to_nats_in_the_clear(serve, tmp_path):
    with serve() as (url, token):
        assert connects(url, token, None)
        with pytest.raises(Unreachable, match="SecureConnWanted"):
            connects(url, token, make_certificate(tmp_path / "own.pem"))
