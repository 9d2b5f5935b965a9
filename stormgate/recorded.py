"""The arguments of the commands that read a state directory."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from stormgate.running import add_state

if TYPE_CHECKING:
    from controller.site.model import Site


def add_history(parser: ArgumentParser) -> None:
    parser.add_argument(
        "site", type=Path, nargs="?", metavar="SITE", help="default: the site file as recorded"
    )
    add_state(parser)


def given_site(arguments: Namespace) -> "Site | None":
    from controller.site.load import load_site

    return load_site(arguments.site, lenient=True).site if arguments.site else None
