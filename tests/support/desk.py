"""A command desk for a site file, as the service makes it."""

from contextlib import closing

from controller.service.commands.desk import CommandDesk
from controller.service.commands.proof import remote_secret


def open_desk(site_file, folder, clock):
    return closing(CommandDesk(site_file.site, remote_secret(site_file), folder, clock))
