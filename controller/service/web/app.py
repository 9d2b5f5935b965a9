"""The routes, as a WSGI application."""

import json
import re
from collections.abc import Callable, Collection
from http import HTTPStatus
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIEnvironment

import structlog

from controller.service.commands.desk import CommandDesk, Refusal
from controller.service.display.view import state_document
from controller.service.record import CycleRecord
from controller.service.web.assets import HTML, assets, runbook_page
from controller.service.web.board import Board
from controller.service.web.documents import (
    events_document,
    history_document,
    layout_document,
    plan_document,
)
from controller.service.web.trend import RECENT_S
from controller.site.model import Site
from controller.supervision.events import Severity

_JSON = "application/json"
_TEXT = "text/plain; charset=utf-8"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = (
    ("Content-Security-Policy", _POLICY),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-store"),
)
# In the year 5138. It bounds cycles and rows too.
_LATEST_S = 10**11
_COMMANDS = "/api/commands"
_STATUS_OF: dict[Refusal | None, HTTPStatus] = {
    None: HTTPStatus.OK,
    Refusal.DISABLED: HTTPStatus.FORBIDDEN,
    Refusal.UNAUTHORISED: HTTPStatus.FORBIDDEN,
    Refusal.REPEATED: HTTPStatus.CONFLICT,
    Refusal.TOO_LARGE: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
}

_log = structlog.get_logger()


_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?")


class _Answer(NamedTuple):
    body: bytes
    kind: str
    status: HTTPStatus = HTTPStatus.OK


def _json(document: object) -> _Answer:
    return _Answer(json.dumps(document, separators=(",", ":"), allow_nan=False).encode(), _JSON)


def _text(status: HTTPStatus, sentence: str) -> _Answer:
    return _Answer(f"{sentence}\n".encode(), _TEXT, status)


