"""Sites that have a drainage report and no model, and a made-up download from Atlas 14."""

import re

from controller.design.design import design_from_site
from controller.site.load import load_site
from sim.example.demo import SUBDIVISION
from sim.rain.design_storms import design_storms
from sim.study.closed_loop import Experiment

DEPTHS = """\
Point precipitation frequency estimates (inches)
NOAA Atlas 14 Volume 0 Version 0
Time series type: Partial duration
Location name (ESRI Maps): Made up, Nowhere

PRECIPITATION FREQUENCY ESTIMATES
by duration for ARI (years):, 2,10,100
5-min:, 0.5,0.6,0.9
15-min:, 0.9,1.2,1.6
60-min:, 1.5,2.2,3.2
6-hr:, 2.3,3.2,5.2
24-hr:, 3.0,4.4,6.8
2-day:, 3.5,4.9,7.7

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
by duration for ARI (years):, 2,10,100
24-hr:, 4.0,5.0,9.0
"""


def subdivision(folder, *edits, append=""):
    """The bundled example, with no `hold_depth`. Each edit is an old text and a new one."""
    text = re.sub(r"hold_depth.*\n", "", SUBDIVISION.read_text(encoding="utf-8"))
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (path := folder / "site.toml").write_text(text + append, encoding="utf-8")
    return load_site(path)


def in_storm(site_file, storm):
    (rain,) = design_storms(storm, site_file.site).values()
    return Experiment(site_file, design_from_site(site_file.site), rain)
