"""A whole virtual site: the world, its devices, and the buses on which they answer."""

import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from controller.site.load import SiteFile
from hal.clock import Clock
from hal.errors import InputError
from hal.field.config import ModbusSerialTable, MqttBusTable
from hal.field.loopback import is_rehearsal
from hal.field.wiring import Wiring
from readers.rain.record import Rain
from sim.model.scenario import open_engine
from sim.model.world import World
from sim.virtual.devices import Devices, Memory
from sim.virtual.modbus import ModbusTable, modbus_server
from sim.virtual.registers import Registers
from sim.virtual.topics import Topics

_LONGEST_STEP_S = 15
_STEPS_PER_REAL_SECOND = 100


class VirtualSite:
    """Answers from the moment it is made. Its time moves only in `advance`."""

    def __init__(
        self, site_file: SiteFile, rain: Rain | None, clock: Clock, listen: str | None = None
    ) -> None:
        wiring = site_file.wiring()
        refuse_real_buses(site_file.path, wiring, listen)
        self._topics: list[Topics] = []
        with ExitStack() as stack:
            engine = stack.enter_context(open_engine(site_file, rain, endless=True))
            self.world = World(site_file.site, engine)
            lines = _modbus_lines(wiring)
            memories: dict[str, Memory] = {}
            for names, _, registers in lines:
                memories |= dict.fromkeys(names, registers)
            for name, table in wiring.buses.items():
                if isinstance(table, MqttBusTable):
                    memories[name] = topics = Topics(name, table, wiring, clock)
                    stack.callback(topics.connection.close)
                    self._topics.append(topics)
            self.devices = Devices(wiring, self.world, memories, clock)
            # Before any server listens: an empty register would read as an empty basin.
            self.show()
            for names, bus, registers in lines:
                try:
                    stack.enter_context(modbus_server(bus, registers, listen))
                except InputError as error:
                    raise InputError(f"{site_file.path}: [buses.{names[0]}]: {error}") from error
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def broker_problem(self) -> str:
        """Why a broker has not been reached. Empty when they all have."""
        return next(filter(None, (topics.connection.problem for topics in self._topics)), "")

    def advance(self, seconds: int) -> None:
        """Take up the setpoints, let the time pass, and show the result."""
        self.devices.obey()
        self.world.advance(seconds)
        self.show()

    def show(self) -> None:
        self.devices.show()
        for topics in self._topics:
            topics.publish()


def _modbus_lines(wiring: Wiring) -> list[tuple[list[str], ModbusTable, Registers]]:
    """Buses that name the same host and port are one line."""
    lines: dict[Hashable, tuple[list[str], ModbusTable]] = {}
    for name, bus in wiring.buses.items():
        if not isinstance(bus, MqttBusTable):
            host = None if isinstance(bus, ModbusSerialTable) else bus.host
            lines.setdefault((bus.kind, host, bus.port), ([], bus))[0].append(name)
    return [
        (names, bus, Registers(device for _, device in wiring.devices() if device.bus in names))
        for names, bus in lines.values()
    ]


def refuse_real_buses(path: Path, wiring: Wiring, listen: str | None) -> None:
    """With `listen`, the user has said that the network is a rehearsal's."""
    for name, bus in wiring.buses.items():
        if isinstance(bus, ModbusSerialTable):
            if not bus.port.isprintable() or _lies_in_dev(Path(bus.port)):
                raise InputError(
                    f"{path}: [buses.{name}]: {bus.port!r} may be a real serial port. In a copy "
                    'of the site file, set port to a free path such as "/tmp/stormgate-tty": '
                    "the virtual site makes its own port there."
                )
        elif listen is None and not is_rehearsal(replace(wiring, buses={name: bus})):
            raise InputError(
                f"{path}: [buses.{name}]: {bus.host} may be real equipment, which must not hear "
                'made-up levels. In a copy of the site file, set host = "127.0.0.1". '
                "On a container network that reaches no equipment, add --listen HOST."
            )


def _lies_in_dev(port: Path) -> bool:
    return Path(os.path.realpath(port.parent)).is_relative_to("/dev")


def keep_pace(
    virtual: VirtualSite,
    clock: Clock,
    speed: float,
    should_stop: Callable[[], bool],
    until_s: int | None,
) -> Iterator[float]:
    """Keep a virtual site in step with the clock.

    Run the site. After each control period, and the last part of one, yield how late it is.
    """
    engine, period_s = virtual.world.engine, virtual.world.site.period_s
    end_s = min(until_s or engine.duration_s, engine.duration_s)
    step_s = min(max(int(speed / _STEPS_PER_REAL_SECOND), 1), _LONGEST_STEP_S)
    origin_s = clock.monotonic()
    while engine.elapsed_s < end_s and not should_stop():
        period_end_s = min((engine.elapsed_s // period_s + 1) * period_s, end_s)
        next_s = min(engine.elapsed_s + step_s, period_end_s)
        late_s = clock.monotonic() - origin_s - next_s
        if late_s < 0:
            clock.sleep(-late_s)
            continue
        virtual.advance(next_s - engine.elapsed_s)
        if next_s == period_end_s:
            yield late_s
