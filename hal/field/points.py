"""A point is one value on a device: where it lives, and how it is scaled. In the site's units."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from hal.config import Number, Positive, Table

DataType = Literal["uint16", "int16", "uint32", "int32", "float32"]
INTEGER_RANGES: dict[str, tuple[int, int]] = {
    "uint16": (0, 2**16 - 1),
    "int16": (-(2**15), 2**15 - 1),
    "uint32": (0, 2**32 - 1),
    "int32": (-(2**31), 2**31 - 1),
}
_MODBUS_KEYS = {"table", "address", "type", "word_order", "byte_order", "write_function"}
_MQTT_KEYS = {"topic", "field", "time_field", "timezone", "max_age_s"}


def _plain_topic(topic: str) -> str:
    if "+" in topic or "#" in topic or not topic.isprintable():
        raise ValueError("a topic names one value. Remove wildcards and control characters.")
    return topic


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("there is no such time zone. Name one as in America/Detroit.") from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]
Topic = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_plain_topic)]
FieldPath = Annotated[str, Field(min_length=1, max_length=200)]


class Point(Table):
    """Either `table` and `address` (Modbus, counted from 0) or `topic` (MQTT)."""

    table: Literal["input", "holding", "coil", "discrete"] | None = None
    """The Modbus table. A point has either `table` and `address`, or `topic`."""
    address: Annotated[int, Field(ge=0, le=65_535)] | None = None
    """The Modbus address, counted from 0. A manual's 40001 is holding address 0."""
    type: DataType = "uint16"
    """How the Modbus registers hold the number."""
    word_order: Literal["big", "little"] = "big"
    """`"little"` puts the low word first."""
    byte_order: Literal["big", "little"] = "big"
    """`"little"` swaps the bytes in each register."""
    write_function: Literal[16] | None = None
    """It forces that function for a write of one register. 16 is used anyway once a device refuses
    function 6."""

    topic: Topic | None = None
    """The MQTT topic, without wildcards."""
    field: FieldPath | None = None
    """A dotted path into a JSON payload, such as `tanks.0.level`. It may lead into JSON that is
    wrapped in a string. Without it the payload is a plain number."""
    time_field: FieldPath | None = None
    """Where a JSON payload says when it was measured, in epoch seconds or milliseconds, or ISO
    8601."""
    timezone: Zone | None = None
    """The zone of ISO times that name none, such as `America/Detroit`. Without it such a time is
    not believed."""
    max_age_s: Positive = 600.0
    """An older MQTT value is stale. A sensor's default is 2.5 times its `interval_s`, if that is
    longer."""

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def width(self) -> int:
        """In registers, or in bits."""
        return 2 if self.type.endswith("32") else 1

    @model_validator(mode="after")
    def _lives_in_one_place(self) -> Self:
        given = self.model_fields_set
        if self.topic is not None:
            if stray := sorted(given & _MODBUS_KEYS):
                raise ValueError(f"{stray[0]} is for Modbus, and this has a topic. Remove one.")
        elif self.table is None or self.address is None:
            raise ValueError("give table and address (Modbus), or topic (MQTT).")
        elif stray := sorted(given & _MQTT_KEYS):
            raise ValueError(f"{stray[0]} is for MQTT, and this has an address. Remove one.")
        elif self.is_bit and "type" in given:
            raise ValueError(f"a {self.table} is one bit. Remove the type.")
        elif self.is_bit and (stray := sorted(given & {"byte_order", "write_function"})):
            raise ValueError(
                f"{stray[0]} is for registers, and a {self.table} is one bit. Remove it."
            )
        elif self.address + self.width > 65_536:
            raise ValueError("its second register would lie past address 65535.")
        return self


class CurrentLoop(Table):
    """A 4–20 mA signal. `scale` and `offset` turn the raw value into mA, and this into units."""

    at_4ma: Number
    """The value at 4 mA, in the site's units."""
    at_20ma: Number
    """The value at 20 mA, in the site's units."""

    @model_validator(mode="after")
    def _has_a_span(self) -> Self:
        if self.at_4ma == self.at_20ma:
            raise ValueError(
                "at_4ma and at_20ma are equal. Give the value at each end of the span."
            )
        return self


class Value(Point):
    """A measurement: raw * scale + offset."""

    scale: Number = 1.0
    """The value is raw × `scale` + `offset`."""
    offset: Number = 0.0
    """The value when the raw value is 0."""
    invalid: list[Number] = []
    """Raw values by which the device says that it has no measurement."""
    current: CurrentLoop | None = None
    """For a 4–20 mA signal. `scale` and `offset` then give mA."""

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale is 0. Give the size of one raw count, in the site's units.")
        if self.is_bit:
            raise ValueError("one bit cannot hold a measurement. Use a register.")
        _require_patterns(self, "invalid", self.invalid)
        return self


