"""What a simulated site's level sensors, second sensors and floats show, with their faults."""

import math
from collections.abc import Mapping, Sequence
from random import Random

from controller.site.model import Site
from hal.port import Quality, Reading
from sim.faults.fault import Fault, Kind
from sim.faults.pacing import Pace, Paced

_SPIKE_CHANCE = 0.1
_DAY_S = 86_400


_SECOND_SEED = 2**33


def swing(fault: Fault, now_s: float) -> float:
    return (fault.size or 0.0) * math.sin(math.tau * (now_s - fault.start_s) / _DAY_S)


class Sensors:
    def __init__(self, count: int, noise: float, seed: int) -> None:
        self._noise = noise
        self._everyday = Random(seed)
        # A stream of its own, so that a fault leaves the everyday noise as it was.
        self._faulty = Random(f"faults {seed}")
        self._first_shown: dict[Fault, float] = {}
        self._heard_s = [0.0] * count

    def read(
        self, depths: Sequence[float], faults: Sequence[Fault], now_s: float
    ) -> tuple[Reading, ...]:
        """`faults` are those that hold now."""
        if self._noise:
            depths = [self._everyday.gauss(depth, self._noise) for depth in depths]
        if not faults:
            self._heard_s = [now_s] * len(depths)
            return tuple(map(Reading, depths))
        readings = []
        for i, depth in enumerate(depths):
            shown: float | None = depth
            for fault in faults:
                if fault.kind is Kind.BUS_OUTAGE:
                    shown = None
                elif fault.subject == i and shown is not None:
                    shown = self._distorted(shown, fault, now_s)
            if shown is not None:
                self._heard_s[i] = now_s
            quality = Quality.MISSING if shown is None else Quality.GOOD
            readings.append(Reading(shown, quality, now_s - self._heard_s[i]))
        return tuple(readings)

    def _distorted(self, depth: float, fault: Fault, now_s: float) -> float | None:
        size = fault.size or 0.0
        match fault.kind:
            case Kind.NOISE:
                return self._faulty.gauss(depth, size)
            case Kind.DRIFT:
                return depth + size * (now_s - fault.start_s) / (fault.end_s - fault.start_s)
            case Kind.SWING:
                return depth + swing(fault, now_s)
            case Kind.SPIKES:
                # However short the fault, there is one.
                first = fault not in self._first_shown
                self._first_shown[fault] = depth
                return depth + size * (first or self._faulty.random() < _SPIKE_CHANCE)
            case Kind.DROPOUT:
                return None if self._faulty.random() < size else depth
            case Kind.STUCK_SENSOR:
                return self._first_shown.setdefault(fault, depth if fault.size is None else size)
        return depth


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
