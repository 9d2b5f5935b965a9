"""What a simulated site's basins show: their level sensors, second sensors and floats."""

from collections.abc import Mapping, Sequence

from controller.site.model import Site
from hal.port import Quality, Reading
from sim.faults.fault import Fault, Kind
from sim.faults.pacing import Pace, Paced
from sim.faults.sensors import Sensors

_SECOND_SEED = 2**33


class Instruments:
    """A sensor's fault strikes the first sensor alone. `paces` stand in for the site file's."""

    def __init__(self, site: Site, noise: float, seed: int, paces: Mapping[int, Pace]) -> None:
        self._basins = basins = site.basins
        self._first = Sensors(len(basins), noise, seed)
        self._second = Sensors(len(basins), noise, seed + _SECOND_SEED)
        paces = {i: Pace(basin.sensor.interval_s) for i, basin in enumerate(basins)} | dict(paces)
        self._paced = {i: Paced(pace) for i, pace in paces.items() if any(pace)}
        self._seconds = {
            i: Paced(Pace(b.second.interval_s)) for i, b in enumerate(basins) if b.second
        }

    def depths(
        self, depths: Sequence[float], faults: Sequence[Fault], now_s: float
    ) -> tuple[Reading, ...]:
        readings = self._first.read(depths, faults, now_s)
        if not self._paced:
            return readings
        return tuple(
            self._paced[i].shown(each, now_s) if i in self._paced else each
            for i, each in enumerate(readings)
        )

    def spares(
        self, depths: Sequence[float], faults: Sequence[Fault], now_s: float
    ) -> tuple[tuple[Reading | None, ...], tuple[Reading | None, ...]]:
        """The second sensors' readings, and the floats'."""
        outages = [fault for fault in faults if fault.kind is Kind.BUS_OUTAGE]
        seconds, floats = list[Reading | None](), list[Reading | None]()
        for i, reading in enumerate(self._second.read(depths, outages, now_s)):
            seconds.append(self._seconds[i].shown(reading, now_s) if i in self._seconds else None)
            if (trip := self._basins[i].float_depth) is None:
                floats.append(None)
            elif reading.quality is Quality.GOOD:
                floats.append(Reading(float(depths[i] >= trip)))
            else:
                floats.append(reading)
        return tuple(seconds), tuple(floats)
