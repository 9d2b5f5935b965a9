"""Accepted commands, waiting for the next cycle. This is all that the control thread touches."""

import threading
from collections import deque

from controller.service.alarms import AlarmRequest
from controller.service.commands.meaning import Meaning
from controller.service.happenings import Happening
from controller.supervision.orders import Order
from hal.clock import Clock

_MOST_WAITING = 1000
_SLOTS = {"release": "override", "site_target": "target"}


class Inbox:
    """It stays small: a later order for the same thing takes the place of the earlier."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._orders: dict[tuple[str, int], tuple[Order, float]] = {}
        self._requests = deque[AlarmRequest](maxlen=_MOST_WAITING)
        self._happenings = deque[Happening](maxlen=_MOST_WAITING)

    def put(self, meaning: Meaning, happening: Happening) -> None:
        with self._lock:
            if order := meaning.order:
                slot = _SLOTS.get(order.action, order.action), order.subject
                self._orders[slot] = order, self._clock.monotonic()
            self._requests += meaning.requests
            self._happenings.append(happening)

    def has_news(self) -> bool:
        return bool(self._orders or self._requests)

    def take_orders(self) -> list[Order]:
        with self._lock:
            taken, self._orders = self._orders, {}
        now_s = self._clock.monotonic()
        return [_after(order, now_s - since_s) for order, since_s in taken.values()]

    def take_requests(self) -> tuple[list[AlarmRequest], list[Happening]]:
        """What is asked of the alarms, and every command for the event log."""
        with self._lock:
            taken = list(self._requests), list(self._happenings)
            self._requests.clear()
            self._happenings.clear()
        return taken


def _after(order: Order, waited_s: float) -> Order:
    """An override ends when its reply said, however long it waited."""
    if order.action != "override":
        return order
    if order.duration_s <= waited_s:
        return Order("release", order.subject)
    return order._replace(duration_s=order.duration_s - waited_s)
