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
