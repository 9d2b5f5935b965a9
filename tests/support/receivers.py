"""A webhook and a mail server on loopback."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller


@contextmanager
def webhook(port, longest=10**6, status=200):
    """What it takes: each POST's JSON, and each GET's path."""
    heard = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self._take(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

        def do_GET(self):
            self._take(self.path)

        def _take(self, what):
            if fits := len(str(what)) <= longest:
                heard.append(what)
            self.send_response(status if fits else 400)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield heard
        finally:
            server.shutdown()


@contextmanager
def mail_server(port):
    mails = []

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=port, ready_timeout=30)
    server.start()
    try:
        yield mails
    finally:
        server.stop()
