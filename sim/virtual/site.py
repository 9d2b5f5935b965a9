"""A whole virtual site: the world, its devices, and the buses on which they answer."""

from collections.abc import Hashable
from contextlib import ExitStack
from typing import Self

from controller.site.load import SiteFile
from hal.clock import Clock
from hal.errors import InputError
from hal.field.config import ModbusSerialTable, MqttBusTable
from hal.field.wiring import Wiring
from readers.rain.record import Rain
from sim.model.scenario import open_engine
from sim.model.world import World
from sim.virtual.devices import Devices, Memory
from sim.virtual.guard import refuse_real_buses
from sim.virtual.modbus import ModbusTable, modbus_server
from sim.virtual.registers import Registers
from sim.virtual.topics import Topics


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
