"""What one receiver has yet to be told, worked out from the alarms as they stand.

Nothing depends on having seen an alarm start or end, so a kill between two steps loses nothing.
"""

from datetime import datetime
from typing import Literal, NamedTuple

from controller.service.alarms import Alarm
from controller.service.record import CycleRecord
from controller.site.model import Site
from controller.supervision.events import Severity

_MOST_WAITING = 200


class Notice(NamedTuple):
    kind: Literal["start", "reminder", "clear"]
    alarm: Alarm
    reading: str = ""
    """How its subject stood, in words."""


class Told(NamedTuple):
    alarm: Alarm
    at: datetime


class Queue(NamedTuple):
    waiting: tuple[Notice, ...] = ()
    open: tuple[Told, ...] = ()
    """The alarms that are owed an all-clear."""
    dropped: int = 0


def after_cycle(
    queue: Queue, site: Site, record: CycleRecord, least: Severity, repeat_s: float
) -> Queue:
    told, waiting, now = (
        {each.alarm.id: each for each in queue.open},
        list(queue.waiting),
        record.utc,
    )
    still_open = []
    for alarm in record.alarms:
        last = told.pop(alarm.id, None)
        is_wanted = alarm.severity.rank >= least.rank and not alarm.shelved_until
        if is_wanted and last is None:
            waiting.append(Notice("start", alarm, _reading(site, record, alarm.subject)))
            last = Told(alarm, now)
        elif is_wanted and last and _is_due_again(alarm, last, now, repeat_s):
            if all(notice.alarm.id != alarm.id for notice in waiting):
                waiting.append(Notice("reminder", alarm, _reading(site, record, alarm.subject)))
            last = Told(alarm, now)
        if last:
            still_open.append(last._replace(alarm=alarm))
    ends = {alarm.id: alarm.end for alarm in (*record.ended, *record.unacknowledged)}
    waiting = [each for each in waiting if each.kind != "reminder" or each.alarm.id not in told]
    for alarm, _ in told.values():
        waiting.append(Notice("clear", alarm._replace(end=ends.get(alarm.id) or now)))
    surplus = max(len(waiting) - _MOST_WAITING, 0)
    # The least severe go first, and of those the oldest.
    for notice in sorted(waiting, key=lambda each: each.alarm.severity.rank)[:surplus]:
        waiting.remove(notice)
    return Queue(tuple(waiting), tuple(still_open), queue.dropped + surplus)


def _is_due_again(alarm: Alarm, last: Told, now: datetime, repeat_s: float) -> bool:
    if last.alarm.shelved_until:
        return True
    # A clock that is put back must not silence it.
    is_time = abs((now - last.at).total_seconds()) >= repeat_s
    return is_time and alarm.severity is Severity.CRITICAL and not alarm.acknowledged


def _reading(site: Site, record: CycleRecord, subject: str) -> str:
    show = site.units.length.show
    for i, basin in enumerate(site.basins):
        if basin.name == subject and record.decision:
            depth, top = show(record.decision.depths[i]), show(basin.overflow_depth)
            return f"The depth is about {depth}, and it overflows at {top}."
    for gate, opening in zip(site.gates, record.openings, strict=True):
        if gate.name == subject and opening is not None:
            return f"Its setpoint is {opening:.0%}."
    return ""
