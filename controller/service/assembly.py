"""Put the service together: the loop, and the parts around it that the site file asks for."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from importlib import import_module
from pathlib import Path

import structlog

from controller.laws.controller import Controller
from controller.service.commands.desk import CommandDesk
from controller.service.commands.proof import operator_secrets, remote_secret
from controller.service.loop import serve
from controller.service.process.last_run import wait_out_crash_loop
from controller.service.process.side_services import Helpers, Opener, Part
from controller.service.process.watchdog import Watchdog
from controller.service.storage.journal import open_journal
from controller.site.load import SiteFile
from controller.supervision.events import Condition
from hal.clock import Clock
from hal.errors import InputError
from hal.port import Port

# Each is imported only if the site has its table, so that the service stays small.
_SIDE_SERVICES = {
    "telemetry": ("telemetry.publisher", "open_telemetry"),
    "sparkplug": ("sparkplug.node", "open_sparkplug"),
    "web": ("web.server", "open_web"),
    "scada": ("scada.server", "open_scada"),
}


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
    standing: Sequence[Condition] = (),
) -> None:
    """`standing` are conditions that hold for the whole run."""
    watchdog = watchdog or Watchdog()
    with ExitStack() as stack:
        # The journal comes first: it refuses a second instance before any device is touched.
        journal = stack.enter_context(open_journal(folder, site_file, controller.design, clock))
        helpers = Helpers()
        for name, problem in site_file.left_out.items():
            helpers.fail(name, problem)
        commands = site_file.table.commands
        operators = (
            partial(operator_secrets, site_file) if commands.remote and commands.operators else None
        )
        desk = CommandDesk(site_file.site, _secret(site_file, helpers), folder, clock, operators)
        stack.enter_context(closing(desk))
        listeners = [desk.note_cycle, helpers.note_cycle]
        watchers = [helpers.conditions, lambda: list(standing)]
        port = stack.enter_context(closing(open_port()))
        end = None
        if site_file.site.gateways or site_file.site.is_a_gateway:
            from controller.service.watershed.ports import CoordinatorEnd, GatewayEnd

            kind = CoordinatorEnd if site_file.site.gateways else GatewayEnd
            port = end = kind(port, site_file, clock, helpers)
            listeners.append(end.note_cycle)
            watchers.append(end.conditions)
        if table := site_file.table.forecast:
            from controller.service.feeds.rain import ForecastPort
            from hal.forecast.feeds import open_feed

            try:
                feed = stack.enter_context(closing(open_feed(table, site_file.path.parent, clock)))
            except InputError as error:
                helpers.fail("forecast", str(error))
            else:
                port = forecasts = ForecastPort(port, feed, clock, table.max_age_s)
                listeners.append(forecasts.note_cycle)
                watchers.append(forecasts.conditions)
        if site_file.table.tailwater_forecasts:
            from controller.service.feeds.tailwaters import StagePort

            port = stages = stack.enter_context(closing(StagePort(port, site_file, clock)))
            watchers.append(stages.conditions)
        stack.enter_context(helpers.running(_openers(site_file, folder, desk, clock, end)))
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
            listeners=listeners,
            take_orders=desk.inbox.take_orders,
            take_requests=desk.inbox.take_requests,
            is_urgent=desk.inbox.has_news,
            watchers=watchers,
            watchdog=watchdog,
        )


def _secret(site_file: SiteFile, helpers: Helpers) -> str | None:
    """Without it or an operator's, remote commands are off."""
    operator_secrets(site_file, problems := list[str]())
    for problem in problems:
        structlog.get_logger().warning("an operator's secret is withdrawn", reason=problem)
    try:
        return remote_secret(site_file)
    except InputError as error:
        helpers.fail("commands", str(error))
        return None


def _openers(
    site_file: SiteFile, folder: Path | None, desk: CommandDesk, clock: Clock, end: object
) -> dict[str, Opener]:
    def opened(module: str, function: str, *arguments: object) -> AbstractContextManager[Part]:
        opener = getattr(import_module(f"controller.service.{module}"), function)
        context: AbstractContextManager[Part] = opener(site_file, *arguments)
        return context

    table = site_file.table
    places = {name: place for name, place in _SIDE_SERVICES.items() if getattr(table, name)}
    if folder:
        places["control socket"] = "commands.local", "open_local"
    openers: dict[str, Callable[..., AbstractContextManager[Part]]] = {
        name: partial(opened, *place, folder, desk, clock) for name, place in places.items()
    }
    if table.telemetry:
        openers["telemetry"] = partial(openers["telemetry"], end)
    for k, receiver in enumerate(table.alerts, start=1):
        openers[f"alerts {k}"] = partial(
            opened, "alerts.courier", "open_courier", receiver, folder, clock
        )
    if table.heartbeat:
        openers["heartbeat"] = partial(opened, "alerts.heartbeat", "open_heartbeat", clock)
    return openers
