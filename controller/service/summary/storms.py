"""Find storms, by the rain gauge or by the water that arrives, and follow each until it drains."""

import math

from controller.service.summary.model import Progress, Response, Sample, Storm
from controller.site.model import Site

BETWEEN_STORMS_S = 6 * 3600.0
_LEAST_RAIN = 0.00254
# Runoff, as depths over the catchment: a storm's, one sign of it, and a base flow's in a second.
_LEAST_RUNOFF = 0.001
_STEP = 0.00025
_TRICKLE = 0.00005 / 3600
_STEP_SIGMAS = 6.0
# A gate that passes less than is computed must not look like rain.
_TRUSTED_RELEASE = 0.75


def follow_storms(
    site: Site, progress: Progress, sample: Sample, stood_s: float, is_unbroken: bool
) -> Storm | None:
    """Take a cycle, after the last has stood for that long. Give the storm that this closes."""
    last, now_s = progress.last, sample.time_s
    # Without a catchment in the site file, the ponds' own surface is the least that it can be.
    area = sum(max(basin.catchment, basin.mean_area) for basin in site.basins)
    noise = math.hypot(*(basin.sensor.noise * basin.mean_area for basin in site.basins))
    step, inflow = max(_STEP * area, _STEP_SIGMAS * noise), 0.0
    if last and is_unbroken and _are_comparable(last, sample):
        rise, released = sample.stored - last.stored, last.release * stood_s
        inflow = rise + released
        trusted = min(released, _TRUSTED_RELEASE * released)
        progress.gain = max(progress.gain + rise + trusted - _TRICKLE * area * stood_s, 0.0)
    gained = progress.gain if progress.gain > step else 0.0
    progress.gain -= gained

    if progress.shower and not _goes_on(progress.shower, now_s):
        progress.shower = None
    current = progress.shower
    if progress.storm and _goes_on(progress.storm, now_s):
        current = progress.storm
    if current:
        current.inflow += inflow
    if gained or sample.rain:
        if current is None:
            current = progress.shower = Storm(start_s=now_s, end_s=now_s, inflow=gained)
        current.end_s = max(current.end_s, now_s)
        for response in current.basins.values():
            response.drained_s = None
    if current and sample.rain is not None:
        current.rain = (current.rain or 0.0) + sample.rain
    for storm in filter(None, (progress.storm, progress.shower)):
        _respond(storm, last, sample, stood_s, is_current=storm is current)

    shower = progress.shower
    if shower is None or not (gained or sample.rain):
        return None
    if (shower.rain or 0.0) < _LEAST_RAIN and shower.inflow < max(_LEAST_RUNOFF * area, 2 * step):
        return None
    closed, progress.storm, progress.shower = progress.storm, shower, None
    return closed


def _are_comparable(last: Sample, sample: Sample) -> bool:
    """A level that is found again, or a basin that is redrawn, jumps with no water behind it."""
    return (
        last.setup == sample.setup
        and bool(last.basins and sample.basins)
        and all(last.basins[name].is_read or not now.is_read for name, now in sample.basins.items())
    )


def _goes_on(storm: Storm, now_s: float) -> bool:
    # A clock that is set far back must not keep a storm open until it has caught up.
    return abs(now_s - storm.end_s) <= BETWEEN_STORMS_S


def _respond(
    storm: Storm, last: Sample | None, sample: Sample, stood_s: float, is_current: bool
) -> None:
    is_draining = any(
        each.drained_s is None for name, each in storm.basins.items() if name in sample.basins
    )
    if not (is_current or is_draining):
        return
    if last:
        storm.released += last.release * stood_s
    storm.peak_release = max(storm.peak_release, sample.release)
    for name, basin in sample.basins.items():
        response = storm.basins.setdefault(name, Response())
        response.peak = max(response.peak, basin.depth)
        response.held_s += stood_s * basin.is_holding
        if response.drained_s is None and basin.is_drained:
            response.drained_s = sample.time_s
