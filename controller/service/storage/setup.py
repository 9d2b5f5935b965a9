"""The site and design that cycles were run with, as they are recorded."""

import json
import tomllib
from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from controller.design.design import Design
from controller.design.facts import Fact, site_facts
from controller.service.storage.codec import decode, encode
from controller.site.convert import to_site
from controller.site.load import SiteFile
from controller.site.model import Site
from controller.site.schema import SiteTable
from controller.theory.passivity import Passivity
from controller.theory.plant import Plant
from hal.errors import InputError
from hal.files import read_text

_MAX_MEGABYTES = 5


class Setup(NamedTuple):
    """The readers raise ValueError for what they cannot read."""

    site_text: str
    facts_json: str
    design_json: str

    def site(self) -> Site:
        return to_site(SiteTable.model_validate(tomllib.loads(self.site_text)))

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
    text = ""
    # Without the text a replay needs to be given the site, which is no reason not to control.
    with suppress(InputError):
        text = read_text(site_file.path, max_megabytes=_MAX_MEGABYTES)
    return Setup(text, encode(site_facts(site_file.site)), encode(asdict(design)))
