"""The whole cycle on a test bench: made-up readings in, decisions out."""

from controller.cycle import run_cycle
from controller.laws.law import Proposal
from hal.port import GateReport
from tests.support.cycles import controller_for, snapshot, true_flows
from tests.support.sites import CFS, PLAIN, document

CALM = (0, 3.99, 2.99)
OK = GateReport()


class Asking:
    """A law that asks for whatever the test says, in ft³/s."""

    def __init__(self, *flows):
        self.flows = flows

    def propose(self, inputs):
        self.pinned = inputs.pinned
        return Proposal("asking", [flow * CFS for flow in self.flows])


class Bench:
    def __init__(self, law=None, base=PLAIN, site=None, **care):
        source = document(base) | (site or {})
        for gate in source["gates"]:
            gate.update(care)
        self.controller = controller_for(source, law)
        self.site, self.state, self.cycle = self.controller.site, None, 0

    def run(self, depths=CALM, cycles=1, gates=2, orders=(), **others):
        for _ in range(cycles):
            # A live sensor never repeats itself exactly.
            shown = [d and d + 1e-5 * (self.cycle % 2) for d in depths]
            seen = snapshot(self.site.period_s * self.cycle, shown, gates, **others)
            self.state, decision = run_cycle(self.controller, self.state, seen, orders)
            self.cycle, orders = self.cycle + 1, ()
        return decision

    def flows(self, depths, openings):
        return [flow / CFS for flow in true_flows(self.site, depths, openings)]


def events(decision):
    return {condition.event for condition in decision.conditions}
