"""Telemetry for a running service. The cycle hands over a record, and a thread does the rest."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import structlog

from controller.service.commands.desk import CommandDesk
from controller.service.display.published import Reading, points_of
from controller.service.display.view import VERSION, alarm_document, state_document, timestamp
from controller.service.record import CycleRecord
from controller.service.telemetry.forwarder import Forwarder
from controller.service.telemetry.link import Link
from controller.service.telemetry.outbox import Kind, Outbox
from controller.site.load import SiteFile
from controller.site.model import Site
from hal.clock import Clock
from hal.port import value_of

if TYPE_CHECKING:
    from controller.service.watershed.ports import End

_MOST_WAITING = 1000
# These are the machine's seconds: a broker is no faster when the service's clock is.
_STARTING_S = 2.5
_FLUSH_S = 3.0
_STOP_S = 5.0
_BUSY_POLL_S = 0.01
_IDLE_POLL_S = 0.2

_log = structlog.get_logger()


_IN_A_STORM_S = 900.0


class News:
    """Telemetry by exception: which cycles' states are worth sending."""

    def __init__(self, site: Site, quiet_s: float) -> None:
        self._site, self._quiet_s, self._points = site, quiet_s, points_of(site)
        self._sent: list[Reading] = []
        self._marks: object = None
        self._sent_s = 0.0

    def interval_s(self, record: CycleRecord) -> float:
        """The longest until the next state. A coordinator needs every cycle of a storm."""
        period_s, rain = self._site.period_s, record.snapshot and value_of(record.snapshot.rain)
        if not (rain or any(timer.is_in_a_storm for timer in record.state.timers)):
            return max(self._quiet_s // period_s, 1) * period_s
        longest_s = period_s if self._site.is_a_gateway else min(self._quiet_s, _IN_A_STORM_S)
        return max(longest_s // period_s, 1) * period_s

    def is_due(self, record: CycleRecord, state: Mapping[str, Any]) -> bool:
        """If it is, it is taken to be sent."""
        now_s, interval_s = record.utc.timestamp(), self.interval_s(record)
        readings = [point.read(state) for point in self._points]
        allowance = record.state.allowance if self._site.is_a_gateway else None
        marks = interval_s, state["alarms"], state["ended_alarms"], record.state.orders, allowance
        # A date that is put back must not silence it.
        is_time = not 0 <= now_s - self._sent_s < interval_s - self._site.period_s / 2
        changes = (
            point.has_changed(before, now)
            for point, before, now in zip(self._points, self._sent, readings, strict=True)
        )
        if not (is_time or marks != self._marks or any(changes)):
            return False
        self._sent, self._marks, self._sent_s = readings, marks, now_s
        return True


class Publisher:
    def __init__(self, site: Site, end: "End | None" = None, news: News | None = None) -> None:
        self._site, self._end, self._news = site, end, news
        self._waiting: deque[tuple[CycleRecord, dict[str, Any]]] = deque()
        self._lost = self._lost_counted = 0
        self._wake = threading.Event()
        self._opened_at = time.monotonic()
        self._flush_until: float | None = None

    def note_cycle(self, record: CycleRecord) -> None:
        """Returns at once, whatever the broker and the disk are doing."""
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.append((record, self._end.fields(record) if self._end else {}))
        else:
            self._lost += 1 + len(record.started) + len(record.ended)
        self._wake.set()

    @contextmanager
    def running(self, link: Link, folder: Path | None, limit: int, clock: Clock) -> Iterator[None]:
        def work() -> None:
            with closing(Outbox(folder, limit, clock)) as outbox:
                self._work(link, outbox)

        thread = threading.Thread(target=work, name="telemetry", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._flush_until = time.monotonic() + _FLUSH_S
            self._wake.set()
            thread.join(_STOP_S)

    def _work(self, link: Link, outbox: Outbox) -> None:
        forwarder = Forwarder(outbox, link.connection, link.topics)
        while True:
            self._wake.clear()
            flush_until = self._flush_until
            starting = time.monotonic() - self._opened_at < _STARTING_S
            busy = starting and not link.connection.connected
            try:
                self._store(outbox, forwarder)
                link.keep_online(starting=starting)
                busy |= forwarder.advance(starting=starting)
            # Whatever went wrong, the next cycle's messages must still go.
            except Exception:
                _log.exception("telemetry failed")
            if flush_until and not self._waiting and (not busy or time.monotonic() > flush_until):
                return
            if not self._waiting:
                self._wake.wait(_BUSY_POLL_S if busy else _IDLE_POLL_S)

    def _store(self, outbox: Outbox, forwarder: Forwarder) -> None:
        records = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not records:
            return
        lost = self._lost - self._lost_counted
        self._lost_counted += lost
        documents = [each for told in records for each in _documents(self._site, *told, self._news)]
        if not (documents or lost):
            return
        for entry in outbox.add(documents, lost):
            if entry.kind == "state":
                forwarder.note_state(entry)


def _documents(
    site: Site, record: CycleRecord, fields: dict[str, Any], news: News | None
) -> Iterator[tuple[Kind, dict[str, Any]]]:
    heading = {"version": VERSION, "site": site.name, "time": timestamp(record.utc)}
    for event, alarms in (("started", record.started), ("ended", record.ended)):
        for alarm in alarms:
            yield (
                "alarm",
                heading | {"cycle": record.number, "event": event} | alarm_document(alarm),
            )
    state = state_document(site, record) | fields
    if news is None:
        yield "state", state
    elif news.is_due(record, state):
        yield "state", state | {"interval_s": news.interval_s(record)}


@contextmanager
def open_telemetry(
    site_file: SiteFile,
    folder: Path | None,
    desk: CommandDesk,
    clock: Clock,
    end: "End | None" = None,
) -> Iterator[Publisher]:
    """For a site with [telemetry]. `folder` is the state directory, if there is one."""
    table = site_file.table.telemetry
    if table is None:
        raise ValueError("the site has no [telemetry] table")
    news = News(site_file.site, table.quiet_interval_s) if table.quiet_interval_s else None
    publisher = Publisher(site_file.site, end, news)
    with (
        closing(Link(site_file, table, desk, end)) as link,
        publisher.running(link, folder, table.outbox_messages, clock),
    ):
        yield publisher
