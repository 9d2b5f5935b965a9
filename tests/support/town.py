"""Twenty acres of town, a three-inch storm, and the small networks that drain them. In feet."""

from controller.design.design import design_from_site
from controller.site.load import load_site
from readers.swmm.site_file import import_model
from sim.report.summary import as_json
from sim.study.batch import compare
from sim.study.closed_loop import Experiment
from tests.support.models import write_model


def storm(*rates):
    return "|".join(f"STORM {1 + k / 2} {rate}" for k, rate in enumerate(rates))


def draining_to(*nodes):
    return {
        "subcatchments": "|".join(f"TO_{n} GAUGE {n} 20 70 900 1.5 0" for n in nodes),
        "subareas": "|".join(f"TO_{n} 0.013 0.2 0.05 0.1 25 OUTLET" for n in nodes),
        "infiltration": "|".join(f"TO_{n} 2 0.2 4 7 0" for n in nodes),
    }


POND = draining_to("POND") | {
    "units": "CFS",
    "options": "FLOW_ROUTING DYNWAVE|WET_STEP 00:01:00|ROUTING_STEP 5",
    "raingages": "GAUGE INTENSITY 0:30 1.0 TIMESERIES STORM",
    "outfalls": "CREEK 94 FREE NO",
    "storage": "POND 100 8 0 FUNCTIONAL 2000 1 20000",
    "orifices": "VALVE POND CREEK SIDE 0 0.65 NO 0",
    "xsections": "VALVE CIRCULAR 1.5 0 0 0",
    "timeseries": storm(0.2, 0.4, 1.2, 2.4, 1.0, 0.5, 0.3, 0.2),
}
SMALL_PIPE = POND | {
    "junctions": "MANHOLE 96 3",
    "conduits": "PIPE MANHOLE CREEK 400 0.013 0 0",
    "orifices": "VALVE POND MANHOLE SIDE 0 0.65 NO 0",
    "xsections": "VALVE CIRCULAR 1.5 0 0 0|PIPE CIRCULAR 1 0 0 0",
}
LOW_STREET = (POND | draining_to("STREET")) | {
    "junctions": "STREET 101 4",
    "storage": "POND 100 8 0 FUNCTIONAL 1500 1 12000",
    "conduits": "SEWER STREET POND 150 0.013 0 0",
    "xsections": "VALVE CIRCULAR 2 0 0 0|SEWER CIRCULAR 4 0 0 0",
    "timeseries": storm(0.1, 0.2, 0.4, 0.8, 1.2, 2.2, 1.0, 0.4),
}
CHAMBER = (POND | draining_to("HEAD")) | {
    "junctions": "HEAD 101 7",
    "storage": "POND 100 8 0 FUNCTIONAL 0 0 60",
    "conduits": "TRUNK HEAD POND 600 0.013 0 0",
    "xsections": "VALVE RECT_CLOSED 3 3 0 0|TRUNK CIRCULAR 4 0 0 0",
}
SWALE = POND | {
    "outfalls": "CREEK 94 FREE NO|DITCH 101 FREE NO",
    "storage": "POND 100 7 2 FUNCTIONAL 1500 1 9000",
    "conduits": "SWALE POND DITCH 200 0.03 4 0",
    "transects": "NC 0.03 0.03 0.03|X1 CUT 4 0 30 0 0 0 0 0 0|GR 3 0 0 10 0 20 3 30",
    "xsections": "VALVE CIRCULAR 1 0 0 0|SWALE IRREGULAR CUT",
}
PUMPED = POND | {
    "outfalls": "CREEK 110 FREE NO",
    "storage": "POND 100 6 2 FUNCTIONAL 2000 1 15000",
    "orifices": "",
    "pumps": "PUMP POND CREEK LIFT OFF 4 2",
    "curves": "LIFT PUMP3 2 7 8 5.5 14 1",
    "xsections": "",
}


def limit(max_flow, gate="VALVE"):
    return f'\n[[limits]]\ngates = ["{gate}"]\nmax_flow = {max_flow}\n'


def town_site(folder, model, append="", prepend="", gates=None):
    path = folder / "site.toml"
    import_model(write_model(folder, **model), path, gates=gates, force=True)
    path.write_text(prepend + path.read_text() + append)
    return load_site(path)


def compared(site_file, *laws, **options):
    experiment = Experiment(site_file, design_from_site(site_file.site), **options)
    return compare({law: (experiment, law) for law in laws}, jobs=1)


def results(site_file, *laws, **options):
    """Each law's JSON, and then the warnings as one text."""
    summary = as_json(compared(site_file, *laws, **options))
    return *summary["laws"].values(), "\n".join(summary["warnings"])


def peak(law):
    return law["outfalls"]["CREEK"]["peak_flow"]
