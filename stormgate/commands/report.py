"""Report what the site did in a period: storms, volumes, spills, modes, alarms and gaps."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from pathlib import Path
from typing import Any

from hal.errors import InputError
from hal.files import replacing
from stormgate.running import add_state


def add_arguments(parser: ArgumentParser) -> None:
    add_state(parser)
    for flag, end in (("--from", "first"), ("--to", "last")):
        about = f"the {end} day, as 2026-03-31, in UTC (default: the {end} on record)"
        parser.add_argument(flag, dest=end, type=_date, metavar="DATE", help=about)
    parser.add_argument("--out", type=Path, metavar="FILE.html", help="write the page here")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def execute(arguments: Namespace) -> None:
    from controller.service.history.reader import open_history
    from controller.service.summary.period import period_document

    out = arguments.out
    if not (out or arguments.json):
        raise InputError("there is nowhere to put the report. Add --out FILE.html, or --json.")
    # This also keeps it from overwriting a database or a site file.
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report is a web page. Give --out a name that ends in .html.")
    with open_history(arguments.state) as history:
        summaries = history.summaries()
        first, last = _period(arguments, [key for key, day in summaries.days.items() if day.cycles])
        site = history.site(max(history.setups, default=0), None)
        document = period_document(site, summaries, history.events(), first, last)
    if out:
        _write_page(out, document)
    print(json.dumps(document, indent=2) if arguments.json else f"{first} to {last}: {out}")


def _write_page(out: Path, document: dict[str, Any]) -> None:
    from sim.report.operation import operation_page

    with replacing(out) as file:
        file.write(operation_page(document))


def _period(arguments: Namespace, recorded: list[str]) -> tuple[date, date]:
    first, last = arguments.first, arguments.last
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    if not recorded:
        raise InputError(
            f"{arguments.state}: it holds no cycle that can be read. Let the service run first, "
            "or use the release that recorded it."
        )
    oldest, newest = map(date.fromisoformat, (recorded[0], recorded[-1]))
    if (first or oldest) > newest or (last or newest) < oldest:
        raise InputError(
            f"{arguments.state}: its record runs from {oldest} to {newest}. "
            "Choose --from and --to to include some of that."
        )
    return first or oldest, last or newest


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date. Write it as 2026-03-31.") from None
