"""Play a trace back in a bare SWMM, to check a simulation's figures from outside."""

import csv
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pyswmm import Links, Nodes, Simulation

from hal.swmm.inp import Inp
from hal.swmm.references import anchor_files
from readers.swmm.working_copy import take_over

_OPENING, _UNIT = "opening ", " (%)"


def played_back_flooding(model: Path, trace: Path) -> float:
    """The flooding at all nodes, in the model's units, with the gates set as the trace has them."""
    with trace.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    gates = {key[len(_OPENING) : -len(_UNIT)]: key for key in rows[0] if key.startswith(_OPENING)}
    text = Inp(model)
    take_over(text, gates)
    anchor_files(text)
    text.set_rows(
        "OPTIONS", [r for r in text.rows("OPTIONS") if "REPORT_START" not in r[0].upper()]
    )
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "model.inp"
        copy.write_text(text.text(), encoding="utf-8")
        with Simulation(str(copy)) as simulation:
            simulation.start()
            links, now = Links(simulation), simulation.start_time
            for row in rows:
                for name, key in gates.items():
                    links[name].target_setting = float(row[key]) / 100
                end = datetime.fromisoformat(row["time"])
                simulation.step_advance(round((end - now).total_seconds()))
                next(simulation, None)
                now = end
            return float(sum(node.statistics["flooding_volume"] for node in Nodes(simulation)))
