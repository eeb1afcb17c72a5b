"""Reads a role's topics from where its store stands, as far as its seat in the group allows."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from kafka import KafkaConsumer, TopicPartition, errors
from kafka.consumer.fetcher import ConsumerRecord

from twin.service.bus.kafka_clients import describe
from twin.service.bus.kafka_cluster import Cluster
from twin.service.bus.kafka_group import Membership, Seat
from twin.service.bus.protocol import Positions, Record, Standing, Topic

log = logging.getLogger(__name__)

BATCH = 500
# A fetch returns as soon as there is a record. Any other request waits behind it.
FETCH_MS = 2000
OFFSETS_MS = 2 * FETCH_MS


@dataclass
class _Log:
    """The reader's place in one topic."""

    partition: TopicPartition
    id: str | None
    # The offset of the next record to return.
    next: int
    # What has to be returned before the topic has caught up, and what of that is a replay.
    goal: int = 0
    replayed_below: int = 0
    end: int = 0
    fetched: deque[ConsumerRecord] = field(default_factory=deque)


class KafkaSubscription:
    def __init__(
        self,
        cluster: Cluster,
        membership: Membership,
        positions: Positions,
        log_ids: Mapping[Topic, str],
    ) -> None:
        self._cluster, self._membership = cluster, membership
        self._logs = {
            topic: _Log(partition, log_ids.get(topic), positions.get(topic, 0))
            for topic, partition in membership.partitions.items()
        }
        # The log of the last record returned, in which the caller's positions lie.
        self._returned_from = dict(log_ids)
        self._reader: KafkaConsumer | None = None
        self._seat: Seat | None = None
        self._caught_up = False
        self._problem: str | None = None

    def poll(self, timeout_s: float) -> list[Record]:
        self._membership.attend()
        try:
            records = self._read(timeout_s)
            self._problem = None
            return records
        except errors.KafkaError as error:
            if describe(error) != self._problem:
                log.error("%s cannot read: %s", self._membership.group, describe(error))
            self._problem = describe(error)
            self._close_reader()
            time.sleep(timeout_s)
            return []

    def commit(self, positions: Positions) -> None:
        for topic, position in positions.items():
            self._membership.commit(topic, position, self._returned_from.get(topic, ""))

    def standing(self) -> Standing:
        seat, ends = self._membership.seat, self._cluster.ends
        problem = self._cluster.problem or self._membership.problem or self._problem
        active = seat is not None and seat.since is not None
        lag = {t: max(0, max(at.end, ends.get(t, 0)) - at.next) for t, at in self._logs.items()}
        return Standing(
            connected=problem is None,
            active=active,
            caught_up=active and self._caught_up and seat == self._seat,
            # A standby follows at a distance, and nothing waits for it.
            lag=lag if active else {},
            problem=problem,
        )

    def close(self) -> None:
        self._membership.close()
        self._close_reader()

    def _read(self, timeout_s: float) -> list[Record]:
        seat = self._membership.seat
        settled = self._reader is not None and seat == self._seat
        if seat is None or (not settled and self._cluster.problem):
            time.sleep(min(timeout_s, 0.1))
            return []
        if self._seat and seat.log_ids != self._seat.log_ids:
            self._close_reader()
        reader = self._reader or self._open_reader(seat)
        if seat != self._seat:
            self._aim(reader, seat)
        active = seat.since is not None
        records = self._take(active)
        if not records and (self._caught_up or not self._reached()):
            self._fetch(reader, active, timeout_s)
            records = self._take(active)
        if not self._caught_up and self._reached():
            self._caught_up = True
            for place in self._logs.values():
                place.goal = place.replayed_below = 0
        return records

    def _open_reader(self, seat: Seat) -> KafkaConsumer:
        self._reader = reader = self._cluster.clients.connect(
            KafkaConsumer,
            self._membership.group,
            enable_auto_commit=False,
            allow_auto_create_topics=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            fetch_max_wait_ms=FETCH_MS,
            max_partition_fetch_bytes=128 << 10,
            # While part of a fetch is left in the client, its next fetch leaves that topic out.
            max_poll_records=1 << 30,
            metrics_enabled=False,
        )
        partitions = [place.partition for place in self._logs.values()]
        reader.assign(partitions)
        firsts = reader.beginning_offsets(partitions, OFFSETS_MS)
        ends = reader.end_offsets(partitions, OFFSETS_MS)
        for topic, place in self._logs.items():
            first, place.end = firsts[place.partition], ends[place.partition]
            name = place.partition.topic
            if place.id not in (None, seat.log_ids[topic]) or place.next > place.end:
                if place.next:
                    log.warning("%s was made anew, and is read from its start", name)
                place.next = 0
            elif 0 < place.next < first:
                log.warning("%d records of %s expired unread", first - place.next, name)
            place.id, place.next = seat.log_ids[topic], max(place.next, first)
            reader.seek(place.partition, place.next)
        return reader

    def _aim(self, reader: KafkaConsumer, seat: Seat) -> None:
        ends = reader.end_offsets([place.partition for place in self._logs.values()], OFFSETS_MS)
        for topic, place in self._logs.items():
            place.end, committed = ends[place.partition], seat.committed[topic]
            place.replayed_below = committed if committed <= place.end else 0
            place.goal = place.replayed_below if seat.since is None else place.end
        self._caught_up = False
        self._seat = seat

    def _reached(self) -> bool:
        return all(place.next >= place.goal for place in self._logs.values())

    def _take(self, active: bool) -> list[Record]:
        records: list[Record] = []
        for topic, place in self._logs.items():
            fetched, log_id = place.fetched, place.id or ""
            while fetched and len(records) < BATCH and (active or fetched[0].offset < place.goal):
                found = fetched.popleft()
                # Other producers may leave out the key or the value.
                key, value = (found.key or b"").decode(errors="replace"), found.value or b""
                replayed = found.offset < place.replayed_below
                records.append(Record(topic, key, value, found.offset, replayed, log_id))
                place.next = fetched[0].offset if fetched else found.offset + 1
                self._returned_from[topic] = log_id
            if place.next < place.goal:
                break
        return records

    def _fetch(self, reader: KafkaConsumer, active: bool, timeout_s: float) -> None:
        """Fetch only for topics with nothing in hand, which bounds the memory."""
        wanted = [
            place
            for place in self._logs.values()
            if not place.fetched and (active or place.next < place.goal)
        ]
        if not wanted:
            time.sleep(timeout_s)
            return
        reader.pause(*reader.assignment())
        reader.resume(*(place.partition for place in wanted))
        found = reader.poll(timeout_s * 1000)
        for place in wanted:
            place.fetched.extend(found.get(place.partition, ()))
            place.end = reader.highwater(place.partition) or place.end
            # Compaction and transactions leave offsets that hold no record.
            if place.fetched:
                place.next = place.fetched[0].offset
            elif place.next < place.end:
                place.next = reader.position(place.partition, 100) or place.next

    def _close_reader(self) -> None:
        reader, self._reader = self._reader, None
        for place in self._logs.values():
            place.fetched.clear()
        if reader:
            with contextlib.suppress(Exception):
                reader.close(autocommit=False, timeout_ms=1000)
