"""What the commands that talk to the running service share."""

import json
import os
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from hal.errors import InputError

_USUAL_STATE = "/var/lib/stormgate"


def add_state(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--state",
        type=Path,
        default=os.environ.get("STORMGATE_STATE") or _USUAL_STATE,
        metavar="DIR",
        help=f"the service's state directory (default: $STORMGATE_STATE, else {_USUAL_STATE})",
    )


def add_last_good(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--last-good",
        action="store_true",
        help="if the site file cannot be used, take the one that last ran on this state directory",
    )


def live_status(folder: Path, site_path: Path | None) -> dict[str, Any] | None:
    """None if no service is there. Raises OSError if it does not answer."""
    from hal.system.channel import STATUS_REQUEST, ask

    if (answer := ask(folder, STATUS_REQUEST)) is None:
        return None
    status: dict[str, Any] = json.loads(answer)
    check_site(status, folder, site_path)
    return status


def check_site(status: dict[str, Any], folder: Path, site_path: Path | None) -> None:
    if site_path is None:
        return
    from controller.site.load import load_site

    if (name := load_site(site_path, lenient=True).site.name) != status["site"]:
        raise InputError(
            f"{folder}: this is the state of {status['site']!r}, and {site_path} describes "
            f"{name!r}. Give that site's --state."
        )
