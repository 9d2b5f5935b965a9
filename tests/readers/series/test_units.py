import pytest

from readers.series.units import Unit, stated_unit


@pytest.mark.parametrize(
    ("unit", "names"),
    [
        (Unit("in"), ["rain_in", "Rain (in.)", "rain in inches", "rainin", 'Rain (")']),
        (Unit("mm"), ["rain in mm", "RainMM", "precipmm", "Rain_mm_Tot", "Regen [l/m2]"]),
        (Unit("mm", 3600), ["mm/hr", "rain_mm_per_hour", "mm h-1", "rain_mmph", "rain_mmhr"]),
        (Unit("in", 3600), ["in/h", "rain_in_hr", "inches per hour"]),
        (Unit("mm", 300), ["mm/5min"]),
        (Unit("mm", 1), ["kg m-2 s-1"]),
        (Unit("m"), ["Water Level, meters", "depth (m)"]),
        (None, ["rain", "rain in 15 min", "Rain in Austin", "basin", "rain_15m", "summary"]),
    ],
)
def test_the_unit_in_a_name(unit, names):
    assert {name: stated_unit(name) for name in names} == dict.fromkeys(names, unit)
