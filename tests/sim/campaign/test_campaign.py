from collections import Counter
from itertools import islice

import pytest

from controller.laws.pgc import PgcLaw
from controller.safety import ranks
from controller.safety.resolver import Bound, Cause
from controller.site.load import load_site
from controller.supervision.events import Event, Mode
from sim.campaign.downstream import with_water_below
from sim.campaign.excuses import CAPS
from sim.campaign.field_devices import with_field_devices
from sim.campaign.invariants import judge
from sim.campaign.run import Outcome, control, failures, run_trial
from sim.campaign.trial import campaign_trial, draw_trial
from sim.example.demo import MCITY

pytestmark = pytest.mark.long

BASE = load_site(MCITY)
SEEDS = range(12)


def always(setting):
    def rule(inputs, _):
        return [Bound(j, setting, setting, Cause.MODE) for j in range(len(inputs.last_sent))]

    return (ranks.Rule("Wrong", ranks.Round.GATE, rule),)


def without(name):
    assert name in [rule.name for rule in ranks.RULES]
    return tuple(rule for rule in ranks.RULES if rule.name != name)


def breaks(invariant):
    return any(invariant in run_trial(campaign_trial(BASE, seed)).broken for seed in SEEDS)


# 20118: the estimate of a spilling pond sags. 20155: a jammed gate is wanted where it stands.
# 30043: a dry pond's sensor returns from a drift to its true zero.
# 40402: a sensor returns from hours stuck at the rim. 40465: a first river reading is a spike.
@pytest.mark.parametrize("seed", [*SEEDS, 91, 20118, 20155, 30043, 40402, 40465])
def test_the_controller_passes(seed):
    broken = run_trial(campaign_trial(BASE, seed)).broken
    assert not broken, f"python -m benchmarks.fault_campaign --no-holding --seed {seed}"


@pytest.mark.parametrize(
    ("rules", "invariant"),
    [
        pytest.param(always(0.0), "avoidable_spills", id="always shut"),
        pytest.param(always(1.0), "avoidable_draining", id="always open"),
        pytest.param(without("Flood guard"), "avoidable_spills", id="no guard"),
        pytest.param(always(1.0), "openings_against_a_reverse_head", id="open to the river"),
        pytest.param(without("Strict limit"), "flows_over_a_strict_limit", id="no limit"),
    ],
)
def test_a_wrong_controller_fails(monkeypatch, rules, invariant):
    monkeypatch.setattr(ranks, "RULES", rules)
    assert breaks(invariant)


@pytest.mark.parametrize("trait", ["tide", "predicted tide", "creek", "gauged creek"])
def test_it_passes_with_water_below_and_a_wrong_controller_does_not(monkeypatch, trait):
    drawn = (with_water_below(campaign_trial(BASE, seed)) for seed in range(80))
    trials = [trial for trial in drawn if trait in trial.traits]
    assert [run_trial(trial).broken for trial in trials[:2]] == [{}] * 2
    monkeypatch.setattr(ranks, "RULES", always(1.0))
    assert any(run_trial(trial).broken for trial in trials)


def test_it_passes_when_the_first_reading_is_a_quarter_of_an_hour_old():
    assert not run_trial(with_field_devices(campaign_trial(BASE, 50100))).broken


# 90143: a gate comes free where it jammed. 90626: an empty basin's sensor returns from a drift.
@pytest.mark.long
@pytest.mark.parametrize("seed", [90143, 90626])
def test_it_passes_where_it_once_failed(seed):
    assert not run_trial(with_field_devices(campaign_trial(BASE, seed))).broken


def with_trait(trait, count):
    trials = (with_field_devices(campaign_trial(BASE, seed)) for seed in range(200))
    return islice((trial for trial in trials if trait in trial.traits), count)


@pytest.mark.parametrize("trait", ["slow sensors", "late readings", "relay valves"])
def test_it_passes_with_field_devices_and_a_wrong_controller_does_not(monkeypatch, trait):
    assert [run_trial(trial).broken for trial in with_trait(trait, 3)] == [{}] * 3
    for setting, invariant in ((0.0, "avoidable_spills"), (1.0, "avoidable_draining")):
        monkeypatch.setattr(ranks, "RULES", always(setting))
        assert any(invariant in run_trial(trial).broken for trial in with_trait(trait, 12))


