"""Saved responses of the JSON providers: one document, or one record or response a line."""

import json
import re
from collections import Counter
from dataclasses import replace

from connectors.errors import Origin
from connectors.formats.aviationweather import parse_metars
from connectors.formats.json_values import as_records
from connectors.formats.open_meteo import parse_response
from connectors.formats.result import NotWeather, WeatherFile
from connectors.formats.taf import parse_tafs
from connectors.tables.source import Source, too_large

# Parsed JSON takes about ten times the room of its text.
MAX_JSON_BYTES = 64 * 2**20
# A comment, or the fence that comes along when JSON is copied from a page.
_REMARK = re.compile(r"^(?://|#|```).*", re.MULTILINE)
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[{\]]|$))')


def is_json(text: str) -> bool:
    return bool(_START.match(_REMARK.sub("", text[:10_000])))


def read_json(source: Source, text: str) -> WeatherFile:
    if len(text) > MAX_JSON_BYTES:
        raise too_large(source.name, MAX_JSON_BYTES)
    documents, broken = _documents(source, _REMARK.sub("", text))
    records = [record for document in documents for record in as_records(document, source.name)]
    keys = {key for record in records if isinstance(record, dict) for key in record}
    if keys & {"rawTAF", "fcsts"}:
        file = parse_tafs(records, source.name)
    elif keys & {"rawOb", "obsTime"} or not records:
        file = parse_metars(records, source.name)
    elif keys & {"hourly", "current", "minutely_15", "utc_offset_seconds"}:
        file = parse_response(records, source.name)
    else:
        raise NotWeather(
            "this JSON is not a response of aviationweather.gov or Open-Meteo",
            remedy="Save it as a table with station, time, visibility_m, rain_mm_h and snow_mm_h.",
            origin=Origin(source.name),
        )
    return replace(file, skipped=file.skipped + Counter({"line that is not JSON": broken}))


def _documents(source: Source, text: str) -> tuple[list[object], int]:
    """Return the documents, and the number of lines that held none."""
    try:
        return [json.loads(text)], 0
    except (ValueError, RecursionError) as error:
        fault = error
    lines = [line for line in re.split(r"[\r\n]+", text) if line.strip()]
    documents = []
    for line in lines:
        try:
            documents.append(json.loads(line))
        except (ValueError, RecursionError):
            # If the first line does not stand alone, this was meant as one document.
            if not documents:
                syntax = fault if isinstance(fault, json.JSONDecodeError) else None
                detail = f"{syntax.msg}, column {syntax.colno}" if syntax else "too deep or long"
                raise source.error(
                    f"the JSON is damaged or cut short ({detail})",
                    "Fetch it again.",
                    syntax.lineno if syntax else None,
                ) from None
    return documents, len(lines) - len(documents)
