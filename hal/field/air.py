"""Take the air's pressure off the readings of absolute pressure transducers."""

import math
from collections.abc import Mapping

from hal.field.config import WaterSensorTable
from hal.field.findings import Finding
from hal.field.wiring import Wiring
from hal.port import Quality

METRES_PER_HPA = 100 / (999.1 * 9.80665)
"""Of fresh water at 15 °C."""
_POSSIBLE_HPA = (500.0, 1100.0)
# The weather seldom moves the pressure by more than 10 hPa, or 0.1 m, in this time.
_LAST_VALUE_SERVES_S = 6 * 3600.0


class Air:
    def __init__(self, wiring: Wiring) -> None:
        self._unit = wiring.length_unit
        self._absolute = [
            heading
            for heading, table in wiring.devices()
            if isinstance(table, WaterSensorTable) and table.absolute
        ]
        self._hpa, self._measured_s = 0.0, -math.inf
        self._last: dict[str, Finding] = {}

    def compensate(self, found: Mapping[str, dict[str, Finding]], now_s: float) -> None:
        """In place. `found` is by the device's heading, then by the point's key."""
        if "barometer" not in found:
            return
        air = found["barometer"]["value"]
        if air.value is not None and _POSSIBLE_HPA[0] <= air.value <= _POSSIBLE_HPA[1]:
            self._hpa, self._measured_s = air.value, now_s - air.age_s
        elif air.value is not None:
            reason = f"air is never at {air.value:.6g} hPa. Check the scale"
            found["barometer"]["value"] = air.rejected(Quality.OUT_OF_RANGE, reason)
        for heading in self._absolute:
            found[heading]["value"] = self._gauged(heading, found[heading]["value"], now_s)

    def _gauged(self, heading: str, total: Finding, now_s: float) -> Finding:
        if total.value is None:
            return total
        if now_s - self._measured_s > _LAST_VALUE_SERVES_S:
            return total.rejected(Quality.MISSING, "the barometer cannot be read")
        # A repeated or frozen value must stay the same, or the weather would make it look alive.
        last = self._last.get(heading)
        if last is None or last.raw != total.raw:
            depth = total.value - self._hpa * METRES_PER_HPA / self._unit
            last = self._last[heading] = total._replace(value=depth)
        return total._replace(value=last.value)
