"""The site file's [scada]."""

from hal.config import Table
from hal.mqtt.config import Host, PortNumber


class ScadaTable(Table):
    port: PortNumber
    host: Host = "127.0.0.1"
