"""The pool of metric inequalities, and the master rows that they yield.

For any link lengths, capacity times length must reach demand times shortest distance. That holds
in every state, so one inequality gives a row for whichever state hurts a plan most.
"""

import numpy as np

from connectors.arrays import Floats
from twin.planning.catalogue import Catalogue
from twin.planning.cutsets import cutsets
from twin.planning.family import Family
from twin.planning.topology import TOLERANCE, Topology

_CUTSETS = 1500


class CutPool:
    """A row is coefficients by column of the catalogue, then the value that they must reach."""

    def __init__(self, topology: Topology, catalogue: Catalogue, family: Family) -> None:
        self._topology, self._catalogue, self._family = topology, catalogue, family
        self._lengths, self._needs = cutsets(topology, _CUTSETS)
        # The channel lengths of the inequalities that came from LP duals, oldest first.
        self.learnt: dict[bytes, Floats] = {}

    def learn(self, channel_lengths: Floats) -> tuple[Floats, float]:
        """Add the inequality of these lengths. Return its link lengths and right-hand side."""
        scale = self._topology.by_link(channel_lengths).max()
        channel_lengths = channel_lengths / scale
        channel_lengths[channel_lengths < 1e-6] = 0.0
        lengths = self._topology.by_link(channel_lengths)
        need = float(self._topology.shortest(channel_lengths).distance @ self._topology.volumes)
        if (key := channel_lengths.round(7).tobytes()) not in self.learnt:
            self.learnt[key] = channel_lengths
            self._lengths = np.vstack([self._lengths, lengths])
            self._needs = np.append(self._needs, need)
        return lengths, need

    def row(self, lengths: Floats, need: float, state: Floats) -> Floats:
        return _scaled(self._rows(lengths[np.newaxis], np.array([need]), state[np.newaxis]))[0]

    def violated(self, counts: Floats, most: int) -> Floats:
        """Return the rows that these module counts miss by most, rounded where that is stronger."""
        clear, exposed = self._catalogue.capacity(counts)
        supply = np.einsum("pl,l->p", self._lengths, clear)
        weights = self._lengths * exposed
        states = self._family.worst(weights)
        slack = supply - np.einsum("pl,pl->p", weights, states) - self._needs
        near = np.flatnonzero(slack < self._catalogue.size.max())
        rows = _scaled(self._rows(self._lengths[near], self._needs[near], states[near]))
        rows = np.vstack([rows, *(_rounded(rows, divisor) for divisor in _divisors(rows))])
        missed = rows[:, -1] - np.einsum("pc,c->p", rows[:, :-1], counts)
        rows, missed = rows[missed > 10 * TOLERANCE], missed[missed > 10 * TOLERANCE]
        depth = missed / np.linalg.norm(rows[:, :-1], axis=1)
        return rows[np.argsort(-depth, kind="stable")[:most]]

    def _rows(self, lengths: Floats, needs: Floats, states: Floats) -> Floats:
        coefficients = lengths[:, self._catalogue.link] * self._catalogue.yields(states)
        return np.column_stack([coefficients, needs])


def _scaled(rows: Floats) -> Floats:
    # A whole module that meets a row on its own need count for no more than that.
    rows = np.minimum(rows, rows[:, -1:])
    scaled: Floats = rows / rows[:, :-1].max(axis=1, keepdims=True)
    return scaled


def _divisors(rows: Floats) -> list[Floats]:
    smallest = np.where(rows[:, :-1] > 0.05, rows[:, :-1], 1.0).min(axis=1, keepdims=True)
    return [np.ones_like(smallest), smallest]


def _rounded(rows: Floats, divisor: Floats) -> Floats:
    """Apply mixed-integer rounding, which holds because module counts are whole."""
    rows = rows / divisor
    whole = np.ceil(rows[:, -1:] - 10 * TOLERANCE).clip(1)
    part = (rows[:, -1:] - (whole - 1)).clip(max=1)
    floors = np.floor(rows[:, :-1])
    coefficients = floors + np.minimum((rows[:, :-1] - floors) / part, 1)
    return _scaled(np.column_stack([coefficients, whole]))
