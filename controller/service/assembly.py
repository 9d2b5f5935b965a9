"""Put the service together: the loop, and the parts around it that the site file asks for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing
from pathlib import Path
from typing import Protocol

import structlog

from controller.laws.controller import Controller
from controller.service.commands.desk import CommandDesk, open_desk
from controller.service.commands.local import open_local
from controller.service.crash_loop import wait_out_crash_loop
from controller.service.loop import serve
from controller.service.record import CycleRecord
from controller.service.storage.journal import open_journal
from controller.service.watchdog import Watchdog
from controller.site.load import SiteFile
from hal.clock import Clock
from hal.errors import InputError
from hal.port import Port

_log = structlog.get_logger()


class _Part(Protocol):
    def note_cycle(self, record: CycleRecord) -> object: ...


_Opener = Callable[[SiteFile, Path | None, CommandDesk, Clock], AbstractContextManager[_Part]]


def run_service(
    site_file: SiteFile,
    controller: Controller,
    open_port: Callable[[], Port],
    clock: Clock,
    should_stop: Callable[[], bool],
    *,
    folder: Path | None = None,
    cycles: int | None = None,
    watchdog: Watchdog | None = None,
) -> None:
    watchdog = watchdog or Watchdog()
    with ExitStack() as stack:
        # The journal comes first: it refuses a second instance before any device is touched.
        journal = stack.enter_context(open_journal(folder, site_file, controller.design, clock))
        desk = stack.enter_context(open_desk(site_file, folder, clock))
        parts: list[_Part] = [desk]
        watchers = []
        if table := site_file.table.forecast:
            from controller.service.forecasts import ForecastPort
            from hal.forecast.feeds import open_feed

            feed = stack.enter_context(closing(open_feed(table, site_file.path.parent, clock)))
        port = stack.enter_context(closing(open_port()))
        if table:
            port = forecasts = ForecastPort(port, feed, clock, table.max_age_s)
            parts.append(forecasts)
            watchers.append(forecasts.conditions)
        for opener in _openers(site_file, folder):
            try:
                parts.append(stack.enter_context(opener(site_file, folder, desk, clock)))
            except InputError:
                raise
            except Exception:
                _log.exception("part not started", part=opener.__name__)
        if folder:
            wait_out_crash_loop(
                folder, clock, watchdog.beat, lambda: should_stop() or desk.inbox.has_news()
            )
        serve(
            controller,
            port,
            clock,
            should_stop,
            cycles,
            journal=journal,
            listeners=[part.note_cycle for part in parts],
            take_orders=desk.inbox.take_orders,
            take_acknowledged=desk.inbox.take_acknowledged,
            is_urgent=desk.inbox.has_news,
            watchers=watchers,
            watchdog=watchdog,
        )


def _openers(site_file: SiteFile, folder: Path | None) -> list[_Opener]:
    openers: list[_Opener] = [open_local] if folder else []
    if site_file.table.telemetry:
        from controller.service.telemetry.publisher import open_telemetry

        openers.append(open_telemetry)
    if site_file.table.web:
        from controller.service.web.server import open_web

        openers.append(open_web)
    return openers
