"""What the last runs left for the next: their site and state, and whether they keep dying."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path

import structlog

from controller.design.design import Design
from controller.service.commands.inbox import on_site, orders_of
from controller.service.commands.kept import KeptCommands
from controller.service.storage.database import FILE_NAME, open_to_read
from controller.service.storage.journal import read_last_run
from controller.service.storage.restart import Saved, start_from
from controller.service.storage.tables import read_last_setup
from controller.site.load import SiteFile
from controller.site.model import Site
from controller.supervision.orders import Orders, next_orders
from hal.clock import Clock, Mark
from hal.errors import InputError
from hal.files import read_text

_AT_FAILSAFE = "at-failsafe"
_TAKEOVERS = "takeovers.json"
_PROMPT_TAKEOVERS = 2
_MEMORY_S = 3600.0
_PAUSE_S = 900.0

_log = structlog.get_logger()


def saved_in(folder: Path | None) -> Saved | None:
    return read_last_run(folder / FILE_NAME) if folder else None


def orders_in_force(folder: Path, site: Site, clock: Clock) -> Orders:
    """Those that a service would have if it started now."""
    start = start_from(saved_in(folder), site, clock)
    kept = [on_site(each, site) for each in KeptCommands(folder).commands]
    now_s = clock.monotonic() + start.offset_s
    return next_orders(start.memory.state.orders, orders_of(kept, clock.mark()), now_s)


def lead_s(saved: Saved | None, clock: Clock) -> float:
    """How far ahead of the machine's date a rehearsal's has run, with the time since it stopped."""
    if saved is None or saved.bookmark.utc is None:
        return 0.0
    away_s = clock.mark().since(saved.bookmark.mark) or 0.0
    resumed = saved.bookmark.utc + timedelta(seconds=away_s)
    return max((resumed - clock.utc()).total_seconds(), 0.0)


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


def note_failsafe(folder: Path) -> None:
    with suppress(OSError):
        (folder / _AT_FAILSAFE).touch()


def wait_out_crash_loop(
    folder: Path, clock: Clock, idle: Callable[[], None], is_over: Callable[[], bool]
) -> None:
    """Return once the service may take the gates back from `stormgate failsafe`.

    One that dies again and again must not swing them to fail-safe and back.
    """
    try:
        (folder / _AT_FAILSAFE).unlink()
    except OSError:
        # No crash came before this start, or the disk is at fault. Neither may delay control.
        return
    marks, ages_s = _recent_takeovers(folder, clock.mark())
    if len(marks) >= _PROMPT_TAKEOVERS and (pause_s := _PAUSE_S - min(ages_s)) > 0:
        _log.error(
            "crash loop",
            pause_s=round(pause_s),
            advice="The gates stay at fail-safe. A restart or a command ends the pause.",
        )
        until_s = clock.monotonic() + pause_s
        while (left_s := until_s - clock.monotonic()) > 0 and not is_over():
            idle()
            clock.sleep(left_s)
    with suppress(OSError):
        (folder / _TAKEOVERS).write_text(json.dumps([*marks, clock.mark()][-_PROMPT_TAKEOVERS:]))


def _recent_takeovers(folder: Path, now: Mark) -> tuple[list[Mark], list[float]]:
    marks, ages_s = [], []
    with suppress(OSError, ValueError, TypeError):
        for fields in json.loads((folder / _TAKEOVERS).read_bytes()):
            age_s = now.since(mark := Mark(*fields))
            if age_s is not None and age_s < _MEMORY_S:
                marks.append(mark)
                ages_s.append(age_s)
    return marks, ages_s
