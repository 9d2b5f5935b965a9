"""Send every gate to its fail-safe opening, while the service is not running."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hal.errors import InputError
from stormgate.arguments import add_site, between
from stormgate.running import add_last_good, add_state

if TYPE_CHECKING:
    from controller.site.load import SiteFile
    from controller.site.model import Site
    from hal.field.wiring import Wiring
    from hal.port import GateReport

_WAIT_S = 10.0
_RETRY_S = 0.5
# A bus leaves a silent device alone for a share of the period. Here that has to be brief.
_PERIOD_S = 5


def add_arguments(parser: ArgumentParser) -> None:
    add_site(parser)
    add_state(parser)
    add_last_good(parser)
    parser.add_argument(
        "--keep-overrides",
        action="store_true",
        help="leave a gate at an operator's override that has not ended",
    )
    parser.add_argument(
        "--wait",
        type=between(float, 0, 3600),
        default=_WAIT_S,
        metavar="SECONDS",
        help=f"how long to keep trying a gate or a broker (default: {_WAIT_S:g})",
    )


def execute(arguments: Namespace) -> int:
    from controller.service.process.last_run import note_failsafe
    from controller.service.process.logs import configure_logs
    from controller.site.failsafe import failsafe_openings

    configure_logs()
    site_file = _site_file(arguments)
    if site_file.site.gateways:
        print("A coordinator moves no gate. Its gateways go on by themselves.")
        return 0
    wiring = site_file.wiring()
    openings = dict(zip(wiring.actuators, failsafe_openings(site_file.site), strict=True))
    with _without_a_service(arguments.state):
        note_failsafe(arguments.state)
        drowned = _drowned(site_file.site, wiring)
        openings |= dict.fromkeys(drowned, 0.0)
        if arguments.keep_overrides:
            openings |= _overridden(site_file.site, arguments.state)
        troubles = _deliver(wiring, openings, arguments.wait)
    for name, opening in openings.items():
        if name not in troubles:
            print(f"{name} was sent to {opening:.0%}.")
    for name in drowned:
        print(f"The river at {name} is over the rim of its basin. Open it when that has fallen.")
    for name, trouble in troubles.items():
        fix = f"Set it to {openings[name]:.0%} by hand."
        print(f"stormgate: {name} was NOT REACHED: {trouble}. {fix}", file=sys.stderr)
    return 1 if troubles else 0


def _site_file(arguments: Namespace) -> "SiteFile":
    from controller.service.process.last_run import last_good
    from controller.site.load import load_site

    try:
        site_file = load_site(arguments.site, lenient=True)
        site_file.wiring()
    except InputError as error:
        if not (arguments.last_good and (good := last_good(arguments.state, arguments.site))):
            raise
        print(f"stormgate: {error} The last good site file is used.", file=sys.stderr)
        return good[0]
    return site_file


@contextmanager
def _without_a_service(folder: Path) -> Iterator[None]:
    from hal.system.lock import FolderLock

    lock = FolderLock(folder)
    try:
        if folder.exists():
            lock.hold()
    except PermissionError as error:
        raise InputError(
            f"{folder}: this user cannot tell whether a service is running on it. "
            "Run this as root or in the service's group."
        ) from error
    except OSError:
        # A broken disk may be what ended the service, and must not keep the gates from safety.
        pass
    try:
        yield
    finally:
        lock.release()


def _overridden(site: "Site", folder: Path) -> dict[str, float]:
    from controller.service.fallback import unwatched_overrides
    from controller.service.process.last_run import orders_in_force
    from hal.clock import SystemClock

    openings = unwatched_overrides(site, orders_in_force(folder, site, SystemClock()))
    return {site.gates[j].name: opening for j, opening in openings.items()}


def _drowned(site: "Site", wiring: "Wiring") -> list[str]:
    """The gates that fail-safe would open to a river in flood."""
    if not wiring.tailwaters:
        return []
    from controller.estimation.perception import Gauges
    from controller.service.fallback import kept_shut
    from hal.clock import SystemClock
    from hal.field.port import FieldPort

    gauges = replace(wiring, sensors={}, rain_gauge=None, period_s=_PERIOD_S)
    with closing(FieldPort(gauges, SystemClock())) as port:
        shut = kept_shut(site, port.read(), Gauges.unheard(site).tailwaters)
    return [site.gates[j].name for j in shut]


def _deliver(wiring: "Wiring", openings: Mapping[str, float], wait_s: float) -> dict[str, str]:
    """What is wrong with each gate that has not taken its opening."""
    from hal.clock import SystemClock
    from hal.field.port import FINISH_WITHIN_S, FieldPort

    actuators, clock = replace(wiring.gates_alone(), period_s=_PERIOD_S), SystemClock()
    began_s = clock.monotonic()
    with closing(FieldPort(actuators, clock)) as port:
        while True:
            # An MQTT write fails only at the next one, which waits for the broker's receipt.
            # A valve on relays reads its own position first, so no gate waits for a silent one.
            for _ in range(2):
                port.write(list(openings.values()))
            troubles = port.finish(began_s + max(wait_s, FINISH_WITHIN_S) - clock.monotonic())
            reports = zip(openings, port.read().gates, strict=True)
            troubles |= {name: trouble for name, gate in reports if (trouble := _trouble(gate))}
            if not troubles or clock.monotonic() >= began_s + wait_s:
                return troubles
            clock.sleep(_RETRY_S)


def _trouble(gate: "GateReport") -> str | None:
    if not gate.reachable:
        return "its setpoint could not be delivered"
    if gate.remote is False:
        return "it is not in remote"
    return "it reports a fault" if gate.fault else None
