import re
import tomllib
from pathlib import Path

from pydantic import TypeAdapter

from hal.field import config, points
from hal.field.profile import load_profile, profile_names

MANUAL = (Path(__file__).parents[3] / "docs" / "devices.md").read_text(encoding="utf-8")


def test_the_examples_are_valid():
    tables = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)))
    assert config.RainGaugeTable.model_validate(tables.pop("rain_gauge")).tip
    kinds = {"buses": config.BusTable, "actuators": config.ActuatorTable}
    for heading, named in tables.items():
        assert TypeAdapter(dict[str, kinds.get(heading, config.SensorTable)]).validate_python(named)


def test_every_key_and_profile_is_described():
    models = [
        *(config.ModbusTcpTable, config.ModbusSerialTable, config.MqttBusTable),
        *(config.RainGaugeTable, config.ActuatorTable, config.WaterSensorTable, config.FloatTable),
        *(
            points.Value,
            points.CurrentLoop,
            points.Travel,
            points.Flag,
            points.Command,
            points.Relay,
        ),
    ]
    words = {key for model in models for key in model.model_fields}
    for name in profile_names():
        words |= {name, *load_profile(name).needs}
    assert [word for word in words if f"`{word}`" not in MANUAL] == []
