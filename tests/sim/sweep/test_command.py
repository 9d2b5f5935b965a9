"""`simulate --vary`, as a user runs it: in processes, and on a cluster of this computer's own."""

import csv
import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from sim.example.demo import DRY_POND
from stormgate.cli import main
from tests.support.broker import eventually
from tests.support.command import COMMAND, stormgate
from tests.support.sweeps import figures

pytestmark = pytest.mark.long

SWEEP = ("simulate", DRY_POND, "--storm", "II:3", "--law", "pgc")
SWEEP += ("--vary", "gates.VALVE.height=0.5,1", "--vary", "basins.POND.hold_h=6,12")
BRIEF = ("simulate", DRY_POND, "--days", "0.1", "--law", "hold")
RUNS = 8


def here(capsys, *arguments, expect=0):
    assert main(list(map(str, arguments))) == expect
    return capsys.readouterr()


@contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(out):
    return list(out.glob("runs/*.json"))


@pytest.fixture(scope="module")
def in_processes():
    """Without what Windows lacks."""
    shim = Path(__file__).parents[2] / "support" / "not_linux"
    env = os.environ | {"PYTHONPATH": f"{shim}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}
    return figures(json.loads(stormgate(*SWEEP, "--jobs", 2, "--json", env=env).stdout))


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    # Even with no dashboard, Dask serves a health page.
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
        env={"TMPDIR": str(tmp_path)},
    ) as cluster:
        yield cluster


def test_the_table_the_json_and_the_csv_agree(tmp_path, capsys):
    vary = ("--vary", "gates.VALVE.stop_opening=hold,1", "--seeds", 2, "--out", tmp_path)
    table = here(capsys, *BRIEF, *vary).out
    assert table.splitlines()[3].split()[:3] == ["stop_opening", "seed", "Law"]
    summary = json.loads(here(capsys, *BRIEF, *vary, "--json").out)
    assert summary == json.loads((tmp_path / "sweep.json").read_text())
    with (tmp_path / "sweep.csv").open(newline="") as file:
        rows = list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert [tuple(row.values())[:3] for row in rows] == [
        (value, seed, "hold") for value in ("hold", 1) for seed in (0, 1)
    ]
    depths = [point["laws"]["hold"]["peak_depth"]["POND"] for point in summary["points"]]
    assert [row["peak depth POND (ft)"] for row in rows] == depths


def test_a_bad_last_point_stops_the_first_from_running(tmp_path, capsys):
    vary = ("--vary", "basins.POND.hold_h=1,80", "--out", tmp_path)
    assert "hold_h=80" in here(capsys, *BRIEF, *vary, expect=2).err
    assert not finished(tmp_path)


def test_a_design_file_serves_only_the_points_that_it_fits(tmp_path, capsys):
    here(capsys, "design", DRY_POND, "--out", design := tmp_path / "design.json")
    here(capsys, *BRIEF, "--design", design, "--vary", "limits.1.max_flow=1")
    refused = here(capsys, *BRIEF, "--design", design, "--vary", "gates.VALVE.height=2", expect=2)
    assert "leave out --design" in refused.err


def test_a_cluster_without_dask(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    options = ("--vary", "period_s=60", "--scheduler", "tcp://127.0.0.1:0")
    assert "stormgate[cluster]" in here(capsys, *BRIEF, *options, expect=2).err


def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")
    env = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "0.5s"}
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = stormgate(*BRIEF, "--vary", "period_s=60", "--scheduler", address, expect=2, env=env)
    assert done.stderr.count("stormgate:") == 1
    assert "no Dask scheduler answers" in done.stderr


def test_a_killed_sweep_resumes(tmp_path, monkeypatch, in_processes):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with started(*SWEEP, "--jobs", 1, "--out", tmp_path):
        eventually(lambda: len(finished(tmp_path)) >= 2, 120)
    kept = {path: path.stat().st_mtime_ns for path in finished(tmp_path)}
    summary = json.loads(stormgate(*SWEEP, "--out", tmp_path, "--json").stdout)
    assert len(kept) < RUNS
    assert summary["runs"] == {"ran": RUNS - len(kept), "reused": len(kept)}
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert figures(summary) == in_processes


def test_a_cluster_that_loses_a_worker_gives_the_same_figures(tmp_path, cluster, in_processes):
    import psutil

    nanny = cluster.workers[0]
    victim, state = psutil.Process(nanny.pid), cluster.scheduler.workers[nanny.worker_address]

    def is_simulating():
        return any(file.path.endswith("model.out") for file in victim.open_files())

    options = ("--scheduler", cluster.scheduler_address, "--out", tmp_path, "--json")
    with started(*SWEEP, *options) as process:
        eventually(lambda: finished(tmp_path) and state.processing and is_simulating(), 120)
        victim.kill()
        assert len(finished(tmp_path)) < RUNS
        output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    assert figures(json.loads(output)) == in_processes


def test_a_site_file_in_another_case_can_be_swept(tmp_path, capsys):
    here(capsys, "examples", "--out", tmp_path)
    site, vary = tmp_path / "dry_pond.toml", ("--vary", "gates.VALVE.height=0.5,1", "--json")
    site.write_text(site.read_text().replace("[[gates]]", "[[Gates]]").replace("units", "Units"))
    ours, usual = (
        figures(json.loads(here(capsys, "simulate", path, *BRIEF[2:], *vary).out))
        for path in (site, DRY_POND)
    )
    assert ours == usual
