"""The one table of safety rules, highest rank first. To add a rule, write it and give it a row.

Rank says which bound wins. Round says only when a rule is asked, since some must know what the
others need: no rule ever changes another's bound.
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound
from controller.safety.rules import (
    actuator,
    backflow,
    deadband,
    flood,
    holding,
    limits,
    low_water,
    modes,
    probe,
    pumps,
)


class Round(Enum):
    GATE = auto()
    """The rule looks at the situation alone."""
    SUM = auto()
    """It shares a cap between gates, by what the first round demands of each."""
    MOVE = auto()
    """It weighs the move that the first two rounds would make."""


class Rule(NamedTuple):
    name: str
    round: Round
    bounds: Callable[[RuleInputs, RankedBounds], Iterable[Bound]]


RULES = (
    Rule("Dry run", Round.SUM, pumps.dry_run),
    Rule("Least rest", Round.GATE, pumps.least_rest),
    Rule("Out of starts", Round.GATE, actuator.out_of_starts),
    Rule("Strict limit", Round.SUM, limits.strict_limits),
    Rule("Strict limit, on the last start", Round.MOVE, limits.strict_limits_without_starts),
    Rule("Operator", Round.GATE, modes.override),
    Rule("Reverse head", Round.GATE, backflow.reverse_head),
    Rule("Waiting for a level", Round.GATE, modes.first_level),
    Rule("Least run", Round.GATE, pumps.least_run),
    Rule("Last start kept for a flood", Round.GATE, actuator.last_start_for_a_flood),
    Rule("Flood guard", Round.GATE, flood.flood_guard),
    Rule("Room for a surge", Round.GATE, flood.room_for_a_surge),
    Rule("Flood below", Round.GATE, flood.flood_below),
    Rule("Doubted river", Round.GATE, backflow.doubted_river),
    Rule("Fail-safe", Round.GATE, modes.failsafe),
    Rule("Room for a storm", Round.GATE, holding.room_for_a_storm),
    Rule("Probe", Round.GATE, probe.probe),
    Rule("Soft limit", Round.SUM, limits.soft_limits),
    Rule("Minimum depth", Round.SUM, low_water.min_depth),
    Rule("Drawdown time", Round.GATE, holding.drawdown_time),
    Rule("Targets, while a gate is out", Round.SUM, low_water.targets_while_degraded),
    Rule("Until the next reading", Round.SUM, low_water.until_the_next_reading),
    Rule("Quick dry basin", Round.GATE, flood.quick_dry_basin),
    Rule("Hold time", Round.GATE, holding.hold_time),
    Rule("Spacing of starts", Round.MOVE, actuator.spacing_of_starts),
    Rule("Slew", Round.MOVE, actuator.slew),
    Rule("Low battery", Round.MOVE, actuator.low_battery),
    Rule("Exercise", Round.GATE, actuator.exercise),
    Rule("Proof of a jam", Round.MOVE, actuator.proof_of_a_jam),
    Rule("Deadband", Round.MOVE, deadband.deadband),
)
