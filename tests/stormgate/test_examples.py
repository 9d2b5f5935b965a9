import pytest

from tests.support.command import stormgate, stormgate_json


@pytest.mark.parametrize("name", ["mcity", "dry_pond"])
def test_a_copy_runs_where_it_lands(tmp_path, name):
    stormgate("examples", cwd=tmp_path)
    site, storm = (tmp_path / "examples" / each for each in (f"{name}.toml", "storm.csv"))
    result = stormgate_json("simulate", site, "--law", "mpc", "--rain", storm)
    assert result["rain_total"] == pytest.approx(2, rel=0.01)


def test_an_edited_copy_is_kept(tmp_path):
    for _ in range(2):
        stormgate("examples", "--out", tmp_path)
    (tmp_path / "mcity.toml").write_text("mine")
    assert "mcity.toml" in stormgate("examples", "--out", tmp_path, expect=2).stderr
    assert (tmp_path / "mcity.toml").read_text() == "mine"


@pytest.mark.long
def test_a_drawdown_that_the_run_cuts_short_is_marked(tmp_path):
    stormgate("examples", "--out", tmp_path)
    study = "simulate", tmp_path / "dry_pond.toml", "--law", "mpc"
    assert ">=2 " in stormgate(*study, "--rain", tmp_path / "storm.csv").stdout
    assert ">=" not in stormgate(*study, "--storm", "II:1.5").stdout
