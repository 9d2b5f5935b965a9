"""History as CSV: the cycles, or the forecasts as an archive that `simulate --forecast` reads."""

import csv
import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import TextIO

from controller.service.commands.audit import Entry, read_audit
from controller.service.history.columns import Cell, cells, headings
from controller.service.history.reader import History
from controller.service.storage.happenings import Happening
from controller.service.storage.tables import stamp
from controller.site.model import Site
from hal.port import Forecast

_ALARM_HEADINGS = ("start", "end", "code", "subject", "severity", "sentence", "id")
_FORMULA_STARTS = ("=", "+", "-", "@")


_MM = 0.001
# A fetch that says nothing new of the coming day is left out, for this long.
_COMPARED, _REPEATED_AFTER = timedelta(days=1), timedelta(hours=3)

_Row = tuple[str, str, str, int | str]


def export_cycles(history: History, given: Site | None, file: TextIO) -> None:
    """One row a cycle. If the site has changed, the columns are those of all its versions."""
    sites = {setup_id: history.site(setup_id, given) for setup_id in history.setups}
    if not sites:
        return
    units = (given or sites[max(sites)]).units
    columns = dict.fromkeys(name for site in sites.values() for name in headings(site, units))
    writer = csv.DictWriter(file, list(columns), lineterminator="\n")
    writer.writeheader()
    for cycle in history.cycles():
        row = cells(sites[cycle.setup], units, cycle)
        writer.writerow({name: cell_text(cell) for name, cell in row.items()})


def export_alarms(history: History, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_ALARM_HEADINGS)
    writer.writerows(map(cell_text, alarm) for alarm in history.alarms())


def export_events(history: History, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(Happening._fields)
    writer.writerows(map(cell_text, each) for each in history.events())


def export_commands(folder: Path, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(Entry._fields)
    writer.writerows(map(cell_text, entry) for entry in read_audit(folder))


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        # The apostrophe keeps a spreadsheet from running a name as a formula.
        return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
    return "" if cell is None or not math.isfinite(cell) else f"{cell:.6g}"


def export_forecasts(history: History, file: TextIO) -> None:
    """Each is issued when the controller first saw it. If any has members, that is the layout."""
    has_members = any(forecast.members for _, forecast in _forecasts(history))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(
        ["issued", "start", "end", "rain_mm", "member" if has_members else "probability"]
    )
    written_at, written = None, set[_Row]()
    for seen, forecast in _forecasts(history):
        rows = list(_rows(seen, forecast, has_members))
        is_news = any(row[0] < stamp(seen + _COMPARED) and row not in written for row in rows)
        if is_news or written_at is None or seen - written_at >= _REPEATED_AFTER:
            writer.writerows((stamp(seen), *row) for row in rows)
            written_at, written = seen, set(rows)


def _rows(seen: datetime, forecast: Forecast, has_members: bool) -> Iterator[_Row]:
    """Times go to the minute, so that those of two fetches agree."""
    times = [
        stamp(datetime.fromtimestamp(60 * round((seen.timestamp() + time_s) / 60), UTC))
        for time_s in forecast.times_s
    ]
    mean = [after - before for before, after in pairwise(forecast.cumulative)]
    for number, depths in enumerate(forecast.members or [mean]):
        for k, (start, end) in enumerate(pairwise(times)):
            chance = f"{forecast.chances[k]:g}" if forecast.chances else ""
            if start != end:
                depth = f"{round(depths[k] / _MM, 4):zg}"
                yield start, end, depth, number if has_members else chance


def _forecasts(history: History) -> Iterator[tuple[datetime, Forecast]]:
    """A dry end is not recorded, so it is put back: the forecast stood until it expired."""
    for cycle in history.cycles():
        forecast = cycle.snapshot.forecast if cycle.snapshot else None
        if forecast and forecast.expires_s > 0:
            if forecast.times_s[-1] < forecast.expires_s - 1:
                times_s, cumulative = [*forecast.times_s, forecast.expires_s], forecast.cumulative
                forecast = Forecast(times_s, [*cumulative, cumulative[-1]], forecast.expires_s)
            yield datetime.fromisoformat(cycle.utc), forecast
