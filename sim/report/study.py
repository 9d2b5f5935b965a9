"""A study's means and 95% confidence intervals, in the site's units."""

import json
from collections.abc import Callable, Sequence
from math import sqrt
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from scipy.special import stdtrit

from hal.files import replacing
from sim.report.summary import (
    as_json,
    describe_span,
    law_columns,
    law_json,
    law_lines,
    remarks,
    skill_json,
    totals,
)
from sim.study.results import Study

_TIMINGS = ("cycle_us_median", "wall_s")


def study_json(study: Study) -> dict[str, Any]:
    """A comparison's keys, holding the means, and then the intervals and each seed's values."""
    values = _values(study)
    seeds = [sample.seed for sample in study.samples]
    return {
        "days": as_json(study.first)["days"],
        **_across(values, mean),
        "seeds": seeds,
        "unaffected_by_seed": _unaffected(values),
        "intervals": _across(values, _interval),
        "per_seed": [{"seed": seed, **value} for seed, value in zip(seeds, values, strict=True)],
        "warnings": list(study.warnings),
    } | skill_json(study.first.skill)


def study_table(study: Study) -> str:
    site, summary = study.first.site, study_json(study)
    laws, seeds = summary["laws"], summary["seeds"]
    margins = _across(_values(study), _margin)["laws"]
    lines = [
        f"{site.name}: {describe_span(site, summary)} ({study.rain_source})",
        f"Means of seeds {seeds[0]} to {seeds[-1]}, ± the 95% confidence interval",
        "",
        *law_lines(list(laws), law_columns(site, laws, margins)),
        *remarks(site, summary),
    ]
    if unaffected := summary["unaffected_by_seed"]:
        lines += [
            "",
            f"The seed changes nothing for {', '.join(unaffected)}. It varies only --days, "
            "--noise, random faults and mpc's noisy forecast.",
        ]
    return "\n".join(lines)


def write_study(study: Study, folder: Path) -> None:
    document = json.dumps(study_json(study), indent=2)
    for name, text in (("study.txt", study_table(study)), ("study.json", document)):
        with replacing(folder / name) as file:
            file.write(text + "\n")


def _values(study: Study) -> list[dict[str, Any]]:
    units, values = study.first.site.units, []
    every = [metrics for sample in study.samples for metrics in sample.metrics.values()]
    codes = sorted({code for metrics in every for code in metrics.alarms})
    nodes = sorted({node for metrics in every for node in metrics.accounts.flooding})
    for sample in study.samples:
        laws = {law: law_json(metrics, study.first.site) for law, metrics in sample.metrics.items()}
        for law in laws.values():
            # The basins overflow together, so their intervals do not add up to the total's.
            law |= totals(law)
            law["flooding"] = dict.fromkeys(nodes, 0.0) | law["flooding"]
            law["alarms"] = dict.fromkeys(codes, 0) | law["alarms"]
        values.append({"rain_total": sample.rain_total / units.rain.size, "laws": laws})
    return values


def _across(values: Sequence[Any], statistic: Callable[[Sequence[float]], object]) -> Any:
    """The statistic of each number, across nested dictionaries of one shape."""
    if isinstance(values[0], dict):
        return {key: _across([value[key] for value in values], statistic) for key in values[0]}
    return statistic(values)


def _margin(values: Sequence[float]) -> float:
    return float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values))


def _interval(values: Sequence[float]) -> list[float]:
    return [mean(values) - _margin(values), mean(values) + _margin(values)]


def _unaffected(values: Sequence[dict[str, Any]]) -> list[str]:
    return [
        law
        for law, first in values[0]["laws"].items()
        if all(
            value["laws"][law][key] == first[key]
            for value in values
            for key in first
            if key not in _TIMINGS
        )
    ]
