"""The [bus] table of the configuration."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field


class EmbeddedSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["embedded"] = "embedded"


class KafkaSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["kafka"] = "kafka"
    bootstrap_servers: tuple[str, ...] = Field(min_length=1)


BusSettings = Annotated[EmbeddedSettings | KafkaSettings, Field(discriminator="kind")]
