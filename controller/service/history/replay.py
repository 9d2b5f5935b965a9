"""Run recorded cycles again, and find the decisions that come out differently."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from controller.cycle import run_cycle
from controller.design.design import Design, design_from_site
from controller.design.facts import changes
from controller.laws.controller import Controller
from controller.service.history.columns import Cell, decision_cells
from controller.service.history.reader import History
from controller.site.model import Site
from controller.state import State
from hal.errors import InputError

# Another processor, or another build of a library, rounds differently.
_TOLERANCE = 1e-6


class Difference(NamedTuple):
    what: str
    recorded: Cell
    replayed: Cell


class Outcome(NamedTuple):
    cycle: int
    time: str
    differences: list[Difference] | None
    """None for a cycle that could not be replayed."""


def replay(history: History, site: Site | None, design: Design | None) -> Iterator[Outcome]:
    """A given site or design takes the place of the recorded one.

    Skipped are the cycles that failed, those whose keyframe has been pruned, and those of a site
    with other parts than the given one.
    """
    state: State | None = None
    controller: Controller | None = None
    last_id = setup_id = 0
    for cycle in history.cycles():
        if cycle.setup != setup_id:
            setup_id, controller = cycle.setup, _controller(history, cycle.setup, site, design)
        state = cycle.keyframe or (state if cycle.id == last_id + 1 else None)
        last_id = cycle.id
        if not (controller and state and cycle.snapshot and cycle.decision):
            state = None
            yield Outcome(cycle.number, cycle.utc, None)
            continue
        state, decision = run_cycle(controller, state, cycle.snapshot, cycle.orders)
        recorded, replayed = (
            decision_cells(controller.site, controller.site.units, each)
            for each in (cycle.decision, decision)
        )
        differences = [
            Difference(name, cell, replayed[name])
            for name, cell in recorded.items()
            if not _same(cell, replayed[name])
        ]
        yield Outcome(cycle.number, cycle.utc, differences)


def _controller(
    history: History, setup_id: int, given: Site | None, design: Design | None
) -> Controller | None:
    site, setup = history.site(setup_id, given), history.setups[setup_id]
    if given and site is not given:
        return None
    try:
        if design is None:
            design = design_from_site(site) if changes(setup.facts(), site) else setup.design()
        design.verify(site)
    except ValueError as error:
        raise InputError(
            f"{history.path}: the design does not fit the recorded cycles: {error}. "
            "Name a site file and a design that was made for it."
        ) from error
    return Controller(site, design)


def _same(one: Cell, other: Cell) -> bool:
    if isinstance(one, float | int) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    return one == other
