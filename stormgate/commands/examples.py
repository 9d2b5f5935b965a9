"""Copy the bundled example sites, their SWMM models and a storm into a folder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("examples"),
        metavar="DIR",
        help="the folder (default: %(default)s)",
    )


def execute(arguments: Namespace) -> None:
    from sim.example.copies import copy_examples

    for path in copy_examples(arguments.out):
        print(f"Wrote {path}")
