"""What one hour adds to the knowledge of one basin."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.estimation.perception import Findings
from controller.estimation.storms import Timer, Trust
from controller.learning.catchment import Yield
from controller.learning.choke import LEAST_SHARE, Choke, next_choke
from controller.learning.drawdown import (
    Drawdown,
    first_drawdown,
    next_drawdown,
)
from controller.learning.tally import Spell, Tally, spell_of
from controller.site.lessons import Lessons
from controller.site.model import Site
from controller.supervision.events import Condition, Event
from controller.supervision.supervisor import Supervision
from hal.port import Forecast

_SIGMAS = 3.0
# Of a gate's flow, since debris may come at any time.
_MOST_TRUSTED = 0.8
# Of the full depth. The level of shallower water says little of its volume.
_SHALLOW = 0.03
_WIDE_OPEN, _STEADY = 0.9, 0.15


class Study(NamedTuple):
    """Of one basin."""

    drawdown: Drawdown | None = None
    choke: Choke = Choke()
    storms: Yield = Yield()


class Lecture(NamedTuple):
    """What one cycle has to teach."""

    told: Site
    """As its file has it."""
    site: Site
    """With the lessons."""
    findings: Findings
    supervision: Supervision
    amounts: Forecast | None
    """A forecast that has no members or chances."""
    rain: float | None
    timers: Sequence[Timer]
    """The last cycle's."""


def studied(lecture: Lecture, lessons: Lessons, tally: Tally, last: Study, i: int) -> Study:
    site, findings, (drawdown, choke, storms) = lecture.site, lecture.findings, last
    basin, gates, situation = lecture.told.basins[i], site.gates_of[i], findings.situation
    if not (basin.hold and basin.sensor.fitted):
        return last
    spell, is_sound = spell_of(site, lessons, tally, findings, i), i not in tally.unsound
    if basin.catchment:
        left = sum(tally.passed[j] for j in gates)
        left += site.network.loss(i, situation.depths[i]) * spell.seconds
        is_clear = is_sound and not choke.share
        storms = storms.after(basin.catchment, tally.rain, spell.gained + left, is_clear)
    if not is_sound:
        return Study(drawdown, choke._replace(evidence=None), storms)
    least = min(situation.volumes[i], tally.volumes[i])
    is_shallow = least < basin.storage.volume(_SHALLOW * basin.full_depth)
    drawdown = drawdown or first_drawdown(basin, len(gates))
    timer = lecture.timers[i] if lecture.timers else Timer()
    if choke.is_a_blockage:
        # A stream that has lately set in may be no more than what the gates failed to pass.
        drawdown = drawdown.with_no_more_than(timer.base.flow)
    else:
        drawdown = drawdown.with_stream(timer.stream)
    is_in_a_storm = bool(timer.stay and timer.stay.is_fresh(basin.hold, spell.end_s))
    spell = spell._replace(is_in_a_storm=is_in_a_storm)
    choke = _choked(lecture, lessons, last._replace(drawdown=drawdown), spell, i)
    if not (is_shallow or choke.is_a_blockage):
        drawdown = next_drawdown(basin, drawdown, spell)
    return Study(drawdown, choke, storms)


def _choked(lecture: Lecture, lessons: Lessons, study: Study, spell: Spell, i: int) -> Choke:
    """Open gates over shallow water are at balance with any stream, so they prove nothing."""
    site, volume = lecture.site, lecture.findings.situation.volumes[i]
    curve, is_spent = site.network.drain_curves[i], _is_spent(lecture, i)
    if volume <= curve.drained or (is_spent and volume < curve.shallow and not study.choke.share):
        return Choke()
    assert study.drawdown
    if not study.choke.share and _is_keeping_pace(lecture, i, spell):
        return Choke()
    rating = min(dict(lessons.ratings).get(j, 1.0) for j in site.gates_of[i])
    if study.choke.share and study.choke.share > _WIDE_OPEN * rating:
        return Choke()
    return next_choke(lecture.told.basins[i], study.choke, study.drawdown, spell, rating, is_spent)


def _is_keeping_pace(lecture: Lecture, i: int, spell: Spell) -> bool:
    """Gates that hold the level steady in a storm, with flow to spare, are doing as they should."""
    site, passed = lecture.site, sum(spell.passed)
    most = sum(site.working_flows[j] for j in site.gates_of[i]) * spell.seconds
    is_steady = -spell.gained < _STEADY * passed + _SIGMAS * spell.noise
    has_more = passed < _WIDE_OPEN * most and not _is_spent(lecture, i)
    return spell.is_in_a_storm and is_steady and has_more


def _is_spent(lecture: Lecture, i: int) -> bool:
    """Whether the basin's gates are as open as they can be, or as a strict limit lets them."""
    site, findings = lecture.site, lecture.findings
    for j in site.gates_of[i]:
        caps = [
            _WIDE_OPEN * each.max_flow / len(each.gates)
            for each in site.limits
            if each.strict and j in each.gates
        ]
        flow = site.gates[j].outflow(
            findings.perception.gates[j].opening, findings.situation.heads[j]
        )
        if flow < _WIDE_OPEN * min([findings.situation.capacities[j], *caps]):
            return False
    return True


def trust_in(site: Site, lessons: Lessons, i: int, study: Study) -> Trust:
    if study.drawdown is None:
        return Trust()
    found = [study.drawdown.rating(k) for k in range(len(site.gates_of[i]))]
    least = min(
        (rating - error) / lessons.share(j)
        for j, (rating, error) in zip(site.gates_of[i], found, strict=True)
    )
    passed = 0.0 if study.choke.is_proven else min(max(least, Trust().passed), _MOST_TRUSTED)
    return Trust(passed, study.drawdown.swing, study.drawdown.is_steady, bool(study.choke.share))


def blockages(lecture: Lecture, studies: Sequence[Study]) -> Iterator[Condition]:
    for i, study in enumerate(studies):
        share, names = (
            study.choke.share,
            [lecture.site.gates[j].name for j in lecture.site.gates_of[i]],
        )
        if share and share <= 2 * LEAST_SHARE and _is_spent(lecture, i):
            yield from (Condition(Event.OUTLET_BLOCKED, name) for name in names)
        elif study.choke.is_a_blockage:
            yield from (Condition(Event.MODEL_MISMATCH, name) for name in names)
