"""From the start of `stormgate run` to its first setpoint in a Modbus server's register.

State, telemetry and the page are on. Without `--design`, the design is made at start-up.
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.figure import Figure, Options
from benchmarks.rig import megabytes, open_rig, running
from controller.design.design import design_from_site
from controller.design.file import save_design
from controller.site.load import load_site
from hal.clock import SystemClock
from sim.virtual.site import VirtualSite

_STARTS = 3
_PATIENCE_S = 60.0
_POLL_S = 0.005
_SETTLING_S = 1.0
_UNSET = -1.0


def measure(options: Options) -> Iterator[Figure]:
    for label, saved in (("run", False), ("run --design", True)):
        seconds, busy, peaks = zip(*(_start(saved) for _ in range(_STARTS)), strict=True)
        yield Figure(f"{label}, first setpoint, median of {_STARTS}", median(seconds), "s", most=3)
        yield Figure(f"{label}, processor time until then", median(busy), "s")
        yield Figure(f"{label}, peak memory, page visited", max(peaks), "MB", most=100)


def _start(saved_design: bool) -> tuple[float, float, float]:
    """Seconds on the wall clock, seconds of processor time, and megabytes."""
    with open_rig() as rig, VirtualSite(load_site(rig.site), None, SystemClock()) as virtual:
        world = virtual.world
        world.targets = [_UNSET] * len(world.targets)
        arguments = ["run", str(rig.site), "--state", str(rig.state)]
        if saved_design:
            design = rig.site.with_name("design.json")
            save_design(design_from_site(world.site), world.site, design)
            arguments += ["--design", str(design)]
        began = time.perf_counter()
        with running([sys.executable, "-m", "stormgate", *arguments]) as service:
            while max(world.targets) == _UNSET:
                if service.poll() is not None or time.perf_counter() - began > _PATIENCE_S:
                    raise RuntimeError("the service wrote no setpoint")
                time.sleep(_POLL_S)
                virtual.devices.obey()
            seconds, busy = time.perf_counter() - began, _processor_s(service.pid)
            time.sleep(_SETTLING_S)
            if not rig.visit_page():
                raise RuntimeError("the page did not answer")
            return seconds, busy, megabytes("VmHWM", service.pid)


def _processor_s(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
