"""Keep each holding basin's timer, and work out its schedule."""

from collections.abc import Mapping, Sequence

from controller.estimation.perception import Findings
from controller.estimation.situation import Situation
from controller.holding.arrivals import Arrivals, Runoff
from controller.holding.chain import Chain
from controller.holding.draining import DrainCurve
from controller.holding.room import early_flow, last_resort_flow
from controller.holding.schedule import Phase, Schedule
from controller.holding.timers import Balance, Stay, Timer, following, next_timer
from controller.site.model import Site
from hal.port import Forecast

# Shares of drain_within_h. Runoff outlasts the rain, and a gate may pass less than it should.
_GENTLE_MARGIN, _LEAST_MARGIN = 0.07, 0.045
# A wet pond's pool is not let go faster than this, lest it overshoot.
_QUICKEST_S = 900.0


class Scheduler:
    def __init__(self, site: Site) -> None:
        self._site, self._chain, self._runoff = site, Chain(site), Runoff(site)
        self._curves = {i: DrainCurve(site, i) for i in self._chain.holds}
        self._drained = [
            Schedule(i, Phase.DRAINED, most=curve.capacities[-1])
            for i, curve in self._curves.items()
            if not site.basins[i].aim
        ]

    def advance(
        self,
        timers: Sequence[Timer],
        findings: Findings,
        passing: Sequence[float],
        forecast: Forecast | None,
        drawdowns: Sequence[float],
        reserves: Sequence[float],
    ) -> tuple[tuple[Timer, ...], tuple[Schedule, ...]]:
        """`passing` is each gate's flow. The last two come from an uncertain forecast."""
        site, holds = self._site, self._chain.holds
        if not holds:
            return (), ()
        situation, now_s = findings.situation, findings.perception.time_s
        flows = [*passing, *situation.outlet_flows]
        kept = list(timers or (Timer(),) * len(site.basins))
        for i in holds:
            # Until its level has been read, nothing is known of a basin's water.
            if findings.perception.estimate.beliefs[i].readings_owed < 2:
                kept[i] = self._timer(i, kept, findings, flows)
        stays = {i: stay for i in holds if (stay := kept[i].stay)}
        drained = tuple(each for each in self._drained if each.basin not in stays)
        if not stays:
            return tuple(kept), drained
        steadied = situation._replace(inflows=list(map(Timer.credible, kept, situation.inflows)))
        arrivals = self._runoff.arrivals(steadied, flows, forecast, reserves, now_s)
        excess = {i: max(situation.volumes[i] - self._curves[i].drained, 0.0) for i in stays}
        schedules = [self._drawdown(i, stays, excess, kept[i].base.flow, now_s) for i in stays]
        schedules = [self._to_the_end(each, situation, passing) for each in schedules]
        schedules = [self._with_room(each, situation, arrivals, drawdowns) for each in schedules]
        return tuple(kept), (*schedules, *drained)

    def _timer(
        self, i: int, timers: Sequence[Timer], findings: Findings, flows: Sequence[float]
    ) -> Timer:
        """Those of the basins above are already this cycle's."""
        site, situation, now_s = self._site, findings.situation, findings.perception.time_s
        holds = self._chain.holds
        basin, hold = site.basins[i], holds[i]
        above = [(stay, holds[k]) for k in self._chain.above[i] if (stay := timers[k].stay)]
        fed = sum(flow for link, flow in zip(site.links, flows, strict=True) if link.sink == i)
        handed_down = fed if self._chain.above[i] else 0.0
        balance = Balance(
            situation.volumes[i],
            handed_down,
            sum(flow for link, flow in zip(site.links, flows, strict=True) if link.source == i),
            findings.perception.estimate.beliefs[i].noise * basin.storage.area(situation.depths[i]),
        )
        timer = next_timer(basin, hold, timers[i], balance, now_s, findings.dt)
        if above:
            return timer._replace(stay=following(timer.stay, above))
        is_due = timer.stay and not timer.stay.is_fresh(hold, now_s)
        if is_due and self._curves[i].is_drained(balance.volume, timer.base.smoothed + handed_down):
            return timer._replace(stay=None)
        return timer

    def _drawdown(
        self,
        i: int,
        stays: Mapping[int, Stay],
        excess: Mapping[int, float],
        base_flow: float,
        now_s: float,
    ) -> Schedule:
        """The hold and the release, were no more water to come."""
        chain, stay, curve = self._chain, stays[i], self._curves[i]
        # The water above has yet to pass through here.
        hold, passing = chain.holds[i], {i} | (chain.above[i] & stays.keys())
        deadline_s = stay.deadline_s(hold)
        volume = curve.drained + sum(excess[k] for k in passing)
        # It finishes sooner if its water has other holding basins to pass.
        ahead = _GENTLE_MARGIN * chain.count_below[i] / (chain.count_below[i] + 1)
        gentle_s = deadline_s - (_GENTLE_MARGIN + ahead) * hold.drain_within_s
        latest_s = deadline_s - (_LEAST_MARGIN + ahead) * hold.drain_within_s
        quickest_s = curve.seconds(volume, chain.fair_flow(i, excess), base_flow)
        release_s = min(stay.hold_end_s(hold), max(gentle_s - quickest_s, stay.inflow_end_s))
        later = curve.gentlest(volume, gentle_s - max(release_s, now_s), base_flow)
        if now_s < release_s:
            return Schedule(i, Phase.HOLDING, release_s, deadline_s, later=later)
        least = curve.gentlest(volume, latest_s - now_s, base_flow)
        # A shower that comes at the deadline cannot be gone by it.
        excused = stay.arrived if now_s < stay.inflow_end_s + hold.drain_within_s else 0.0
        overdue = now_s > deadline_s and excess[i] > excused
        return Schedule(
            i, Phase.RELEASING, release_s, deadline_s, least, later, later, overdue=overdue
        )

    def _to_the_end(
        self, schedule: Schedule, situation: Situation, passing: Sequence[float]
    ) -> Schedule:
        """In shallow water many openings pass alike, so a gate that is open is not narrowed."""
        i = schedule.basin
        if schedule.phase is Phase.HOLDING or situation.volumes[i] > self._curves[i].shallow:
            return schedule
        gates = self._site.gates
        flow = sum(passing[j] for j in self._site.gates_of[i] if not gates[j].least_setting)
        return schedule._replace(least=max(schedule.least, flow), most=max(schedule.most, flow))

    def _with_room(
        self,
        schedule: Schedule,
        situation: Situation,
        arrivals: Arrivals,
        drawdowns: Sequence[float],
    ) -> Schedule:
        """Within the limits it provides for the storm that is feared; past them, for the likely."""
        i = schedule.basin
        basin, volume, likely = self._site.basins[i], situation.volumes[i], arrivals.likely[i]

        def within_reach(flow: float, lowest: float) -> float:
            spare = max(volume + float(likely[0]) - lowest, 0.0)
            return min(flow, spare / _QUICKEST_S) if basin.aim else flow

        target = basin.storage.volume(basin.aim)
        lowest = target - drawdowns[i] if drawdowns else basin.storage.volume(basin.min_depth)
        least, most = (within_reach(flow, target) for flow in (schedule.least, schedule.most))
        early = early_flow(volume, arrivals.most_held[i], arrivals.feared[i])
        last_resort = last_resort_flow(basin, self._curves[i], volume, likely)
        needed = max(within_reach(early, lowest), last_resort)
        if needed <= most:
            return schedule._replace(least=max(least, needed), most=most, last_resort=last_resort)
        return schedule._replace(
            phase=Phase.MAKING_ROOM,
            least=needed,
            most=needed,
            last_resort=last_resort,
            rain=arrivals.rain,
        )
