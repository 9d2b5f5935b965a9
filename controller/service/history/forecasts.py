"""The forecasts that the service was given, as an archive that `simulate --forecast` reads."""

import csv
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TextIO

from controller.service.history.reader import History
from controller.service.storage.tables import stamp
from hal.port import Forecast

_MM = 0.001


def export_forecasts(history: History, file: TextIO) -> None:
    """Each is issued when the controller first saw it. If any has members, that is the layout."""
    has_members = any(forecast.members for _, forecast in _forecasts(history))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(
        ["issued", "start", "end", "rain_mm", "member" if has_members else "probability"]
    )
    for seen, forecast in _forecasts(history):
        steps = [
            [stamp(seen), *(stamp(seen + timedelta(seconds=round(s))) for s in span_s)]
            for span_s in pairwise(forecast.times_s)
        ]
        mean = [after - before for before, after in pairwise(forecast.cumulative)]
        for number, depths in enumerate(forecast.members or [mean]):
            for k, step in enumerate(steps):
                chance = f"{forecast.chances[k]:g}" if forecast.chances else ""
                if step[1] != step[2]:
                    depth = f"{round(depths[k] / _MM, 4):zg}"
                    writer.writerow([*step, depth, number if has_members else chance])


def _forecasts(history: History) -> Iterator[tuple[datetime, Forecast]]:
    """A dry end is not recorded, so it is put back: the forecast stood until it expired."""
    for cycle in history.cycles():
        forecast = cycle.snapshot.forecast if cycle.snapshot else None
        if forecast and forecast.expires_s > 0:
            if forecast.times_s[-1] < forecast.expires_s - 1:
                times_s, cumulative = [*forecast.times_s, forecast.expires_s], forecast.cumulative
                forecast = Forecast(times_s, [*cumulative, cumulative[-1]], forecast.expires_s)
            yield datetime.fromisoformat(cycle.utc), forecast
