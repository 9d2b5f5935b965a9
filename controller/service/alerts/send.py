"""Send one message through Apprise, in a child process.

Apprise takes 25 MB that the service need not keep, and a child that hangs can be killed. The
address goes by standard input, and Apprise's own words, which may quote it, are not passed on.
"""

import json
import os
import subprocess
import sys
from typing import NamedTuple

_PATIENCE_S = 90.0
_UNKNOWN_ADDRESS, _NOT_TAKEN = 3, 4
_PROBLEMS = {
    _UNKNOWN_ADDRESS: "Apprise does not know this address. Check it against Apprise's list",
    _NOT_TAKEN: "the receiver did not take it. Check the address, its token and the network",
}


class Message(NamedTuple):
    title: str
    body: str
    kind: str = "info"
    """Apprise's: info, success, warning or failure."""


def send(address: str, message: Message | None) -> str:
    """What went wrong, or nothing. Without a message, the address is only checked."""
    request = json.dumps([address, message]).encode()
    environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
    try:
        code = subprocess.run(
            [sys.executable, "-P", __file__],
            input=request,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_PATIENCE_S,
            env=environment,
        ).returncode
    except subprocess.TimeoutExpired:
        return "the receiver does not answer"
    except OSError as error:
        return f"the sender cannot be started: {error.strerror}"
    return _PROBLEMS.get(code, f"the sender failed with status {code}") if code else ""


def _main() -> int:
    import apprise

    address, message = json.load(sys.stdin.buffer)
    receiver = apprise.Apprise()
    if not receiver.add(address):
        return _UNKNOWN_ADDRESS
    if message is None:
        return 0
    title, body, kind = message
    for each in receiver:
        # Otherwise a service with a limit on length is sent more, and refuses it all.
        if each.overflow_mode == apprise.OverflowMode.UPSTREAM:
            each.overflow_mode = apprise.OverflowMode.SPLIT
    # Declared as text, it is escaped for a receiver that takes HTML.
    taken = receiver.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT)
    return 0 if taken else _NOT_TAKEN


if __name__ == "__main__":
    sys.exit(_main())
