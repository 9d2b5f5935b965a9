"""The files that a browser loads: our own, and uPlot's from the package that carries it."""

from collections.abc import Iterator
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path, PurePath

import structlog

HTML = "text/html; charset=utf-8"
_TYPES = {
    ".html": HTML,
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_UPLOT = ("uPlot.iife.js", "uPlot.min.css")

_log = structlog.get_logger()


def assets() -> dict[str, tuple[bytes, str]]:
    """Each address's body and content type."""
    found = {
        f"/{file.name}": (file.read_bytes(), kind)
        for file in (*files("controller.service.web.static").iterdir(), *_uplot())
        if (kind := _TYPES.get(PurePath(file.name).suffix))
    }
    found["/"] = found.pop("/index.html")
    return found


def _uplot() -> Iterator[Path]:
    """Found and not imported, since the package loads IPython. Only the charts depend on it."""
    spec = find_spec("uplot")
    folder = Path(spec.origin).parent / "static" if spec and spec.origin else None
    if folder and all((folder / name).is_file() for name in _UPLOT):
        yield from (folder / name for name in _UPLOT)
    else:
        _log.warning("the page has no charts", advice="Install uplot-python, and restart.")
