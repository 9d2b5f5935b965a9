"""Moving the gates without a cycle: after one has failed, and at a stop."""

from collections.abc import Sequence

from controller.actuation.care import sent
from controller.cycle import State
from controller.site.failsafe import failsafe_openings, unattended_opening
from controller.site.model import Site
from controller.supervision.orders import Order, next_orders


def after_failure(
    site: Site, state: State, given: Sequence[Order], now_s: float
) -> tuple[State, Sequence[float]]:
    """Fail-safe openings, but for overrides, which still start and expire."""
    orders = next_orders(state.orders, (), now_s)
    for order in given:
        try:
            orders = next_orders(orders, (order,), now_s)
        except Exception:
            # It may be what failed the cycle, and has then been logged.
            continue
    openings = failsafe_openings(site)
    for j, override in enumerate(orders.overrides):
        if override:
            openings[j] = unattended_opening(site, j, override.opening)
    return moved(state._replace(perception=None, orders=orders), openings, now_s), openings


def moved(state: State, openings: Sequence[float | None], now_s: float) -> State:
    """The state, knowing where the gates were sent and the starts that this cost."""
    pairs = zip(state.wears, openings, strict=True)
    return state._replace(wears=tuple(sent(wear, opening, now_s) for wear, opening in pairs))
