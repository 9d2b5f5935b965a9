"""The site and design that cycles were run with, as they are recorded."""

import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.design.design import Design
from controller.design.facts import Fact, site_facts
from controller.service.storage.codec import decode, encode
from controller.site.load import SiteFile, parse_site
from controller.site.model import Site
from controller.theory.passivity import Passivity
from controller.theory.plant import Plant
from hal.errors import InputError

_QUOTED = r"""("{3}.*?"{3}|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_URL = re.compile(rf"""(\burl["']?\s*=\s*){_QUOTED}""", re.IGNORECASE | re.DOTALL)
# One in a comment, or under the wrong key, is no less secret.
_STRAY_URL = re.compile(r"""\b\w+://[^\s"']+""")


class Setup(NamedTuple):
    """The readers raise ValueError for what they cannot read."""

    site_text: str
    facts_json: str
    design_json: str

    def site(self) -> Site:
        return self.site_file(Path()).site

    def site_file(self, path: Path, later_text: str = "") -> SiteFile:
        """Its masked addresses come back from `later_text`, if that still has them."""
        known = {_mask(found[2]): found[2] for found in _URL.finditer(later_text)}
        text = _URL.sub(lambda found: found[1] + known.get(found[2], found[2]), self.site_text)
        try:
            return parse_site(text, path, lenient=True)
        except InputError as error:
            raise ValueError(str(error)) from error

    def facts(self) -> dict[str, Fact]:
        return decode(dict[str, Fact], self.facts_json)

    def design(self) -> Design:
        try:
            parts = json.loads(self.design_json)
            plant = Plant(**{name: np.array(value) for name, value in parts.pop("plant").items()})
            arrays = {name: np.array(part) for name, part in parts.items() if type(part) is list}
            if passivity := parts.get("passivity"):
                parts["passivity"] = Passivity(**passivity)
            return Design(plant=plant, **(parts | arrays))
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"the design is damaged: {error}") from error


def setup_of(site_file: SiteFile, design: Design) -> Setup:
    text = _URL.sub(lambda found: found[1] + _mask(found[2]), site_file.text)
    text = _STRAY_URL.sub("masked", text)
    return Setup(text, encode(site_facts(site_file.site)), encode(asdict(design)))


def _mask(quoted: str) -> str:
    """An address may hold a token, and a history is passed around."""
    if quoted.startswith('"masked:'):
        return quoted
    return f'"masked:{hashlib.sha256(quoted.encode()).hexdigest()[:16]}"'
