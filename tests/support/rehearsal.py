"""Rehearse a whole installation: real sockets, with the world and the controller in lockstep."""

import json
import socket
import subprocess
import time
from contextlib import closing, contextmanager

import pytest

from controller.cycle import run_cycle
from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.field.port import FieldPort
from sim.virtual.score import Score
from sim.virtual.site import VirtualSite
from tests.support.command import COMMAND
from tests.support.sites import MODBUS, edited
from tests.support.storms import storm

PATIENCE_S = 60
BUS = 'kind = "modbus-tcp"\nhost = "127.0.0.1"\nport = 15020'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


def bus_keys(table):
    return "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())


def modbus_table(kind, folder):
    """A bus at a free place, which waits out a busy machine."""
    if kind == "modbus-rtu":
        return {"kind": kind, "port": str(folder / "tty"), "baud": 115_200, "timeout_s": 20}
    return {"kind": kind, "host": "127.0.0.1", "port": free_port(), "timeout_s": 20}


def modbus_site(folder, table, *replacements, append=""):
    return edited(folder, (BUS, bus_keys(table)), *replacements, base=MODBUS, append=append)


def until(probe, accept=bool):
    """The first result of `probe` that is accepted."""
    deadline = time.monotonic() + PATIENCE_S
    while not accept(result := probe()):
        assert time.monotonic() < deadline, result
        time.sleep(0.001)
    return result


@contextmanager
def installation(path, rain=None, controller_site=None):
    """A virtual site, a port that is wired to it, and the clock that they share."""
    site_file, clock = load_site(path), SimulatedClock()
    with VirtualSite(site_file, rain, clock) as virtual:
        until(lambda: not virtual.broker_problem)
        with closing(FieldPort(load_site(controller_site or path).wiring(), clock)) as port:
            yield virtual, port, clock


def control_a_day(site_file, port, clock, world, advance, read=None):
    """The true figures of a day. `advance(openings, seconds)` moves the world on."""
    site, score, state = site_file.site, Score(world), None
    controller = Controller(site, design_from_site(site))
    for _ in range(86_400 // site.period_s):
        state, decision = run_cycle(controller, state, (read or port.read)())
        port.write(decision.openings)
        clock.sleep(site.period_s)
        advance(decision.openings, site.period_s)
        score.add()
    return score.as_json()


def rehearse_storm(path):
    """A day with 2 in of rain over 4 hours, against the virtual site."""
    with installation(path, storm().record) as (virtual, port, clock):

        def advance(openings, seconds):
            deliver(virtual, openings)
            virtual.advance(seconds)

        return control_a_day(
            load_site(path), port, clock, virtual.world, advance, lambda: current(virtual, port)
        )


def deliver(virtual, openings):
    """Wait for the setpoints, which a broker passes on in its own time."""

    def arrived():
        virtual.devices.obey()
        pairs = zip(openings, virtual.world.targets, strict=True)
        return all(sent is None or abs(sent - heard) < 0.0011 for sent, heard in pairs)

    until(arrived)


def current(virtual, port):
    """A snapshot that has caught up with the world."""
    truth = pytest.approx([*virtual.world.engine.depths(), *virtual.world.positions], abs=0.0011)

    def caught_up():
        snapshot = port.read()
        readings = [*snapshot.depths, *(gate.position for gate in snapshot.gates)]
        if [each.value for each in readings] == truth and not any(r.age_s for r in readings):
            return snapshot
        return None

    def asked_again():
        # What was published before the port had subscribed is lost.
        if not (snapshot := caught_up()) and not virtual.world.engine.elapsed_s:
            virtual.show()
        return snapshot

    return until(asked_again)


@contextmanager
def virtual_command(*arguments):
    """`stormgate virtual` in a process of its own, once it is ready."""
    with subprocess.Popen(
        [*COMMAND, "virtual", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            line = process.stderr.readline()
            assert '"ready"' in line, line
            yield process
        finally:
            process.kill()
