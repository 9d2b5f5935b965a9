"""What control changes against the site as it is built, in a client's words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from controller.site.model import Site
from sim.report.summary import format_flow, format_volume, law_json, totals
from sim.study.closed_loop import AS_BUILT
from sim.study.results import Comparison, Run

# A smaller change is reported as none.
_NOTICEABLE = 0.02
_MOST_POLLUTANTS = 2
_SOLIDS = ("TSS", "SS", "SOLIDS", "SEDIMENT")


@dataclass(frozen=True)
class Change:
    title: str
    unit: str
    before: str
    after: str
    verdict: Literal["better", "worse", "same", "neither"]
    phrase: str
    """Completes "Control ...", if the change is better or worse."""


def subject(comparison: Comparison) -> str | None:
    """The law that the report is about: the site's own, or else the last that was asked for."""
    laws = [law for law in comparison.runs if law != AS_BUILT]
    if not laws or comparison.built is None:
        return None
    return comparison.site.law if comparison.site.law in laws else laws[-1]


def outfall_limit(site: Site) -> float | None:
    """The limit on all the gates that release from the site, if there is one."""
    leaving = {j for j, gate in enumerate(site.gates) if gate.sink is None}
    return min((each.max_flow for each in site.limits if set(each.gates) == leaving), default=None)


def changes(site: Site, built: Run, controlled: Run) -> list[Change]:
    laws = [law_json(run.metrics, site) for run in (built, controlled)]
    before, after = (law | totals(law) for law in laws)
    units, volume = site.units, site.units.volume.label

    def less(title: str, unit: str, key: str, show: Callable[[float], str], noun: str) -> Change:
        return _change(title, unit, (before[key], after[key]), show, noun)

    found = [less("Flooding", volume, "flooding_total", format_volume, "flooding")]
    if site.spillways:
        found.append(less("Over the spillway", volume, "total_spill", format_volume, "spill"))
    peak = "highest_peak_flow"
    found.append(less("Peak flow", units.flow.label, peak, format_flow, "the peak flow"))
    if limit := outfall_limit(site):
        was, now = (_volume_above(run, limit) / units.volume.size for run in (built, controlled))
        above = f"above {units.flow.show(limit)}"
        noun = f"the flow {above}"
        found.append(_change(f"Released {above}", volume, (was, now), format_volume, noun))
    for place in site.places:
        was, now = (law["limits"][place.name]["over_volume"] for law in laws)
        noun = f"the flow over the limit at {place.name}"
        found.append(
            _change(f"Over the limit at {place.name}", volume, (was, now), format_volume, noun)
        )
    found += _retention(site, before, after)
    if any(basin.aim and not basin.hold for basin in site.basins):
        title, noun = "Distance from the target level", "the distance from the target level"
        found.append(less(title, units.length.label, "mean_error", "{:.2f}".format, noun))
    old, new = (f"{law['moves_per_gate_day']:.1f}" for law in (before, after))
    return [*found, Change("Gate moves", "per gate per day", old, new, "neither", "")]


def unavoidable(comparison: Comparison) -> Iterator[str]:
    """For each place, how much of the excess no control could have avoided."""
    law, units = subject(comparison) or next(iter(comparison.runs)), comparison.site.units
    for name, least in comparison.unavoidable.items():
        over = comparison.runs[law].metrics.limits[name].volume
        if not least.volume:
            yield f"Runoff that passes through no basin would not alone exceed the limit at {name}."
        elif over:
            yield (
                f"Of the {units.volume.show(over)} over the limit at {name}, no control could have "
                f"avoided {units.volume.show(min(least.volume, over))}. The water that no basin "
                f"holds peaks at {units.flow.show(least.peak_flow)} by itself."
            )


def under_faults(found: list[Change]) -> list[Change]:
    """What a fault happens to improve is no gain."""
    return [replace(c, verdict="neither") if c.verdict == "better" else c for c in found]


def fault_headline(found: list[Change], faults: Sequence[str]) -> str:
    losses = [each.phrase for each in found if each.verdict == "worse"]
    which = f"a fault, {faults[0]}" if len(faults) == 1 else f"{len(faults)} faults"
    effect = _listed(losses) if losses else "makes none of these figures worse"
    return f"This run has {which}. Against the site as built, that {effect}."


def headline(found: list[Change]) -> str:
    gains, losses = ([c.phrase for c in found if c.verdict == kind] for kind in ("better", "worse"))
    if not gains:
        return f"Control {_listed(losses)}." if losses else "Control changes little here."
    return f"Control {_listed(gains)}." + (f" But it {_listed(losses)}." if losses else "")


def _retention(site: Site, before: dict[str, Any], after: dict[str, Any]) -> Iterator[Change]:
    """Detention is that of the largest basin that holds storms, or else of any with a gate."""
    gated = [site.basins[i] for i in sorted(site.gated)]
    basin = max(gated, key=lambda basin: (basin.hold is not None, basin.full_volume))
    was, now = (f"{law['detention_h'][basin.name]:,.1f}" for law in (before, after))
    title = "Detention" + f" in {basin.name}" * (len(gated) > 1)
    yield Change(title, "hours", was, now, "neither", "")
    loads = [name for name, load in after["pollutants"].items() if load["in"]]
    for name in sorted(loads, key=lambda name: name.upper() not in _SOLIDS)[:_MOST_POLLUTANTS]:
        noun = "solids" if name.upper() in _SOLIDS else name
        old, new = (law["pollutants"][name]["removed_pct"] for law in (before, after))
        verdict: Literal["better", "worse", "same"] = "better" if new > old else "worse"
        yield Change(
            f"{noun[0].upper()}{noun[1:]} removed",
            "%",
            f"{old:z.0f}",
            f"{new:z.0f}",
            verdict if abs(new - old) > 100 * _NOTICEABLE else "same",
            f"removes {new:z.0f}% of the {noun} instead of {old:z.0f}%",
        )


def _change(
    title: str, unit: str, values: tuple[float, float], show: Callable[[float], str], noun: str
) -> Change:
    """Of a figure of which less is better."""
    was, now = values
    before, after = show(was), show(now)
    if before == after or abs(now - was) <= _NOTICEABLE * was:
        return Change(title, unit, before, after, "same", "")
    if now > was:
        return Change(
            title, unit, before, after, "worse", f"raises {noun} from {before} to {after} {unit}"
        )
    phrase = f"cuts {noun} by {min(1 - now / was, 0.99):.0%}" if now else f"ends {noun}"
    return Change(title, unit, before, after, "better", phrase)


def _volume_above(run: Run, flow: float) -> float:
    lengths_s = np.diff(run.trace.time_s, prepend=0.0)
    return float(np.maximum(run.trace.discharge - flow, 0.0) @ lengths_s)


def _listed(phrases: list[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)}{',' * (len(first) > 1)} and {last}" if first else last
