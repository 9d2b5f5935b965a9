"""The control cycle inside somebody else's PySWMM simulation."""

import warnings
from pathlib import Path

from pyswmm import Links, Nodes, Simulation

from controller.cycle import Decision, run_cycle
from controller.laws.controller import Controller
from controller.site.load import SiteFile
from controller.site.units import FOOT
from controller.state import State
from hal.errors import InputError, suggest
from hal.port import GateReport, Reading, Snapshot
from hal.swmm.inp import Inp
from readers.swmm.working_copy import take_over

# PySWMM cuts its clock to whole seconds.
_CLOCK_SLACK_S = 1.0


class Attached:
    def __init__(self, simulation: Simulation, site_file: SiteFile, controller: Controller) -> None:
        self._simulation, self._controller = simulation, controller
        site = controller.site
        nodes = {node.nodeid.upper(): node for node in Nodes(simulation)}
        links = {link.linkid.upper(): link for link in Links(simulation)}
        for role, parts, known in (("basin", site.basins, nodes), ("gate", site.gates, links)):
            for name in (part.name for part in parts if part.name.upper() not in known):
                raise InputError(
                    f"{site_file.path}: the site's {role} {name!r} is not in the simulation. "
                    + suggest(name, known)
                )
        self._basins = [nodes[basin.name.upper()] for basin in site.basins]
        self._gates = [links[gate.name.upper()] for gate in site.gates]
        if conduits := [link.linkid for link in self._gates if link.is_conduit()]:
            raise InputError(
                f"{site_file.path}: the site's gate {conduits[0]!r} is a conduit, which SWMM "
                "cannot move. Model it as an orifice, a weir or a pump."
            )
        self._rivers = [
            nodes[link.outlet_node.upper()] if gate.has_tailwater_gauge else None
            for gate, link in zip(site.gates, self._gates, strict=True)
        ]
        self._metres = FOOT if simulation.system_units == "US" else 1.0
        self._state: State | None = None
        self._due_s = 0.0
        _warn_of_rivals(simulation, site_file)

    def step(self) -> Decision | None:
        """Run a cycle if one is due, and set the gates. Returns its decision, or else None."""
        now_s, period_s = self._elapsed_s(), self._controller.site.period_s
        if now_s is None or now_s + _CLOCK_SLACK_S * (period_s > 1) < self._due_s:
            return None
        self._due_s = max(self._due_s, now_s // period_s * period_s) + period_s
        depths = tuple(Reading(node.depth * self._metres) for node in self._basins)
        reports = tuple(
            GateReport(tailwater=None if river is None else Reading(river.head * self._metres))
            for river in self._rivers
        )
        snapshot = Snapshot(now_s, depths, reports)
        self._state, decision = run_cycle(self._controller, self._state, snapshot)
        for link, opening in zip(self._gates, decision.openings, strict=True):
            if opening is not None:
                link.target_setting = opening
        return decision

    def _elapsed_s(self) -> float | None:
        """None before the simulation has started, and after it has ended."""
        try:
            return float(
                (self._simulation.current_time - self._simulation.start_time).total_seconds()
            )
        except Exception:  # PySWMM raises nothing more specific
            return None


def _warn_of_rivals(simulation: Simulation, site_file: SiteFile) -> None:
    # PySWMM has no public name for the file that it runs.
    path = getattr(getattr(simulation, "_model", None), "inpfile", None) or site_file.swmm_model()
    for phrase in take_over(Inp(Path(path)), [gate.name for gate in site_file.site.gates]):
        warnings.warn(
            f"{Path(path).name} has {phrase}. SWMM lets those overrule stormgate. "
            "Remove them from the model.",
            stacklevel=4,
        )
