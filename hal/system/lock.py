"""One service to a state directory."""

import os
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from hal.errors import InputError

_LOCK_FILE = "service.lock"


class FolderLock:
    """It dies with the process."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: os.stat_result | None = None
        self._stack = ExitStack()

    def hold(self) -> None:
        """Raises InputError if the folder cannot be ours, and OSError if the disk is at fault."""
        folder = self._folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError) as error:
            raise InputError(f"{folder}: this is not a folder. Give --state a folder.") from error
        if self._held and os.path.samestat(self._held, folder.stat()):
            return
        self.release()
        try:
            with ExitStack() as stack:
                _lock(folder, stack)
                self._held, self._stack = folder.stat(), stack.pop_all()
        except BlockingIOError as error:
            raise InputError(
                f"{folder}: another stormgate is running on this state directory. "
                "Stop it first: two would fight over the gates."
            ) from error

    def release(self) -> None:
        self._held = None
        self._stack.close()


def _lock(folder: Path, stack: ExitStack) -> None:
    """A lock on the directory itself needs no write. Without one, SQLite's own lock serves."""
    try:
        import fcntl
    except ImportError:
        try:
            db = sqlite3.connect(folder / _LOCK_FILE, timeout=0, check_same_thread=False)
            stack.enter_context(closing(db)).executescript(
                "PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;"
            )
        except sqlite3.Error as error:
            is_taken = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            raise (BlockingIOError if is_taken else OSError)(str(error)) from error
    else:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
