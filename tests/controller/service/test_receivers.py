"""Receivers with habits of their own, and addresses that must stay secret."""

from datetime import UTC, datetime

import pytest

from controller.design.design import design_from_site
from controller.service.alarms import AlarmBook
from controller.service.alerts.courier import open_courier
from controller.service.alerts.heartbeat import beat
from controller.service.record import CycleRecord
from controller.service.storage.setup import setup_of
from controller.site.load import load_site
from controller.supervision.events import Condition, Event
from hal.clock import SimulatedClock
from tests.support.broker import eventually
from tests.support.receivers import webhook
from tests.support.rehearsal import free_port
from tests.support.sites import edited


def test_a_receiver_that_refuses_long_messages_hears_of_every_alarm(tmp_path):
    port, book, now = free_port(), AlarmBook(180), datetime.now(UTC)
    site_file = load_site(edited(tmp_path, append=f'[[alerts]]\nurl = "json://127.0.0.1:{port}"'))
    names = [basin.name for basin in site_file.site.basins]
    book.start([Condition(Event.LEVEL_UNKNOWN, name) for name in names], now)
    record = CycleRecord(1, now, None, (), None, None, (None, None), book.active, (), (), 0)
    with (
        webhook(port, longest=1000) as heard,
        open_courier(site_file, site_file.table.alerts[0], None, SimulatedClock()) as courier,
    ):
        courier.note_cycle(record)
        eventually(lambda: heard, 60)
    (told,) = heard
    assert all(f"CRITICAL level_unknown at {name}" in told["message"] for name in names)


@pytest.mark.parametrize("status", [200, 202, 204, 404])
def test_any_success_answers_a_heartbeat(status):
    with webhook(port := free_port(), status=status):
        assert bool(beat(f"http://127.0.0.1:{port}/up")) == (status == 404)


@pytest.mark.parametrize(
    "line",
    ['url = "{}"', 'url = """\n{}"""', 'url = ["{}"]', 'url_env = "{}"', 'url_env = "A"  # {}'],
)
def test_an_address_is_not_recorded_wherever_it_is_typed(tmp_path, line):
    path = edited(tmp_path, append="[[alerts]]\n" + line.format("json://127.0.0.1:9/t0ken"))
    site_file = load_site(path, lenient=True)
    setup = setup_of(site_file, design_from_site(site_file.site))
    assert "t0ken" not in setup.site_text
    assert setup.site().name == site_file.site.name