@pytest.mark.parametrize("seed", range(6))
def test_so_do_weirs_pumps_and_on_off_valves(seed):
    assert not run_trial(campaign_trial(BASE, seed, machines=True)).broken


@pytest.mark.parametrize(
    ("rules", "invariant"),
    [(always(1.0), "pumps_run_dry"), (without("Least rest"), "pumps_rested")],
)
def test_a_controller_that_abuses_a_pump_fails(monkeypatch, rules, invariant):
    monkeypatch.setattr(ranks, "RULES", rules)
    trials = (campaign_trial(BASE, seed, machines=True) for seed in range(30))
    pumped = (trial for trial in trials if trial.site_file.site.stations)
    assert any(invariant in run_trial(trial).broken for trial in pumped)


@pytest.mark.parametrize("event", [Event.OVERFLOW, Event.LOW_WATER, Event.BACKFLOW])
def test_a_controller_that_keeps_a_harm_to_itself_fails(monkeypatch, event):
    monkeypatch.setattr(ranks, "RULES", always(0.0 if event is Event.OVERFLOW else 1.0))

    def untold(seed):
        history = control(campaign_trial(BASE, seed))
        assert "harms_without_an_alarm" not in judge(history).broken
        alarms = {
            t: {c for c in told if c.event is not event} for t, told in history.alarms.items()
        }
        return "harms_without_an_alarm" in judge(history._replace(alarms=alarms)).broken

    assert any(map(untold, SEEDS))


@pytest.mark.parametrize("excuse", CAPS)
def test_too_many_excuses_fail_a_campaign(excuse):
    def outcome(times_the_cap):
        return Outcome(
            0, {}, Counter({excuse: round(times_the_cap * CAPS[excuse] * 1e5)}), 10**5, 0
        )

    assert failures([outcome(0.4), outcome(1.5)]) == []
    assert len(failures([outcome(0.6), outcome(1.5)])) == 1


# 117: a spilling basin's gate is not blocked. 274: a true level near the rim, after hours unseen.
# 405: a pond that fail-safe has really emptied.
@pytest.mark.parametrize("seed", [117, 274, 405])
def test_no_invariant_breaks_on_the_example_as_it_is(seed):
    assert not run_trial(draw_trial(BASE, seed)).broken


# 57: a storm breaks on ponds that were emptied for it, under a strict limit.
# 266: the bus is down for the whole storm.
@pytest.mark.parametrize(("seed", "most_overflow"), [(57, 200), (266, 700)])
def test_watchdogs_and_a_forecast_break_no_invariant(seed, most_overflow):
    outcome = run_trial(draw_trial(BASE, seed, watchdogs=True)._replace(forecast="perfect"))
    assert not outcome.broken
    assert outcome.overflow < most_overflow


def test_each_checker_catches_its_own_breach():
    sound = control(draw_trial(BASE, 0))
    last_s = max(sound.decisions)

    def broken(field, value):
        changed = {field: {**getattr(sound, field), last_s: value}}
        return list(judge(sound._replace(**changed)).broken)

    assert broken("setpoints", (float("nan"), 0)) == ["setpoints_in_range"]
    assert broken("errors", "the cycle failed") == ["nothing_raised"]
    assert broken("truths", sound.truths[last_s]._replace(flows=(9, 9))) == [
        "flows_over_a_strict_limit"
    ]
    degraded = sound.decisions[last_s]._replace(modes=[Mode.OPTIMAL, Mode.STATIC])
    assert broken("decisions", degraded) == ["back_on_the_optimal_law"]
    restless = {time_s: (time_s % 120 / 120, 0) for time_s in range(0, 3600, 60)}
    assert (
        "starts_within_budget"
        in judge(sound._replace(setpoints=restless, truths={0: sound.truths[0]})).broken
    )


def test_an_exception_that_the_loop_survives_is_counted(monkeypatch):
    monkeypatch.setattr("controller.service.loop._log.exception", lambda *_, **__: None)
    monkeypatch.setattr(PgcLaw, "propose", lambda *_: 1 / 0)
    assert "nothing_raised" in run_trial(draw_trial(BASE, 3)).broken
