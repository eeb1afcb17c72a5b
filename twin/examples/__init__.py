"""The bundled network, which is illustrative, and its weather, which is real. See README.md."""

from pathlib import Path

NETWORK = Path(__file__).parent / "new_york"
WEATHER = Path(__file__).parent / "new_york_2013.csv.gz"
DEMO_CONFIG = Path(__file__).parent / "demo.toml"
LIVE_CONFIG = Path(__file__).parent / "live.toml"
