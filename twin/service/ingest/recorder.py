"""Turns the stream of states into hours of history, weighted by the time that each state held."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from twin.service.clock import HOUR, hour_of
from twin.service.messages.weather import HistoryHour, Spell, State
from twin.service.store import history
from twin.service.store.ledger import Ledger

PUBLISH_EVERY = timedelta(minutes=1)
# Bounds the size of a message. Beyond it, time goes to the most similar state of the hour.
MAX_SPELLS = 120

Ratios = tuple[float | None, ...]


class Recorder:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._open: HistoryHour | None = None
        self._published: datetime | None = None

    def record(self, state: State, end: datetime) -> Iterator[HistoryHour]:
        """Enter a state that held until `end` or its expiry. Time already entered is not again."""
        ratios = {link.id: link.degradation for link in state.links}
        if all(link.degradation is None or link.modulation == "fibre" for link in state.links):
            return
        start, end = state.time, min(end, state.until)
        while start < end:
            hour = hour_of(start)
            through = min(end, hour + HOUR)
            if self._open is None or self._open.hour != hour:
                self._open = history.read_hour(self._ledger.database.path, hour)
            record = self._open or HistoryHour(hour=hour, through=hour, link_ids=(), spells=())
            if through > record.through:
                seconds = (through - max(start, record.through)).total_seconds()
                self._open = _extended(record, ratios, seconds, through)
                history.keep_hour(self._ledger, self._open)
                due = self._published is None or through - self._published >= PUBLISH_EVERY
                if due or through == hour + HOUR:
                    self._published = through
                    yield self._open
            start = through

    def forget(self) -> None:
        """Another instance may add to the open hour, so read it afresh next time."""
        self._open = self._published = None


def _extended(
    record: HistoryHour, ratios: dict[str, float | None], seconds: float, through: datetime
) -> HistoryHour:
    link_ids = tuple(dict.fromkeys((*record.link_ids, *ratios)))
    added = (None,) * (len(link_ids) - len(record.link_ids))
    spent = {spell.degradation + added: spell.seconds for spell in record.spells}
    state = tuple(ratios.get(link) for link in link_ids)
    if state not in spent and len(spent) >= MAX_SPELLS:
        state = min(spent, key=lambda other: _unlikeness(state, other))
    spent[state] = spent.get(state, 0.0) + seconds
    spells = tuple(Spell(seconds=time, degradation=held) for held, time in spent.items())
    return HistoryHour(hour=record.hour, through=through, link_ids=link_ids, spells=spells)


def _unlikeness(one: Ratios, other: Ratios) -> float:
    """Unknown is further from every ratio than any two ratios are from each other."""
    pairs = zip(one, other, strict=True)
    return sum(abs((9 if a is None else a) - (9 if b is None else b)) for a, b in pairs)
