"""Every source that a configuration can name. A new source is one file, and its entry here."""

from typing import Annotated, TypeAlias

from pydantic import Field

from connectors.feeds.aviationweather import AviationWeather
from connectors.feeds.files import Files
from connectors.feeds.iem import Iem
from connectors.feeds.open_meteo import OpenMeteo, OpenMeteoArchive

FeedSettings: TypeAlias = Annotated[AviationWeather | OpenMeteo, Field(discriminator="kind")]
ArchiveSettings: TypeAlias = Annotated[Iem | OpenMeteoArchive | Files, Field(discriminator="kind")]
