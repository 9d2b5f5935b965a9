"""The site and design with which the service last ran, for when the files cannot be used."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from controller.design.design import Design
from controller.service.storage.database import FILE_NAME, open_to_read
from controller.service.storage.tables import read_last_setup
from controller.site.load import SiteFile
from hal.errors import InputError
from hal.files import read_text


def last_good(folder: Path, site_path: Path) -> tuple[SiteFile, Design] | None:
    text = ""
    with suppress(InputError):
        text = read_text(site_path, max_megabytes=5)
    with (
        suppress(sqlite3.Error, OSError, ValueError),
        closing(open_to_read(folder / FILE_NAME)) as db,
    ):
        if setup := read_last_setup(db):
            return setup.site_file(site_path, text), setup.design()
    return None
