"""Judge each sample of a device: what it means, and whether to believe it."""

from collections.abc import Mapping
from typing import NamedTuple

from hal.field.bus import Sample
from hal.field.buses import Address
from hal.field.config import ActuatorTable, DeviceTable
from hal.field.points import Flag, Point, Travel, Value
from hal.field.scaling import is_set, measured, objection, opening_of
from hal.port import Quality


class Finding(NamedTuple):
    raw: float | None
    value: float | None
    """In the site's units, or an opening, or a flag's truth. None unless the quality is good."""
    quality: Quality
    age_s: float
    reason: str = ""

    @property
    def trouble(self) -> str | None:
        """A word for what is wrong. A flag can be read well and still bring bad news."""
        if self.quality is not Quality.GOOD:
            return self.quality.value
        return "alarm" if self.reason else None

    def rejected(self, quality: Quality, reason: str) -> "Finding":
        return self._replace(value=None, quality=quality, reason=reason)


def examine(
    heading: str, device: DeviceTable, samples: Mapping[Address, Sample]
) -> dict[str, Finding]:
    """A finding for each point that the device reads, by key."""
    found = {key: finding_of(point, samples[heading, key]) for key, point in device.read_points()}
    main = next(iter(found), "")
    for key, flag in fault_findings(found).items():
        if flag.value:
            found[key] = flag._replace(reason="the device reports a fault")
        if not isinstance(device, ActuatorTable) and found[main].quality is Quality.GOOD:
            if flag.value is None:
                found[main] = found[main].rejected(flag.quality, f"{key} cannot be read")
            elif flag.value:
                found[main] = found[main].rejected(Quality.INVALID, f"{key} is true")
    if (remote := found.get("remote")) and remote.value is False:
        found["remote"] = remote._replace(reason="the actuator is not in remote")
    return found


def fault_findings(found: Mapping[str, Finding]) -> dict[str, Finding]:
    return {key: finding for key, finding in found.items() if key.startswith("faults")}


def finding_of(point: Point, sample: Sample) -> Finding:
    raw = sample.raw
    finding = Finding(raw, None, sample.quality, sample.age_s)
    if raw is None or sample.quality is not Quality.GOOD:
        return finding.rejected(sample.quality, sample.detail)
    if isinstance(point, Flag):
        if point.bits and raw != int(raw):
            return finding.rejected(Quality.INVALID, "a fraction has no bits")
        return finding._replace(value=is_set(point, raw))
    assert isinstance(point, Value | Travel)
    if objected := objection(point, raw):
        return finding.rejected(*objected)
    value = measured(point, raw) if isinstance(point, Value) else opening_of(point, raw)
    return finding._replace(value=value)
