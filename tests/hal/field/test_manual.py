import re
import tomllib
from pathlib import Path

from pydantic import TypeAdapter

from hal.field import config

MANUAL = (Path(__file__).parents[3] / "docs" / "devices.md").read_text(encoding="utf-8")


def test_the_examples_are_valid():
    tables = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)))
    assert config.RainGaugeTable.model_validate(tables.pop("rain_gauge")).tip
    kinds = {"buses": config.BusTable, "actuators": config.ActuatorTable}
    for heading, named in tables.items():
        assert TypeAdapter(dict[str, kinds.get(heading, config.SensorTable)]).validate_python(named)
