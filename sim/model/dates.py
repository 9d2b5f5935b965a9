"""What else in a model has dates, when its rain and period are replaced."""

from collections.abc import Iterator
from datetime import datetime

from hal.swmm.inp import Inp, line_of, tokens
from readers.swmm.notes import listed
from readers.swmm.series import Series, model_start, read_series

_USERS = ("OUTFALLS", "INFLOWS", "EVAPORATION", "TEMPERATURE", "CONTROLS", "BUILDUP")


def move_dates(model: Inp, start: datetime, end: datetime) -> list[str]:
    """Fit the model's series and events to a new period. Returns what to tell the user.

    A series that has dates in that period is taken to be a record of it, and stays.
    """
    shift, moved, short, unread = start - model_start(model), [], [], []
    for key, series in read_series(model, set(_used_names(model))).items():
        if series is None:
            unread.append(key)
            continue
        first, last = series.points[0][0], series.points[-1][0]
        stays = series.dated and first < end and last > start
        if series.dated and not stays:
            moved.append(series._replace(points=[(t + shift, v) for t, v in series.points]))
        if (first > start or last < end) if stays else last + shift < end:
            short.append(series.name)
    _rewrite(model, moved)
    notices = list(_left_behind(model, unread))
    if moved:
        notices.append(
            "These dated series were moved, to begin with the new rain as they began with the "
            f"model's own: {listed([series.name for series in moved])}."
        )
    if short:
        notices.append(
            f"These series do not last the whole run: {listed(short)}. Outside its dates, a "
            "river's stage stays at its nearest value and an inflow is zero. Extend them."
        )
    if model.rows("EVENTS"):
        model.set_rows("EVENTS", [])
        notices.append("[EVENTS] lists the model's own storms, so it is set aside for this rain.")
    return notices


def _used_names(model: Inp) -> Iterator[str]:
    for section in _USERS:
        for row in model.rows(section):
            words = [word.upper() for word in row]
            yield from words[
                {"INFLOWS": slice(2, 3), "BUILDUP": slice(5, 6)}.get(section, slice(0))
            ]
            if "TIMESERIES" in words[:-1]:
                yield words[words.index("TIMESERIES") + 1]


def _rewrite(model: Inp, moved: list[Series]) -> None:
    keys = {series.name.upper() for series in moved}
    lines = model.sections.get("TIMESERIES", [])
    lines[:] = [line for line in lines if "".join(tokens(line)[:1]).upper() not in keys]
    for series in moved:
        lines += [
            line_of([series.name, f"{time:%m/%d/%Y}", f"{time:%H:%M:%S}", repr(value)])
            for time, value in series.points
        ]


def _left_behind(model: Inp, unread: list[str]) -> Iterator[str]:
    kept = [f"the series {listed(unread)}"] if unread else []
    if any(
        [word.upper() for word in row[1:3]] == ["SIMULATION", "DATE"]
        for row in model.rows("CONTROLS")
    ):
        kept.append("control rules on SIMULATION DATE")
    if any([word.upper() for word in row[:2]] == ["USE", "INFLOWS"] for row in model.rows("FILES")):
        kept.append("the inflows file in [FILES]")
    if kept:
        yield f"The rain has new dates, but these keep their own: {'; '.join(kept)}. Check them."
