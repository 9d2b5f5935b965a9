"""Open the SCADA port, and tell who has it if it is taken."""

import socket
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

from controller.service.commands.desk import CommandDesk
from controller.service.process.own_ports import connect_here, family_of
from controller.service.process.schedule import stopped_after_s
from controller.service.record import CycleRecord
from controller.service.scada.blocks import Block, blocks_of, scada_table
from controller.service.scada.connections import Connections
from controller.service.scada.protocol import (
    DEVICE_FAILURE,
    ILLEGAL_ADDRESS,
    Refusal,
    answer,
    read_request,
)
from controller.service.scada.registers import MAP_VERSION, SIGNATURE, SITE
from controller.service.scada.values import Values, cycle_values, packed
from controller.site.load import SiteFile
from controller.site.model import Site
from controller.site.service_schema import BLOCK, FIRST_BLOCK, ScadaTable
from hal.clock import Clock
from hal.errors import InputError

_ASK_S = 2.0

_log = structlog.get_logger()


class Image:
    """What the control loop leaves for the server's thread, which does all the work on it."""

    def __init__(self, site: Site, blocks: list[Block], clock: Clock) -> None:
        self.failing = False
        self._site, self._blocks, self._clock = site, blocks, clock
        self._patience_s = stopped_after_s(clock, site.period_s)
        self._latest: tuple[CycleRecord, float] | None = None
        self._made_from: tuple[CycleRecord | None, bool] | None = None
        self._site_values: Values = {}
        self._data: dict[int, bytes] = {}

    def note_cycle(self, record: CycleRecord) -> None:
        self._latest = record, self._clock.monotonic()

    def read(self, address: int, count: int) -> bytes:
        """All from one cycle. Raises Refusal: zeros outside the map would pass for levels."""
        latest = self._latest
        age_s = self._clock.monotonic() - latest[1] if latest else None
        self._refresh(latest[0] if latest else None, (age_s or 0) > self._patience_s)
        if self.failing:
            raise Refusal(DEVICE_FAILURE)
        start = 0 if address < FIRST_BLOCK else address - address % BLOCK
        data = b"" if start else packed(SITE, self._site_values | {"data_age": age_s})
        for block_address in range(max(start, FIRST_BLOCK), address + count, BLOCK):
            if block_address not in self._data:
                raise Refusal(ILLEGAL_ADDRESS)
            data += self._data[block_address]
        return data[2 * (address - start) :][: 2 * count]

    def _refresh(self, record: CycleRecord | None, is_stale: bool) -> None:
        if self._made_from and self._made_from[0] is record and self._made_from[1] == is_stale:
            return
        self._made_from = record, is_stale
        try:
            values = cycle_values(self._site, self._blocks, record, is_stale=is_stale)
            self._site_values = values.pop(SITE)
            self._data = {block.address: packed(block, own) for block, own in values.items()}
        except Exception:
            _log.exception("scada registers failed")
            self.failing = True
        else:
            self.failing = False


class Scada:
    def __init__(self, image: Image, thread: threading.Thread) -> None:
        self._image, self._thread = image, thread

    def note_cycle(self, record: CycleRecord) -> None:
        self._image.note_cycle(record)

    @property
    def failing(self) -> bool:
        return self._image.failing or not self._thread.is_alive()


@contextmanager
def open_scada(
    site_file: SiteFile, folder: Path | None, desk: CommandDesk | None, clock: Clock
) -> Iterator[Scada]:
    """It keeps nothing and commands nothing, so `folder` and `desk` go unused."""
    image = Image(site_file.site, blocks_of(site_file), clock)
    stopping = threading.Event()
    with _listen(site_file) as listener:

        def serve() -> None:
            try:
                Connections(listener, image.read).serve(stopping)
            except Exception:
                _log.exception("scada server failed")

        thread = threading.Thread(target=serve, name="scada", daemon=True)
        thread.start()
        try:
            yield Scada(image, thread)
        finally:
            stopping.set()
            thread.join()


def is_own_server(table: ScadaTable) -> bool:
    """Whether a stormgate service is what listens there."""
    request = read_request(0, 2)
    expected = answer(request, lambda *_: struct.pack(">HH", SIGNATURE, MAP_VERSION))
    try:
        with connect_here(table.host, table.port, _ASK_S) as connection:
            connection.sendall(request)
            with connection.makefile("rb") as stream:
                return stream.read(len(expected)) == expected
    except (OSError, UnicodeError, TypeError):
        return False


def _listen(site_file: SiteFile) -> socket.socket:
    table = scada_table(site_file)
    try:
        return socket.create_server((table.host, table.port), family=family_of(table.host))
    except (OSError, UnicodeError, TypeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split(" (while")[0]
        fix = "Stop the program that uses the port, or choose another port or host."
        if isinstance(error, PermissionError):
            fix = "Choose a port above 1023, such as 5020, or see docs/dashboards.md for port 502."
        raise InputError(
            f"{site_file.path}: [scada] cannot listen on {table.host} port {table.port}: "
            f"{cause}. {fix}"
        ) from error
