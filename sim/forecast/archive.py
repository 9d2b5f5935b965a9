"""Real forecasts for a simulated site, each from its issue time and no sooner."""

from bisect import bisect_right
from datetime import UTC, datetime

from hal.errors import InputError
from hal.forecast.rainfall import ForecastError, to_forecast
from hal.port import EXPIRED, Forecast
from readers.forecast_archive import Archive
from readers.rain.record import Rain


class ArchiveFeed:
    """A record of rain with no time zone is taken to be in UTC."""

    def __init__(self, archive: Archive, rain: Rain, max_age_s: float) -> None:
        self._runs, self._max_age_s, self._origin_s = archive.runs, max_age_s, _seconds(rain.start)
        self._issues_s = [(run.issued_s or 0.0) - self._origin_s for run in archive.runs]
        self._seen = 0
        if not any(-max_age_s < issued_s < rain.duration_s for issued_s in self._issues_s):
            first, last = (
                datetime.fromtimestamp(self._origin_s + self._issues_s[k], UTC) for k in (0, -1)
            )
            raise InputError(
                f"{archive.name}: its forecasts were issued from {first:%F} to {last:%F}, and none "
                f"within the rain, from {rain.start:%F} to {rain.end:%F}. Give --rain a record of "
                "the same days."
            )

    def poll(self, now_s: float) -> Forecast | None:
        """The newest that has been issued, once. One that the service would refuse is none."""
        issued = bisect_right(self._issues_s, now_s)
        if issued == self._seen:
            return None
        self._seen = issued
        try:
            return to_forecast(self._runs[issued - 1], self._origin_s + now_s, 0.0, self._max_age_s)
        except ForecastError:
            return EXPIRED


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
