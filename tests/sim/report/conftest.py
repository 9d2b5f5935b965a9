from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from controller.site.load import load_site
from controller.theory.ledger import Ledger
from hal.swmm.accounts import Accounts, Discharge, Throughput
from sim.study.results import Comparison, Metrics, Run, Trace

FOOT = 0.3048


@pytest.fixture(scope="session")
def site():
    return load_site(Path(__file__).parents[2] / "fixtures" / "three_basins.toml").site


@pytest.fixture(scope="session")
def compare():
    return made_up_comparison


def made_up_comparison(site, errors_ft, rows=960):
    """Each law's basins swell after the same showers, in proportion to its given mean error."""
    random = np.random.default_rng(1)
    rain = np.convolve(random.exponential(4e-4, rows) * (random.random(rows) < 0.003), np.ones(20))
    swell = np.convolve(rain, np.exp(-np.arange(600) / 150))[:rows] * 30
    names = [basin.name for basin in site.basins]
    runs = {}
    for law, error in errors_ft.items():
        flows = np.outer(swell / (1 + error), np.linspace(0.3, 0.5, len(site.gates)))
        trace = Trace(
            time_s=np.arange(1.0, rows + 1) * site.period_s,
            rain=rain[:rows],
            depths=np.add.outer(swell * error, [basin.aim for basin in site.basins]),
            openings=np.full_like(flows, 0.25),
            flows=flows,
            error=swell * error,
            discharge=flows[:, -1],
        )
        overflow = dict.fromkeys(names, 1000 * FOOT**3 if law == "static" else 0.0)
        metrics = Metrics(
            mean_error=error * FOOT,
            mean_square_error=(error * FOOT) ** 2,
            overflow=overflow,
            peak_depth=dict.fromkeys(names, 5 * FOOT),
            lowest_depth=dict.fromkeys(names, 2 * FOOT),
            final_depth=dict.fromkeys(names, 3 * FOOT),
            over_limit_volume=20 * FOOT**3,
            moves_per_gate_day=6.5,
            fallback_cycles=np.int64(2),
            cycle_us_median=80.0,
            wall_s=1.5,
            ledger=Ledger(-7 * FOOT**2, 1234 * FOOT**2, 30, 4),
            alarms={"high_water": 2},
            accounts=Accounts(
                {"STREET": 500 * FOOT**3} | overflow if law == "static" else {},
                {"CREEK": Discharge(9000 * FOOT**3, 12.5 * FOOT**3)},
                20_000 * FOOT**3,
                -0.25,
            ),
            spill={},
            peak_flow={gate.name: 0.1 for gate in site.gates},
            throughput=dict.fromkeys(names, Throughput(100.0, 0.3, 0.1)),
            detention_s=dict.fromkeys(names, 7200.0 / (1 + error)),
            drawdown_s=dict.fromkeys(names, 3600.0),
        )
        runs[law] = Run(trace, metrics, datetime(2021, 1, 1), rain_total=0.0508)
    return Comparison(site, "showers.csv", runs)
