"""What a receiver is told, cycle by cycle."""

from datetime import UTC, datetime, timedelta

from controller.service.alarms import AlarmBook, AlarmRequest
from controller.service.alerts.notices import Queue, after_cycle
from controller.service.alerts.wording import message_of
from controller.service.record import CycleRecord
from controller.supervision.events import Condition, Event, Severity
from tests.support.sites import site_of

SITE, START = site_of(), datetime(2030, 1, 1, tzinfo=UTC)
OVERFLOW, HIGH = Condition(Event.OVERFLOW, "WEST"), Condition(Event.HIGH_WATER, "WEST")


class Desk:
    def __init__(self, least=Severity.CRITICAL):
        self.book, self.queue, self.least, self.time_s = AlarmBook(180), Queue(), least, 0

    @property
    def now(self):
        return START + timedelta(seconds=self.time_s)

    def run(self, hours, *conditions, taken=True):
        """The kinds of notice that went out."""
        told = []
        for _ in range(round(20 * hours)):
            self.book.clear_shelves(self.now, self.time_s)
            started = self.book.start(conditions, self.now)
            ended = self.book.end_all_but(conditions, self.now)
            alarms = self.book.active, started, ended
            record = CycleRecord(1, self.now, None, (), None, None, (None, None), *alarms, 0)
            self.queue = after_cycle(self.queue, SITE, record, self.least, 3600)
            if taken:
                told += [notice.kind for notice in self.queue.waiting]
                self.queue = self.queue._replace(waiting=())
            self.time_s += 180
        return told

    def ask(self, shelf_s=None):
        (alarm,) = (*self.book.active, *self.book.unacknowledged)
        self.book.take(AlarmRequest(alarm.id, shelf_s), self.now, self.time_s)


def test_a_critical_alarm_is_repeated_until_it_is_acknowledged():
    desk = Desk()
    assert desk.run(2.5, OVERFLOW) == ["start", "reminder", "reminder"]
    desk.ask()
    assert (desk.run(3, OVERFLOW), desk.run(1)) == ([], ["clear"])
    assert not desk.book.unacknowledged


def test_a_reminder_that_could_not_be_sent_does_not_outlive_its_alarm():
    desk = Desk()
    desk.run(0.5, OVERFLOW)
    desk.run(1, OVERFLOW, taken=False)
    desk.run(1, taken=False)
    assert desk.run(0.1) == ["clear"]


def test_a_warning_goes_only_to_those_who_ask_and_only_once():
    assert Desk().run(3, HIGH) == []
    assert Desk(Severity.WARNING).run(3, HIGH) == ["start"]


def test_an_ended_alarm_stays_listed_once_until_it_is_acknowledged():
    desk = Desk()
    for _ in range(3):
        desk.run(0.1, HIGH, Condition(Event.OVERRIDE, "V1"))
        assert not desk.book.unacknowledged
        desk.run(24)
    assert [(each.code, bool(each.end)) for each in desk.book.unacknowledged] == [
        (HIGH.event, True)
    ]
    desk.ask()
    assert not desk.book.unacknowledged


def test_a_shelf_silences_a_condition_that_comes_back_and_ends_by_itself():
    desk = Desk()
    desk.run(0.1, OVERFLOW)
    desk.ask(shelf_s=4 * 3600)
    assert desk.run(1.5, OVERFLOW) + desk.run(1) + desk.run(1.5, OVERFLOW) == ["clear"]
    assert desk.run(0.1, OVERFLOW) == ["start"]
    desk.ask(shelf_s=600)
    assert desk.run(0.5, OVERFLOW) == ["reminder"]


def test_a_flood_of_alarms_is_one_bounded_message_with_the_worst_first():
    desk = Desk(Severity.WARNING)
    warnings = [Condition(Event.LEVEL_LOST, f"B{k}") for k in range(300)]
    desk.run(30, *warnings, OVERFLOW, taken=False)
    message = message_of("site", desk.queue.waiting, desk.queue.dropped)
    assert message.title == "site: CRITICAL overflow at WEST, and 199 more"
    assert message.body.endswith("266 more are in the event log.")
    assert len(message.body) < 4000
