"""A site with its design and its law: all that stays the same from cycle to cycle."""

from controller.design.design import Design, design_from_site
from controller.estimation.balance_state import BalanceCoordinates
from controller.estimation.plant_filter import PlantFilter
from controller.holding.scheduler import Scheduler
from controller.laws.law import Law
from controller.laws.mpc import MpcLaw
from controller.laws.pgc import PgcLaw
from controller.laws.static import StaticLaw
from controller.planning.planner import Planner
from controller.risk.rooms import RoomMaker
from controller.site.model import Site
from controller.supervision.orders import Orders, ordered_site


class Controller:
    """`law` is a built-in law's name, or any other law."""

    def __init__(self, site: Site, design: Design, law: str | Law | None = None) -> None:
        self.site = site
        self.design = design
        self.coordinates = BalanceCoordinates(site)
        self.filter = None if design.filter_gains is None else PlantFilter(site, design)
        self.scheduler, self.room_maker = Scheduler(site), RoomMaker(site)
        self.static = StaticLaw(design)
        law = law or site.law
        self.law = self._built_in(law) if isinstance(law, str) else law
        self.is_built_in = isinstance(law, str)
        """Another law may have reasons of its own, so it is asked in every cycle."""
        self._ordered: tuple[object, Controller] | None = None

    def under(self, orders: Orders) -> "Controller":
        """The same, with the operators' targets and law. The design serves any target."""
        key = orders.targets, orders.law
        if key == ((), None):
            return self
        if self._ordered is None or self._ordered[0] != key:
            self._ordered = key, Controller(ordered_site(self.site, orders), self.design)
        return self._ordered[1]

    def _built_in(self, name: str) -> Law:
        site, design = self.site, self.design
        if name == "mpc":
            # The planner works on the water balance, whichever model keeps the ledger.
            balance = design if design.model == "balance" else design_from_site(site)
            return MpcLaw(site, design, Planner(site, balance.guarantee).plan)
        return PgcLaw(site, design) if name == "pgc" else self.static
