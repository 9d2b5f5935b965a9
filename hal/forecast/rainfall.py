"""A forecast as its source gave it, and whether to believe it. Times are Unix seconds."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import isclose
from typing import NamedTuple

from hal.port import Forecast

REACH_S = 54 * 3600.0
CLOCK_TOLERANCE_S = 3600.0
# Every forecast is recorded, so its depths are kept to a thousandth of a millimetre.
_DIGITS = 6


class ForecastError(Exception):
    """Why there is no forecast, fit for the log: it never holds an address or a secret."""


class Span(NamedTuple):
    start_s: float
    end_s: float
    depth: float | None
    """None where the source does not know."""
    chance: float | None = None
    members: tuple[float, ...] = ()


def ensemble_span(start_s: float, end_s: float, depths: Sequence[float | None]) -> Span:
    """A member that is not known is given the mean of the others."""
    known = [depth for depth in depths if depth is not None]
    mean = sum(known) / len(known) if known else None
    members = tuple((mean or 0.0) if depth is None else depth for depth in depths)
    return Span(start_s, end_s, mean, None, members)


class Rainfall(NamedTuple):
    spans: tuple[Span, ...]
    issued_s: float | None = None


def to_forecast(rainfall: Rainfall, now_s: float, held_s: float, max_age_s: float) -> Forecast:
    """Counted from now, `held_s` after it came in. Raises ForecastError if stale or absurd."""
    issued_s = now_s if rainfall.issued_s is None else rainfall.issued_s
    if issued_s > now_s + CLOCK_TOLERANCE_S:
        raise ForecastError("it was issued in the future: check this machine's clock")
    age_s = max(now_s - issued_s, held_s)
    if age_s >= max_age_s:
        raise ForecastError(f"it is {age_s / 3600:.1f} hours old, which is over max_age_s")
    spans = _ahead(rainfall.spans, now_s)
    _check_amounts(spans)
    expires_s = min(max_age_s - age_s, spans[-1].end_s - now_s)
    if any(span.members or span.chance is not None for span in spans):
        return _step_by_step(spans, now_s, expires_s)
    return Forecast(*_curve(spans, now_s), expires_s)


def rain_ahead(forecast: Forecast) -> float:
    """Of a forecast that is counted from now."""
    steps = zip(pairwise(forecast.times_s), pairwise(forecast.cumulative), strict=True)
    return sum((d1 - d0) * min(t1 / (t1 - t0), 1.0) for (t0, t1), (d0, d1) in steps if t1 > 0)


def _ahead(spans: Sequence[Span], now_s: float) -> list[Span]:
    if not spans:
        raise ForecastError("it holds no rain amounts")
    ahead = [span for span in spans if span.end_s > now_s and span.start_s < now_s + REACH_S]
    if not ahead:
        when = "in the past" if max(span.end_s for span in spans) <= now_s else "days from now"
        raise ForecastError(f"it lies wholly {when}: check the source and this machine's clock")
    ahead.sort(key=lambda span: span.start_s)
    if any(span.end_s <= span.start_s for span in ahead) or any(
        first.end_s > second.start_s for first, second in pairwise(ahead)
    ):
        raise ForecastError("its intervals overlap or run backwards")
    return ahead


def _check_amounts(spans: Sequence[Span]) -> None:
    known = [(s.end_s - s.start_s, s.depth) for s in spans if s.depth is not None]
    known_s = sum(seconds for seconds, _ in known)
    if 2 * known_s < sum(span.end_s - span.start_s for span in spans):
        raise ForecastError("most of its amounts are null")
    extremes = [(s.end_s - s.start_s, f(s.members)) for s in spans if s.members for f in (min, max)]
    for seconds, depth in (*known, *extremes, (known_s, sum(depth for _, depth in known))):
        hours = seconds / 3600
        # Jennings's envelope of the world's record rainfalls. NaN fails the test too.
        if not 0 <= depth <= 0.422 * hours**0.475:
            raise ForecastError(f"{depth * 1000:.4g} mm in {hours:.3g} h is impossible")


def _step_by_step(spans: Sequence[Span], now_s: float, expires_s: float) -> Forecast:
    """The source's own steps are kept whole, since rain may fall at any time within one."""
    dry = (0.0,) * len(spans[0].members)
    steps = list(spans[:1])
    for before, span in pairwise(spans):
        steps += [Span(before.end_s, span.start_s, 0.0, 0.0, dry)] * (before.end_s < span.start_s)
        steps.append(span)
    times_s = [steps[0].start_s - now_s, *(step.end_s - now_s for step in steps)]
    cumulative = [
        round(depth, _DIGITS) for depth in accumulate((s.depth or 0.0 for s in steps), initial=0.0)
    ]
    if dry:
        by_member = zip(*(step.members for step in steps), strict=True)
        members = [[round(depth, _DIGITS) for depth in each] for each in by_member]
        return Forecast(times_s, cumulative, expires_s, members)
    chances = [1.0 if step.chance is None else step.chance for step in steps]
    return Forecast(times_s, cumulative, expires_s, chances=chances)


def _curve(spans: Sequence[Span], now_s: float) -> tuple[list[float], list[float]]:
    """Cumulative rain from now, with a point only where the intensity changes."""
    times_s, cumulative, last_rate = [0.0], [0.0], 0.0
    for start_s, end_s, depth, _, _ in spans:
        if not depth:
            continue
        rate = depth / (end_s - start_s)
        from_s, to_s = max(start_s - now_s, 0.0), min(end_s - now_s, REACH_S)
        total = cumulative[-1] + rate * (to_s - from_s)
        if from_s > times_s[-1]:
            times_s.append(from_s)
            cumulative.append(cumulative[-1])
        elif isclose(rate, last_rate):
            del times_s[-1], cumulative[-1]
        times_s.append(to_s)
        cumulative.append(total)
        last_rate = rate
    return times_s, cumulative
