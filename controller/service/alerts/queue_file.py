"""A receiver's queue on the disk. No fault of the disk raises: alerts then go from memory."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import structlog

from controller.service.alerts.notices import Queue
from controller.service.storage.codec import decode, encode
from hal.errors import InputError
from hal.files import replacing

_VERSION = 1

_log = structlog.get_logger()


class _Stored(NamedTuple):
    version: int
    queue: Queue


class QueueFile:
    def __init__(self, folder: Path | None, identity: str) -> None:
        name = f"alerts-{hashlib.sha256(identity.encode()).hexdigest()[:8]}.json"
        self._path = folder / name if folder else None
        self._saved = Queue()

    def load(self) -> Queue:
        try:
            if self._path and self._path.exists():
                self._saved = decode(_Stored, self._path.read_text(encoding="utf-8")).queue
        except (OSError, ValueError) as error:
            _log.warning("alert queue discarded", file=str(self._path), reason=str(error)[:200])
        return self._saved

    def save(self, queue: Queue) -> None:
        if self._path is None or queue == self._saved:
            return
        try:
            with replacing(self._path) as file:
                file.write(encode(_Stored(_VERSION, queue)))
            self._saved = queue
        except InputError:
            pass  # The journal raises the alarm for the disk, and the next cycle tries again.
