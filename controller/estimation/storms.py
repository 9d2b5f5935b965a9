"""When a holding basin's inflow last ended, from its level alone.

Inflow is counted as a volume, since noise hides a small flow but not what it adds up to. Each time
a step's worth has come in over the base flow, the inflow is known not to have ended yet.

A sensor that follows the day's temperature shows a slow, small gain each day. So a gain counts
only if it is faster than such a swing, follows one that was, or grows larger than a swing can.

A gate that passes less than is thought looks like inflow too. So what only a gate's flow vouches
for counts for no more than the tail of a storm, and after that the level itself must rise.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from controller.estimation.baseflow import BaseFlow
from controller.estimation.perception import Findings
from controller.estimation.stored_water import StoredWater, following
from controller.site.model import Basin, Site

# Of the volume that the basin can hold.
_STEP_SHARE = 0.001
_STEP_SIGMAS = 2.0
# Noise can look like a step. So between storms, a gain under level_jump must stand this long.
_CONFIRMED_S = 900.0
# An inflow too slow to fill the basin in this time has ended.
_TRICKLE_S = 60 * 86_400.0
_GAINS_KEPT = 5
# Of two cycles' gains in a real rush, the smaller is at least this share of the larger.
_KEPT_UP = 0.25
# Any sensor is allowed a swing of this height, and one that has shown more, this much of that.
_USUAL_SWING, _SWING_MARGIN = 0.055, 1.25
_TAIL_S, _VOUCHED_S = 2 * 3600.0, 1.5 * 3600.0
_STILL_FLOWING_S = 1800.0
# The readings' running mean lags by about this long.
_MEAN_S = 900.0
# Of what the site file has any link pass.
_MOST_PASSED = 2.0
# A fall of so many steps beyond that is the sensor's, so the way back from it is no inflow.
_LOST_STEPS = 3.0
# Readings so far apart are taken as they come, with all their noise.
_SLOW_S, _RAW_STEP_SIGMAS = 600.0, 6.0
# A daily swing has gone down again by then.
_AUDITED_S = 12 * 3600.0
# Of a swing's height. Gains that add up to less are audited as one.
_DOUBTFUL = 3.0


class Passed(NamedTuple):
    """Flows, or the volumes that they have added up to."""

    outflow: float = 0.0
    gated: float = 0.0
    """The gates' part of that."""
    handed_down: float = 0.0
    """From holding basins above. That water has been held already."""
    seconds: float = 0.0
    missing_above: float = 0.0
    """What those have lost beyond that, as through a gate that stands wider than is known."""
    seeped: float = 0.0
    """Part of the outflow. A falling swing can be learnt as seepage, so it vouches for nothing."""


class Claim(NamedTuple):
    """Water that comes and goes, with no gate to take it, was the sensor's doing."""

    before: StoredWater | None = None
    """As it was before the latest run of gains."""
    volume: float = 0.0
    """Those gains. If negative, a loss that the next gains only make good."""
    time_s: float = 0.0
    gone: float = 0.0
    """How much of them the water balance no longer shows."""


_NO_CLAIM = Claim()


class Timer(NamedTuple):
    time_s: float = 0.0
    volume: float | None = None
    """The basin's, at that time. None until its level has been read."""
    gains: tuple[float, ...] = (0.0,)
    """Towards the next step, in the last few cycles. Their median ignores a stray reading."""
    doubted_s: float = 0.0
    """How long that has been over a step."""
    base: BaseFlow = BaseFlow()
    stay: StoredWater | None = None
    """None while the basin is drained."""
    surge: float = 0.0
    """What it has gained of late, beyond the pace of a swing."""
    surged_s: float | None = None
    """When that last amounted to a step."""
    swing: float = 0.0
    """The volume that its sensor has been seen to swing by."""
    risen: float = 0.0
    """How far its level has come up, in steps, since those grow and shrink with the noise."""
    risen_s: float = 0.0
    """When that last made a step."""
    unread: Passed = Passed()
    """Since `time_s`, while no reading came."""
    claim: Claim = Claim()
    fed_s: float = 0.0
    """When its own inflow was last seen. Its stay may go by a later one that is held above."""
    shown: float | None = None
    """The volume by its last few readings. Behind a blocked gate the estimate sags and rebounds."""

    @property
    def is_in_a_storm(self) -> bool:
        return self.stay is not None and self.time_s - self.stay.inflow_end_s < _STILL_FLOWING_S

    @property
    def vouched_until_s(self) -> float:
        return self.risen_s + _VOUCHED_S

    @property
    def is_vouched_for(self) -> bool:
        """Whether the level has risen of late, so that what the gates pass may be inflow."""
        return self.time_s < self.vouched_until_s

    @property
    def stream(self) -> float:
        """The base flow, or one that has set in since yesterday and is still raising the level."""
        return max(self.base.flow, min(self.base.lows[-2:], default=0.0) * self.is_vouched_for)

    def credible(self, inflow: float, gated: float) -> float:
        """A stray reading looks like a rush of water, but does not keep up its pace.

        While the storm may go on, so may the inflow that the gates are keeping pace with.
        """
        if self.is_in_a_storm or not self.stay:
            return inflow
        rises = [after - before for before, after in pairwise(self.gains[-3:])] or [0.0]
        may_go_on = self.stay.may_go_on(self.time_s)
        is_kept_up = (may_go_on or self.is_vouched_for) and min(rises) > _KEPT_UP * max(rises)
        return inflow if is_kept_up else min(inflow, max(self.base.flow, gated * may_go_on))


