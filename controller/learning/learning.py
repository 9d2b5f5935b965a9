"""Keep the tally in every cycle, and once an hour draw lessons from it.

Only basins that hold storms are studied. Each is shut and then released in dry weather, which tells
a rating from an inflow. In a basin that always flows, the two look alike.
"""

from collections.abc import Iterator
from typing import NamedTuple

from controller.estimation.perception import Findings
from controller.estimation.storms import Trust
from controller.learning.study import Lecture, Study, blockages, studied, trust_in
from controller.learning.tally import HOUR_S, Tally, opened
from controller.learning.verdicts import drawn
from controller.site.lessons import Lessons
from controller.site.model import Site
from controller.supervision.detection import has_reached
from controller.supervision.events import Condition
from controller.supervision.supervisor import FREE


class Learning(NamedTuple):
    lessons: Lessons = Lessons()
    studies: tuple[Study, ...] = ()
    tally: Tally | None = None
    conditions: tuple[Condition, ...] = ()
    trust: tuple[Trust, ...] = ()
    """For each basin, if any holds storms."""


_NOTHING = Learning()


def next_learning(last: Learning, lecture: Lecture) -> Learning:
    site, findings, tally = lecture.site, lecture.findings, last.tally
    if not site.network.drain_curves:
        return _NOTHING
    if tally is None or not findings.passed:
        return last._replace(tally=opened(site, findings, lecture.amounts))
    dt, (start_s, volumes, passed, rain, unsound) = findings.dt, tally
    passed = [volume + flow * dt for volume, flow in zip(passed, findings.passed, strict=True)]
    if lecture.rain and rain is not None:
        rain += lecture.rain * dt
    if lecture.supervision.conditions:
        unsound = tuple({*unsound, *_untrusted(lecture)})
    tally = Tally(start_s, volumes, passed, rain, unsound)
    beliefs, age_s = findings.perception.estimate.beliefs, findings.perception.time_s - start_s
    # An hour is best ended on fresh readings.
    if age_s < HOUR_S or (age_s < 1.5 * HOUR_S and _is_awaiting(site, findings)):
        return Learning(last.lessons, last.studies, tally, *last[3:])
    studies = tuple(
        studied(lecture, last.lessons, tally, study, i) if not beliefs[i].readings_owed else study
        for i, study in enumerate(last.studies or (Study(),) * len(site.basins))
    )
    lessons, mismatches = drawn(lecture, last.lessons, studies)
    conditions = (*mismatches, *blockages(lecture, studies))
    trust = [trust_in(site, lessons, *each) for each in enumerate(studies)]
    tally = opened(site, findings, lecture.amounts)
    return Learning(lessons, studies, tally, conditions, tuple(trust))


def _untrusted(lecture: Lecture) -> Iterator[int]:
    """A basin counts as flooding only where `overflow` says so, so a blockage raises some alarm."""
    site, findings, supervision = lecture.site, lecture.findings, lecture.supervision
    for i, basin in enumerate(site.basins):
        level = findings.situation.depths[i], findings.readings[i].value
        if not supervision.measured[i] or has_reached(basin.flood_depth, *level):
            yield i
    for gate, status in zip(site.gates, supervision.gates, strict=True):
        if status is not FREE and (status.blocked or status.stuck_at is not None):
            yield from (i for i in (gate.source, gate.sink) if i is not None)


def _is_awaiting(site: Site, findings: Findings) -> bool:
    return any(findings.readings[i].value is None for i in site.network.drain_curves)
