"""The command line, and `attach`. They wire the other packages together and hold no logic."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyswmm import Simulation

    from sim.model.attached import Attached

__all__ = ["attach"]

_Path = str | PathLike[str]


def attach(
    simulation: "Simulation", site: _Path, *, law: str | None = None, design: _Path | None = None
) -> "Attached":
    """Control a PySWMM simulation by a site file. Call `step()` on the result as the model runs.

    `law` is "mpc", "pgc" or "static", and `design` a saved design. Both default to the site's own.
    """
    from typing import get_args

    from controller.design.design import design_from_site
    from controller.design.file import load_design
    from controller.laws.controller import Controller
    from controller.site.load import load_site
    from controller.site.model import LawName
    from hal.errors import InputError, suggest
    from sim.model.attached import Attached

    if law is not None and law not in get_args(LawName):
        raise InputError(f"there is no law {law!r}. {suggest(law, get_args(LawName))}")
    site_file = load_site(Path(site))
    plant = site_file.site
    chosen = design_from_site(plant) if design is None else load_design(Path(design), plant)
    return Attached(simulation, site_file, Controller(plant, chosen, law))
