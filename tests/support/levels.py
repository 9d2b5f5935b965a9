"""A lone basin with default screening, and the screen run over a record."""

from controller.sensing.screen import screen_level
from tests.support.sites import site_of


def pond(depth, area, **keys):
    """In metres, with a gate that drains it in about half a day."""
    side = (area * depth**0.5 / 60_000) ** 0.5
    basin = {"name": "POND", "floor": 0.0, "full_depth": depth, "area": [[0.0, area]]} | keys
    gate = {"name": "G", "from": "POND", "shape": "rectangular", "height": side, "width": side}
    return site_of({"name": "pond", "units": "si", "basins": [basin], "gates": [gate]}).basins[0]


def verdicts(basin, depths, dt=180.0, times_s=None, **given):
    """None stands for a missing reading, and gets None."""
    track, found = None, []
    for k, depth in enumerate(depths):
        quality = None
        if depth is not None:
            time_s = times_s[k] if times_s else k * dt
            track, quality = screen_level(basin.gauge, track, depth, time_s=time_s, dt=dt, **given)
        found.append(quality)
    return found
