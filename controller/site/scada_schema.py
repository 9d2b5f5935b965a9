"""The site file's [scada]."""

from typing import Annotated

from pydantic import Field

from hal.config import Table
from hal.mqtt.config import Host, PortNumber

BLOCK = 20
"""The registers that each basin and each gate has, spare ones included."""
FIRST_BLOCK = 100
LAST_BLOCK = 65_500

_Address = Annotated[int, Field(ge=FIRST_BLOCK, le=LAST_BLOCK, multiple_of=BLOCK)]


class ScadaTable(Table):
    port: PortNumber
    """The TCP port. The installed service cannot open one below 1024."""
    host: Host = "127.0.0.1"
    """The address to listen on. For a poller elsewhere, give the gateway's own on that network."""
    basins: dict[str, _Address] = {}
    """Where a basin's block begins, in place of the address that its name gives."""
    gates: dict[str, _Address] = {}
    """Where a gate's block begins, in place of the address that its name gives."""
