"""A Kalman filter on one basin's water balance.

The state is the stored volume V and the inflow d that nothing else explains:

    V' = V + (d + known) dt        d' = exp(-dt / T) d

`known` is the net flow through gates and outlets, plus runoff where a gauge measures rain.
Since those are inputs, each basin's filter stands alone, and is exact for any basin shape.

Rain comes in bursts, so no fixed process noise suits both a storm and a dry week. The noise on d
grows with d, and with any innovation too large to be sensor noise. The sensor noise is learnt.

While readings come, V may go under the floor. A floor would hide too large a loss from them, and
behind a sensor that reads low that loss would grow without bound.

A reading that comes late corrects the volume as it was when it was measured. What the filter has
predicted since is then added again, with the corrected inflow.
"""

import math
from typing import NamedTuple

from controller.site.model import Basin

_INFLOW_MEMORY_S = 7200.0
_NOISE_STEP_S = 180.0
# Standard deviations gained in one such step.
_DRY_RISE_DRIFT = 3e-5 / _NOISE_STEP_S
_INFLOW_DRIFT_SHARE = 0.2
_KNOWN_FLOW_ERROR_SHARE = 0.05

_SURPRISE_VARIANCES = 4.5**2
_TREND_WEIGHT = 0.3
_TREND_VARIANCE_SHARE = _TREND_WEIGHT / (2 - _TREND_WEIGHT)
_NOISE_LEARNING_RATE = 1.04
_MOST_STEPS_KEPT = 60
_MEDIAN_STEP_PER_SIGMA = 0.6745 * math.sqrt(2)


class Belief(NamedTuple):
    volume: float
    inflow: float
    volume_variance: float
    covariance: float
    inflow_variance: float
    noise: float
    """Standard deviation of a level reading."""
    innovation: float = 0.0
    trend: float = 0.0
    """Running mean of the innovations."""
    blind_s: float = 0.0
    """Since the last reading came."""
    readings_owed: int = 0
    """Before the inflow is known. It takes two to show a rise."""
    late_s: float = 0.0
    """How old the last reading was when it came."""
    span_s: float = 0.0
    """From the measurement before to that one, for a sensor that is said to be slow."""
    presumed: float = 0.0
    """The inflow that has been counted since that measurement, and may not have come."""
    steps: tuple[tuple[float, float], ...] = ()
    """The length of each step since then, and the volume that it gained. The newest is last."""

    @property
    def unseen_s(self) -> float:
        return self.blind_s + self.late_s


def first_belief(basin: Basin, depth: float, depth_error: float) -> Belief:
    area = basin.storage.area(depth)
    return Belief(
        volume=basin.storage.volume(depth),
        inflow=0.0,
        volume_variance=(area * depth_error) ** 2,
        covariance=0.0,
        inflow_variance=(area * basin.sensor.noise / _NOISE_STEP_S) ** 2,
        noise=basin.sensor.noise,
        readings_owed=1,
    )


def predict(basin: Basin, belief: Belief, net_flow: float, throughput: float, dt: float) -> Belief:
    """Move on by dt. `throughput` is the sum of the sizes of the flows that make up `net_flow`."""
    volume, inflow, p_vv, p_vd, p_dd, noise, innovation, trend, blind_s, owed = belief[:10]
    decay = math.exp(-dt / _INFLOW_MEMORY_S)
    drift = _DRY_RISE_DRIFT * basin.mean_area + _INFLOW_DRIFT_SHARE * abs(inflow)
    p_dd += drift * drift * (dt / _NOISE_STEP_S)
    flow_error = _KNOWN_FLOW_ERROR_SHARE * throughput * dt
    volume += (inflow + net_flow) * dt
    if volume > basin.full_volume:
        volume = min(volume, max(basin.full_volume, belief.volume))
    elif volume < 0.0 and blind_s:
        volume = max(volume, min(belief.volume, 0.0))
    return Belief(
        volume,
        decay * inflow,
        p_vv + 2.0 * dt * p_vd + dt * dt * p_dd + flow_error * flow_error,
        decay * (p_vd + dt * p_dd),
        decay * decay * p_dd,
        noise,
        innovation,
        trend,
        blind_s + dt,
        owed,
        belief.late_s,
        belief.span_s,
        belief.presumed + (inflow * dt if inflow > 0.0 else 0.0),
        (*belief.steps[-_MOST_STEPS_KEPT:], (dt, volume - belief.volume)),
    )


def correct(basin: Basin, belief: Belief, depth: float, age_s: float = 0.0) -> Belief:
    """Take in a reading that was measured `age_s` ago."""
    if not age_s:
        return _corrected(basin, belief, depth, belief.unseen_s)
    since, left_s = [], age_s
    for dt, gained in reversed(belief.steps):
        if left_s > 0:
            since.append((min(dt, left_s), gained * min(left_s / dt, 1.0)))
            left_s -= dt
    if left_s > 0 and len(belief.steps) > _MOST_STEPS_KEPT:
        return belief  # Nothing is remembered of that time.
    then = belief._replace(volume=belief.volume - sum(gained for _, gained in since))
    # One surprise is too little to carry forward over many times its own span.
    then = _corrected(basin, then, depth, max(belief.unseen_s - age_s, age_s / 2))
    volume, steps = then.volume, []
    least, most = min(volume, 0.0), max(volume, basin.full_volume)
    for dt, gained in reversed(since):
        before = volume
        volume = min(max(volume + gained + (then.inflow - belief.inflow) * dt, least), most)
        steps.append((dt, volume - before))
    presumed = max(then.inflow, 0.0) * age_s
    return then._replace(volume=volume, late_s=age_s, presumed=presumed, steps=tuple(steps))


def _corrected(basin: Basin, belief: Belief, depth: float, span_s: float) -> Belief:
    """`span_s` is the time from the last measurement to this."""
    volume, inflow, p_vv, p_vd, p_dd, noise, last_innovation, trend, _, owed = belief[:10]
    if (slowest_s := basin.slowest.interval_s) and basin.second is None:
        # A polled sensor does not say when it measured, so one that seems early is not.
        span_s = max(span_s, slowest_s)
    area = basin.storage.area(depth)
    innovation = basin.storage.volume(depth) - volume

    # This tracks the median step between innovations, which a passing storm barely moves.
    if abs(innovation - last_innovation) > _MEDIAN_STEP_PER_SIGMA * noise * area:
        noise *= _NOISE_LEARNING_RATE
    elif noise != basin.sensor.noise:
        noise = max(noise / _NOISE_LEARNING_RATE, basin.sensor.noise)
    r = (noise * area) ** 2

    trend += _TREND_WEIGHT * (innovation - trend)
    expected = _SURPRISE_VARIANCES * (p_vv + r)
    sudden = innovation * innovation - expected
    lasting = trend * trend - _TREND_VARIANCE_SHARE * expected
    if sudden > 0.0 or lasting > 0.0:
        # Put it down to a step in the inflow.
        surprise, dt = max(sudden, lasting), max(span_s, _NOISE_STEP_S / 3)
        p_vv += surprise
        p_vd += surprise / dt
        p_dd += surprise / (dt * dt)
        trend = 0.0

    volume_gain, inflow_gain = p_vv / (p_vv + r), p_vd / (p_vv + r)
    return Belief(
        volume + volume_gain * innovation,
        inflow + inflow_gain * innovation,
        volume_gain * r,
        inflow_gain * r,
        max(p_dd - inflow_gain * p_vd, 0.0),
        noise,
        innovation,
        trend,
        0.0,
        owed and owed - 1,
        0.0,
        slowest_s and min(span_s, slowest_s),
    )
