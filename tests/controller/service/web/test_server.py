import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.service.web.server import open_web
from controller.supervision.events import Event
from hal.clock import SimulatedClock
from hal.errors import InputError
from tests.support.broker import HOST
from tests.support.desk import open_desk
from tests.support.sites import FOOT
from tests.support.web import renamed, serving, web_site

ODD_NAME = 'a/# "b" \\'


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("web"), renamed(EAST=ODD_NAME)) as served:
        yield served


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"secret": ""}, 403),
        ({"secret": "not-the-right-secret"}, 403),
        ({"headers": {"Origin": "http://other.example"}}, 403),
        ({"headers": {"Origin": f"http://{HOST}:1"}}, 403),
        ({"headers": {"Origin": "null"}}, 403),
        ({"headers": {"Sec-Fetch-Site": "cross-site"}}, 403),
        ({"headers": {"Host": "other.example", "Origin": "http://other.example"}}, 403),
        ({"headers": {"Content-Type": "text/plain"}}, 415),
        ({"headers": {"Content-Length": "10000000"}}, 413),
        ({"body": "[1"}, 400),
    ],
)
def test_a_refused_command_moves_nothing(served, request_, status):
    assert served.post(**request_).status == status
    served.advance()
    assert served.json("/api/state")["gates"]["V1"]["mode"] == "optimal"
    assert 0.77 not in [openings[0] for openings in served.written]


def test_the_secret_moves_a_gate_and_a_repeat_is_refused(tmp_path):
    with serving(tmp_path) as served:
        body = served.override_text()
        assert json.loads(served.post(body).text)["accepted"]
        assert served.post(body).status == 409
        served.advance()
        assert served.written[-1][0] == 0.77


def test_with_remote_commands_off_the_secret_is_not_enough(tmp_path):
    with serving(tmp_path, remote=False) as served:
        assert json.loads(served.post().text)["refusal"] == "disabled"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:80", 200),
        ("[::1]:8080", 200),
        ("pond.EXAMPLE.", 200),
        ("pond.example.other.example", 403),
        (f"{HOST}.other.example", 403),
    ],
)
def test_only_addresses_and_allowed_names_are_answered(served, host, status):
    assert served.request("/api/state", headers={"Host": host}).status == status


def test_odd_requests_are_refused(served):
    # From 3.1, waitress refuses a malformed name before the page can.
    assert served.request("/api/state", headers={"Host": "["}).status in (400, 403)
    preflight = served.request("/api/commands", "OPTIONS")
    assert preflight.status == 405
    assert not [name for name in preflight.headers if name.startswith("Access-Control")]
    assert served.request("/", headers={"Cookie": "x" * 16_400}).status == 431
    assert served.request("/api/history?after=x").status == 400
    assert {served.request(path).status for path in ("/../app.py", "/__init__.py")} == {404}
    assert "default-src 'none'" in served.request("/").headers["Content-Security-Policy"]


def test_cycles_and_the_page_go_on_while_slow_clients_hold_connections(served):
    line = b" / HTTP/1.1\r\nHost: localhost\r\n"
    halves = b"GET" + line + b"X-Slow: ", b"POST" + line + b"Content-Length: 99\r\n\r\n{"
    with ExitStack() as stack:
        address = HOST, served.port
        clients = [stack.enter_context(socket.create_connection(address)) for _ in range(200)]
        for k, client in enumerate(clients):
            client.sendall(halves[k % 2])
        before = len(served.written)
        for _ in range(5):
            for client in clients:
                client.sendall(b"x")
            served.advance()
        assert len(served.written) == before + 5
        assert served.request("/").status == 200


def test_health_fails_while_cycles_keep_failing_or_have_stopped(tmp_path):
    with serving(tmp_path) as served:
        served.broken = True
        served.advance(2)
        assert served.request("/healthz").status == 200
        served.advance()
        assert served.request("/healthz").status == 503
        assert {served.request(p).status for p in ("/metrics", "/api/state", "/api/plan")} == {200}
        served.broken = False
        served.advance()
        assert served.request("/healthz").status == 200
        served.hang(3)
        assert served.request("/healthz")[::2] == (503, "The control cycles have stopped.\n")


