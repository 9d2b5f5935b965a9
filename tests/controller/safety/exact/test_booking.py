from types import SimpleNamespace

import pytest

from controller.laws.booking import booked
from controller.laws.law import Proposal
from controller.planning.inputs import LawInputs
from controller.theory.ledger import Ledger
from tests.support.rules import scene

BEFORE = Ledger(-4.0, 10.0, 3, 5)
FREELY, APART = Ledger(-3.0, 10.0, 3, 5), Ledger(-4.0, 11.0, 4, 5)


def after(phi=1.0, proposed=(0, 0.5, 1), pinned=(), overruled=False, **flags):
    """Each gate's capacity is 1. φ is that of the flows that were set, not of those proposed."""
    design = SimpleNamespace(most_credit=6.0, phi=lambda cost, flows: cost * flows[0])
    inputs = LawInputs(scene().situation, 0.5, dict(pinned), 0, (), None, None, BEFORE)
    return booked(design, inputs, Proposal("mpc", proposed, 99, **flags), [2 * phi], overruled)


def test_a_free_choice_is_booked_under_the_guarantee():
    assert after() == after(proposed=(-1e-10, 0, 1 + 1e-10)) == FREELY


@pytest.mark.parametrize(
    "why",
    [
        {"forced": True},
        {"overruled": True},
        {"pinned": {0: 0.0}},
        {"proposed": (0, 0, 1.001)},
        {"proposed": (-0.001, 0, 0)},
    ],
)
def test_any_other_is_booked_apart(why):
    assert after(**why) == APART


@pytest.mark.parametrize("phi", [0.0, -1.0])
def test_an_action_out_of_reach_is_no_excuse_when_it_cost_nothing(phi):
    assert after(phi, proposed=(0, 0, 2)) == BEFORE._replace(balance=-4 + phi)


def test_credit_is_capped():
    assert after(-100).balance == -6


def test_a_refusal_is_counted_either_way():
    assert after(refused=True) == FREELY._replace(refused_cycles=6)
    assert after(refused=True, forced=True) == APART._replace(refused_cycles=6)


@pytest.mark.parametrize(
    ("balance", "phi", "admitted"),
    [(-4, 4, True), (-4, 4.1, False), (3, 0, True), (3, 0.1, False), (3, -1, True)],
)
def test_the_ledger_admits_what_it_can_afford_and_what_costs_nothing(balance, phi, admitted):
    assert Ledger(balance).admits(phi) is admitted
