"""The campaign's holding trials, and the invariants that only they meet."""

from itertools import count

import pytest

from controller.safety import ranks
from controller.safety.resolver import Bound, Cause
from controller.site.load import load_site
from controller.supervision.events import Condition, Event
from sim.campaign import ratings
from sim.campaign.deadlines import deadlines_missed_in_silence
from sim.campaign.downstream import is_a_downstream_seed, with_water_below
from sim.campaign.ensembles import EnsembleFeed
from sim.campaign.excuses import Excuse
from sim.campaign.field_devices import with_field_devices
from sim.campaign.holding_trial import holding_trial, is_a_holding_seed
from sim.campaign.invariants import judge
from sim.campaign.run import control, run_trial
from sim.campaign.twins import spills_caused_by_a_fault
from sim.example.demo import MCITY
from sim.faults.fault import Fault, Kind
from tests.support.storms import storm

BASE = load_site(MCITY)
HOUR = 3600


def plain(*traits, fills, faults=()):
    """A lone dry pond with a spillway, and one early storm whose rain would fill it so often."""
    wanted = {"dry pond", "spillway", "pgc", *traits}
    optional = {"wrong file", "strict limit", "few starts", "slew limit", "slow gates"} - wanted
    for seed in count():
        trial = holding_trial(BASE, seed)
        basin, *others = trial.true_site.basins
        if not others and wanted <= set(trial.traits) and not optional & set(trial.traits):
            break
    inches = fills * basin.overflow_volume / basin.catchment / 0.0254
    rain = storm(inches, 8, days=(basin.hold.drain_within_s / HOUR + 20) / 24).record
    return trial._replace(
        rain=rain, forecast="none", equipment=trial.equipment._replace(faults=faults)
    )


def shut_if(monkeypatch, condition):
    def rule(inputs, _):
        return [Bound(0, 0, 0, Cause.MODE)] if condition(inputs.statuses[0]) else []

    monkeypatch.setattr(ranks, "RULES", (ranks.Rule("Wrong", ranks.Round.GATE, rule), *ranks.RULES))


@pytest.fixture(scope="module")
def shut_for_good():
    with pytest.MonkeyPatch.context() as monkeypatch:
        shut_if(monkeypatch, lambda _: True)
        return control(plain(fills=1.5))


def telling(history, *conditions):
    return history._replace(alarms=dict.fromkeys(history.alarms, frozenset(conditions)))


def test_a_third_of_any_campaign_holds_storms():
    assert all(3 * sum(map(is_a_holding_seed, range(runs))) >= runs for runs in (1, 9, 1000, 2000))


def test_the_trials_draw_what_they_promise():
    trials = [holding_trial(BASE, seed) for seed in range(60)]
    traits = {trait for trial in trials for trait in (*trial.traits, trial.forecast)}
    assert traits >= {"dry pond", "wet pond", "spillway", "soft limit", "strict limit", "ensemble"}
    assert traits >= {"lasting swing", "lasting blocked", "lasting stuck-sensor", "wrong file"}
    for trial in trials:
        written, true = trial.site_file.site, trial.true_site
        rating = written.most_flow(written.gates[0]) / true.most_flow(true.gates[0])
        catchment = written.basins[0].catchment / true.basins[0].catchment
        assert 0.6 <= min(rating, catchment) <= max(rating, catchment) <= 1.4
        assert (rating != 1) == (catchment != 1) == ("wrong file" in trial.traits)
        rain_end_s = trial.rain.times_s[trial.rain.cumulative.argmax()]
        assert trial.rain.duration_s > rain_end_s + true.basins[0].hold.drain_within_s


def test_an_ensemble_has_members_that_differ_and_their_mean():
    forecast = EnsembleFeed(storm(after_hours=8).record, 0, 24 * HOUR).poll(0)
    totals = [sum(member) for member in forecast.members]
    assert len(set(totals)) > 4
    assert forecast.cumulative[-1] == pytest.approx(sum(totals) / len(totals))


def test_water_over_a_spillway_is_spill(shut_for_good):
    (basin,) = shut_for_good.site.basins
    assert max(truth.depths[0] for truth in shut_for_good.truths.values()) < basin.full_depth
    assert shut_for_good.spill > 0.2 * basin.overflow_volume
    assert "avoidable_spills" in judge(shut_for_good).broken


@pytest.mark.parametrize(
    ("condition", "is_silent"),
    [
        (Condition(Event.DRAWDOWN_OVERDUE, "B0"), False),
        (Condition(Event.OUTLET_BLOCKED, "G0"), False),
        (Condition(Event.LEVEL_UNKNOWN, "B0"), False),
        (Condition(Event.LEVEL_FROZEN, "B0"), True),
        (Condition(Event.DRAWDOWN_OVERDUE, "ANOTHER"), True),
    ],
)
def test_a_controller_that_keeps_the_water_must_say_so(shut_for_good, condition, is_silent):
    broken = judge(telling(shut_for_good, condition)).broken
    assert ("deadlines_missed_in_silence" in broken) == is_silent


