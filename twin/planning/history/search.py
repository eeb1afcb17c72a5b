"""Benders decomposition over observed states, with optimality cuts for each."""

import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Floats
from twin.planning.catalogue import Catalogue
from twin.planning.deadline import Deadline, OutOfTime
from twin.planning.history.frontier import Frontier
from twin.planning.history.goal import Goal
from twin.planning.history.guarantee import Guarantee
from twin.planning.history.master import Master
from twin.planning.history.model import NOISE
from twin.planning.history.moves import Moves
from twin.planning.history.replay import Replay
from twin.planning.history.risk import Risk
from twin.planning.policy import Policy

# A search ends within 0.01 points of carried traffic, or 1 % of cost. Weather varies far more
# from year to year. Small problems, by cases times columns, are solved exactly.
RISK_TOLERANCE = 1e-4
COST_TOLERANCE = 0.01
EXACT = 10 * NOISE
_SMALL = 1500
# Cases routed in each round of the warm-up.
_SAMPLE = 140
_WARM_ROUNDS = 30
_SCREENINGS = 8
# Without a time limit, a large problem gets this long after its first plan, or else three times
# what that plan took. By then the plan rarely improves, but the proof could take hours.
_PATIENCE_S = 30.0
# The time that the first plan may take past the limit.
_GRACE_S = 3.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """Whole counts that keep the guarantee. `losses` is None if there was no time to find them."""

    counts: Floats
    cost: float
    risk: float
    losses: Floats | None


