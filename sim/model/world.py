"""The physical side of a simulated site: SWMM's water, and gates that take time to move."""

from controller.site.model import Site
from hal.swmm.engine import Engine

# SWMM moves a gate at once, so a stroke is given to it as a stair of short steps.
_MOVING_STEP_S = 10


class World:
    def __init__(self, site: Site, engine: Engine) -> None:
        self.site = site
        self.engine = engine
        self.positions = [0.0] * len(site.gates)
        self.targets = [0.0] * len(site.gates)
        self.travel_s = [gate.actuator.travel_s for gate in site.gates]
        self.clear = [1.0] * len(site.gates)
        """The share of each gate's opening that debris leaves free."""

    def advance(self, seconds: int) -> None:
        while seconds > 0:
            moving = any(self.travel_s) and self.positions != self.targets
            step_s = min(seconds, _MOVING_STEP_S) if moving else seconds
            for j, target in enumerate(self.targets):
                midway = after = target
                if moving:
                    midway = _travelled(self.positions[j], target, step_s / 2, self.travel_s[j])
                    after = _travelled(self.positions[j], target, step_s, self.travel_s[j])
                self.engine.set_opening(j, midway * self.clear[j])
                self.positions[j] = after
            self.engine.advance(step_s)
            seconds -= step_s

    def tailwater(self, gate: str) -> float:
        return self.engine.tailwater(gate)


def _travelled(position: float, target: float, seconds: float, travel_s: float) -> float:
    if abs(target - position) * travel_s <= seconds:
        return target
    return position + seconds / travel_s * (1 if target > position else -1)
