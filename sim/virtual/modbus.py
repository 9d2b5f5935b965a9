"""pymodbus servers for a site's Modbus buses, on a thread of their own."""

import asyncio
import logging
import os
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from pathlib import Path

from pymodbus import FramerType
from pymodbus.server import ModbusBaseServer, ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from hal.errors import InputError
from hal.field.config import ModbusSerialTable, ModbusTcpTable
from sim.virtual.registers import Registers

ModbusTable = ModbusTcpTable | ModbusSerialTable


@contextmanager
def modbus_server(bus: ModbusTable, registers: Registers, listen: str | None) -> Iterator[None]:
    """Serve `registers` where the bus says, or on the address `listen`."""
    # pymodbus would put its own plain lines among ours.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    loop, stack = asyncio.new_event_loop(), AsyncExitStack()
    thread = threading.Thread(target=loop.run_forever, name="virtual-modbus", daemon=True)
    thread.start()
    try:
        start = stack.enter_async_context(_serving(bus, registers, listen))
        asyncio.run_coroutine_threadsafe(start, loop).result()
        yield
    finally:
        asyncio.run_coroutine_threadsafe(stack.aclose(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@asynccontextmanager
async def _serving(
    bus: ModbusTable, registers: Registers, listen: str | None
) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        placeholder = SimDevice(1, simdata=[SimData(0)])
        server: ModbusBaseServer
        if isinstance(bus, ModbusSerialTable):
            server = ModbusSerialServer(placeholder, port=_far_end(stack, bus))
        else:
            framer = FramerType.SOCKET if bus.kind == "modbus-tcp" else FramerType.RTU
            address = (listen or bus.host, bus.port)
            await _require_free(*address)
            server = ModbusTcpServer(placeholder, framer=framer, address=address)
        server.context = registers  # type: ignore[assignment]
        # On a serial line nobody answers for an absent unit.
        server.ignore_missing_devices = bus.kind != "modbus-tcp"
        if not await server.listen():
            raise InputError(f"cannot serve port {bus.port}. Check that nothing else uses it.")
        stack.push_async_callback(server.shutdown)
        yield


def _far_end(stack: AsyncExitStack, bus: ModbusSerialTable) -> str:
    try:
        from hal.system.serial_line import serial_line
    except ImportError:
        raise InputError("this system has no pseudo-terminals. Use modbus-rtu-over-tcp.") from None
    if bus.parity != "N":
        raise InputError('a pseudo-terminal has no parity. For the rehearsal, set parity = "N".')
    try:
        return stack.enter_context(serial_line(Path(bus.port)))
    except OSError as error:
        raise InputError(
            f"cannot make the serial port {bus.port}: {error.strerror}. "
            "Set port to a path in a folder that you can write to."
        ) from error


async def _require_free(host: str, port: int) -> None:
    """pymodbus does not say why it cannot listen."""
    try:
        (await asyncio.start_server(lambda *_: None, host, port, start_serving=False)).close()
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "there is no such address here"
        raise InputError(
            f"cannot listen on {host}:{port}: {cause}. Stop what is using it, or choose "
            "an address of this machine and a free port above 1023."
        ) from error
