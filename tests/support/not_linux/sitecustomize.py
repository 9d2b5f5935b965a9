"""On PYTHONPATH, this takes from a process and its children what Windows does not have."""

import builtins
import functools
import multiprocessing
import os
import select
import signal
import socket
import time

# The standard library chooses by sys.platform, so it keeps what it has chosen.
for _name in ("asyncio", "subprocess", "shutil", "tempfile", "uuid", "multiprocessing.connection"):
    __import__(_name)
socket.socketpair = functools.partial(socket.socketpair, socket.AF_UNIX)

_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
_OURS = {"hal", "controller", "readers", "sim", "stormgate"}
_CALLS = {
    os: "fork geteuid getuid getgid sched_getaffinity openpty killpg setsid O_DIRECTORY O_NONBLOCK",
    select: "PIPE_BUF poll",
    signal: "SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1 alarm",
    socket: "AF_UNIX SO_PEERCRED MSG_DONTWAIT",
    time: "CLOCK_BOOTTIME clock_gettime tzset",
}
_import, _select, _context = builtins.__import__, select.select, multiprocessing.get_context


def _guarded_import(name, scope=None, *more, **options):
    if name in _MODULES and (scope or {}).get("__name__", "").partition(".")[0] in _OURS:
        raise ModuleNotFoundError(f"No module named {name!r}")
    return _import(name, scope, *more, **options)


def _sockets_only(*lists):
    for each in (each for group in lists[:3] for each in group if isinstance(each, int)):
        socket.socket(fileno=each).detach()
    return _select(*lists)


def _spawn_only(method=None):
    if method not in (None, "spawn"):
        raise ValueError(f"cannot find context for {method!r}")
    return _context("spawn")


builtins.__import__, select.select = _guarded_import, _sockets_only
multiprocessing.get_context = _spawn_only
for _module, _names in _CALLS.items():
    for _name in _names.split():
        if hasattr(_module, _name):
            delattr(_module, _name)
