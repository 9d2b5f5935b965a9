"""A comparison's metrics in the site's units: as JSON, and as a table."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Any

from controller.site.lessons import learned_keys
from controller.site.measures import drained_depth
from controller.site.model import Site
from controller.site.units import Unit, Units
from hal.field.health import printable
from hal.swmm.loads import Load
from sim.forecast.skill import Skill
from sim.study.results import Comparison, Metrics, Overrun

_DAY_S = 86_400
_HOUR = Unit("h", 3600.0)
_BASELINE = "static"
_NO_VALUE = "-"
_WORST_NODES = 3
_MOST_POLLUTANTS = 2
UNAVOIDABLE = (
    "Unavoidable is what would pass if the basins let nothing go. No control can help that."
)


@dataclass(frozen=True)
class Column:
    """One metric, written out for each law in the comparison's order."""

    title: str
    unit: str
    cells: list[str]
    harmful: bool = False
    """Whether anything but zero deserves attention."""


def as_json(comparison: Comparison) -> dict[str, Any]:
    """What `simulate --json` prints."""
    units = comparison.site.units
    first = next(iter(comparison.runs.values()))
    summary = {
        "days": float(first.trace.time_s[-1]) / _DAY_S,
        "rain_total": float(first.rain_total) / units.rain.size,
        "laws": {
            law: law_json(run.metrics, comparison.site) for law, run in comparison.runs.items()
        },
        "warnings": list(comparison.warnings),
        "unavoidable": _overruns(comparison.unavoidable, units),
    }
    if comparison.faults:
        summary["faults"] = list(comparison.faults)
    if before := comparison.before:
        summary["before"] = {
            "peak_flow": before.peak_flow / units.flow.size,
            "volume": before.volume / units.volume.size,
        }
    return summary | skill_json(comparison.skill)


def _overruns(overruns: dict[str, Overrun], units: Units) -> dict[str, dict[str, float]]:
    return {
        name: {
            "peak_flow": peak / units.flow.size,
            "over_volume": volume / units.volume.size,
            "over_h": seconds / _HOUR.size,
        }
        for name, (peak, volume, seconds) in overruns.items()
    }


def limit_rows(site: Site, summary: dict[str, Any]) -> list[list[str]]:
    """A table of the places' limits, under two rows of headings. Empty if there is none."""
    flow, rows = site.units.flow, []
    for place in site.places:
        runs = {law: each["limits"][place.name] for law, each in summary["laws"].items()}
        if least := summary.get("unavoidable", {}).get(place.name):
            runs["unavoidable"] = least
        for law, each in runs.items():
            figures = format_flow(each["peak_flow"]), format_volume(each["over_volume"])
            title = f"{printable(place.name)}, {flow.show(place.max_flow)}"
            rows.append([title, law, *figures, f"{each['over_h']:.1f}"])
    units = ["", "", flow.label, site.units.volume.label, "h"]
    return rows and [["Limit", "Law", "Peak", "Over", "Over for"], units, *rows]


def skill_json(skill: Skill | None) -> dict[str, Any]:
    if skill is None:
        return {}
    scores = {"correlation": skill.correlation, "bias": skill.bias}
    for name in ("covered", "false_alarms", "misses", "beyond_members"):
        scores[f"{name}_pct"] = (share := getattr(skill, name)) and 100 * share
    return {"forecast": scores}


def as_table(comparison: Comparison) -> str:
    """The metrics for a terminal, one law to a line."""
    lines = law_lines(list(comparison.runs), metric_columns(comparison))
    lines += remarks(comparison.site, as_json(comparison))
    return "\n".join([f"{comparison.site.name}: {describe_rain(comparison)}", "", *lines])


def remarks(site: Site, summary: dict[str, Any]) -> list[str]:
    """What follows the table: the places' limits, the worst nodes, and the warnings."""
    worst = [
        f"Flooding under {name}, {site.units.volume.label}: "
        + ", ".join(
            f"{node} {format_volume(law['flooding'][node])}" for node in nodes[:_WORST_NODES]
        )
        + f", and {len(nodes) - _WORST_NODES} more" * (len(nodes) > _WORST_NODES)
        for name, law in summary["laws"].items()
        if (nodes := worst_nodes([law]))
    ]
    if limits := limit_rows(site, summary):
        worst = [
            *aligned(limits, 2),
            *[UNAVOIDABLE] * bool(summary.get("unavoidable")),
            *[""] * bool(worst),
            *worst,
        ]
    if "hold" in summary["laws"]:
        worst.append("The law hold is a PLC's level control, and is also called level.")
    if before := summary.get("before"):
        shed = f"{format_volume(before['volume'])} {site.units.volume.label}"
        peak = f"{format_flow(before['peak_flow'])} {site.units.flow.label}"
        worst.append(f"Before building, the land shed {shed}, with a peak of {peak}.")
    if faults := summary.get("faults"):
        worst.append(f"Every law but as-built ran with a fault: {'; '.join(faults)}.")
    warnings = said_once(summary["warnings"], summary["laws"])
    blocks = [worst, *([f"Warning: {warning}"] for warning in warnings)]
    return [line for block in blocks if block for line in ("", *map(printable, block))]


