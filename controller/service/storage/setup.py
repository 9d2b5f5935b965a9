"""The site and design that cycles were run with, as they are recorded."""

import json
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


class Setup(NamedTuple):
    """The readers raise ValueError for what they cannot read."""

    site_text: str
    facts_json: str
    design_json: str

    def site(self) -> Site:
        return self.site_file(Path()).site

    def site_file(self, path: Path) -> SiteFile:
        try:
            return parse_site(self.site_text, path, lenient=True)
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
    text = site_file.text
    return Setup(text, encode(site_facts(site_file.site)), encode(asdict(design)))