@pytest.mark.parametrize(
    ("kind", "excuse"),
    [
        *((k, None) for k in (Kind.STUCK_SENSOR, Kind.SPIKES, Kind.SWING, Kind.DROPOUT)),
        (Kind.BLOCKED, None),
        (Kind.DRIFT, Excuse.READING),
        (Kind.BUS_OUTAGE, Excuse.OUTAGE),
    ],
)
def test_only_a_fault_beyond_control_is_an_excuse(shut_for_good, kind, excuse):
    history = telling(shut_for_good)._replace(faults=[Fault(kind, 0, 0, 30 * HOUR, 0.1)])
    spills = spills_caused_by_a_fault(history, lambda _: 0.0, lambda _: 0.0)
    assert {harm.excuse for harm in spills} == {excuse}
    assert {harm.excuse for harm in deadlines_missed_in_silence(history)} == {excuse}


def test_a_spill_is_judged_against_both_twins(shut_for_good):
    stuck, frozen = (Fault(kind, 0, 0, 30 * HOUR) for kind in (Kind.STUCK_GATE, Kind.STUCK_SENSOR))
    history, spill = shut_for_good._replace(faults=[stuck, frozen]), shut_for_good.spill

    def excuses(controlled, left_open):
        twins = (lambda f, runs=runs: spill * (f in runs) for runs in (controlled, left_open))
        return {harm.excuse for harm in spills_caused_by_a_fault(history, *twins)}

    assert excuses(controlled=[()], left_open=[]) == set()
    assert excuses(controlled=[], left_open=[(stuck, frozen)]) == set()
    assert excuses(controlled=[], left_open=[]) == {Excuse.GATE}
    assert excuses(controlled=[(frozen,)], left_open=[]) == {None}


@pytest.mark.long
def test_a_controller_that_shuts_when_it_is_blind_fails(monkeypatch):
    trial = plain(fills=1.5, faults=[Fault(Kind.DROPOUT, 0, HOUR, 13 * HOUR, 1.0)])
    assert not run_trial(trial).broken
    shut_if(monkeypatch, lambda status: status.is_blind)
    assert "spills_caused_by_a_fault" in run_trial(trial).broken


@pytest.mark.long
def test_a_strict_limit_is_asked_in_full_once_the_rating_can_be_learned():
    history = control(plain("strict limit", "wrong file", fills=0.8))
    if history.misrating(0) < 1:
        history = history._replace(site=history.written, written=history.site)
    (limit,) = history.site.limits
    allowed = ratings.most_to_allow(history, limit)
    assert allowed[12 * HOUR] == pytest.approx(limit.max_flow * history.misrating(0))
    assert allowed[12 * HOUR] > allowed[max(allowed)] == limit.max_flow


@pytest.mark.long
def test_a_blockage_of_held_water_fails_and_is_said_to_be_beyond_help():
    broken = run_trial(with_field_devices(holding_trial(BASE, 40062))).broken
    assert "opened as it was blocked" in broken["spills_caused_by_a_fault"]


ONCE_FAILED = {
    "a low spike near the crest": 34,
    "a swing on a slow sensor": 64,
    "frozen empty, behind a river": 65,
    "a burst of noise": 20062,
    "frozen empty, behind a tide": 20189,
    "a spike, and then a dip in the estimate": 40025,
    "two low spikes running, on a slow sensor": 41003,
    "a swing that was learnt as seepage": 41039,
    "a gate above that sticks open": 40050,
    "a gate above that is opened unseen": 40067,
    "at the rim, with a slow sensor": 40084,
    "a blocked valve that each tide opens": 60139,
    "a blocked gate above a slow sensor": 60140,
    "a pool that is frozen empty": 80070,
    "a blocked valve under water that stands at the spillway": 90595,
    "a slow sensor that sticks far under a spillway": 830,
    "a blocked gate that looks like a storm in a pool": 226,
    "a drift that was learnt as a swing, and then a blockage": 200522,
    "a blocked valve, and a tide that should have come in": 201359,
    "frozen over an open valve, and then a burst of noise": 201835,
    "a gate that passes a fifth too much for a strict limit, in a gentle release": 211131,
}


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 3, 37, 44, 73, 107, 111, 5083, 5115, *ONCE_FAILED.values()])
def test_the_controller_passes(seed):
    trial = holding_trial(BASE, seed)
    trial = with_water_below(trial) if is_a_downstream_seed(seed) else trial
    broken = run_trial(with_field_devices(trial)).broken
    assert not broken, f"python -m benchmarks.fault_campaign --holding --seed {seed}"


@pytest.mark.long
def test_a_valve_that_is_blocked_just_under_the_rim_raises_a_critical_alarm_before_the_deadline():
    history = control(with_field_devices(holding_trial(BASE, 5115)))
    events = [each.event for decision in history.decisions.values() for each in decision.conditions]
    assert Event.OVERFLOW not in events
    assert events.index(Event.OUTLET_BLOCKED) < events.index(Event.DRAWDOWN_OVERDUE)


ONCE_SILENT = {
    "noise that dies down behind a blocked valve": 70003,
    "a blockage that looks like a stream": 70049,
    "a blocked valve and late readings": 70058,
}


@pytest.mark.long
@pytest.mark.parametrize("seed", ONCE_SILENT.values())
def test_a_blockage_does_not_put_off_the_deadline(seed):
    broken = run_trial(with_field_devices(with_water_below(holding_trial(BASE, seed)))).broken
    assert not broken, f"python -m benchmarks.fault_campaign --holding --downstream --seed {seed}"
