import json
import os
import re
import signal
import subprocess
import time

import pytest

from controller.site.load import load_site
from tests.support.command import COMMAND, stormgate, stormgate_json
from tests.support.sites import LIMITED

pytestmark = pytest.mark.long


def untimed(document):
    return re.sub(r'"(cycle_us_median|wall_s)": (\[.*?\]|[^,]*)', "", json.dumps(document))


def test_a_study_is_its_seeds_whatever_the_number_of_jobs():
    options = ("simulate", LIMITED, "--law", "hold,mpc", "--days", 1, "--noise", 0.02)
    options += ("--forecast", "noisy")
    one, two = (stormgate_json(*options, "--seed", 3, "--seeds", 2, "--jobs", j) for j in (1, 2))
    assert untimed(one) == untimed(two)
    assert one["unaffected_by_seed"] == []
    alone = stormgate_json(*options, "--seed", 4)["laws"]["mpc"]
    assert one["per_seed"][1]["laws"]["mpc"]["mean_error"] == alone["mean_error"]


def test_a_study_says_which_laws_no_seed_affects(tmp_path):
    options = ("--law", "open,hold", "--noise", 0.02, "--seeds", 2, "--out", tmp_path)
    table = stormgate("simulate", LIMITED, *options).stdout
    assert "The seed changes nothing for open." in table
    assert (tmp_path / "study.txt").read_text(encoding="utf-8") == table
    assert {"report.html", "trace-hold.csv", "study.json"} < {p.name for p in tmp_path.iterdir()}


def test_bad_input_found_by_the_workers_is_one_message(tmp_path):
    model = load_site(LIMITED).swmm_model()
    (tmp_path / model.name).write_text(model.read_text().replace("WEST", "OTHER"))
    (site := tmp_path / LIMITED.name).write_text(LIMITED.read_text())
    done = stormgate("simulate", site, "--days", 1, "--seeds", 3, "--jobs", 2, expect=2)
    assert done.stderr.count("stormgate:") == 1
    assert "WEST" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_stops_the_workers_and_leaves_nothing(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "simulate", LIMITED, "--days", "100", "--seeds", "4", "--jobs", "2"],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and len(list(tmp_path.glob("stormgate-*"))) < 2:
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130
    assert b"Traceback" not in errors
    assert not list(tmp_path.iterdir())
