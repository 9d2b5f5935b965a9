"""The site's units. They exist at the edges only: inside, everything is SI."""

from dataclasses import dataclass

FOOT = 0.3048
INCH = 0.0254
POUND = 0.45359237


@dataclass(frozen=True)
class Unit:
    label: str
    size: float
    """One of this unit, in SI."""

    def show(self, si_value: float) -> str:
        value = si_value / self.size
        return f"{value:,.0f} {self.label}" if abs(value) >= 100 else f"{value:.3g} {self.label}"


@dataclass(frozen=True)
class Units:
    name: str
    length: Unit
    area: Unit
    volume: Unit
    flow: Unit
    rain: Unit
    mass: Unit


US = Units(
    name="us",
    length=Unit("ft", FOOT),
    area=Unit("ft²", FOOT**2),
    volume=Unit("ft³", FOOT**3),
    flow=Unit("ft³/s", FOOT**3),
    rain=Unit("in", INCH),
    mass=Unit("lb", POUND),
)
SI = Units(
    name="si",
    length=Unit("m", 1.0),
    area=Unit("m²", 1.0),
    volume=Unit("m³", 1.0),
    flow=Unit("m³/s", 1.0),
    rain=Unit("mm", 0.001),
    mass=Unit("kg", 1.0),
)
UNIT_SYSTEMS = {"us": US, "si": SI}