class Trust(NamedTuple):
    """What has been learnt of a basin's gates and sensor."""

    passed: float = 0.6
    """Of the flow that its gates are taken to pass, the share that they surely do."""
    swing: float = 0.0
    """How far its sensor strays with the time of day."""
    is_steady: bool = False
    """Whether it has been shown not to."""
    is_choked: bool = False
    """Whether its gates' flow is a guess for now, and with it the inflow."""


def next_timers(
    site: Site,
    last: Sequence[Timer],
    findings: Findings,
    passing: Sequence[float],
    trusts: Sequence[Trust] = (),
) -> tuple[Timer, ...]:
    """One for each basin, or none if no basin holds storms. `passing` is each gate's flow."""
    network, situation, now_s = site.network, findings.situation, findings.perception.time_s
    if not network.drain_curves:
        return ()
    flows = list(zip(site.links, [*passing, *situation.outlet_flows], strict=True))
    timers = list(last or (Timer(),) * len(site.basins))
    for i, curve in network.drain_curves.items():
        basin, belief = site.basins[i], findings.perception.estimate.beliefs[i]
        # Until its level has been read, nothing is known of a basin's water.
        if belief.readings_owed >= 2 or not basin.hold:
            continue
        above = [(timers[k].stay, site.basins[k].hold) for k in network.holds_above[i]]
        seconds, timer = findings.dt, timers[i]
        outflow = sum([flow for link, flow in flows if link.source == i])
        seepage = network.loss(i, situation.depths[i])
        rates = (
            outflow + seepage,
            sum([passing[j] for j in site.gates_of[i]]),
            sum([flow for link, flow in flows if link.sink == i]) if above else 0.0,
            1.0,
            sum([max(-situation.inflows[k], 0.0) for k in network.holds_above[i]]),
            seepage,
        )
        passed = Passed(*[v + q * seconds for v, q in zip(timer.unread, rates, strict=True)])
        trust, volume = trusts[i] if trusts else Trust(), situation.volumes[i]
        depth = findings.readings[i].value
        read = volume if depth is None else basin.storage.volume(max(depth, 0.0))
        # Over a slow sensor's gaps the filter adds nothing but its own guesses.
        volume = read if belief.span_s else volume
        if belief.blind_s and timer.volume is not None:
            timer = timer._replace(unread=passed)
        else:
            timer = _next_timer(basin, timer, volume, read, passed, belief.noise, trust, now_s)
        is_awaited = 0 < belief.blind_s <= basin.slowest.patience_s
        if last and any(_is_set_back(site, k, last[k], timers[k]) for k in network.holds_above[i]):
            timer = timer._replace(stay=timer.stay and timer.stay.ended_by(timer.fed_s))
        if held := [(stay, hold) for stay, hold in above if stay and hold]:
            timer = timer._replace(stay=following(timer.stay, held))
        elif timer.stay and not (is_awaited or timer.stay.is_fresh(basin.hold, now_s)):
            # What a choked gate fails to pass looks like a stream.
            stream = (timer.base.lasting + rates[2]) * bool(trust.passed)
            is_over = curve.is_drained(volume, stream)
            timer = timer._replace(stay=None) if is_over else timer
        if above and not held and timer.stay:
            timer = timer._replace(fed_s=timer.stay.inflow_end_s)
        timers[i] = timer
    return tuple(timers)


def _is_set_back(site: Site, i: int, last: Timer, timer: Timer) -> bool:
    """Whether a storm has proved false. One that is real outlasts its hold."""
    if not (last.stay and (hold := site.basins[i].hold)):
        return False
    if timer.stay is None:
        return last.stay.is_fresh(hold, timer.time_s)
    return timer.stay.inflow_end_s < last.stay.inflow_end_s


