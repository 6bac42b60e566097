"""The way to Plenum's NATS, with a certificate authority of the site's own."""

import asyncio
import datetime
import ipaddress
import ssl
from contextlib import contextmanager

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from plenum_airflow import bus
from plenum_airflow.api import Client, Endpoint, Unreachable
from rig.processes import Service, bare_environment, free_port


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
        address, nats_address = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
        url = f"{'https' if certificate else 'http'}://{address}"
        command = [plenum_binary, "serve", "--data-dir", tmp_path / "data", "--database-url", new_database()]
        command += ["--listen", address, "--nats-listen", nats_address]
        files = {f"AIRFLOW__PLENUM__TLS_{part}_FILE": certificate for part in ("CERT", "KEY") if certificate}
        plenum = Service(tmp_path / "plenum.log", command, bare_environment() | files).start()
        try:
            trust = ssl.create_default_context(cafile=certificate)
            plenum.wait_until("readiness", lambda: httpx.get(f"{url}/readyz", verify=trust, trust_env=False).is_success)
            monkeypatch.setenv("PLENUM_NATS_URL", f"nats://{nats_address}")
            yield url, (tmp_path / "data" / "admin.token").read_text().strip()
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
