"""Openings that are safe to leave a gate at, knowing nothing of the water."""

from controller.site.model import Site


def unattended_opening(site: Site, j: int, opening: float, *, strict_only: bool = True) -> float:
    """The opening, cut so that even a brimming basin keeps to its share of any strict limit."""
    gate = site.gates[j]
    upstream, _ = site.brimming_heads(gate)
    lowest = gate.tailwater if gate.sink is None else site.basins[gate.sink].floor
    for limit in site.limits:
        if (limit.strict or not strict_only) and j in limit.gates:
            share = limit.max_flow / len(limit.gates)
            opening = min(opening, gate.structure.setting_for(share, upstream, lowest - gate.crest))
    return gate.at_most(opening)


def failsafe_opening(site: Site, j: int) -> float:
    return unattended_opening(site, j, site.gates[j].actuator.failsafe)


def failsafe_openings(site: Site) -> list[float]:
    return [failsafe_opening(site, j) for j in range(len(site.gates))]


def stop_openings(site: Site) -> list[float | None]:
    """None leaves a gate where it is."""
    return [
        None
        if gate.actuator.on_stop is None
        else unattended_opening(site, j, gate.actuator.on_stop)
        for j, gate in enumerate(site.gates)
    ]
