"""What a simulation took for granted, in sentences for its report."""

from collections.abc import Iterator

from controller.site.load import SiteFile
from controller.site.model import Site
from readers.swmm.outfalls import gate_stages
from sim.faults.fault import describe
from sim.model import written
from sim.model.runoff import DRYING_S
from sim.model.scenario import site_model
from sim.study.closed_loop import Experiment

_FORECASTS = {
    "none": "The controller had no forecast of rain.",
    "perfect": "The controller knew the rain in advance, exactly. No real forecast is as good.",
    "noisy": "The controller had a forecast with simulated errors, as large as a real service's.",
}


def of_the_model(site_file: SiteFile) -> Iterator[str]:
    if site_file.table.catchments:
        which = "Runoff" if site_file.writes_its_model else "Runoff before building"
        yield (
            f"{which} is by the NRCS method: the curve number's excess, with an initial loss of "
            "0.2 S, through the dimensionless unit hydrograph, with a peak factor of 484 and a lag "
            f"of 0.6 Tc. Between storms the soil dries in {DRYING_S / 86_400:g} days, as in SWMM's "
            "curve-number method. No rain falls on a basin unless a catchment includes it."
        )
    if not site_file.writes_its_model:
        yield (
            f"Every figure is SWMM's, for the model {site_file.swmm_model().name}, and is only as "
            "true as that model, which also sets how fast any pollutant settles. As built is the "
            "model with its own rules and settings."
        )
        return
    yield (
        "SWMM routes it by the dynamic wave, in a model written from the site file. As built has "
        "every gate open. Water reaches the outfall with no delay."
    )
    yield (
        f"Runoff is assumed to carry {written.SOLIDS} mg/L of solids, which settle towards "
        f"{written.LEAST_SOLIDS} mg/L at {site_file.site.units.length.show(written.SETTLING)} an "
        "hour. That ranks the choices, and is no measurement."
    )


def of_the_site(site: Site) -> Iterator[str]:
    units = site.units
    for basin in site.basins:
        if basin.hold:
            yield (
                f"{basin.name} holds each storm for {basin.hold.hold_s / 3600:g} h, and is to be "
                f"drained within {basin.hold.drain_within_s / 3600:g} h of the end of its inflow."
            )
        if basin.hold_depth is not None:
            yield f"{basin.name} holds no more than {units.length.show(basin.hold_depth)} of it."
        if basin.aim:
            yield f"{basin.name} is kept {units.length.show(basin.aim)} deep between storms."
    for limit in site.limits:
        names = " + ".join(site.gates[j].name for j in limit.gates)
        unless = "" if limit.strict else ", unless more is needed to prevent an overflow"
        yield f"{names} may pass {units.flow.show(limit.max_flow)}{unless}."


def assumptions(experiment: Experiment) -> Iterator[str]:
    site = experiment.site_file.site
    units = site.units
    yield from of_the_model(experiment.site_file)
    forecast = experiment.forecast
    if isinstance(forecast, str):
        yield _FORECASTS[forecast]
    else:
        yield f"The controller had the forecasts in {forecast.name}, each from its issue time."
    noise = units.length.show(experiment.noise)
    reading = f"with random errors of {noise}" if experiment.noise else "exactly"
    yield f"It read the levels every {site.period_s} s, {reading}, and had no rain gauge."
    if experiment.faults:
        faults = "; ".join(describe(fault, site) for fault in experiment.faults)
        yield f"Control met these faults, and the site as built met none: {faults}."
    else:
        yield "No sensor, gate or power supply failed, and gates moved at once."
    yield from of_the_site(site)
    for place in site.places:
        yield (
            f"The flow at {place.name} is to stay under {units.flow.show(place.max_flow)}, unless "
            f"a basin would overflow. It had {'a' if place.has_gauge else 'no'} gauge."
        )
    if tidal := gate_stages(site_model(experiment.site_file), site):
        names = ", ".join(site.gates[j].name for j in tidal)
        yield f"The controller knew the water below {names} in advance, exactly, from the model."