class Search:
    """Improve `best`, which always meets the goal's limit, and `frontier`, which bounds it."""

    def __init__(
        self,
        catalogue: Catalogue,
        replay: Replay,
        risk: Risk,
        guarantee: Guarantee | None,
        policy: Policy,
        deadline: Deadline,
        stop: threading.Event | None,
        report: Callable[[], None],
    ) -> None:
        self._catalogue, self._replay, self._risk = catalogue, replay, risk
        self._guarantee, self._policy = guarantee, policy
        self._deadline, self._stop, self._report = deadline, stop, report
        self._model = replay.model
        self._cases = np.arange(len(risk.weights))
        self._exact = len(self._cases) * len(catalogue) <= _SMALL
        self._master = Master(catalogue, self._model, risk)
        self._judged: dict[bytes, Candidate | None] = {}
        self._samples = itertools.count()
        self._anchors: list[Floats] = []
        self._active: Candidate | None = None
        self._started = time.monotonic()
        self._latest = catalogue.floor
        self.best: Candidate | None = None
        least_cost = guarantee.plan.lower_bound if guarantee else catalogue.price(catalogue.floor)
        self.frontier = Frontier(least_cost, risk.of(self._model.floor), catalogue.cost_step)

    def run(self, goal: Goal, active: Floats | None) -> Candidate:
        """Return the best plan found in time. The active counts stay unless clearly beaten."""
        with contextlib.suppress(OutOfTime):
            if active is None or goal.value(self._catalogue.price(active), 0) == math.inf:
                self._latest = self._first_guess(goal)
            else:
                self._latest = active
                self._judge(active, goal, self._deadline)
                self._active = self.best
            with contextlib.suppress(OutOfTime):
                self._warm_up(goal, self._deadline.share(0.5))
            self._close(goal)
            if self.best and not goal.seeks_cost:
                # Leave unspent whatever part of the budget buys nothing.
                self._close(Goal(allowed_risk=self.best.risk))
        self.best = self.best or self._last_resort(goal)
        return self.best

    def _first_guess(self, goal: Goal) -> Floats:
        """Give the commonest case some room, and leave no link empty, where cuts are weak."""
        catalogue = self._catalogue
        ample = self._replay.ample_counts(self._cases[[self._risk.weights.argmax()]])
        extra = 1.3 * (ample - catalogue.floor) + 0.5
        extra[catalogue.link != np.arange(len(catalogue))] = 0.1
        spare = goal.budget - catalogue.price(catalogue.floor)
        return catalogue.floor + extra * min(1.0, spare / (catalogue.price(extra) or 1.0))

    def _warm_up(self, goal: Goal, deadline: Deadline) -> None:
        """Route samples of the cases at fractional counts, until they hold few surprises."""
        for turn in range(_WARM_ROUNDS):
            counts = self._latest
            error = self._sample(counts, deadline)
            relaxed = self._relax(goal, deadline, rounding=False)
            here, there = (self._risk.of(self._model.losses(y)) for y in (counts, relaxed))
            if turn and error + abs(here - there) < 10 * RISK_TOLERANCE:
                self._latest = relaxed
                return
            # The relaxation leaps to wherever no cut has been yet. Going half way tames it.
            self._latest = (counts + relaxed) / 2

    def _sample(self, counts: Floats, deadline: Deadline) -> float:
        """Route the next sample, and estimate from it the loss that the cuts had missed."""
        stride, weights = math.ceil(len(self._cases) / _SAMPLE), self._risk.weights
        common = weights > 1 / _SAMPLE
        sample = self._cases[common | (self._cases % stride == next(self._samples) % stride)]
        expected = self._model.losses(counts)[sample]
        surprise = (self._replay.losses(counts, sample, deadline) - expected).clip(0)
        self._replay.share(counts)
        return float(surprise @ (weights * np.where(common, 1, stride))[sample])

    def _propose(self, relaxed: Floats, goal: Goal) -> Floats:
        """Round and improve, until a sample agrees with the cuts: a full pass is dear."""
        counts = self._latest = self._improve(relaxed, goal, self._deadline)
        for _ in range(_SCREENINGS):
            if not self._promising(counts, goal):
                break
            error = self._sample(counts, self._deadline)
            counts = self._latest = self._improve(counts, goal, self._deadline)
            if error < RISK_TOLERANCE:
                break
        return counts

    def _relax(self, goal: Goal, deadline: Deadline, *, rounding: bool) -> Floats:
        """Solve the relaxation, adding the cuts that need no routing while they still matter."""
        enough = RISK_TOLERANCE / 30 if rounding else RISK_TOLERANCE * 3
        while True:
            counts = self._master.relax(goal, self.frontier, deadline)
            self._master.drop_slack(counts)
            assumed = self._risk.of(self._model.losses(counts))
            self._replay.share(counts)
            if rounding:
                self._model.round_at(counts)
            if self._guarantee and len(rows := self._guarantee.known_failures(counts)):
                self._master.require(rows)
            elif self._risk.of(self._model.losses(counts)) < assumed + enough:
                return counts

    def _close(self, goal: Goal) -> None:
        while not self._settled(goal):
            if self.best and math.isinf(self._deadline.remaining_s) and not self._exact:
                patience_s = max(_PATIENCE_S, 3 * (time.monotonic() - self._started))
                self._deadline = Deadline(patience_s, self._stop)
            relaxed = self._relax(goal, self._deadline, rounding=True)
            self._report()
            if self._settled(goal):
                return
            if self._promising(counts := self._propose(relaxed, goal), goal):
                self._judge(counts, goal, self._deadline)
            elif not self._branch(goal, relaxed):
                return

    def _branch(self, goal: Goal, relaxed: Floats) -> bool:
        """Run the integer master on the cuts that matter nearby. Tell whether to go on."""
        model = self._model
        anchors = [*self._anchors, *([self.best.counts] if self.best else [])]
        cuts = np.unique(np.concatenate([model.near(relaxed, 0.5), *map(model.tightest, anchors)]))
        most = self._worth_finding(goal)
        outcome = self._master.solve_whole(goal, cuts, most, self._policy.solver, self._deadline)
        if math.isfinite(bound := min(outcome.bound, most)):
            if goal.seeks_cost:
                self.frontier.add_corner(bound, goal.allowed_risk + NOISE)
            else:
                self.frontier.add_budget(goal.budget, bound)
        self._report()
        self._deadline.check()
        if not outcome.solutions:
            return False
        found = outcome.solutions[-1]
        fresh = not any((found == anchor).all() for anchor in self._anchors)
        self._anchors += outcome.solutions
        self._replay.share(found)
        for counts in (self._improve(found, goal, self._deadline), found):
            if self._promising(counts, goal):
                self._judge(counts, goal, self._deadline)
                return True
        return fresh and outcome.proven

    def _improve(self, counts: Floats, goal: Goal, deadline: Deadline) -> Floats:
        """Search locally, and again if the shared cuts think less of the result."""
        while True:
            moves = Moves(self._catalogue, self._model, self._risk, self._master.required, counts)
            counts = moves.improve(counts, goal, deadline)
            cuts = len(self._model.case)
            self._replay.share(counts)
            if len(self._model.case) == cuts or deadline.passed:
                return counts

    def _promising(self, counts: Floats, goal: Goal) -> bool:
        if self._judged.get(counts.tobytes(), True) is None:
            return False
        value = goal.value(self._catalogue.price(counts), self._risk.of(self._model.losses(counts)))
        judged = self._judged.get(counts.tobytes())
        return self._beats(goal.value(judged.cost, judged.risk) if judged else value, goal)

    def _judge(self, counts: Floats, goal: Goal, deadline: Deadline) -> None:
        """Find what whole counts really do, and keep them if they are the best yet."""
        key = counts.tobytes()
        if key not in self._judged:
            if self._guarantee and len(rows := self._guarantee.failures(counts, deadline)):
                self._master.require(rows)
                self._judged[key] = None
            else:
                losses = self._replay.losses(counts, self._cases, deadline)
                self._replay.share(counts)
                self._judged[key] = self._candidate(counts, losses)
        if (judged := self._judged[key]) and self._beats(
            goal.value(judged.cost, judged.risk), goal
        ):
            self.best = judged
            self._report()

    def _candidate(self, counts: Floats, losses: Floats | None) -> Candidate:
        risk = 1.0 if losses is None else self._risk.of(losses)
        return Candidate(counts, self._catalogue.price(counts), risk, losses)

    def _beats(self, value: float, goal: Goal) -> bool:
        if self.best is None:
            return value < math.inf
        if goal.seeks_cost:
            return value < self.best.cost - self._catalogue.cost_step / 2
        margin = RISK_TOLERANCE if self.best is self._active else RISK_TOLERANCE / 20
        return value < self.best.risk - (NOISE if self._exact else margin)

    def _worth_finding(self, goal: Goal) -> float:
        """Return the value that a bound must reach to end the search."""
        if self.best is None:
            return math.inf
        gap = self._policy.gap
        if goal.seeks_cost:
            step = self._catalogue.cost_step
            share = gap if self._exact else max(gap, COST_TOLERANCE)
            return self.best.cost - (math.floor(share * self.best.cost / step) + 0.5) * step
        tolerance = EXACT / 2 if self._exact else RISK_TOLERANCE
        return self.best.risk - max(gap * (1 - self.best.risk), tolerance)

    def _settled(self, goal: Goal) -> bool:
        if goal.seeks_cost:
            return self.frontier.least_cost(goal.allowed_risk) >= self._worth_finding(goal)
        return self.frontier.least_risk(goal.budget) >= self._worth_finding(goal)

    def _last_resort(self, goal: Goal) -> Candidate:
        """Out of time with no plan: try the latest counts, or else give some that cannot fail."""
        grace = self._deadline.at_least(_GRACE_S)
        least = self._guarantee.counts if self._guarantee else self._catalogue.floor
        if goal.seeks_cost:
            counts = np.ceil(np.maximum(self._latest, least))
        else:
            counts = self._improve(self._latest, goal, grace.share(0.2))
        with contextlib.suppress(OutOfTime):
            self._judge(counts, goal, grace)
            while not self.best and goal.seeks_cost:
                counts = np.ceil(counts * 1.1 + 1e-6)
                self._judge(counts, goal, grace)
            if not self.best:
                self._judge(least, goal, grace)
        if self.best:
            return self.best
        if goal.seeks_cost:
            ample = np.maximum(self._replay.ample_counts(self._cases), least)
            return self._candidate(ample, self._model.floor)
        return self._candidate(least if self._guarantee else counts, None)
