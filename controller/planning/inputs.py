"""All that the planner, or any other law, may know in one cycle."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.estimation.situation import Situation
from controller.holding.schedule import Schedule
from controller.planning.plan import Plan
from controller.theory.guarantee import StepCost
from controller.theory.ledger import Ledger
from hal.port import Forecast


class LawInputs(NamedTuple):
    situation: Situation
    cost: StepCost
    """φ at the present state of the design's plant."""
    pinned: Mapping[int, float]
    """The gates that are not the law's to command, and what each will pass."""
    now_s: float
    flows: Sequence[float]
    """What each gate is passing."""
    forecast: Forecast | None
    plan: Plan | None
    """The last cycle's, unless a new forecast has outdated it."""
    ledger: Ledger
    schedules: Sequence[Schedule] = ()
    """Of the basins that are holding a storm."""
    drawdowns: Sequence[float] = ()
    """The volume that each basin is to stand under its target, for an uncertain forecast."""
