"""The loop around a role: read, handle, publish, store, and only then commit."""

import logging
import threading
import time
from collections.abc import Iterator

from connectors.errors import InputError
from twin.service.bus.protocol import Bus, BusError, Record, Standing, Topic
from twin.service.messages.base import Message
from twin.service.messages.codec import decode, encode
from twin.service.messages.status import DeadLetter
from twin.service.network_watcher import NetworkWatcher
from twin.service.role import Role
from twin.service.store.ledger import Ledger

log = logging.getLogger(__name__)

# A role ticks at least this often: soon after a message, and when all has been quiet for a while.
POLL_S, QUIET_POLL_S = 0.25, 1.0
QUIET_AFTER_S = 3.0
RETRY_S = 1.0
STUCK_S = 120.0
MAX_UNSENT = 10_000
DEAD_LETTER_BYTES = 16_384


class Runner:
    def __init__(self, role: Role, bus: Bus, ledger: Ledger, watcher: NetworkWatcher) -> None:
        self.role = role
        self.consumed = 0
        self.dead_letters = 0
        self._bus, self._ledger, self._watcher = bus, ledger, watcher
        self._network = watcher.network
        positions = ledger.positions()
        self._log_ids = {Topic(t): name.decode() for t, name in ledger.load_bytes("log").items()}
        # The last run may have ended between storing these and telling the group.
        self._unstored = dict(positions)
        self._unsent: list[Record] = []
        self._failure: str | None = None
        self._beat = self._heard_at = time.monotonic()
        self._subscription = bus.subscribe(role.name, role.topics, positions.copy, self._log_ids)

    @property
    def standing(self) -> Standing:
        return self._subscription.standing()

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._beat > STUCK_S

    def not_ready(self) -> str | None:
        """Why this role is not doing its job now, or None if it is."""
        if self.stuck:
            return "stuck"
        standing = self.standing
        if not standing.connected:
            return f"the bus is unreachable: {standing.problem}"
        if not standing.active:
            return "standby"
        if self._failure:
            return self._failure
        return self.role.waiting_for() if self.role.live else "catching up"

    def run(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                self._beat = time.monotonic()
                quiet = self._beat - self._heard_at > QUIET_AFTER_S
                try:
                    self.step(QUIET_POLL_S if quiet else POLL_S)
                    self._failure = None
                except Exception as error:
                    if str(error) != self._failure:
                        expected = isinstance(error, BusError)
                        log.error("%s: %s", self.role.name, error, exc_info=not expected)
                    self._failure = str(error) or type(error).__name__
                    stop.wait(RETRY_S)
        finally:
            try:
                if self.role.live:
                    self.role.stop()
            finally:
                self._subscription.close()

    def step(self, timeout_s: float) -> None:
        if self._watcher.network is not self._network:
            self._network = self._watcher.network
            self.role.use_network(self._network)
        if len(self._unsent) > MAX_UNSENT or self._ledger.database.full:
            # Nothing more fits in memory. What is unread stays on the bus.
            if self.role.live and not self.standing.active:
                self.role.stop()
            time.sleep(timeout_s)
        else:
            self._work(timeout_s)
        self._settle()

    def _settle(self) -> None:
        while self._unsent:
            try:
                self._bus.publish(self._unsent)
                self._unsent = []
            except BusError as error:
                self._set_aside(error)
                if not error.refused:
                    raise
        if self._ledger.commit(self._unstored) and self._unstored:
            self._subscription.commit(self._unstored)
            self._unstored = {}

    def _set_aside(self, error: BusError) -> None:
        """Keep what needs another try. What the bus will never take becomes a dead letter."""
        del self._unsent[: error.settled]
        for record in error.refused:
            if record.topic != Topic.DEAD_LETTERS:
                reason = InputError(f"too large for the bus: {len(record.value):,} bytes")
                self._unsent.append(encode(self._dead_letter(record, [reason])))

    def _work(self, timeout_s: float) -> None:
        records = self._subscription.poll(timeout_s)
        standing = self.standing
        live = standing.active and standing.caught_up
        if self.role.live and not live:
            self.role.stop()
        for record in records:
            following = list(self._handle(record))
            if not record.replayed:
                self._unsent += map(encode, following)
            self._unstored[record.topic] = record.offset + 1
            if record.log_id != self._log_ids.get(record.topic, ""):
                self._log_ids[record.topic] = record.log_id
                self._ledger.put("log", record.log_id.encode(), record.topic)
        if records:
            self.consumed += len(records)
            self._heard_at = time.monotonic()
        if live:
            if not self.role.live:
                # Starting may store the role's effects, and they must not get ahead of its output.
                self._settle()
                self.role.start()
            self._unsent += map(encode, self.role.tick())

    def _handle(self, record: Record) -> Iterator[Message]:
        refusals: list[Exception] = []
        try:
            for outcome in self.role.handle(decode(record)):
                if isinstance(outcome, InputError):
                    refusals.append(outcome)
                else:
                    yield outcome
        except InputError as error:
            refusals.append(error)
        except Exception as error:
            # One message that trips the code must not block all those behind it.
            log.exception("%s failed on a message", self.role.name)
            refusals.append(error)
        if refusals and not record.replayed:
            yield self._dead_letter(record, refusals)

    def _dead_letter(self, record: Record, refusals: list[Exception]) -> DeadLetter:
        reason = str(refusals[0])[:1000]
        if len(refusals) > 1:
            reason += f" ({len(refusals) - 1} more parts refused)"
        self.dead_letters += 1
        # A flood of bad messages must not flood the log as well.
        if self.dead_letters <= 20 or self.dead_letters % 1000 == 0:
            log.warning("Refused message %d on %s: %s", record.offset, record.topic, reason)
        return DeadLetter(
            role=self.role.name,
            source_topic=record.topic,
            offset=record.offset,
            reason=reason.encode(errors="replace").decode(),
            payload=record.value[:DEAD_LETTER_BYTES].decode(errors="replace"),
        )
