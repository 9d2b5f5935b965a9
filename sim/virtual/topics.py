"""The virtual devices of one MQTT bus, as a client of the broker that the site file names."""

from collections import Counter, defaultdict

from hal.clock import Clock
from hal.errors import InputError
from hal.field.config import MqttBusTable, SensorTable
from hal.field.points import Point
from hal.field.wiring import Wiring
from hal.mqtt.connection import Connection
from hal.mqtt.payload import decode, encode
from hal.mqtt.session import Message


class Topics:
    """Nothing is retained: a made-up level must not outlive the rehearsal."""

    def __init__(self, name: str, table: MqttBusTable, wiring: Wiring, clock: Clock) -> None:
        self._name, self._clock = name, clock
        self._values: dict[tuple[str | None, str | None], float] = {}
        self._writes = Counter[tuple[str | None, str | None]]()
        devices = [device for _, device in wiring.devices() if device.bus == name]
        self._heard = [point for device in devices for _, point in device.written_points()]
        self._slow = {
            (each.value.topic, each.value.field)
            for each in devices
            if isinstance(each, SensorTable) and each.interval_s
        }
        self._fresh: set[tuple[str | None, str | None]] = set()
        self._spoken: dict[str, list[Point]] = defaultdict(list)
        taken = {(point.topic, point.field) for point in self._heard}
        for device in devices:
            for _, point in device.read_points():
                if point.topic and (point.topic, point.field) not in taken:
                    self._spoken[point.topic].append(point)
        topics = [point.topic for point in self._heard if point.topic]
        # The controller has the client id.
        table = table.model_copy(update={"client_id": None})
        self.connection = Connection(table, wiring.folder, topics, self._hear)

    def get(self, unit: int, point: Point) -> float | None:
        return self._values.get((point.topic, point.field))

    def put(self, unit: int, point: Point, raw: float) -> None:
        self._values[point.topic, point.field] = raw
        self._fresh.add((point.topic, point.field))

    def writes(self, unit: int, point: Point) -> int:
        return self._writes[point.topic, point.field]

    def publish(self) -> None:
        for topic, points in self._spoken.items():
            # A slow sensor's message goes only when it has measured.
            slow = self._slow & {(topic, point.field) for point in points}
            if slow and not slow & self._fresh:
                continue
            values = [(point, self._values[topic, point.field]) for point in points]
            try:
                payload = encode(values, self._clock.utc())
            except ValueError as error:
                raise InputError(f"[buses.{self._name}]: topic {topic!r}: {error}.") from error
            if self.connection.publish(topic, payload):
                self._fresh -= slow

    def _hear(self, message: Message) -> None:
        for point in self._heard:
            if point.topic == message.topic and not message.retain:
                sample = decode(point, message.payload)
                if sample and sample.raw is not None:
                    self.put(0, point, sample.raw)
                    self._writes[point.topic, point.field] += 1
