"""The opening that stands for a link in the site file."""

import numpy as np

from controller.hydraulics.orifice import Orifice
from readers.swmm.network import Link, Network
from readers.swmm.ratings import Rating

Keys = dict[str, str | float | bool]

_COEFFICIENT = 0.65
_HEADS = 24
_HEIGHTS = 60
_LEAST_SIZE, _MOST_SIZE = 0.001, 10_000.0


def orifice_keys(network: Network, link: Link) -> Keys:
    section = network.cross_section(link)
    if section.word(1) not in ("CIRCULAR", "RECT_CLOSED"):
        raise section.error("an orifice must be CIRCULAR or RECT_CLOSED.")
    if link.row.word(3) not in ("SIDE", "BOTTOM"):
        raise link.row.error("an orifice must be SIDE or BOTTOM.")
    circular = section.word(1) == "CIRCULAR"
    return {
        "mount": link.row.word(3).lower(),
        "shape": "circular" if circular else "rectangular",
        "height": section.number(2),
        **({} if circular else {"width": section.number(3)}),
        "discharge_coefficient": link.row.number(5),
    }


def equivalent_keys(rating: Rating, deepest: float, metres: float) -> tuple[Keys, float] | None:
    """The side opening nearest to a rating in least squares, for heads up to `deepest`.

    With it comes its worst miss, as a share of the greatest flow. None if nothing flows.
    """
    heads = np.linspace(0.0, deepest, _HEADS + 1)[1:].tolist()
    flows = np.array([rating(head) for head in heads])
    if not flows.max() > 0:
        return None

    def fit(height: float) -> tuple[float, float, float, float]:
        strip = Orifice("side", "rectangular", height * metres, metres, _COEFFICIENT)
        unit = np.array([strip.flow(1.0, head * metres, 0.0) for head in heads]) / metres**3
        width = float(np.clip(unit @ flows / (unit @ unit), _LEAST_SIZE, _MOST_SIZE))
        miss = width * unit - flows
        return float(miss @ miss), float(abs(miss).max() / flows.max()), height, width

    heights = np.geomspace(deepest / _HEADS, deepest, _HEIGHTS).clip(_LEAST_SIZE)
    _, worst, height, width = min(map(fit, heights.tolist()))
    return {
        "shape": "rectangular",
        "height": float(f"{height:.4g}"),
        "width": float(f"{width:.4g}"),
        "discharge_coefficient": _COEFFICIENT,
    }, worst