def said_once(warnings: Iterable[str], laws: Collection[str]) -> list[str]:
    """Of those that differ only in law and figures, the last law's. It names the rest."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for warning in warnings:
        storms = found[0] if (found := re.match(r"In \S+(, \S+)*: ", warning)) else ""
        law, _, rest = warning.removeprefix(storms).partition(" ")
        cause = storms + re.sub(r"(?<= )\d[\d,.]*(?= )", "", rest) if law in laws else warning
        alike.setdefault(cause, []).append((law, warning))
    return [
        last + f" The same goes for {', '.join(law for law, _ in others)}." * bool(others)
        for *others, (_, last) in alike.values()
    ]


def worst_nodes(laws: Iterable[dict[str, Any]]) -> list[str]:
    """Those that flooded under any of the laws, the worst first."""
    floods = [(volume, node) for law in laws for node, volume in law["flooding"].items() if volume]
    return list(dict.fromkeys(node for _, node in sorted(floods, reverse=True)))


def law_lines(laws: list[str], metrics: Sequence[Column]) -> list[str]:
    columns = [Column("Law", "", laws), *metrics]
    rows = zip(*([column.title, column.unit, *column.cells] for column in columns), strict=True)
    return aligned(list(rows), heading_rows=2)


def aligned(rows: Sequence[Sequence[str]], heading_rows: int = 1) -> list[str]:
    """A table's lines: names to the left, figures to the right, and a rule under the headings."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [*rows[:heading_rows], ["-" * width for width in widths], *rows[heading_rows:]]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in ruled
    ]


def describe_rain(comparison: Comparison) -> str:
    """The run's length and rain, in a phrase."""
    return f"{describe_span(comparison.site, as_json(comparison))} ({comparison.rain_source})"


def describe_span(site: Site, summary: dict[str, Any]) -> str:
    days = summary["days"]
    span = f"{round(days, 1):g} days" if days >= 2 else f"{round(days * 24, 2):g} h"
    return f"{span}, {summary['rain_total']:,.2f} {site.units.rain.label} of rain"


def metric_columns(comparison: Comparison) -> list[Column]:
    return law_columns(comparison.site, as_json(comparison)["laws"])


def law_columns(
    site: Site, laws: dict[str, dict[str, Any]], margins: dict[str, dict[str, Any]] | None = None
) -> list[Column]:
    """Flooding comes before error, since a law can buy a small error with a flood."""
    length, volume = site.units.length.label, site.units.volume.label
    laws = {name: totals(law) | law for name, law in laws.items()}

    def cells(key: str, show: Callable[[float], str]) -> list[str]:
        return [
            show(law[key]) + (f" ± {show(margins[name][key])}" if margins else "")
            for name, law in laws.items()
        ]

    columns = [
        Column("Flooding", volume, cells("flooding_total", format_volume), harmful=True),
        Column("Overflow", volume, cells("total_overflow", format_volume), harmful=True),
    ]
    if site.spillways:
        columns.append(Column("Spill", volume, cells("total_spill", format_volume), harmful=True))
    columns.append(Column("Peak", site.units.flow.label, cells("highest_peak_flow", format_flow)))
    if any(basin.hold for basin in site.basins):
        hours = zip(laws.values(), cells("longest_drawdown_h", "{:.0f}".format), strict=True)
        shown = [at_least(any(law["undrained"].values())) + cell for law, cell in hours]
        columns.append(Column("Drawdown", "h", shown))
    for name in list(next(iter(laws.values()))["pollutants"])[:_MOST_POLLUTANTS]:
        removed = cells(f"removed_pct {name}", "{:z.1f}".format)
        columns.append(Column(printable(name), "% removed", removed))
    # Water that is held on purpose is no error.
    tracks = not all(site.basins[i].hold for i in site.tracked)
    if tracks:
        columns.append(Column("Mean error", length, cells("mean_error", "{:.3f}".format)))
    if tracks and _BASELINE in laws and len(laws) > 1:
        columns.append(Column("Error cut", f"vs {_BASELINE}", _reductions(laws)))
    if site.limits or site.places:
        excess = cells("over_limit_volume", format_volume)
        columns.append(Column("Over limit", volume, excess, harmful=True))
    columns.append(Column("Moves", "/gate/day", cells("moves_per_gate_day", "{:.1f}".format)))
    if any(law["fallback_cycles"] for law in laws.values()):
        columns.append(Column("Fallbacks", "cycles", cells("fallback_cycles", _format_count)))
    return columns


