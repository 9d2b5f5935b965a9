"""Transactions on a disk that may be corrupt, full, read-only or gone. They never raise."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog

from controller.service.storage import database
from controller.supervision.events import Condition, Event
from hal.clock import Clock
from hal.system.lock import FolderLock

# A disk that ruins every new file must not be filled with them.
_MOST_REPLACEMENTS = 10

_log = structlog.get_logger()


class Store:
    def __init__(self, folder: Path, clock: Clock) -> None:
        """Raises InputError if another service has the folder."""
        self.path = folder / database.FILE_NAME
        self._clock = clock
        self._lock = FolderLock(folder)
        self._db: sqlite3.Connection | None = None
        self._opened: os.stat_result | None = None
        self._checked = False
        self._failure: str | None = None
        self._replacements = self._replacements_told = 0
        # The first transaction meets the same fault, and reports it.
        with suppress(OSError):
            self._lock.hold()

    def transact(self, work: Callable[[sqlite3.Connection], None]) -> bool:
        """Whether the work was committed. It runs again if a damaged file had to be replaced."""
        try:
            try:
                self._attempt(work)
            except Exception as error:
                if not database.is_damage(error) or self._replacements >= _MOST_REPLACEMENTS:
                    raise
                self._replace(error)
                self._attempt(work)
        except Exception as error:
            self._disconnect()
            if str(error) != self._failure:
                _log.error("storage failed", file=str(self.path), reason=str(error))
            self._failure = str(error)
            return False
        if self._failure is not None:
            _log.info("storage resumed", file=str(self.path))
        self._failure = None
        return True

    def take_conditions(self) -> list[Condition]:
        """A failure holds while it lasts. A replacement is told once."""
        conditions = [] if self._failure is None else [Condition(Event.STORAGE_FAILED)]
        if self._replacements > self._replacements_told:
            conditions.append(Condition(Event.STORAGE_REPLACED))
        self._replacements_told = self._replacements
        return conditions

    def close(self) -> None:
        self._disconnect()
        self._lock.release()

    def _attempt(self, work: Callable[[sqlite3.Connection], None]) -> None:
        db = self._connection()
        db.execute("BEGIN IMMEDIATE")
        work(db)
        db.execute("COMMIT")

    def _connection(self) -> sqlite3.Connection:
        if self._db and self._is_in_place():
            return self._db
        self._disconnect()
        self._lock.hold()
        self._db = database.open_to_write(self.path)
        database.prepare(self._db)
        self._opened = self.path.stat()
        if not self._checked:
            database.check(self._db)
            self._checked = True
        return self._db

    def _is_in_place(self) -> bool:
        """SQLite would go on writing to a file that has been deleted or moved."""
        if self._opened is None or not self.path.exists():
            return False
        return os.path.samestat(self._opened, self.path.stat())

    def _replace(self, error: Exception) -> None:
        folder = database.set_aside(self.path, self._clock.utc())
        self._replacements += 1
        self._disconnect()
        _log.error("storage replaced", reason=str(error), kept_in=str(folder))

    def _disconnect(self) -> None:
        if self._db:
            with suppress(sqlite3.Error):
                self._db.close()
        self._db = self._opened = None
