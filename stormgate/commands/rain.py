"""Show how a rain file is understood."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from stormgate.arguments import add_reading_options, reading_options, report

_MM_PER_INCH = 25.4


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a record of rain")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_options(parser)


def execute(arguments: Namespace) -> None:
    from readers.rain.read import understand_rain

    found = understand_rain(arguments.file, None, reading_options(arguments))
    rain = found.rain
    gap_hours = float((found.gaps_s[:, 1] - found.gaps_s[:, 0]).sum()) / 3600
    document = {
        "format": found.format.value,
        "column": found.column,
        "kind": found.kind,
        "unit": found.unit,
        "start": rain.start.isoformat(),
        "end": rain.end.isoformat(),
        "total_mm": round(rain.total * 1000, 4),
        "gaps": rain.gaps,
        "gap_hours": round(gap_hours, 2),
        "notes": found.notes,
    }
    lines = {name.capitalize(): document[name] for name in ("format", "column", "kind", "unit")}
    lines["Span"] = f"{rain.start} to {rain.end} ({rain.duration_s / 86400:,.1f} days)"
    lines["Total"] = _show(rain.total)
    lines["Gaps"] = f"{rain.gaps} ({gap_hours:,.1f} h), taken as dry" if rain.gaps else "none"
    for name, window_s in (("hour", 3600), ("day", 86400)):
        start, depth = rain.wettest(window_s)
        document[f"wettest_{name}_mm"] = round(depth * 1000, 4)
        document[f"wettest_{name}_start"] = start.isoformat()
        lines[f"Wettest {name}"] = f"{_show(depth)} from {start}"
    text = [f"{name:<14}{value}" for name, value in lines.items()]
    report(arguments, document, "\n".join([*text, *found.notes]))


def _show(depth: float) -> str:
    return f"{depth * 1000:,.2f} mm ({depth * 1000 / _MM_PER_INCH:,.2f} in)"
