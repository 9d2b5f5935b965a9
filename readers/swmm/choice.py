"""Which of a model's links become the site's gates."""

from collections.abc import Iterator, Sequence

from controller.site.schema import MAX_GATES
from hal.errors import InputError, suggest
from hal.swmm.rules import moved_by_rules
from readers.swmm.network import Link, Network
from readers.swmm.notes import listed
from readers.swmm.routes import Exit

_MOVABLE = ("orifice", "weir", "pump")


def named_links(network: Network, names: Sequence[str]) -> list[Link]:
    for name in names:
        link = network.links.get(name.upper())
        if link is None or link.kind not in _MOVABLE:
            cause = (
                f"{link} is not an orifice, a weir or a pump"
                if link
                else f"there is no link {name!r}"
            )
            raise InputError(
                f"{network.model.path}: --gates: {cause}. "
                + suggest(name, (link.row.name for link in _movable(network)))
            )
    wanted = {name.upper() for name in names}
    return within_limit(network, [link for link in _movable(network) if link.row.key in wanted])


def likely_links(network: Network, exits: Sequence[Exit]) -> Iterator[list[Link]]:
    """The orifices that drain storage. Failing those, the pumps and the links that rules move."""
    moved = moved_by_rules(network.model)
    for links in (
        [way.link for way in exits if way.link.kind == "orifice"],
        [link for link in _movable(network) if link.kind == "pump" or link.row.key in moved],
    ):
        if links:
            yield within_limit(network, links)


def nothing_chosen(network: Network) -> InputError:
    names = [link.row.name for link in _movable(network)]
    fix = f"Name any of these with --gates: {listed(names)}."
    return InputError(
        f"{network.model.path}: no orifice drains a storage node, and no pump or rule shows what "
        f"to control. {fix if names else 'Model each gate as an orifice, a weir or a pump.'}"
    )


def within_limit(network: Network, links: list[Link]) -> list[Link]:
    if len(links) > MAX_GATES:
        raise InputError(
            f"{network.model.path}: {len(links)} gates are over the limit of {MAX_GATES}. "
            "Choose fewer with --gates."
        )
    return links


def _movable(network: Network) -> list[Link]:
    return [link for link in network.links.values() if link.kind in _MOVABLE]
