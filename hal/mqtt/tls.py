"""The TLS settings for a broker, with its certificate files checked at once."""

import ssl
from pathlib import Path

from hal.errors import InputError
from hal.mqtt.config import BrokerTable


def tls_context(table: BrokerTable, folder: Path) -> ssl.SSLContext:
    """Trusts `ca_file` alone, or without one the system's authorities. Checks the host's name."""
    authority = _readable("ca_file", table.ca_file, folder)
    certificate = _readable("cert_file", table.cert_file, folder)
    key = _readable("key_file", table.key_file, folder)
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(
            f"{authority}: ca_file holds no certificate. Give the authority's, in PEM form."
        ) from error
    if authority:
        # From Python 3.13 the default refuses an authority that was made with OpenSSL's defaults.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if certificate:
        try:
            # Without a password, OpenSSL would stop to ask the terminal for one.
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            raise InputError(
                f"{certificate}: cert_file and key_file are not a certificate and its key. "
                "Give a matching pair in PEM form, with no passphrase on the key."
            ) from error
    return context


def _readable(key: str, name: str | None, folder: Path) -> Path | None:
    if name is None:
        return None
    path = folder / name
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot read {key}: {error.strerror}. Check the path.") from error
    return path
