"""What to ask each weather service."""

from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote, urlencode, urljoin

from hal.forecast.config import ForecastTable
from hal.forecast.formats import parse_nws, parse_nws_point, parse_open_meteo
from hal.forecast.rainfall import ForecastError, Rainfall
from hal.forecast.web import StatusError, get, same_server
from hal.secrets import read_secret

_NWS = "https://api.weather.gov"
# NWS moves a point to another grid cell now and then.
_FETCHES_PER_LOOKUP = 48


class WebService:
    def __init__(self, table: ForecastTable, folder: Path, timeout_s: float = 20.0) -> None:
        self._table = table
        self._timeout_s = timeout_s
        self._key = read_secret("api_key", table.api_key_env, table.api_key_file, folder)
        contact = f" ({quote(table.contact, safe=' @:/+,')})" if table.contact else ""
        accepted = "application/geo+json" if table.source == "nws" else "application/json"
        self._headers = {"User-Agent": f"stormgate{contact}", "Accept": accepted}
        self._cell = ""
        self._cell_uses = 0
        self._last: tuple[str, str, Rainfall] | None = None

    def fetch(self) -> tuple[Rainfall, float | None]:
        """The forecast, and the time by the service's clock. Raises ForecastError."""
        if self._table.source != "nws":
            return self._read(self._open_meteo_url(), parse_open_meteo)
        if not self._cell or self._cell_uses >= _FETCHES_PER_LOOKUP:
            self._cell_uses = 0
            self._cell = self._find_cell()
        self._cell_uses += 1
        try:
            return self._read(self._cell, parse_nws)
        except StatusError as error:
            if error.status == HTTPStatus.NOT_FOUND:
                self._cell = ""
            raise

    def _read(self, url: str, parse: Callable[[bytes], Rainfall]) -> tuple[Rainfall, float | None]:
        last = self._last if self._last and self._last[0] == url else None
        headers = self._headers | ({"If-Modified-Since": last[1]} if last else {})
        body, modified, server_s = get(url, headers, self._timeout_s)
        if body is None and last:
            return last[2], server_s
        self._last = None
        rainfall = parse(body or b"")
        # Without an issue time, a forecast that never changes would never grow old.
        if modified and modified.isprintable() and rainfall.issued_s is not None:
            self._last = url, modified, rainfall
        return rainfall, server_s

    def _find_cell(self) -> str:
        table, base = self._table, (self._table.url or _NWS).rstrip("/")
        point = ",".join(
            f"{degrees:.4f}".rstrip("0").rstrip(".")
            for degrees in (table.latitude, table.longitude)
        )
        reply = get(f"{base}/points/{point}", self._headers, self._timeout_s)
        link = parse_nws_point(reply.body or b"")
        # A relay passes on links to the service that it stands in for.
        if link.startswith(f"{_NWS}/"):
            return base + link.removeprefix(_NWS)
        if not same_server(base, link := urljoin(base, link)):
            raise ForecastError("the link to the grid cell leads to another server")
        return link

    def _open_meteo_url(self) -> str:
        table = self._table
        host, path, asked = "api", "forecast", {"hourly": "precipitation,precipitation_probability"}
        if table.source == "open-meteo-ensemble":
            host, path = "ensemble-api", "ensemble"
            asked = {"hourly": "precipitation", "models": table.model}
        base = table.url or f"https://{'customer-' * bool(self._key)}{host}.open-meteo.com"
        query = {
            "latitude": f"{table.latitude:.4f}",
            "longitude": f"{table.longitude:.4f}",
            **asked,
            "timeformat": "unixtime",
            "forecast_days": "4",
        } | ({"apikey": self._key} if self._key else {})
        return f"{base.rstrip('/')}/v1/{path}?{urlencode(query)}"
