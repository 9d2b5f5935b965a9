"""The site file's tables for buses and devices."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from hal.config import Name, Positive, Table
from hal.field.points import Command, Flag, Point, Relay, Travel, Value
from hal.field.profile import with_profile
from hal.mqtt.config import BrokerTable, Host, PortNumber

Timeout = Annotated[float, Field(ge=0.01, le=30)]
Pause = Annotated[float, Field(ge=0, le=10)]
Interval = Annotated[float, Field(gt=0, le=86_400)]

# One uplink may be lost.
_KEPT_INTERVALS = 2.5


class ModbusTable(Table):
    timeout_s: Timeout = 1.0
    frame_pause_s: Pause = 0.0
    connect_pause_s: Pause = 0.0
    echo: bool = False
    """Whether the line sends back all that is sent. Any read shows that by itself."""


class ModbusTcpTable(ModbusTable):
    kind: Literal["modbus-tcp", "modbus-rtu-over-tcp"]
    host: Host
    port: PortNumber = 502


class ModbusSerialTable(ModbusTable):
    kind: Literal["modbus-rtu"]
    port: Annotated[str, Field(min_length=1)]
    """The serial device's path."""
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1


class MqttBusTable(BrokerTable):
    kind: Literal["mqtt"]


BusTable = Annotated[ModbusTcpTable | ModbusSerialTable | MqttBusTable, Field(discriminator="kind")]


class DeviceTable(Table):
    role: ClassVar[str]

    bus: Name
    device: Annotated[int, Field(ge=0, le=255)] = 1
    """The Modbus unit id."""
    profile: str | None = None
    faults: list[Flag] = []
    """While any of these is true, the device is not to be trusted."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_profile(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("profile"), str):
            return with_profile(given, cls.role)
        return given

    def read_points(self) -> Iterator[tuple[str, Point]]:
        """What is read each cycle, by key."""
        yield from ((f"faults {i}", flag) for i, flag in enumerate(self.faults, start=1))

    def written_points(self) -> Iterator[tuple[str, Point]]:
        yield from ()


class SensorTable(DeviceTable):
    role = "sensor"

    value: Value
    interval_s: Interval | None = None
    """How often it really measures."""

    def read_points(self) -> Iterator[tuple[str, Point]]:
        for key, point in (("value", self.value), *super().read_points()):
            if self.interval_s and point.topic and "max_age_s" not in point.model_fields_set:
                max_age_s = max(point.max_age_s, _KEPT_INTERVALS * self.interval_s)
                point = point.model_copy(update={"max_age_s": max_age_s})
            yield key, point


class WaterSensorTable(SensorTable):
    absolute: bool = False
    """Its value includes the air's pressure, as a height of water."""


class FloatTable(DeviceTable):
    role = "float"

    wet: Flag
    depth: Positive | None = None
    """Where it trips. By default the basin's high level."""

    def read_points(self) -> Iterator[tuple[str, Point]]:
        yield "wet", self.wet
        yield from super().read_points()


class BasinSensorTable(WaterSensorTable):
    second: WaterSensorTable | None = None
    high_float: FloatTable | None = None


class PlannedSensorTable(Table):
    """One that is not wired yet, for a simulation."""

    interval_s: Interval


def _stage(given: object) -> str:
    is_planned = isinstance(given, dict) and given.keys() == {"interval_s"}
    return "planned" if is_planned or isinstance(given, PlannedSensorTable) else "wired"


AnyBasinSensorTable = Annotated[
    Annotated[BasinSensorTable, Tag("wired")] | Annotated[PlannedSensorTable, Tag("planned")],
    Discriminator(_stage),
]


class RainGaugeTable(SensorTable):
    role = "rain gauge"

    kind: Literal["tips", "intensity"]
    """A running count of tips, or rain per hour."""
    tip: Positive | None = None
    """The depth of one tip."""
    rollover: Annotated[int, Field(ge=2)] | None = None
    """The count at which it starts again from 0. By default, where its type overflows."""

    @model_validator(mode="after")
    def _tips_have_a_size(self) -> Self:
        if (self.kind == "tips") != (self.tip is not None):
            raise ValueError(
                'tip, the depth of one tip, goes with kind = "tips". Give both or none.'
            )
        if self.kind == "intensity" and self.rollover:
            raise ValueError('rollover goes with kind = "tips". Remove it.')
        if self.kind == "tips" and (self.value.scale < 0 or self.value.current):
            raise ValueError("a tip counter counts up. Remove the negative scale or the current.")
        return self


class ActuatorTable(DeviceTable):
    role = "actuator"

    setpoint: Travel | None = None
    open_relay: Relay | None = None
    close_relay: Relay | None = None
    """The two take the setpoint's place."""
    position: Travel | None = None
    command: Command | None = None
    remote: Flag | None = None
    """True while the actuator obeys the bus."""
    refresh_s: Annotated[float, Field(ge=0.25, le=86_400)] = 60.0
    write_on_change: bool = False
    """For a setpoint that is kept in EEPROM: it is read, and written only if it differs."""

    def read_points(self) -> Iterator[tuple[str, Point]]:
        if self.position:
            yield "position", self.position
        if self.remote:
            yield "remote", self.remote
        yield from super().read_points()

    def written_points(self) -> Iterator[tuple[str, Point]]:
        for key in ("setpoint", "open_relay", "close_relay", "command"):
            if point := getattr(self, key):
                yield key, point

    @model_validator(mode="after")
    def _is_driven_one_way(self) -> Self:
        relays = [key for key in ("open_relay", "close_relay") if getattr(self, key)]
        if len(relays) != (0 if self.setpoint else 2):
            raise ValueError("give a setpoint, or else both open_relay and close_relay.")
        if relays and (self.command or self.write_on_change):
            raise ValueError("command and write_on_change go with a setpoint. Remove them.")
        if _collide_in_a_message(self.open_relay, self.close_relay):
            raise ValueError("the relays share a topic. Give each its own field.")
        return self

    @model_validator(mode="after")
    def _writes_are_possible(self) -> Self:
        for key, point in self.written_points():
            if point.table in ("input", "discrete"):
                raise ValueError(f"{key}: the {point.table} table cannot be written. Use holding.")
        if self.write_on_change and self.setpoint and self.setpoint.topic:
            raise ValueError(
                "write_on_change reads the setpoint back, which needs Modbus. Remove it."
            )
        if self.write_on_change and self.command and self.command.toggle_bit is not None:
            raise ValueError(
                "toggle_bit needs every write, and write_on_change stops them. Keep one."
            )
        if _collide_in_a_message(self.setpoint, self.command):
            raise ValueError("setpoint and command share a topic. Give each its own field.")
        return self


def _collide_in_a_message(first: Point | None, second: Point | None) -> bool:
    if not (first and second) or first.topic is None or first.topic != second.topic:
        return False
    outer, inner = sorted(f"{point.field}." if point.field else "" for point in (first, second))
    return inner.startswith(outer)