def totals(law: dict[str, Any]) -> dict[str, float]:
    peaks = [outfall["peak_flow"] for outfall in law["outfalls"].values()]
    return {
        "total_overflow": sum(law["overflow"].values()),
        "total_spill": sum(law["spill"].values()),
        "highest_peak_flow": max(peaks, default=0.0),
        "longest_drawdown_h": max(law["drawdown_h"].values()),
    } | {f"removed_pct {name}": load["removed_pct"] for name, load in law["pollutants"].items()}


def at_least(is_undrained: bool) -> str:
    """The mark on a drawdown time that the run's end has cut short."""
    return ">=" if is_undrained else ""


def format_flow(flow: float) -> str:
    return f"{flow:,.0f}" if flow >= 100 else f"{flow:.3g}"


def _format_count(count: float) -> str:
    """A mean over seeds need not be whole."""
    return f"{count:,.0f}" if count == round(count) else f"{count:,.2f}"


def format_volume(volume: float) -> str:
    """Whole units, except that a small spill never rounds to none."""
    if not (isfinite(volume) and 0 < volume < 10):
        return f"{volume:,.0f}"
    return f"{volume:.{1 - floor(log10(volume))}f}" if volume >= 0.01 else "<0.01"


def _reductions(laws: dict[str, dict[str, Any]]) -> list[str]:
    """A run named MODEL-LAW is set against MODEL-static, the static gain of its own design."""
    cells = []
    for name, law in laws.items():
        model, dash, _ = name.rpartition("-")
        baseline = laws.get(model + dash + _BASELINE, law)
        comparable = baseline is not law and baseline["mean_error"] > 0
        cells.append(
            f"{1 - law['mean_error'] / baseline['mean_error']:z.1%}" if comparable else _NO_VALUE
        )
    return cells


def law_json(metrics: Metrics, site: Site) -> dict[str, Any]:
    def by_name(values: dict[str, float], unit: Unit) -> dict[str, float]:
        return {name: float(value) / unit.size for name, value in values.items()}

    accounts, units, through = metrics.accounts, site.units, metrics.throughput
    freeboard = {b.name: b.flood_depth - metrics.peak_depth[b.name] for b in site.basins}
    return {
        "flooding_total": accounts.flooding_total / units.volume.size,
        "flooding": by_name(accounts.flooding, units.volume),
        "spill": by_name(metrics.spill, units.volume),
        "outfalls": {
            name: {
                "volume": volume / units.volume.size,
                "peak_flow": peak / units.flow.size,
                "backflow_volume": back / units.volume.size,
            }
            for name, (volume, peak, back) in accounts.outfalls.items()
        },
        "continuity_error_pct": accounts.continuity_error_pct,
        "mean_error": float(metrics.mean_error) / units.length.size,
        "mean_square_error": float(metrics.mean_square_error) / units.length.size**2,
        "overflow": by_name(metrics.overflow, units.volume),
        "peak_depth": by_name(metrics.peak_depth, units.length),
        "lowest_depth": by_name(metrics.lowest_depth, units.length),
        "final_depth": by_name(metrics.final_depth, units.length),
        "inflow_volume": by_name({n: t.inflow_volume for n, t in through.items()}, units.volume),
        "peak_inflow": by_name({n: each.peak_inflow for n, each in through.items()}, units.flow),
        "peak_outflow": by_name({n: each.peak_outflow for n, each in through.items()}, units.flow),
        "freeboard": by_name(freeboard, units.length),
        "detention_h": by_name(metrics.detention_s, _HOUR),
        "drawdown_h": by_name(metrics.drawdown_s, _HOUR),
        "undrained": {
            basin.name: bool(metrics.final_depth[basin.name] > drained_depth(site, i))
            for i, basin in enumerate(site.basins)
        },
        "pollutants": {name: _load(load, units.mass) for name, load in metrics.pollutants.items()},
        "over_limit_volume": float(metrics.over_limit_volume) / units.volume.size,
        "limits": _overruns(metrics.limits, units),
        "moves_per_gate_day": float(metrics.moves_per_gate_day),
        "fallback_cycles": int(metrics.fallback_cycles),
        "cycle_us_median": float(metrics.cycle_us_median),
        "wall_s": float(metrics.wall_s),
        "alarms": dict(metrics.alarms),
        "learned": learned_keys(site, metrics.lessons),
        "guarantee": {
            "covered_cycles_pct": 100 * metrics.coverage.cycles,
            "covered_squared_error_pct": 100 * metrics.coverage.squared_error,
        },
        "ledger": {
            "balance": float(metrics.ledger.balance) / units.length.size**2,
            "forced_sum": float(metrics.ledger.forced) / units.length.size**2,
            "forced_cycles": int(metrics.ledger.forced_cycles),
            "refused_cycles": int(metrics.ledger.refused_cycles),
        },
    }


def _load(load: Load, mass: Unit) -> dict[str, float]:
    size = 1.0 if load.is_count else mass.size
    return {
        "in": load.came_in / size,
        "out": load.went_out / size,
        "stored": load.stored / size,
        "removed_pct": 100 * load.removed,
    }
