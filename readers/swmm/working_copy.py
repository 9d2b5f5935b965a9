"""The site's SWMM model as it is run: a copy in memory, with the gates handed over to us."""

from collections.abc import Collection

from controller.site.load import SiteFile
from hal.swmm.engine import Engine
from hal.swmm.inp import Inp
from hal.swmm.references import anchor_files
from hal.swmm.rules import set_aside_rules, set_aside_switches

_START = {"START_DATE": "01/01/2004", "START_TIME": "00:00"}


def working_copy(site_file: SiteFile, *, as_built: bool = False) -> Inp:
    """As built, the model keeps its own rules for the gates."""
    model = Inp(site_file.swmm_model())
    model.refuse_what_crashes_swmm()
    # Results are read as the model runs, and one thread keeps them repeatable.
    model.set_rows("REPORT", [])
    model.set_options({"THREADS": "1", "REPORT_STEP": "24:00:00"})
    # SWMM counts no flooding before its report starts.
    options = model.options()
    model.set_options({f"REPORT_{key}": options.get(key, usual) for key, usual in _START.items()})
    if not as_built:
        take_over(model, [gate.name for gate in site_file.site.gates])
    return model


def start_engine(site_file: SiteFile, model: Inp) -> Engine:
    site = site_file.site
    anchor_files(model)
    parts = site.basins, site.gates, site.spillways
    basins, gates, spillways = ([part.name for part in kind] for kind in parts)
    return Engine(model, basins, gates, spillways, [place.link or "" for place in site.places])


def take_over(model: Inp, gates: Collection[str]) -> list[str]:
    """Remove all in the model that moves these gates. Returns a phrase for each kind removed."""
    found = (
        ("control rules that move the site's gates", set_aside_rules(model, gates)),
        ("start and stop depths for the site's pumps", set_aside_switches(model, gates)),
    )
    return [f"{what} ({', '.join(names)})" for what, names in found if names]


def rule_notices(site_file: SiteFile) -> list[str]:
    """What to tell the user, if the model moves any of the site's gates itself."""
    if site_file.writes_its_model:
        return []
    model = Inp(site_file.swmm_model())
    return [
        f"{model.path.name} has {phrase}. Those actions are set aside, for every law but as-built. "
        "The model's file is not changed."
        for phrase in take_over(model, [gate.name for gate in site_file.site.gates])
    ]
