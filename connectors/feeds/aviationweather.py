"""aviationweather.gov: METARs and TAFs from airports worldwide. No key."""

import json
from collections.abc import Sequence
from typing import ClassVar, Literal

from connectors.feeds.client import Client
from connectors.feeds.pacing import Limit
from connectors.feeds.places import airports, icao
from connectors.feeds.polled import FeedName, Interval, PolledSource
from connectors.feeds.settings import Provider
from connectors.formats.aviationweather import parse_metars
from connectors.formats.result import WeatherFile
from connectors.formats.taf import parse_tafs
from connectors.observation import Station

# Precipitation is reported as a running total, so a rate takes the reports before the latest.
_HOURS = 3

_PROVIDER = Provider(
    url="https://aviationweather.gov",
    credit="NOAA Aviation Weather Center",
    limits=(Limit(100, 60, "a minute"),),
    # An answer is cut at 400 entries without a word. This many stay under it even if each
    # reports every five minutes.
    places_per_request=10,
    needs="an ICAO code as its id, such as KJFK",
)


class AviationWeather(PolledSource):
    kind: Literal["aviationweather"] = "aviationweather"
    name: FeedName = "aviationweather"
    interval_s: Interval = 120.0
    forecast_every_s: ClassVar[float] = 900.0

    def provider(self) -> Provider:
        return _PROVIDER

    def choose(self, stations: Sequence[Station], sites: Sequence[Station]) -> Sequence[Station]:
        return airports(stations)

    def observe(self, client: Client, places: Sequence[Station]) -> WeatherFile | None:
        query = {"ids": ",".join(map(icao, places)), "format": "json", "hours": str(_HOURS)}
        return client.get(
            "/api/data/metar", query, lambda text: parse_metars(json.loads(text), "METAR")
        )

    def predict(self, client: Client, places: Sequence[Station]) -> WeatherFile | None:
        query = {"ids": ",".join(map(icao, places)), "format": "json"}
        return client.get("/api/data/taf", query, lambda text: parse_tafs(json.loads(text), "TAF"))
