"""Draw a lesson only once the site file is clearly wrong, so that a true file is left as it is."""

from collections.abc import Sequence

from controller.learning.drawdown import (
    LEAST_RATING,
    MOST_RATING,
)
from controller.learning.study import Lecture, Study
from controller.site.lessons import Lessons, Values
from controller.supervision.events import Condition, Event

# A gate that may be passing more than a strict limit is narrowed on less evidence.
_SIGMAS, _CAREFUL_SIGMAS = 3.0, 1.5
_SURE_AFTER_HOURS = 3
# How wrong the site file must be: as shares, and in metres a second.
_RATING_OFF, _CATCHMENT_OFF, _SEEPAGE_OFF = 0.1, 0.2, 0.01 / 86_400
_CATCHMENT_BOUNDS, _MOST_SEEPAGE = (0.5, 2.0), 1.0 / 86_400
# A lesson in force is changed only by this share of that, since each change remakes the planner.
_STEP = 0.2


def drawn(
    lecture: Lecture, last: Lessons, studies: Sequence[Study]
) -> tuple[Lessons, list[Condition]]:
    site, is_gauged = lecture.told, lecture.findings.perception.estimate.gauged
    ratings, catchments, seepages = map(dict, last[:3])
    chokes, mismatched = dict[int, float](), list[str]()
    strict = {j for limit in site.limits if limit.strict for j in limit.gates}
    for i, (basin, (drawdown, choke, storms)) in enumerate(zip(site.basins, studies, strict=True)):
        chokes |= dict.fromkeys(site.gates_of[i], choke.share) if choke.share else {}
        if not site.learns:
            continue
        if found := storms.share(is_gauged):
            # Too small a catchment spills, and too large a one only lets some water go early.
            found, bounds = (found[0] * (1 + found[1]), found[0] * found[1]), _CATCHMENT_BOUNDS
            if not _taught(catchments, i, found, 1.0, _CATCHMENT_OFF, bounds):
                mismatched.append(basin.name)
        if drawdown is None:
            continue
        is_sure = drawdown.dry_hours >= _SURE_AFTER_HOURS
        for k, j in enumerate(site.gates_of[i]):
            found, bounds = drawdown.rating(k), (LEAST_RATING, MOST_RATING)
            sigmas = _CAREFUL_SIGMAS if j in strict and found[0] > 1 else _SIGMAS
            if not _taught(ratings, j, found, 1.0, _RATING_OFF, bounds, is_sure, sigmas):
                mismatched.append(site.gates[j].name)
        (seepage, error), bounds = drawdown.seepage(basin), (0.0, _MOST_SEEPAGE)
        found = max(seepage, 0.0), error
        if not _taught(seepages, i, found, basin.seepage, _SEEPAGE_OFF, bounds, is_sure):
            mismatched.append(basin.name)
    # Fail-safe and the actuators' own watchdogs keep to a strict limit by the site file alone.
    mismatched += [
        site.gates[j].name for j in sorted(strict) if ratings.get(j, 1.0) > 1 + _RATING_OFF
    ]
    lessons = Lessons(*map(_values, (ratings, catchments, seepages, chokes)))
    return lessons, [Condition(Event.MODEL_MISMATCH, name) for name in dict.fromkeys(mismatched)]


def _taught(
    values: dict[int, float],
    index: int,
    found: tuple[float, float],
    told: float,
    off: float,
    bounds: tuple[float, float],
    is_sure: bool = True,
    sigmas: float = _SIGMAS,
) -> bool:
    """Bring that value up to date with what was found, give or take. False if past the bounds."""
    (value, error), (least, most) = found, bounds
    within, miss = min(max(value, least), most), abs(value - told)
    if is_sure and index in values and miss < off / 2:
        del values[index]
    elif is_sure and index in values:
        if abs(within - values[index]) > max(_STEP * off, error):
            values[index] = within
    elif is_sure and miss > max(off, sigmas * error):
        values[index] = within
    return index not in values or abs(value - within) <= _SIGMAS * error


def _values(by_index: dict[int, float]) -> Values:
    return tuple(sorted(by_index.items()))
