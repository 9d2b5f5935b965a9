"""A task that kills its own process. It is here because a spawned worker must import it."""

import os


def square(number, deaths, folder, progress):
    tries = len(list(folder.glob(f"{number}-*")))
    (folder / f"{number}-{tries}").touch()
    if tries < deaths:
        os._exit(9)
    return number**2
