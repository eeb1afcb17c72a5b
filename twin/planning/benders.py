"""Benders decomposition: a master over whole modules, cut by the duals of the feasibility LP."""

import math
from collections.abc import Callable

import numpy as np

from connectors.arrays import Floats
from twin.planning.deadline import Deadline
from twin.planning.master import Master
from twin.planning.separation import Separator, Verdict


class Benders:
    """Close the gap between `best`, which is always proven feasible, and `lower_bound`."""

    def __init__(
        self,
        separator: Separator,
        first: Verdict,
        *,
        gap: float,
        solver: str,
        deadline: Deadline,
        report: Callable[[], None],
    ) -> None:
        self._separator, self._catalogue = separator, separator.catalogue
        self._gap, self._solver, self._deadline, self._report = gap, solver, deadline, report
        self._master = Master(self._catalogue)
        self.best = first
        self.lower_bound = self._catalogue.price(self._catalogue.floor)

    @property
    def cost(self) -> float:
        return self._catalogue.price(self.best.counts)

    @property
    def optimal(self) -> bool:
        return self.cost - self.lower_bound < self._catalogue.cost_step / 2

    @property
    def done(self) -> bool:
        return self.optimal or self.cost - self.lower_bound <= self._gap * self.cost

    def raise_bound(self, bound: float) -> None:
        step = self._catalogue.cost_step
        if math.isfinite(bound):
            bound = math.ceil((bound - 1e-7 * abs(bound)) / step - 1e-4) * step
        if (bound := min(bound, self.cost)) > self.lower_bound:
            self.lower_bound = bound
            self._report()

    def consider(self, counts: Floats, most_failures: float = math.inf) -> Verdict:
        """Test whole counts, learn from their failures, and keep them if they are the best yet."""
        verdict = self._separator.examine(counts, self._deadline, most_failures=most_failures)
        self._master.add(verdict.rows)
        if verdict.proof is not None and self._catalogue.price(verdict.counts) < self.cost:
            self.best = verdict
            self._report()
        return verdict

    def solve(self) -> None:
        """Run until the gap is closed. Raises OutOfTime, and `best` then still holds."""
        for _ in range(200):
            counts = self._relax(self._catalogue.floor)
            self.raise_bound(self._catalogue.price(counts))
            self._master.drop_slack(counts, 1.0)
            rows = self._separator.examine(
                counts, self._deadline, most_failures=20, most_states=40
            ).rows
            self._master.add(rows)
            if not len(rows):
                break
        while not self.done:
            most = self.cost - self._catalogue.cost_step / 2
            outcome = self._master.start_integer(most, self._solver, self._deadline).outcome()
            self.raise_bound(outcome.bound)
            self._deadline.check()
            if outcome.solutions:
                counts = outcome.solutions[-1].round()
                rows = self._separator.pool.violated(counts, 30)
                self._master.add(rows)
                if not len(rows):
                    self.consider(counts, 8)

    def _relax(self, floor: Floats) -> Floats:
        while True:
            counts = self._master.relax(floor, self._deadline)
            if not len(rows := self._separator.pool.violated(counts, 30)):
                return counts
            self._master.add(rows)
