"""A day with 2 in of rain over 4 hours, controlled over each kind of bus."""

from contextlib import closing

import pytest

from controller.site.load import load_site
from hal.clock import SimulatedClock
from hal.field.port import FieldPort
from sim.model.scenario import open_engine
from sim.model.world import World
from tests.support.broker import Broker
from tests.support.modbus_server import KINDS, ModbusServer
from tests.support.rehearsal import control_a_day, modbus_site, modbus_table, rehearse_storm
from tests.support.sites import FOOT, edited
from tests.support.storms import storm


def assert_well_controlled(day):
    assert (day["hours"], day["rain_total"]) == pytest.approx((24, 2), rel=0.01)
    assert day["mean_error"] <= 0.15
    assert not any(day["overflow"].values())


@pytest.mark.parametrize("kind", KINDS)
def test_against_the_virtual_site(tmp_path, kind):
    assert_well_controlled(rehearse_storm(modbus_site(tmp_path, modbus_table(kind, tmp_path))))


def test_through_a_broker(tmp_path):
    with Broker() as broker:
        devices = f'[buses.air]\nkind = "mqtt"\nhost = "127.0.0.1"\nport = {broker.port}\n'
        for name in ("INFILTRATION", "EAST", "WEST"):
            devices += f'[sensors.{name}]\nbus = "air"\nvalue = {{ topic = "{name}/depth" }}\n'
        for name in ("V1", "V2"):
            devices += (
                f'[actuators.{name}]\nbus = "air"\n'
                f'setpoint = {{ topic = "{name}/set", full_open = 100 }}\n'
                f'position = {{ topic = "{name}/state", field = "open", full_open = 100 }}\n'
            )
        assert_well_controlled(rehearse_storm(edited(tmp_path, append=devices)))


def test_against_a_server_that_is_not_pymodbus(tmp_path):
    with ModbusServer() as server:
        site_file, clock = (
            load_site(modbus_site(tmp_path, server.table(timeout_s=20))),
            SimulatedClock(),
        )
        plc = server.units[1]
        plc.holding.update({0: 0, 1: 0})
        with (
            open_engine(site_file, storm().record) as engine,
            closing(FieldPort(site_file.wiring(), clock)) as port,
        ):
            world = World(site_file.site, engine)

            def advance(_, seconds):
                world.targets = [plc.holding[j] / 1000 for j in (0, 1)]
                world.advance(seconds)
                plc.input.update(enumerate(round(1000 * d / FOOT) for d in engine.depths()))
                plc.input.update(enumerate((round(1000 * p) for p in world.positions), 10))

            advance(None, 0)
            assert_well_controlled(control_a_day(site_file, port, clock, world, advance))
