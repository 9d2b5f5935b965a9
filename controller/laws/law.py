"""What every law gives."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from controller.planning.inputs import LawInputs
from controller.planning.plan import Plan


class Proposal(NamedTuple):
    law: str
    """The law that produced the flows, which after a failure is not the one that was asked."""
    flows: Sequence[float]
    phi: float = 0.0
    solver: str | None = None
    failure: str | None = None
    forced: bool = False
    """A limit or a threat of overflow decided it, so its φ is booked apart."""
    refused: bool = False
    """The ledger could not afford the planner's action."""
    plan: Plan | None = None
    """It goes into the state, not into each cycle's record."""


class Law(Protocol):
    def propose(self, inputs: LawInputs) -> Proposal:
        """A flow for every gate."""
