"""The last two days, thinned to a bounded number of points, for the page's charts."""

import math
import sqlite3
import threading
from collections import deque
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import structlog

from controller.cycle import Decision
from controller.design.facts import has_same_parts
from controller.service.history.reader import open_history
from controller.service.record import CycleRecord
from controller.service.storage.codec import decode
from controller.service.storage.database import open_to_read
from controller.site.model import Site
from hal.errors import InputError
from hal.port import Snapshot, value_of

_SPAN_S = 2 * 86_400
_MOST_POINTS = 960
_RECENT = """
    SELECT number, utc, setup, snapshot, decision FROM cycles
    WHERE id > (SELECT max(id) FROM cycles) - ? AND number % ? = 0 ORDER BY id
"""

_log = structlog.get_logger()


class Point(NamedTuple):
    cycle: int
    time_s: float
    """Since 1970."""
    depths: tuple[float | None, ...]
    flows: tuple[float, ...]
    rain: float | None


def _point(cycle: int, utc: datetime, snapshot: Snapshot, decision: Decision) -> Point:
    depths = tuple(reading.value for reading in decision.readings)
    return Point(cycle, utc.timestamp(), depths, tuple(decision.flows), value_of(snapshot.rain))


class Trend:
    def __init__(self, site: Site, folder: Path | None) -> None:
        self._site, self._unread = site, folder
        self._cycles = math.ceil(_SPAN_S / site.period_s)
        self._stride = math.ceil(self._cycles / _MOST_POINTS)
        self.step_s = self._stride * site.period_s
        self._points: deque[Point] = deque(maxlen=_MOST_POINTS)
        self._earlier: list[Point] = []
        self._reading = threading.Lock()

    def add(self, record: CycleRecord) -> None:
        if record.snapshot and record.decision and record.number % self._stride == 0:
            self._points.append(_point(record.number, record.utc, record.snapshot, record.decision))

    def points(self) -> list[Point]:
        """Oldest first. The first call reads the disk, so that the start does not have to."""
        with self._reading:
            if self._unread:
                self._earlier, self._unread = self._recall(self._unread), None
        kept: list[Point] = []
        for point in reversed([*self._earlier, *self._points.copy()]):
            if kept and point.time_s < kept[0].time_s - _SPAN_S:
                break
            # This drops what is both stored and heard, and what a clock set back has overlaid.
            if not kept or (point.cycle < kept[-1].cycle and point.time_s < kept[-1].time_s):
                kept.append(point)
        return kept[:_MOST_POINTS][::-1]

    def _recall(self, folder: Path) -> list[Point]:
        try:
            with open_history(folder) as history, closing(open_to_read(history.path)) as db:
                alike = {
                    k
                    for k, setup in history.setups.items()
                    if has_same_parts(setup.facts(), self._site)
                }
                rows = db.execute(_RECENT, (self._cycles, self._stride))
                return [
                    _point(
                        number,
                        datetime.fromisoformat(utc),
                        decode(Snapshot, snapshot),
                        decode(Decision, decision),
                    )
                    for number, utc, setup, snapshot, decision in rows
                    if setup in alike and snapshot and decision
                ]
        except (InputError, sqlite3.Error, OSError, ValueError) as error:
            _log.warning("the page starts without history", reason=str(error))
            return []
