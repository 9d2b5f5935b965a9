"""A site's own authority, under the strict checks that Python 3.13 turns on."""

import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest

from hal.mqtt.config import BrokerTable
from hal.mqtt.tls import tls_context

NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"


def shake_hands(folder, context, host="localhost"):
    served = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    served.load_cert_chain(folder / "server.pem", folder / "server.key")
    ours, theirs = socket.socketpair()

    def serve():
        with suppress(OSError), theirs:
            served.wrap_socket(theirs, server_side=True).close()

    threading.Thread(target=serve, daemon=True).start()
    with ours, context.wrap_socket(ours, server_hostname=host) as link:
        return link.version()


def test_a_plainly_made_authority_is_trusted_and_the_name_still_checked(tmp_path, monkeypatch):
    for command in (
        f"req -x509 {NEW_KEY} -days 2 -subj /CN=authority -keyout ca.key -out ca.pem",
        f"req {NEW_KEY} -subj /CN=localhost -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    default = ssl.create_default_context

    def strict(**keys):
        context = default(**keys)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(tmp_path, strict(cafile=tmp_path / "ca.pem"))
    context = tls_context(BrokerTable(host="localhost", tls=True, ca_file="ca.pem"), tmp_path)
    assert shake_hands(tmp_path, context).startswith("TLS")
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(tmp_path, context, "elsewhere")
    public = tls_context(BrokerTable(host="localhost", tls=True), tmp_path)
    assert public.verify_flags & ssl.VERIFY_X509_STRICT
