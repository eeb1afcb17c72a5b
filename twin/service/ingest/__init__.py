"""The ingest role: weather in; states, history and forecasts out."""