def test_alarmz_fails_during_a_critical_alarm_and_healthz_does_not(tmp_path):
    with serving(tmp_path) as served:
        served.post()
        served.advance()
        assert served.request("/alarmz")[::2] == (200, "ok\n")
        served.levels["WEST"] = 1.0
        served.advance(5)
        answer = served.request("/alarmz")
        assert (answer.status, answer.text[:12]) == (503, "WEST is full")
        assert served.request("/healthz").status == 200
        assert 'worst_alarm_severity{site="three-basins"} 3.0' in served.request("/metrics").text


def test_alarmz_fails_when_the_alarms_are_not_known(tmp_path):
    with serving(tmp_path) as served:
        served.hang(3)
        assert served.request("/alarmz").status == 503


def test_the_runbook_has_an_anchor_for_every_alarm(served):
    text = served.request("/runbook").text
    assert [event for event in Event if f'id="{event}"' not in text] == []


@pytest.mark.parametrize("query", ["from=2&to=1", "last=-1", "to=1e3", "row=²", f"to={'9' * 5000}"])
def test_a_range_that_makes_no_sense_is_refused(served, query):
    assert served.request(f"/api/history?{quote(query, safe='=&')}").status == 400


@pytest.mark.parametrize("query", ["last=0", "to=0", "from=0&to=100000000000", "row=100000000000"])
def test_an_extreme_range_is_answered(served, query):
    assert served.json(f"/api/history?{query}")["problem"] is None


def test_uplot_is_served_without_importing_its_package(served):
    assert "uPlot" in served.request("/uPlot.iife.js").text
    assert served.request("/uPlot.min.css").status == 200
    assert "uplot" not in sys.modules


def test_the_plan_stays_within_the_pond_and_says_that_it_overflows(tmp_path):
    with serving(tmp_path) as served:
        assert served.json("/api/plan")["plan"]["overflows"] == [False] * 3
        served.forecast_rain = 0.25
        served.advance(2)
        plan = served.json("/api/plan")["plan"]
    assert [max(depths) for depths in plan["depths"]] == pytest.approx([5, 7, 6])
    assert plan["overflows"] == [True] * 3


def test_metrics_are_in_si_and_keep_names(served):
    families = text_string_to_metric_families(served.request("/metrics").text)
    (depths,) = [each for each in families if each.name == "stormgate_basin_depth_meters"]
    metres = {sample.labels["basin"]: sample.value for sample in depths.samples}
    feet = served.json("/api/state")["basins"][ODD_NAME]["depth"]
    assert metres[ODD_NAME] == pytest.approx(feet * FOOT, rel=1e-5)


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_metrics(served):
    text = served.request("/metrics").text
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)


def test_the_plan_is_in_site_units_and_time(tmp_path):
    with serving(tmp_path) as served:
        outlook, start_s = served.json("/api/plan"), served.clock.start.timestamp()
    assert outlook["forecast"] == {"times": [start_s, start_s + 3600], "rain_per_hour": [0.1]}
    assert outlook["plan"]["times"][0] == start_s
    assert outlook["plan"]["depths"][1][0] == pytest.approx(3.5, abs=0.05)


def test_history_outlives_a_restart(tmp_path):
    with serving(tmp_path) as first:
        first.advance(4)
        before = first.json("/api/history")["points"]
    with serving(tmp_path, start=first.clock.utc().replace(hour=1)) as second:
        after = second.json("/api/history")["points"]
        assert second.json("/api/history?after=5")["points"] == after[5:]
    assert [point["cycle"] for point in after] == [1, 2, 3, 4, 5, 6]
    assert after[:5] == before


def test_a_port_in_use_is_one_clear_error(served, tmp_path):
    site_file, clock = web_site(tmp_path, served.port), SimulatedClock()
    with (
        open_desk(site_file, None, clock) as desk,
        pytest.raises(InputError, match=rf"site.toml: \[web\] .* port {served.port}: .*in use"),
        open_web(site_file, None, desk, clock),
    ):
        pass
