import json
from contextlib import contextmanager

import jinja2
import pytest

from controller.service.display.published import points_of
from controller.service.display.view import state_document
from controller.service.telemetry.home_assistant import discovery
from controller.service.telemetry.publisher import open_telemetry
from controller.site.load import load_site
from controller.supervision.orders import Order
from hal.port import Reading
from tests.support.broker import Broker, eventually
from tests.support.desk import open_desk
from tests.support.service import Rig
from tests.support.sites import FOOT, edited
from tests.support.telemetry import check_schema, documents, subscribed


class Still(Rig):
    """Dry weather, with every basin at rest."""

    rise_ft, rain = 0.0, 0.0

    def read(self):
        snapshot = super().read()
        depths = [Reading(feet * FOOT) for feet in (0.0, 3.9, 2.9 + self.rise_ft)]
        depths[1] = snapshot.depths[1] if self.east_lost else depths[1]
        return snapshot._replace(depths=tuple(depths), rain=Reading(self.rain))


@contextmanager
def quiet_service(folder):
    with Broker() as broker, subscribed(broker) as heard:
        table = (
            f'[telemetry]\nhost = "{broker.host}"\nport = {broker.port}\nquiet_interval_s = 3600'
        )
        rig = Still(folder, edited(folder, append=f'[control]\nlaw = "static"\n{table}'))
        site_file = load_site(rig.site)
        with (
            open_desk(site_file, folder, rig.clock) as desk,
            open_telemetry(site_file, folder, desk, rig.clock) as telemetry,
        ):

            def states():
                return {each["cycle"]: each for each in documents(heard, "state", "state/backlog")}

            def run(cycles):
                """Gives the states that were sent, by cycle. The last cycle must be news."""
                rig.run(cycles, listeners=[telemetry.note_cycle])
                eventually(lambda: cycles in states())
                return states()

            yield rig, run


def test_dry_weather_is_sent_hourly_and_news_at_once(tmp_path):
    with quiet_service(tmp_path) as (rig, run):
        rig.after[50] = lambda: setattr(rig, "rise_ft", -0.2)
        rig.after[80] = rig.lose_east
        rig.after[110] = lambda: setattr(rig, "rain", 1e-6)
        rig.orders[119] = [Order("override", 1, 0.3, 1800)]
        sent = run(120)
    moved = next(record.number for record in rig.records if any(record.openings))
    assert moved > 21
    assert {n for n in sent if n < 51} == {*range(1, min(moved, 51), 20), *range(moved, 51, 20)}
    assert {moved, 51, 81, 111} <= sent.keys()
    assert {
        record.number for record in rig.records if record.started or record.ended
    } <= sent.keys()
    assert (sent[51]["interval_s"], sent[111]["interval_s"]) == (3600, 900)
    assert len(sent) < 30
    assert rig.rows("SELECT count(*) FROM cycles") == [(120,)]
    for state in sent.values():
        check_schema("state", state)


@pytest.mark.parametrize("name", ["EAST", 'E\\" }} {{ 1/0 }} é'])
def test_home_assistants_templates_read_what_the_one_list_does(tmp_path, name):
    path = edited(tmp_path, append='[control]\nlaw = "static"')
    path.write_text(
        path.read_text(encoding="utf-8").replace('"EAST"', f'"{name}"'), encoding="utf-8"
    )
    rig, site = Rig(tmp_path, path), load_site(path).site
    rig.after[2] = rig.lose_east
    configs = {topic: json.loads(config) for topic, config in discovery(site, 3600)}
    assert len({config["unique_id"] for config in configs.values()}) == len(points_of(site))
    records = rig.run(30)
    assert records[-1].alarms
    for state in (state_document(site, records[k]) for k in (0, -1)):
        for point, config in zip(points_of(site), configs.values(), strict=True):
            shown = jinja2.Template(config["value_template"]).render(value_json=state)
            value = point.read(state)
            if point.value.measure == "opening" and value is not None:
                value = round(100 * value, 1)
            assert shown == str(value)
            assert config["availability_topic"] == "stormgate/three-basins/status"
            assert config["expire_after"] > 2 * 3600
