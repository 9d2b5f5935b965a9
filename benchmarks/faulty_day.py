"""A stormy day of faults, with the real service on a real socket: python -m benchmarks.faulty_day.

From --hour: one reading of 6.9 ft, an hour of 65535, an hour of silence, SIGKILL and a restart,
and an hour of zeros. The day begins at the service's first request. The water does not wait for
the restart, whose real seconds the speed multiplies. The zeros do, so that all of them are read.
"""

import math
import shutil
import socket
import struct
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import datetime
from json import loads
from pathlib import Path
from socketserver import BaseRequestHandler, ThreadingTCPServer
from tempfile import TemporaryDirectory
from threading import Thread

import numpy as np

from benchmarks.rig import free_ports, modbus_site
from controller.service.history.reader import open_history
from controller.site.load import load_site
from controller.site.units import FOOT, INCH
from hal.clock import SystemClock
from readers.rain.record import Rain
from sim.virtual.site import VirtualSite, keep_pace
from stormgate.arguments import between

_HOST, _HOUR_S, _DAY_S = "127.0.0.1", 3600, 86_400
_STORMGATE = (sys.executable, "-m", "stormgate")
_LEVELS = ("INFILTRATION", "EAST", "WEST")  # In the order of their input registers, from 0.
_READ_LEVELS = struct.pack(">BHH", 4, 0, len(_LEVELS))
_RAW = {"spike": 6900, "65535": 65535, "zeros": 0}
_KILL_AFTER_S, _ZEROS_AFTER_S, _PATIENCE_S = 9360, 540, 120
_RAIN = Rain(
    datetime(2024, 6, 1), np.array([0.0, 8, 12, 24]) * _HOUR_S, np.array([0, 0, 2, 2]) * INCH
)


class _Relay(ThreadingTCPServer):
    """Stands between the service and the virtual site, and spoils or swallows what passes."""

    daemon_threads = True

    def __init__(self, options: Namespace, virtual: VirtualSite, site_port: int) -> None:
        super().__init__((_HOST, 0), BaseRequestHandler)
        self._options, self._engine, self._site_port = options, virtual.world.engine, site_port
        self.struck: Counter[str] = Counter()
        self.first_heard_s: list[float] = [math.inf]
        """The site's time at the first request of each life of the service."""

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        with suppress(OSError), socket.create_connection((_HOST, self._site_port)) as site:
            while frame := _frame(request):
                self.first_heard_s[-1] = min(self.first_heard_s[-1], self._engine.elapsed_s)
                is_level, fault = frame.endswith(_READ_LEVELS), self._fault()
                if fault == "silence" and (is_level or self._options.silence == "bus"):
                    self.struck[fault] += 1
                    continue
                site.sendall(frame)
                reply = bytearray(_frame(site))
                if is_level and fault in _RAW:
                    self.struck[fault] += 1
                    for name in self._options.sensors:
                        struct.pack_into(">H", reply, 9 + 2 * _LEVELS.index(name), _RAW[fault])
                request.sendall(reply)

    def _fault(self) -> str | None:
        now_s = self._engine.elapsed_s
        since_s = now_s - self._options.hour * _HOUR_S
        if since_s >= 0 and not self.struck["spike"]:
            return "spike"
        ages_s = {"65535": since_s - 900, "silence": since_s - 5400}
        for back_s in self.first_heard_s[1:]:
            ages_s["zeros"] = now_s - back_s - _ZEROS_AFTER_S
        return next((name for name, age_s in ages_s.items() if 0 <= age_s < _HOUR_S), None)


def _frame(peer: socket.socket) -> bytes:
    header = peer.recv(6, socket.MSG_WAITALL)
    return header and header + peer.recv(int.from_bytes(header[4:]), socket.MSG_WAITALL)


def _site(path: Path, port: int, timeout_s: float) -> Path:
    return modbus_site(path, f"port = {port}\ntimeout_s = {timeout_s}")


