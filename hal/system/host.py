"""What the system says of its boot and its clock, and what it is told of the service."""

import socket
import time
from contextlib import suppress
from pathlib import Path

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_SYNCHRONISED = Path("/run/systemd/timesync/synchronized")
_HARDWARE_CLOCK = Path("/sys/class/rtc/rtc0/since_epoch")
_AGREEMENT_S = 60.0


def boot_id() -> str:
    """Empty where the system does not say."""
    with suppress(OSError):
        return _BOOT_ID.read_text(encoding="ascii").strip()
    return ""


def uptime_s() -> float:
    """Where it can, this counts time spent suspended: the water does not wait."""
    boottime = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if boottime is None else time.clock_gettime(boottime)


def wall_is_trusted() -> bool:
    """Whether a time server or a hardware clock vouches for the date."""
    try:
        if _SYNCHRONISED.exists():
            return True
        return abs(float(_HARDWARE_CLOCK.read_text(encoding="ascii")) - time.time()) < _AGREEMENT_S
    except (OSError, ValueError):
        return False


def notify_systemd(address: str, message: str) -> bool:
    """Whether it was sent."""
    with (
        suppress(OSError, AttributeError),
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.setblocking(False)
        manager.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
        return True
    return False
