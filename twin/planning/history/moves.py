"""Good whole counts near given ones, found by moving modules while the cuts judge the result."""

import numpy as np

from connectors.arrays import Floats
from twin.planning.catalogue import Catalogue
from twin.planning.deadline import Deadline
from twin.planning.history.goal import Goal
from twin.planning.history.model import NOISE, LossModel
from twin.planning.history.risk import Risk

# Swaps that are tried in full at each step, out of those that look best from their two halves.
_SWAPS = 120
# What missing a hard row by one module counts for, beside a risk of at most 1.
_PENALTY = 1e3


class Moves:
    """Local search. It promises nothing: callers check what it returns."""

    def __init__(
        self, catalogue: Catalogue, model: LossModel, risk: Risk, required: Floats, around: Floats
    ) -> None:
        self._cost, self._floor, self._risk = catalogue.cost, catalogue.floor, risk
        self._required = required
        cuts = np.union1d(model.near(around, 2.0), np.arange(len(model.floor)))
        cuts = cuts[np.argsort(model.case[cuts], kind="stable")]
        self._level, self._slope = model.level[cuts], model.slope[cuts]
        self._starts = np.flatnonzero(np.diff(model.case[cuts], prepend=-1))
        self._steps = np.eye(len(catalogue))
        self._price = np.maximum(self._cost, catalogue.cost_step * 1e-6)

    def improve(self, counts: Floats, goal: Goal, deadline: Deadline) -> Floats:
        counts = counts.round() + 0.0
        if not goal.seeks_cost:
            return self._spend(counts, goal.budget, deadline)
        allowed = goal.allowed_risk + NOISE
        counts = self._swap(counts, float(self._cost @ counts), deadline)
        while self._score(counts) > allowed:
            more = self._added(counts, np.inf)
            # No single module helps where links in series all lack one.
            counts = counts + 1 if more is None else more
            if deadline.passed or self._score(counts + 1e6) > allowed:
                return counts
        while not deadline.passed and (fewer := self._dropped(counts)) is not None:
            fewer = self._swap(fewer, float(self._cost @ fewer), deadline)
            if self._score(fewer) > allowed:
                break
            counts = fewer
        return counts

    def _spend(self, counts: Floats, budget: float, deadline: Deadline) -> Floats:
        budget *= 1 + 1e-12
        while self._cost @ counts > budget and (fewer := self._dropped(counts)) is not None:
            counts = fewer
        while not deadline.passed:
            counts = self._swap(counts, budget, deadline)
            if (more := self._added(counts, budget)) is None:
                break
            counts = more
        return counts

    def _added(self, counts: Floats, budget: float) -> Floats | None:
        """Add the affordable module that gains most for its cost, if any gains."""
        gain = self._score(counts) - self._scores(counts + self._steps)
        gain[self._cost @ counts + self._cost > budget] = 0
        gain[gain < NOISE / 100] = 0
        return counts + self._steps[(gain / self._price).argmax()] if gain.any() else None

    def _dropped(self, counts: Floats) -> Floats | None:
        """Take out the module that is missed least for its cost, if any can go."""
        harm = self._scores(counts - self._steps) - self._score(counts)
        spare = (counts > self._floor) & (self._cost > 0)
        choice = np.where(spare, harm / self._price, np.inf).argmin()
        return counts - self._steps[choice] if spare.any() else None

    def _swap(self, counts: Floats, budget: float, deadline: Deadline) -> Floats:
        """Move one module at a time for as long as that helps."""
        while not deadline.passed:
            guess = self._scores(counts - self._steps)[:, None] + self._scores(counts + self._steps)
            able = self._cost @ counts - self._cost[:, None] + self._cost <= budget
            able &= (counts > self._floor)[:, None] & (self._steps == 0)
            source, target = np.nonzero(able)
            tried = np.argsort(guess[able], kind="stable")[:_SWAPS]
            options = np.vstack(
                [counts, counts - self._steps[source[tried]] + self._steps[target[tried]]]
            )
            scores = self._scores(options)
            if scores.min() > scores[0] - NOISE / 100:
                break
            counts = options[scores.argmin()]
        return counts

    def _score(self, counts: Floats) -> float:
        return float(self._scores(counts[np.newaxis])[0])

    def _scores(self, options: Floats) -> Floats:
        losses = np.maximum.reduceat(self._level[:, None] - self._slope @ options.T, self._starts)
        missed = self._required[:, -1:] - self._required[:, :-1] @ options.T
        scores: Floats = self._risk.of_each(losses) + _PENALTY * missed.sum(0, where=missed > 1e-5)
        return scores