class Travel(Point):
    """A gate's setpoint or position: `closed` and `full_open` are the raw values at its ends."""

    closed: Number = 0.0
    """The raw value when shut. It may be the larger."""
    full_open: Number
    """The raw value when fully open. For a coil or a discrete input, which suits only a pump or an
    on-off valve, it may be left out."""
    invalid: list[Number] = []
    """Raw values by which the device says that it has no position."""

    @model_validator(mode="before")
    @classmethod
    def _a_bit_is_on_at_one(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("table") in ("coil", "discrete"):
            return {"full_open": 0 if given.get("closed") == 1 else 1} | given
        return given

    @model_validator(mode="after")
    def _ends_fit(self) -> Self:
        if self.closed == self.full_open:
            raise ValueError("closed and full_open are equal. Give the raw value at each end.")
        if self.is_bit and {self.closed, self.full_open} != {0, 1}:
            raise ValueError("one bit cannot hold an opening other than 0 and 1. Use a register.")
        _require_fit(self, closed=self.closed, full_open=self.full_open)
        _require_patterns(self, "invalid", self.invalid)
        return self


class Flag(Point):
    """True when any of `bits` is set, or the value is in `equals`, or else when it is not zero."""

    bits: list[Annotated[int, Field(ge=0, le=31)]] = []
    """It is true when any of these is set. They count from 0."""
    equals: list[Number] = []
    """It is true when the value is one of these. With neither key, it is true when not 0."""
    invert: bool = False
    """It turns true into false, and false into true."""

    @model_validator(mode="after")
    def _has_one_test(self) -> Self:
        if self.bits and self.equals:
            raise ValueError("it has both bits and equals. Keep one.")
        size = 32 if self.topic else 1 if self.is_bit else 16 * self.width
        if self.bits and (max(self.bits) >= size or self.type == "float32"):
            raise ValueError(f"this value has no bit {max(self.bits)}. Bits count from 0.")
        if self.is_bit and not set(self.equals) <= {0, 1}:
            raise ValueError(f"a {self.table} is 0 or 1. Remove equals.")
        _require_patterns(self, "equals", self.equals)
        return self


class Relay(Point):
    """An output that is either on or off."""

    on: Annotated[int, Field(ge=0, le=65_535)] = 1
    """The raw value that sets it."""
    off: Annotated[int, Field(ge=0, le=65_535)] = 0
    """The raw value that lets it go."""

    @model_validator(mode="after")
    def _states_fit(self) -> Self:
        if self.on == self.off or (self.is_bit and {self.on, self.off} != {0, 1}):
            raise ValueError("on and off must differ, and a coil is 0 or 1. Check them.")
        _require_fit(self, on=self.on, off=self.off)
        return self


class Command(Point):
    """A word written with every setpoint, to make the actuator follow it."""

    value: Annotated[int, Field(ge=-(2**31), le=2**32 - 1)]
    """The raw value."""
    toggle_bit: Annotated[int, Field(ge=0, le=15)] | None = None
    """A bit that is flipped on every write, for a watchdog that must see change."""

    @model_validator(mode="after")
    def _value_fits(self) -> Self:
        if self.is_bit and (self.value not in (0, 1) or self.toggle_bit):
            raise ValueError("a coil is one bit. Use value 0 or 1.")
        if self.type == "float32" and self.toggle_bit is not None:
            raise ValueError("a float32 has no bit to toggle. Check the type.")
        _require_fit(self, value=self.value)
        return self


def _require_patterns(point: Point, key: str, values: list[float]) -> None:
    """Manuals write a bit pattern signed or unsigned, so -1 and 65535 both fit 16 bits."""
    if point.topic is None and point.type in INTEGER_RANGES:
        patterns = 2 ** (16 * point.width)
        for value in values:
            if not -patterns / 2 <= value < patterns or value != int(value):
                raise ValueError(
                    f"{key}: a {point.type} is never {value:.10g}. "
                    "Give the raw value, before any scale, and check the type."
                )


def _require_fit(point: Point, **values: float) -> None:
    if point.topic is None and point.type in INTEGER_RANGES:
        least, most = INTEGER_RANGES[point.type]
        for key, value in values.items():
            if not least <= value <= most or value != int(value):
                raise ValueError(f"{key} {value:g} does not fit a {point.type}. Check the type.")
