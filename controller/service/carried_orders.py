"""The operators' orders, carried by name onto a site file that may have been edited."""

from collections.abc import Mapping

from controller.design.facts import Fact, site_facts
from controller.site.model import Site
from controller.supervision.orders import Orders, Override


def carried_orders(
    orders: Orders, recorded: Mapping[str, Fact], site: Site
) -> tuple[Orders, list[str]]:
    """Those that still make sense, and a sentence for each that does not."""
    facts, dropped = site_facts(site), []
    gates = [gate.name for gate in site.gates]
    overrides: list[Override | None] = [None] * len(gates)
    for name, override in zip(_names(recorded, "from of "), orders.overrides, strict=False):
        if override is None:
            continue
        labels = f"from of {name}", f"to of {name}"
        is_pump = recorded.get(f"form of {name}") == "pump"
        if name not in gates:
            why = "there is no such gate now"
        elif any(recorded[label] != facts[label] for label in labels):
            why = "it joins other basins now"
        elif (gate := site.gates[gates.index(name)]).structure.lifts != is_pump:
            why = "it is another kind of gate now"
        elif gate.at_most(override.opening) != override.opening:
            why = "it has no such setting now"
        else:
            overrides[gates.index(name)] = override
            continue
        dropped.append(f"The override of {name} was dropped: {why}.")
    basins, before, targets = (
        [basin.name for basin in site.basins],
        _names(recorded, "floor of basin "),
        [],
    )
    for name, depth in ((before[i], depth) for i, depth in orders.targets if 0 <= i < len(before)):
        i = basins.index(name) if name in basins else None
        if i is None or not site.basins[i].admits_target(depth) or site.drowns_a_feeder(i, depth):
            why = "there is no such basin now" if i is None else "it no longer fits the basin"
            shown = site.units.length.show(depth)
            dropped.append(f"The operator's target of {shown} for {name} was dropped: {why}.")
        else:
            targets.append((i, depth))
    return Orders(tuple(overrides), tuple(sorted(targets)), orders.law), dropped


def _names(facts: Mapping[str, Fact], prefix: str) -> list[str]:
    """In the site's order, in which gates come before outlets."""
    return [label.removeprefix(prefix) for label in facts if label.startswith(prefix)]
