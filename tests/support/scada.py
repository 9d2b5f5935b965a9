"""The SCADA server on a loopback port, and a poller that shares no code with it."""

from contextlib import closing, contextmanager

from pymodbus.client import ModbusTcpClient

from controller.service.scada.registers import register_documents
from controller.service.scada.server import open_scada
from controller.site.load import load_site
from tests.support.broker import HOST
from tests.support.rehearsal import free_port
from tests.support.sites import edited


def scada_site(folder, *replacements, port=5020, more=""):
    return load_site(edited(folder, *replacements, append=f"[scada]\nport = {port}\n{more}"))


class Poller:
    def __init__(self, site_file):
        self.port = site_file.table.scada.port
        self.map = {each["name"]: each for each in register_documents(site_file)}
        self.client = ModbusTcpClient(HOST, port=self.port, timeout=15, retries=0)

    def __getitem__(self, name):
        address, kind = self.map[name]["address"], self.map[name]["type"]
        reply = self.client.read_input_registers(address, count=2 if kind == "float32" else 1)
        return self.client.convert_from_registers(
            reply.registers, self.client.DATATYPE[kind.upper()]
        )

    def close(self):
        self.client.close()


@contextmanager
def polled(folder, clock, *replacements, more=""):
    site_file = scada_site(folder, *replacements, port=free_port(), more=more)
    with open_scada(site_file, None, None, clock) as server, closing(Poller(site_file)) as poller:
        yield server, poller
