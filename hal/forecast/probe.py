"""Get one forecast, for commissioning."""

from contextlib import closing
from pathlib import Path

from hal.clock import Clock
from hal.field.findings import Finding
from hal.field.probe import Probed
from hal.forecast.config import ForecastTable
from hal.forecast.feeds import open_feed
from hal.forecast.rainfall import ForecastError, rain_ahead
from hal.port import Quality

_LONGEST_FETCH_S = 45.0


def probe_forecast(
    table: ForecastTable, folder: Path, clock: Clock, wait_s: float, rain_unit: float
) -> Probed:
    """Its value is all the rain that the controller would be told of."""
    with closing(open_feed(table, folder, clock)) as feed:
        feed.tried.wait(wait_s if table.source == "mqtt" else _LONGEST_FETCH_S)
        finding = Finding(None, None, Quality.MISSING, 0.0, feed.failure or feed.silence)
        if feed.latest:
            try:
                rain = rain_ahead(feed.latest.forecast(clock.mark(), table.max_age_s))
                finding = Finding(None, rain / rain_unit, Quality.GOOD, 0.0)
            except ForecastError as error:
                finding = finding.rejected(Quality.INVALID, str(error))
    return Probed("forecast", "rain", table.topic or table.source, finding)