def _next_timer(
    basin: Basin,
    timer: Timer,
    volume: float,
    read: float,
    passed: Passed,
    noise: float,
    trust: Trust,
    now_s: float,
) -> Timer:
    """At a reading. Water that is found over the target at the start has just come in."""
    target, area = basin.aim_volume, basin.storage.area(basin.storage.depth(volume))
    room, jump = basin.overflow_volume - target, basin.sensor.jump * area
    if timer.volume is None:
        found = (volume - target,) * _GAINS_KEPT
        timer = Timer(now_s, volume, found, surged_s=now_s if found[0] > 0 else None)
    rise, since_s = volume - (timer.volume or 0.0), now_s - timer.time_s
    outflow, gated, handed_down, _, missing_above, seeped = (
        each * since_s / passed.seconds for each in passed
    )
    arrived, is_slow = rise + outflow - handed_down, passed.seconds > _SLOW_S
    gained = arrived - timer.base.most(room) * since_s - (1 - trust.passed) * gated - seeped
    step = max(_STEP_SHARE * room, (_RAW_STEP_SIGMAS if is_slow else _STEP_SIGMAS) * noise * area)
    from_above = _MOST_PASSED * (handed_down + missing_above)
    spilled = _spilled(basin, volume, outflow - gated - seeped)
    risen, risen_s, shown = _risen(timer, read, from_above, spilled, step, passed.seconds, now_s)
    is_vouched_for = now_s - risen_s < _VOUCHED_S
    if not (is_vouched_for and (timer.stay or basin.aim)):
        gained = min(gained, rise - from_above)
    lost = -rise - _MOST_PASSED * outflow
    # While gains are being audited, a lesser fall counts against them and not against the next.
    is_calm = not (timer.claim.before or timer.is_in_a_storm)
    lost *= lost > jump or (is_calm and lost > _LOST_STEPS * step)
    # What left in a break is not known.
    balance = arrived - timer.base.flow * since_s if since_s < passed.seconds + _SLOW_S else 0.0
    stay, claim, gained = _audited(timer, gained, balance, lost, now_s)

    gains = (*timer.gains, timer.gains[-1] + gained - room / _TRICKLE_S * since_s)
    gains = gains[-1:] if is_slow else gains[-_GAINS_KEPT:]
    gain = median(gains)
    swing = max(_USUAL_SWING, _SWING_MARGIN * trust.swing) * area
    surge = max(timer.surge + gain - median(timer.gains) - swing * math.tau / 86_400 * since_s, 0.0)
    surged_s = now_s if surge > step else timer.surged_s
    # In an empty pond only the upper half of a swing shows.
    is_real = gain > 2 * swing if stay or basin.aim else volume > swing
    is_real |= trust.is_steady and not stay
    is_real |= surged_s is not None and now_s - surged_s < _TAIL_S
    is_real &= is_vouched_for or not stay
    doubted_s = timer.doubted_s + passed.seconds if gain > step and is_real else 0.0
    is_inflow = is_real and (
        gain > (step if timer.is_in_a_storm else jump) or doubted_s > _CONFIRMED_S
    )
    if is_inflow:
        goes_on = timer.is_in_a_storm or (claim.before and claim.volume + gain < _DOUBTFUL * swing)
        if goes_on and claim.volume > 0:
            claim = Claim(claim.before, claim.volume + gain, now_s, claim.gone + gain)
        else:
            claim = Claim(stay, gain, now_s)
        stay, doubted_s = (stay or StoredWater(now_s, now_s)).fed(gain, now_s), 0.0
    if is_inflow or gain < 0:
        gains = tuple([each - gain for each in gains])
    if stay and volume - target > stay.most:
        stay = stay._replace(most=volume - target)
    base = timer.base
    if since_s > 0 and not trust.is_choked:
        base = base.after(arrived / since_s, since_s, room)
    fed_s = now_s if is_inflow else timer.fed_s
    surging = min(surge, step), surged_s, trust.swing * area, risen, risen_s
    return Timer(
        now_s, volume, gains, doubted_s, base, stay, *surging, Passed(), claim, fed_s, shown
    )


def _spilled(basin: Basin, volume: float, ungated: float) -> float:
    """What has left in place of a rise. Over the rim it may be anything."""
    if volume < basin.overflow_volume:
        return 0.0
    return ungated if basin.overflow_depth < basin.flood_depth else math.inf


def _risen(
    timer: Timer,
    read: float,
    from_above: float,
    spilled: float,
    step: float,
    seconds: float,
    now_s: float,
) -> tuple[float, float, float]:
    """The timer's `risen`, `risen_s` and `shown`, by what the level shows without the gates."""
    shown = (timer.volume or 0.0 if timer.shown is None else timer.shown) + from_above
    rise = (read - shown) * (1.0 if seconds > _SLOW_S else seconds / _MEAN_S)
    risen = max(timer.risen + (rise + spilled) / step, 0.0)
    return (0.0, now_s, shown + rise) if risen > 1 else (risen, timer.risen_s, shown + rise)


def _audited(
    timer: Timer, gained: float, shown: float, lost: float, now_s: float
) -> tuple[StoredWater | None, Claim, float]:
    """The stay, the claim and the gain, once the water that has gone missing is set against them.

    `shown` is what the balance has gained, and `lost` a sudden loss that no link can explain. Only
    such a loss takes back the storm that filled the basin, since seepage may take any other.
    """
    claim = timer.claim
    if now_s - claim.time_s > (_AUDITED_S if claim.before and not lost else _TAIL_S):
        claim = _NO_CLAIM
    if lost and lost > claim.volume / 2:
        stay = claim.before if claim.volume > 0 else timer.stay
        return stay, Claim(None, min(claim.volume - lost, 0.0), now_s), gained
    if claim.before and claim.gone - shown > claim.volume / 2:
        return claim.before, _NO_CLAIM, gained
    if claim.volume < 0 < gained:
        repaid = min(gained, -claim.volume)
        return timer.stay, claim._replace(volume=claim.volume + repaid), gained - repaid
    return timer.stay, claim._replace(gone=claim.gone - shown) if claim.before else claim, gained
