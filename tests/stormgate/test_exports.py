"""Files laid out as loggers, agencies and spreadsheets write them.

Their names and values are invented, and what is expected of each is computed from its rows.
"""

import json
from pathlib import Path

import pytest

from controller.site.load import load_site
from stormgate.cli import main

FOLDER = Path(__file__).parents[1] / "fixtures" / "exports"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["command"]]))
def test_an_export_is_read_rightly_or_refused_with_its_cause(case, capsys):
    path, (command, *flags), right = FOLDER / case["file"], case["command"], case["right"]
    status = main([command, str(path), "--json", *flags])
    out, err = capsys.readouterr()
    if word := right.get("refused_naming"):
        assert status == 2
        assert word.lower() in err.replace(str(path), "").lower()
        return
    assert status == 0, err
    found = json.loads(out)
    for key, value in right.items():
        assert found[key] == (pytest.approx(value, abs=0.001) if type(value) is float else value)


def test_a_path_with_a_backslash_is_found_and_the_slip_named():
    site_file = load_site(FOLDER / "site_backslash_escape.toml")
    assert site_file.swmm_model().is_file()
    assert "backslash" in site_file.warnings[0]
