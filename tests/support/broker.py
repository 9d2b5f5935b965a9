"""A real MQTT broker on a loopback port: Mosquitto where it is installed, otherwise amqtt."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from paho.mqtt import publish

HOST = "127.0.0.1"
USERNAME = "operator"
_AMQTT = """
import asyncio, json, sys
from amqtt.broker import Broker

async def serve():
    await Broker(json.loads(sys.argv[1])).start()
    await asyncio.Event().wait()

asyncio.run(serve())
"""


def eventually(condition, timeout_s=15.0):
    """Wait for the condition's first true value, and return it."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def make_certificate(folder, name):
    """Write `name`.pem, a self-signed certificate for the loopback address, and `name`.key."""
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        f"-subj /CN={name} -addext subjectAltName=IP:{HOST} -keyout {name}.key -out {name}.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def _find_mosquitto():
    found = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if not found and os.environ.get("CI") == "true":
        pytest.fail("Mosquitto is not installed, and CI needs it")
    return found


class Broker:
    """Runs inside `with`. A restart keeps the port and forgets retained messages."""

    def __init__(
        self,
        *,
        tls=False,
        client_certificate=False,
        password=None,
        running=True,
        settings=(),
        acl=None,
    ):
        self._mosquitto = _find_mosquitto()
        if not self._mosquitto and (tls or password or settings or acl):
            pytest.skip("TLS, passwords and restrictions are tested against Mosquitto")
        self._tls, self._client_certificate, self._password = tls, client_certificate, password
        self._running, self._settings, self._acl = running, settings, acl
        self._process = None
        self.host = HOST
        with socket.create_server((HOST, 0)) as probe:
            self.port = probe.getsockname()[1]

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="broker"))
        self.keys = {"host": self.host, "port": self.port}
        """The site file's keys for reaching this broker."""
        try:
            self._command = self._mosquitto_command() if self._mosquitto else self._amqtt_command()
            if self._running:
                self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        with (self.folder / "log").open("w") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        eventually(self._is_listening, 30)

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def hang(self):
        """Freeze it, with its sockets open."""
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)

    def wake(self):
        self._process.send_signal(signal.SIGCONT)

    def publish(self, topic, payload, *, retain=False):
        """Publish as another client would, to a broker without TLS or a password."""
        publish.single(topic, payload, qos=1, retain=retain, hostname=self.host, port=self.port)

    def _is_listening(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0

    def _amqtt_command(self):
        settings = {
            "listeners": {"default": {"type": "tcp", "bind": f"{self.host}:{self.port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
        return [sys.executable, "-c", _AMQTT, json.dumps(settings)]

    def _mosquitto_command(self):
        folder = self.folder
        lines = [
            # Started by root, it would become a user who cannot read this folder.
            f"user {getpass.getuser()}",
            "set_tcp_nodelay true",
            f"allow_anonymous {'false' if self._password else 'true'}",
            f"listener {self.port} {self.host}",
            *self._settings,
        ]
        if self._acl:
            (folder / "acl").write_text(self._acl)
            lines.append(f"acl_file {folder}/acl")
        if self._tls:
            make_certificate(folder, "broker")
            lines += [f"certfile {folder}/broker.pem", f"keyfile {folder}/broker.key"]
            self.keys |= {"tls": True, "ca_file": f"{folder}/broker.pem"}
        if self._client_certificate:
            make_certificate(folder, "client")
            lines += [f"cafile {folder}/client.pem", "require_certificate true"]
            self.keys |= {"cert_file": f"{folder}/client.pem", "key_file": f"{folder}/client.key"}
        if self._password:
            command = ["mosquitto_passwd", "-b", "-c", folder / "users", USERNAME, self._password]
            subprocess.run(command, check=True, capture_output=True)
            (folder / "password").write_text(self._password)
            lines.append(f"password_file {folder}/users")
            self.keys |= {"username": USERNAME, "password_file": f"{folder}/password"}
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        return [self._mosquitto, "-c", folder / "mosquitto.conf"]
