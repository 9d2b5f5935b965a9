"""Write the recorded history as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path

from hal.errors import InputError
from hal.files import replacing
from stormgate.recorded import add_history, given_site


def add_arguments(parser: ArgumentParser) -> None:
    add_history(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--commands", action="store_true", help="write the operators' commands")
    what.add_argument("--alarms", action="store_true", help="write the alarms, not the cycles")
    what.add_argument("--events", action="store_true", help="write the event log")
    what.add_argument("--forecasts", action="store_true", help="write the forecasts as an archive")


def execute(arguments: Namespace) -> None:
    from controller.service.commands.file import FILE_NAME
    from controller.service.history.export import (
        export_alarms,
        export_commands,
        export_cycles,
        export_events,
        export_forecasts,
    )
    from controller.service.history.reader import open_history

    site, out = given_site(arguments), arguments.out
    with open_history(arguments.state) as history:
        inputs = [f"{history.path}{suffix}" for suffix in ("", "-wal", "-shm")]
        inputs.append(arguments.state / FILE_NAME)
        if out and out.resolve() in [Path(p).resolve() for p in (*inputs, arguments.site) if p]:
            raise InputError(f"{out}: the export would overwrite what it reads. Choose another.")
        with replacing(out) if out else nullcontext(sys.stdout) as file:
            if arguments.alarms:
                export_alarms(history, file)
            elif arguments.events:
                export_events(history, file)
            elif arguments.forecasts:
                export_forecasts(history, file)
            elif arguments.commands:
                export_commands(arguments.state, file)
            else:
                export_cycles(history, site, file)
