"""The optimal static gain: each gate's flow is a fixed multiple of the head across it."""

from controller.design.design import Design
from controller.laws.law import Proposal
from controller.planning.inputs import LawInputs
from controller.theory.plant import Array


class StaticLaw:
    def __init__(self, design: Design) -> None:
        self._guarantee = design.guarantee
        self._gain = design.flow_scale * design.z_bar

    def flows(self, x: Array) -> list[float]:
        flows: list[float] = (self._gain * self._guarantee.q(x)).tolist()
        return flows

    def propose(self, inputs: LawInputs) -> Proposal:
        return Proposal("static", self.flows(inputs.x))
