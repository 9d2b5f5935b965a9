"""What the virtual sensors show of the world, and what the virtual actuators do to it."""

from collections.abc import Mapping
from typing import Protocol

from controller.site.failsafe import failsafe_opening
from hal.clock import Clock
from hal.field.config import ActuatorTable, DeviceTable, RainGaugeTable, SensorTable
from hal.field.points import Flag, Point
from hal.field.scaling import (
    counts_in,
    opening_of,
    raw_command,
    raw_flag,
    raw_measurement,
    raw_opening,
)
from hal.field.wiring import Wiring
from sim.model.world import World


class Memory(Protocol):
    """The raw values of one bus's devices."""

    def get(self, unit: int, point: Point) -> float | None:
        """None until it has been written, from either side."""

    def put(self, unit: int, point: Point, raw: float) -> None: ...

    def writes(self, unit: int, point: Point) -> int:
        """How often it has been written over the bus."""


class Devices:
    """Healthy devices: every actuator is in remote, and nothing has a fault."""

    def __init__(
        self, wiring: Wiring, world: World, memories: Mapping[str, Memory], clock: Clock
    ) -> None:
        self._wiring, self._world, self._memories, self._clock = wiring, world, memories, clock
        self._last_writes: dict[int, tuple[int, float]] = {}

    def obey(self) -> None:
        """Send each enabled gate towards its setpoint, or to fail-safe if those have stopped."""
        for gate, actuator in enumerate(self._wiring.actuators.values()):
            raw = self._get(actuator, actuator.setpoint)
            if self._has_given_up(gate, actuator):
                self._world.targets[gate] = failsafe_opening(self._world.site, gate)
            elif raw is not None and self._is_enabled(actuator):
                opening = opening_of(actuator.setpoint, raw)
                if opening is not None:
                    self._world.targets[gate] = opening

    def show(self) -> None:
        wiring, world = self._wiring, self._world
        for sensor, depth in zip(wiring.sensors.values(), world.engine.depths(), strict=True):
            if sensor:
                self._measure(sensor, depth / wiring.length_unit)
        for gate, sensor in wiring.tailwaters.items():
            self._measure(sensor, world.tailwater(gate) / wiring.length_unit)
        if wiring.rain_gauge:
            self._show_rain(wiring.rain_gauge)
        for actuator, position in zip(wiring.actuators.values(), world.positions, strict=True):
            self._show_actuator(actuator, position)
        for _, device in wiring.devices():
            for fault in device.faults:
                self._signal(device, fault, False)

    def _has_given_up(self, gate: int, actuator: ActuatorTable) -> bool:
        """The first setpoint arms a watchdog, so that no pond drains while a rehearsal is begun.

        It goes by the clock: a site that is catching up would hear nothing in its own seconds.
        """
        now_s = self._clock.monotonic()
        writes = self._memories[actuator.bus].writes(actuator.device, actuator.setpoint)
        known, heard_s = self._last_writes.get(gate, (0, now_s))
        if writes > known:
            self._last_writes[gate] = writes, now_s
            return False
        return self._world.site.gates[gate].actuator.gives_up_after(now_s - heard_s)

    def _is_enabled(self, actuator: ActuatorTable) -> bool:
        command = actuator.command
        if command is None:
            return True
        words = [raw_command(command, toggled) for toggled in (False, True)]
        return self._get(actuator, command) in words

    def _show_actuator(self, actuator: ActuatorTable, position: float) -> None:
        feedback, setpoint = actuator.position, actuator.setpoint
        # A position that is read back from the setpoint must not overwrite it.
        if feedback and (
            _place(feedback) != _place(setpoint) or self._get(actuator, setpoint) is None
        ):
            self._put(actuator, feedback, raw_opening(feedback, position))
        if actuator.remote:
            self._signal(actuator, actuator.remote, True)

    def _show_rain(self, gauge: RainGaugeTable) -> None:
        engine, unit = self._world.engine, self._wiring.rain_unit
        if gauge.tip is None:
            self._measure(gauge, engine.rain_intensity() * 3600 / unit)
            return
        tips = int(engine.rain_total() / unit / gauge.tip)
        overflow = counts_in(gauge.value)
        rollover = gauge.rollover or (overflow and overflow * abs(gauge.value.scale))
        count = tips % rollover if rollover else tips
        if rollover and not gauge.rollover and gauge.value.type.startswith("int"):
            count = (count + rollover / 2) % rollover - rollover / 2
        self._measure(gauge, count)

    def _measure(self, sensor: SensorTable, value: float) -> None:
        self._put(sensor, sensor.value, raw_measurement(sensor.value, value))

    def _signal(self, device: DeviceTable, flag: Flag, state: bool) -> None:
        # Other flags, or a measurement, may share the word.
        self._put(device, flag, raw_flag(flag, state, self._get(device, flag) or 0))

    def _get(self, device: DeviceTable, point: Point) -> float | None:
        return self._memories[device.bus].get(device.device, point)

    def _put(self, device: DeviceTable, point: Point, raw: float) -> None:
        self._memories[device.bus].put(device.device, point, raw)


def _place(point: Point) -> tuple[object, ...]:
    return point.table, point.address, point.topic, point.field
