"""Copy the whole state to a folder, while the service runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--state", type=Path, required=True, metavar="DIR", help="the service's state directory"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="PATH", help="a new folder")


def execute(arguments: Namespace) -> None:
    from controller.service.backup import back_up
    from hal.field.health import printable

    sizes = back_up(arguments.state, arguments.out)
    names = printable(", ".join(sizes))
    print(f"{arguments.out}: {names} ({sum(sizes.values()) / 1e6:.1f} MB)")
