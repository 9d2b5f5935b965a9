"""Serve the site's SWMM model as the devices that the site file names."""

import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from itertools import count

from stormgate.arguments import (
    add_json,
    add_rain,
    add_site,
    add_speed,
    between,
    chosen_rain,
    report,
)

_QUIET_ATTEMPTS = 60


def add_arguments(parser: ArgumentParser) -> None:
    add_site(parser)
    add_speed(parser)
    parser.add_argument(
        "--hours",
        type=between(float, 0.001, 100_000),
        metavar="H",
        help="stop after H simulated hours, and print what happened",
    )
    parser.add_argument(
        "--listen",
        type=_host,
        metavar="HOST",
        help="for a container network: serve Modbus on HOST, and allow a broker on another host",
    )
    add_json(parser)
    add_rain(parser)


def _host(text: str) -> str:
    # An unset shell variable must not switch the guard off.
    if not text.strip():
        raise ArgumentTypeError("give an address, such as 0.0.0.0")
    return text


def execute(arguments: Namespace) -> None:
    from controller.service.process.signals import stop_requests
    from hal.errors import InputError

    if arguments.json and not arguments.hours:
        raise InputError("--json prints the result of a run that ends. Add --hours H.")
    with stop_requests() as should_stop:
        _serve(arguments, should_stop)


def _serve(arguments: Namespace, should_stop: Callable[[], bool]) -> None:
    import structlog

    from controller.service.process.logs import configure_logs
    from controller.site.load import load_site
    from hal.clock import SystemClock
    from sim.virtual.score import Score
    from sim.virtual.site import VirtualSite, keep_pace

    configure_logs()
    log = structlog.get_logger()
    site_file = load_site(arguments.site)
    site = site_file.site
    rain, clock = chosen_rain(arguments, site), SystemClock(arguments.speed)
    until_s = round(arguments.hours * 3600) if arguments.hours else None
    with VirtualSite(site_file, rain.record, clock, arguments.listen) as virtual:
        for attempt in count(1):
            if not (problem := virtual.broker_problem) or should_stop():
                break
            if attempt == _QUIET_ATTEMPTS:
                log.warning("waiting", reason=problem, fix="Start the broker, or correct its bus.")
            time.sleep(0.05)
        if should_stop():
            return
        log.info("ready", site=site.name, rain=rain.label, speed=arguments.speed)
        score, periods, most_late_s = Score(virtual.world), 0, 0.0
        for late_s in keep_pace(virtual, clock, arguments.speed, should_stop, until_s):
            if late_s > site.period_s >= most_late_s:
                log.warning("behind", late_s=round(late_s), fix="If this lasts, lower --speed.")
            periods, most_late_s = periods + 1, max(most_late_s, late_s)
            if until_s:
                score.add()
        log.info("stopped", periods=periods, most_late_s=round(most_late_s, 1))
        if until_s and periods:
            report(arguments, score.as_json(), score.as_text())
