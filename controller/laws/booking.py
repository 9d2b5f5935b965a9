"""Enter a cycle in the ledger: under the guarantee if the law was free to choose, else apart."""

from collections.abc import Sequence

from controller.design.design import Design
from controller.laws.law import Proposal
from controller.planning.inputs import LawInputs
from controller.theory.ledger import Ledger

_ROUNDING = 1e-9


def booked(
    design: Design, inputs: LawInputs, proposal: Proposal, flows: Sequence[float], overruled: bool
) -> Ledger:
    """The ledger with φ of the `flows` that were set, which are seldom quite those proposed."""
    phi = design.phi(inputs.cost, flows)
    # Water under a crest, or a river, can put PGC's own action out of reach for months.
    unreachable = phi > 0 and any(
        not -_ROUNDING <= flow <= most + _ROUNDING
        for flow, most in zip(proposal.flows, inputs.situation.capacities, strict=True)
    )
    # φ counts water that is held on purpose as error.
    forced = proposal.forced or overruled or unreachable or bool(inputs.pinned or inputs.schedules)
    return inputs.ledger.booked(phi, design.most_credit, forced=forced, refused=proposal.refused)