class App:
    def __init__(self, board: Board, desk: CommandDesk, hosts: Collection[str]) -> None:
        self._board, self._desk, self._hosts = board, desk, hosts
        self._static = {path: _Answer(*asset) for path, asset in assets().items()}
        self._routes: dict[str, Callable[[WSGIEnvironment], _Answer]] = {
            "/api/state": lambda _: self._of_last_cycle(state_document),
            "/api/plan": lambda _: self._of_last_cycle(plan_document),
            "/api/layout": lambda _: _json(layout_document(board.site, board.kept_s)),
            "/api/status": self._status,
            "/api/history": self._history,
            "/api/events": lambda _: _json(events_document(board.folder)),
            "/runbook": lambda _: _Answer(runbook_page().encode(), HTML),
            _COMMANDS: self._command,
            "/healthz": self._healthz,
            "/alarmz": self._alarmz,
            "/metrics": self._metrics,
        }

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        methods = ("POST",) if environ["PATH_INFO"] == _COMMANDS else ("GET", "HEAD")
        try:
            body, kind, status = self._answer(environ, methods)
        except Exception:
            _log.exception("request failed")
            body, kind, status = _text(HTTPStatus.INTERNAL_SERVER_ERROR, "See the service's log.")
        headers = [("Content-Type", kind), ("Content-Length", str(len(body))), *_HEADERS]
        start_response(f"{status.value} {status.phrase}", [*headers, ("Allow", ", ".join(methods))])
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [body]

    def _answer(self, environ: WSGIEnvironment, methods: tuple[str, ...]) -> _Answer:
        path = environ["PATH_INFO"]
        if not is_own_host(environ, self._hosts):
            advice = "Use the gateway's address, or add this name to allowed_hosts under [web]."
            return _text(HTTPStatus.FORBIDDEN, advice)
        if path not in self._static and path not in self._routes:
            return _text(HTTPStatus.NOT_FOUND, "There is nothing here. The page is at /.")
        if environ["REQUEST_METHOD"] not in methods:
            return _text(HTTPStatus.METHOD_NOT_ALLOWED, f"Use {methods[0]}.")
        if path.startswith("/api/") and is_cross_site(environ):
            return _text(HTTPStatus.FORBIDDEN, "Requests from other websites are refused.")
        return self._static.get(path) or self._routes[path](environ)

    def _of_last_cycle(self, document: Callable[[Site, CycleRecord], object]) -> _Answer:
        record, _, problem = self._board.health()
        if record is None:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, str(problem))
        return _json(document(self._board.site, record))

    def _status(self, _: WSGIEnvironment) -> _Answer:
        """The page takes every time and age from here, since a phone's clock may be wrong."""
        board = self._board
        record, age_s, problem = board.health()
        return _json(
            {
                "run": board.run_id,
                "cycle": record.number if record else None,
                "age_s": age_s,
                "problem": problem,
                "site_time": board.clock.utc().timestamp(),
                "real_time": board.clock.mark().wall_s,
                "speed": board.speed,
                "remote": self._desk.remote_enabled,
                "pending": self._desk.pending(),
            }
        )

    def _history(self, environ: WSGIEnvironment) -> _Answer:
        board, query = self._board, parse_qs(environ["QUERY_STRING"])

        def whole(name: str, default: int) -> int:
            text = query.get(name, [str(default)])[0]
            if not (text.isdecimal() and len(text) < 20 and int(text) <= _LATEST_S):
                raise ValueError(f"{name} must be a whole number from 0 to {_LATEST_S}.")
            return int(text)

        try:
            # With no end, the window follows the clock, and its step must not change meanwhile.
            span_s = whole("last", RECENT_S)
            end_s = whole("to", int(board.clock.utc().timestamp()))
            start_s = whole("from", max(end_s - span_s, 0))
            after_cycle, after_row = whole("after", 0), whole("row", 0)
        except ValueError as error:
            return _text(HTTPStatus.BAD_REQUEST, str(error))
        if start_s > end_s:
            return _text(HTTPStatus.BAD_REQUEST, "from must not be later than to.")
        window = board.trend.window(
            start_s,
            end_s if "to" in query else _LATEST_S,
            end_s - start_s if "from" in query else span_s,
        )
        page = board.trend.page(window, after_cycle, after_row)
        return _json(history_document(board.site, window, page))

    def _command(self, environ: WSGIEnvironment) -> _Answer:
        if environ.get("CONTENT_TYPE", "").partition(";")[0].strip().lower() != _JSON:
            return _text(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Send Content-Type: {_JSON}.")
        # WSGI gives a header's bytes as Latin-1.
        secret = environ.get("HTTP_X_STORMGATE_SECRET", "").encode("latin-1")
        reply = self._desk.submit_with_secret(
            environ["wsgi.input"].read(), secret.decode(errors="replace"), environ["REMOTE_ADDR"]
        )
        status = _STATUS_OF.get(reply.refusal, HTTPStatus.BAD_REQUEST)
        return _Answer(reply.as_json().encode(), _JSON, status)

    def _healthz(self, _: WSGIEnvironment) -> _Answer:
        if problem := self._board.health().problem:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, problem)
        return _text(HTTPStatus.OK, "ok")

    def _alarmz(self, _: WSGIEnvironment) -> _Answer:
        """Without fresh cycles the alarms are not known, which is no reason to be calm."""
        health = self._board.health()
        lines = [health.problem] if health.problem else []
        lines += [a.sentence for a in health.unshelved if a.severity is Severity.CRITICAL]
        if lines:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, "\n".join(lines))
        return _text(HTTPStatus.OK, "ok")

    def _metrics(self, _: WSGIEnvironment) -> _Answer:
        # A site that nobody scrapes does not pay for the library.
        from controller.service.web.metrics import exposition

        body = exposition(self._board.site, self._board.health())
        return _Answer(body, "text/plain; version=0.0.4; charset=utf-8")


def is_own_host(environ: WSGIEnvironment, allowed: Collection[str]) -> bool:
    """A stranger's name can be pointed at this machine (DNS rebinding). An address cannot."""
    if "HTTP_HOST" not in environ:
        return True  # Every browser sends one; some health probes do not.
    if not (match := _HOST.fullmatch(environ["HTTP_HOST"].lower())):
        return False
    name = match[1] or match[2]
    try:
        ip_address(name)
    except ValueError:
        return name == "localhost" or name in {each.lower().rstrip(".") for each in allowed}
    return True


def is_cross_site(environ: WSGIEnvironment) -> bool:
    host = environ.get("HTTP_HOST", "").lower()
    origin = environ.get("HTTP_ORIGIN")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        return True
    return environ.get("HTTP_SEC_FETCH_SITE", "none") not in ("same-origin", "none")
