"""One command's key, without which its scheduler and its workers let nobody in."""

import base64
from datetime import UTC, datetime, timedelta
from typing import Any

import dask.config
from distributed import Security

KEY_VARIABLE = "RESOPT_CLUSTER_KEY"
# A key is of use only while its scheduler runs, so its dates need not limit it.
VALID_BEFORE_AND_AFTER = timedelta(days=365)


def new_key() -> str:
    """A private key with its certificate, as one word that a shell leaves alone.

    `Security.temporary` dates its certificate from now, which a node with a slow clock refuses.
    """
    # Imported here, as neither the workers nor `resopt job-script` need it.
    from cryptography import x509
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.hashes import SHA256
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    private = ec.generate_private_key(ec.SECP256R1())
    now = datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=resopt")
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=private.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - VALID_BEFORE_AND_AFTER,
        not_valid_after=now + VALID_BEFORE_AND_AFTER,
    ).sign(private, SHA256())
    private_pem = private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return base64.b64encode(certificate.public_bytes(Encoding.PEM) + private_pem).decode()


def dask_settings(key: str) -> dict[str, Any]:
    """Both ends of each connection show this key's certificate, and trust no other."""
    pem = base64.b64decode(key).decode()
    fields = [
        f"{role}.{part}" for role in ("client", "scheduler", "worker") for part in ("cert", "key")
    ]
    settings = {f"distributed.comm.tls.{field}": pem for field in ("ca-file", *fields)}
    return {
        **settings,
        "distributed.comm.require-encryption": True,
        # A site's list of ciphers may suit only its own kind of key.
        "distributed.comm.tls.ciphers": None,
    }


def security_of(key: str) -> Any:
    with dask.config.set(dask_settings(key)):
        return Security()
