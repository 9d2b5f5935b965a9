"""Sensors and actuators behind an MQTT broker."""

import threading
import time
from collections.abc import Sequence
from pathlib import Path

from hal.clock import Clock
from hal.field.bus import BusError, Sample
from hal.field.config import MqttBusTable
from hal.field.points import Flag, Point
from hal.mqtt.connection import Connection
from hal.mqtt.latest import Latest
from hal.mqtt.payload import encode
from hal.mqtt.session import Message, Receipt
from hal.port import Quality

_RECEIPT_PATIENCE_S = 1.0
_SETPOINT_LIFE_S = 5
_DENIED = "the broker refuses messages on this topic. Check its access list"
_Place = tuple[str | None, str | None, str | None, bool]


class MqttBus:
    """`points` is everything that will be read. Unit ids mean nothing here."""

    def __init__(
        self,
        table: MqttBusTable,
        points: Sequence[Point],
        clock: Clock,
        folder: Path,
        *,
        writes: bool = True,
    ) -> None:
        self._clock = clock
        self._news = threading.Condition()
        self._topics: dict[str, dict[_Place, Latest]] = {}
        for point in points:
            places = self._topics.setdefault(_topic(point), {})
            places[_place(point)] = Latest(point, clock.monotonic())
        self._receipts: dict[str, Receipt] = {}
        self._connection = Connection(table, folder, self._topics, self._hear, prefer_v5=writes)

    def wait_for_first_readings(self, timeout_s: float) -> None:
        """Wait, in real seconds, until connected and every point has been heard."""
        deadline = time.monotonic() + timeout_s
        if self._connection.wait_until_connected(timeout_s):
            with self._news:
                self._news.wait_for(self._all_heard, deadline - time.monotonic())

    def read(self, device: int, points: Sequence[Point]) -> list[Sample]:
        with self._news:
            now_s = self._clock.monotonic()
            return [self._sample(point, now_s) for point in points]

    def write(self, device: int, values: Sequence[tuple[Point, float]]) -> None:
        by_topic: dict[str, list[tuple[Point, float]]] = {}
        for point, value in values:
            by_topic.setdefault(_topic(point), []).append((point, value))
        for topic, group in by_topic.items():
            try:
                self._send(topic, encode(group))
            except ValueError as error:
                raise BusError(f"{topic}: {error}") from error

    def close(self) -> None:
        self._connection.close()

    def _send(self, topic: str, payload: bytes) -> None:
        # With one message under way per topic, a hung broker cannot save up a burst.
        previous = self._receipts.get(topic)
        is_clear = previous is None or previous.wait(_RECEIPT_PATIENCE_S)
        receipt = None
        if is_clear:
            receipt = self._connection.publish(topic, payload, qos=1, life_s=_SETPOINT_LIFE_S)
        if receipt is None:
            raise BusError(self._connection.problem or "the broker does not answer")
        self._receipts[topic] = receipt
        # Over a slow link, the last answer stands for the one that is still on its way.
        answered = receipt if receipt.wait(_RECEIPT_PATIENCE_S) else previous
        if answered and answered.refused:
            raise BusError(f"{topic}: {_DENIED}")

    def _sample(self, point: Point, now_s: float) -> Sample:
        latest = self._topics.get(_topic(point), {}).get(_place(point))
        if latest is None:
            return Sample(None, Quality.MISSING, detail="the bus does not listen for this point")
        sample = latest.sample(now_s, point.max_age_s)
        if sample.quality in (Quality.MISSING, Quality.STALE):
            if self._connection.is_refused(_topic(point)):
                return sample._replace(detail="the broker does not let this user read the topic")
            return sample._replace(detail=self._connection.problem or sample.detail)
        return sample

    def _hear(self, message: Message) -> None:
        with self._news:
            now_s, utc = self._clock.monotonic(), self._clock.utc()
            for latest in self._topics.get(message.topic, {}).values():
                latest.hear(message, now_s, utc)
            self._news.notify_all()

    def _all_heard(self) -> bool:
        return all(latest.heard for places in self._topics.values() for latest in places.values())


def _topic(point: Point) -> str:
    return point.topic or ""


def _place(point: Point) -> _Place:
    """Points of one topic that agree in this read the same from every message."""
    return point.field, point.time_field, point.timezone, isinstance(point, Flag)
