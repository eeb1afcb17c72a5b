"""Find the states in which a plan fails, or prove that there are none, without listing states.

A routing that fits in one state fits in every worse one, until a group takes a link below its
load. So from each state the search adds only the groups that break one chosen routing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Bools, Floats, Ints
from twin.planning.deadline import Deadline
from twin.planning.family import Family
from twin.planning.router import Routing
from twin.planning.topology import TOLERANCE


@dataclass(frozen=True)
class Gap:
    """A state that no known routing fits well, and what the states that extend it can do to links."""

    groups: tuple[int, ...]
    state: Floats
    worst_below: Floats


class Sweep:
    """A search through the states of a set for those that known routings do not serve.

    The caller takes each gap and closes it with `add`, or leaves it and all its extensions open.
    Capacity may rise during the search, since that spoils no proof.
    """

    def __init__(
        self, family: Family, routings: list[Routing], clear: Floats, exposed: Floats
    ) -> None:
        self._family = family
        self._clear, self._exposed = clear, exposed
        self._groups, self._links = np.nonzero(family.ratios)
        self._ratios = family.ratios[self._groups, self._links]
        self._starts = np.flatnonzero(np.diff(self._groups, prepend=-1))
        loads = np.array([routing.load for routing in routings]).reshape(-1, len(clear))
        fitting = np.flatnonzero((loads <= clear + TOLERANCE).all(axis=1))
        self._routings = [routings[i] for i in fitting]
        # A row for each routing: the groups that break it. Rows past the last routing are spare.
        self._breaks = self._breakers(loads[fitting])
        self._used: set[int] = set()

    @property
    def proof(self) -> list[Routing]:
        """The routings that served the states searched so far."""
        return [self._routings[i] for i in sorted(self._used)]

    def capacity(self, state: Floats) -> Floats:
        return self._clear - self._exposed * state

    def raise_capacity(self, clear: Floats, exposed: Floats) -> None:
        self._clear, self._exposed = clear, exposed

    def add(self, routing: Routing) -> None:
        """Learn a routing that fits in the state of the last gap."""
        count = len(self._routings)
        if count == len(self._breaks):
            self._breaks = np.vstack([self._breaks, np.ones((count + 16, len(self._family)), bool)])
        self._breaks[count] = self._breakers(routing.load[np.newaxis])[0]
        self._routings.append(routing)

    def gaps(self, deadline: Deadline) -> Iterator[Gap]:
        stack = [((), np.ones(len(self._family), dtype=bool))]
        while stack:
            deadline.check()
            chosen, allowed = stack.pop()
            allowed[self._family.barred(chosen)] = False
            allowed &= len(chosen) < self._family.k
            serving = self._serving(chosen)
            if not len(serving) or self._worth_rerouting(chosen, allowed, serving):
                state = self._family.state(chosen)
                below = np.maximum(state, self._family.state(np.flatnonzero(allowed)))
                yield Gap(chosen, state, below)
                if not len(serving := self._serving(chosen)):
                    continue
            breaks = self._breaks[serving] & allowed
            best = int(breaks.sum(axis=1).argmin())
            self._used.add(int(serving[best]))
            children = []
            for group in self._by_harm(np.flatnonzero(breaks[best]), int(serving[best])):
                allowed[group] = False
                children.append(((*chosen, group), allowed.copy()))
            stack += reversed(children)

    def _serving(self, chosen: tuple[int, ...]) -> Ints:
        return np.flatnonzero(~self._breaks[: len(self._routings), list(chosen)].any(axis=1))

    def _worth_rerouting(self, chosen: tuple[int, ...], allowed: Bools, serving: Ints) -> bool:
        """High in the tree, a routing made for this very state saves more LPs than it costs."""
        deep = self._family.k - len(chosen) >= 2
        return deep and bool((self._breaks[serving] & allowed).sum(axis=1).min() >= 2)

    def _by_harm(self, groups: Ints, routing: int) -> list[int]:
        """Put first the groups that displace most traffic: they are the likeliest to fail."""
        if len(groups) < 2:
            return groups.tolist()
        displaced = self._routings[routing].load - self.capacity(self._family.ratios[groups])
        return groups[np.argsort(-displaced.clip(0).sum(axis=1), kind="stable")].tolist()

    def _breakers(self, loads: Floats) -> Bools:
        links = self._links
        over = (
            loads[:, links] > self._clear[links] - self._exposed[links] * self._ratios + TOLERANCE
        )
        breaks = np.zeros((len(loads), len(self._family)), dtype=bool)
        if over.size:
            breaks[:, self._groups[self._starts]] = np.logical_or.reduceat(over, self._starts, 1)
        return breaks
