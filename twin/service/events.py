"""The log of what happened to the network, in words, stamped with event time."""

import logging
from datetime import datetime

EVENTS = logging.getLogger("twin.events")


def announce(time: datetime, text: str) -> None:
    EVENTS.info("%s  %s", f"{time:%Y-%m-%d %H:%M}Z", text)