def _run_day(options: Namespace, folder: Path, stack: ExitStack) -> dict[str, bool]:
    (port,) = free_ports(1)
    site_file = load_site(_site(folder / "virtual.toml", port, options.timeout))
    virtual = stack.enter_context(VirtualSite(site_file, _RAIN, SystemClock(options.speed)))
    relay, engine = stack.enter_context(_Relay(options, virtual, port)), virtual.world.engine
    Thread(target=relay.serve_forever, daemon=True).start()
    stack.callback(relay.shutdown)
    site = _site(folder / "site.toml", relay.server_address[1], options.timeout)
    command = [*_STORMGATE, "run", str(site), f"--state={folder}/state", f"--speed={options.speed}"]
    log = stack.enter_context((folder / "service.log").open("w"))

    def start() -> "subprocess.Popen[bytes]":
        process = stack.enter_context(subprocess.Popen(command, stderr=log))
        stack.callback(process.terminate)
        return process

    service, deadline = start(), time.monotonic() + _PATIENCE_S
    while relay.first_heard_s[0]:
        if service.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"The service did not start: {Path(log.name).read_text('utf-8')}")
        time.sleep(0.01)
    depths, killed_s, most_late_s = [], 0, 0.0
    clock = SystemClock(options.speed)
    for late_s in keep_pace(virtual, clock, options.speed, lambda: False, _DAY_S):
        depths.append(engine.depths())
        most_late_s = max(most_late_s, late_s)
        if not killed_s and engine.elapsed_s >= options.hour * _HOUR_S + _KILL_AFTER_S:
            service.kill()
            service.wait()
            service, killed_s = start(), engine.elapsed_s
            relay.first_heard_s.append(math.inf)
    print(f"Requests struck: {dict(relay.struck)}. The site ran {most_late_s:.0f} s late at most.")
    print(f"Down for {(relay.first_heard_s[1] - killed_s) / 60:.0f} min of the site's time.")
    checks = {"every fault struck": len(+relay.struck) == 4, "still runs": service.poll() is None}
    return checks | _water_checks(virtual, np.array(depths) / FOOT)


def _water_checks(virtual: VirtualSite, feet: np.ndarray) -> dict[str, bool]:
    overflows = virtual.world.engine.overflows()
    sags, errors = [], []
    for basin, spilled, series in zip(virtual.world.site.basins, overflows, feet.T, strict=True):
        line = f"{basin.name}: overflow {spilled / FOOT**3:,.0f} ft³, peak {series.max():.2f} ft, "
        line += f"lowest {series.min():.2f} ft, final {series[-1]:.2f} ft"
        if basin.target_depth is not None:
            target = basin.target_depth / FOOT
            line += f", target {target:.2f} ft"
            sags.append(target - series.min())
            errors.append(abs(series[-1] - target))
        print(line)
    return {
        "no overflow": not any(overflows),
        "never over 0.5 ft under target": max(sags) <= 0.5,
        "within 0.3 ft at the end": max(errors) <= 0.3,
    }


def _record_checks(folder: Path) -> dict[str, bool]:
    lines = (folder / "service.log").read_text("utf-8").splitlines()
    logged = [loads(line)["cycle"] for line in lines if '"event": "cycle"' in line]
    with open_history(folder / "state") as history:
        stored = [cycle.number for cycle in history.cycles()]
    command = [*_STORMGATE, "replay", f"--state={folder}/state"]
    replay = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout
    print(f"{len(logged)} cycles logged, {len(stored)} stored. {replay.strip()}")
    # A cycle is stored before it is logged, so the kill may cost a line of the log.
    is_whole = stored == list(range(1, len(stored) + 1)) and Counter(logged) <= Counter(stored)
    return {
        "no cycle lost": is_whole and bool(logged),
        "replay matches": replay.startswith(f"{len(stored):,} cycles replayed, 0 different"),
    }


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--hour", type=between(float, 0, 18), default=8, help="it rains 2 in from hour 8 to 12")
    add("--sensors", nargs="+", choices=_LEVELS, default=_LEVELS, help="those that read falsely")
    add("--silence", choices=("bus", "levels"), default="bus", help="one read holds every level")
    add("--speed", type=between(float, 1, 3600), default=600)
    add("--timeout", type=between(float, 0.01, 30), default=0.05, help="the bus's, in real seconds")
    add("--keep", type=Path, metavar="DIR", help="copy the site, the log and the state here")
    options = parser.parse_args()
    with TemporaryDirectory(prefix="stormgate-day-") as name:
        with ExitStack() as stack:
            checks = _run_day(options, Path(name), stack)
        if options.keep:
            shutil.copytree(name, options.keep, dirs_exist_ok=True)
        checks |= _record_checks(Path(name))
    for check, holds in checks.items():
        print(f"{check}: {'holds' if holds else 'MISSED'}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
