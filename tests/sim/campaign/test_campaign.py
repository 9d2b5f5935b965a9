import pytest

from controller.laws.pgc import PgcLaw
from controller.site.load import load_site
from controller.supervision.events import Mode
from sim.campaign.invariants import broken_invariants
from sim.campaign.run import control, run_trial
from sim.campaign.trial import draw_trial
from sim.example.demo import MCITY

BASE = load_site(MCITY)


# 117: a spilling basin's gate is not blocked. 274: a true level near the rim, after hours unseen.
# 405: a pond that fail-safe has really emptied.
@pytest.mark.parametrize("seed", [*range(5), 117, 274, 405])
def test_no_invariant_breaks(seed):
    broken = run_trial(draw_trial(BASE, seed)).broken
    assert not broken, f"python -m benchmarks.fault_campaign --seed {seed}"


# 57: a storm breaks on ponds that were emptied for it, under a strict limit.
# 266: the bus is down for the whole storm.
@pytest.mark.parametrize(("seed", "most_overflow"), [(57, 200), (266, 700)])
def test_watchdogs_and_a_forecast_break_no_invariant(seed, most_overflow):
    outcome = run_trial(draw_trial(BASE, seed, watchdogs=True)._replace(forecast="perfect"))
    assert not outcome.broken, f"--seed {seed} --watchdogs --forecast perfect"
    assert outcome.overflow < most_overflow


def test_each_checker_catches_its_own_breach():
    sound = control(draw_trial(BASE, 0))
    last_s = max(sound.decisions)

    def broken(field, value):
        changed = {field: {**getattr(sound, field), last_s: value}}
        return list(broken_invariants(sound._replace(**changed)))

    assert broken("setpoints", (float("nan"), 0)) == ["setpoints_in_range"]
    assert broken("errors", "the cycle failed") == ["nothing_raised"]
    assert broken("truths", sound.truths[last_s]._replace(flows=(9, 9))) == ["strict_limits_kept"]
    degraded = sound.decisions[last_s]._replace(modes=[Mode.OPTIMAL, Mode.STATIC])
    assert broken("decisions", degraded) == ["back_on_the_optimal_law"]
    restless = {time_s: (time_s % 120 / 120, 0) for time_s in range(0, 3600, 60)}
    assert "starts_within_budget" in broken_invariants(
        sound._replace(setpoints=restless, truths={})
    )


def test_an_exception_that_the_loop_survives_is_counted(monkeypatch):
    monkeypatch.setattr("controller.service.loop._log.exception", lambda *_, **__: None)
    monkeypatch.setattr(PgcLaw, "propose", lambda *_: 1 / 0)
    assert "nothing_raised" in broken_invariants(control(draw_trial(BASE, 3)))
