"""Which of a model's nodes lie above a basin, and which below a gate."""

from collections import defaultdict
from collections.abc import Iterator

from hal.swmm.inp import Inp

_LINKS = ("CONDUITS", "ORIFICES", "WEIRS", "OUTLETS", "PUMPS")


class Surroundings:
    """Names come back in capitals, the nearest first. A conduit may be drawn either way."""

    def __init__(self, model: Inp) -> None:
        self._down: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._up: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._beside: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for section in _LINKS:
            for row in model.rows(section):
                link, start, end = (word.upper() for word in row[:3])
                self._down[start].append((link, end))
                self._up[end].append((link, start))
                self._beside[start].append((link, end))
                self._beside[end].append((link, start))

    def nodes_below(self, node: str) -> list[str]:
        """Or, if the drawing shows no way down, those that it is joined to."""
        return [found for _, found in list(_walk(self._down, node)) or _walk(self._beside, node)]

    def links_above(self, node: str) -> list[str]:
        return [link for link, _ in _walk(self._up, node)]


def _walk(ways: dict[str, list[tuple[str, str]]], start: str) -> Iterator[tuple[str, str]]:
    queue, seen = [start.upper()], {start.upper()}
    for node in queue:
        for link, other in ways.get(node, ()):
            yield link, other
            if other not in seen:
                seen.add(other)
                queue.append(other)
