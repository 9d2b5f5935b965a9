"""The files that a browser loads: our own, uPlot's from its package, and the runbook as a page."""

import re
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path, PurePath

import structlog

from controller.service.display.runbook import Entry, runbook

HTML = "text/html; charset=utf-8"
_TYPES = {
    ".html": HTML,
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_UPLOT = ("uPlot.iife.js", "uPlot.min.css")

_log = structlog.get_logger()


_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Runbook · stormgate</title>
<link rel="icon" href="icon.svg">
<link rel="stylesheet" href="page.css">
</head>
<body>
<header><h1>Runbook</h1><a href="./">Back to the site</a></header>
<div class="runbook stack">{}</div>
</body>
</html>
"""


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


def runbook_page() -> str:
    """The runbook as a plain page, with an anchor for each alarm's code."""
    return _PAGE.format("\n".join(map(_article, runbook())))


def _article(entry: Entry) -> str:
    code, severity = escape(entry.code), escape(entry.severity)
    parts = {"What it means": entry.means, "The controller": entry.done, "Check": entry.check}
    terms = "".join(f"<dt>{title}</dt><dd>{_prose(text)}</dd>" for title, text in parts.items())
    return (
        f'<article id="{code}" class="card alarm {severity}"><div class="row"><h3>{code}</h3>'
        f'<span class="badge">{severity}</span></div><dl>{terms}</dl></article>'
    )


def _prose(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))
