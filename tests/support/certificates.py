"""A throw-away authority, with a certificate for a server on loopback and one for a client."""

import ssl
from typing import NamedTuple

from tests.support.readers import ref

MUTUAL_TLS = {"caSecretRef": ref("ca"), "certSecretRef": ref("cert"), "keySecretRef": ref("key")}


class Certificates(NamedTuple):
    ca_file: str
    #: The server's key and certificate.
    server_file: str
    #: The Secret that `MUTUAL_TLS` refers to.
    secrets: dict


def older_authority():
    """Its certificate has no key usage, which Go accepts and OpenSSL's strict checks do not."""
    import trustme
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization

    modern = trustme.CA()
    key = serialization.load_pem_private_key(modern.private_key_pem.bytes(), None)
    model = x509.load_pem_x509_certificate(modern.cert_pem.bytes())
    certificate = x509.CertificateBuilder(
        issuer_name=model.issuer,
        subject_name=model.subject,
        public_key=model.public_key(),
        serial_number=model.serial_number,
        not_valid_before=model.not_valid_before_utc,
        not_valid_after=model.not_valid_after_utc,
        extensions=[extension for extension in model.extensions if not isinstance(extension.value, x509.KeyUsage)],
    ).sign(key, hashes.SHA256())
    return trustme.CA.from_pem(certificate.public_bytes(serialization.Encoding.PEM), modern.private_key_pem.bytes())


def strict_by_default(monkeypatch):
    """Gives an older Python the default context of 3.13."""
    create = ssl.create_default_context

    def create_strict(*arguments, **options):
        context = create(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", create_strict)


def certificates(folder, server_name="127.0.0.1"):
    import trustme

    authority = trustme.CA()
    client = authority.issue_cert("client")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(server_name).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    blobs = {"ca": authority.cert_pem, "cert": client.cert_chain_pems[0], "key": client.private_key_pem}
    secrets = {name: blob.bytes().decode() for name, blob in blobs.items()}
    return Certificates(str(folder / "ca.pem"), str(folder / "server.pem"), secrets)
