"""The p-covering family: the fewest groups of p links such that every state contains K of them.

This is formulation (8) of the paper, in which a state counts only the groups that it contains.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pulp

from connectors.arrays import Bools, Floats
from connectors.errors import InputError
from twin.errors import TwinError
from twin.planning.deadline import Deadline
from twin.planning.integer import IntegerSolve

MOST_MEMBERSHIPS = 3_000_000
NOT_MINIMAL = "The search for the covering family was stopped early: a smaller family may exist."

Group = tuple[int, ...]

_OPTIONS = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}


@dataclass(frozen=True)
class Covering:
    """Groups of link ids, the most often seen first, with the hours in which each was degraded.

    `minimal` is false if a limit stopped the search: the family covers, but a smaller one may too.
    """

    groups: tuple[tuple[str, ...], ...]
    hours: tuple[float, ...]
    minimal: bool


def covering_family(
    link_ids: Sequence[str],
    degraded: Bools,
    hours: Floats,
    p: int,
    k: int,
    *,
    solver: str = "HiGHS",
    deadline: Deadline | None = None,
) -> Covering:
    """Cover the states that are the rows of `degraded`, preferring groups seen for most hours.

    A state with fewer than K groups in it needs them all. One with fewer than p links becomes a
    group of its own, unless another group contains it.
    """
    # In the order of their ids, so that the order of the columns cannot break a tie.
    order = sorted(range(len(link_ids)), key=lambda link: link_ids[link])
    history = _History(degraded[:, order], hours)
    groups, minimal = _choose(history, p, k, solver, deadline or Deadline())
    for state in reversed(history.states):
        if 0 < len(state) < p and not any(set(state) <= set(group) for group in groups):
            groups.append(state)
    ranked = sorted(zip(groups, history.hours_of(groups), strict=True), key=lambda g: (-g[1], g[0]))
    return Covering(
        groups=tuple(tuple(link_ids[i] for i in sorted(order[j] for j in g)) for g, _ in ranked),
        hours=tuple(seen for _, seen in ranked),
        minimal=minimal,
    )


class _History:
    """The distinct states, smallest first. Sets of states are bit masks over that list."""

    def __init__(self, degraded: Bools, hours: Floats) -> None:
        spent: dict[Group, float] = {}
        for row, duration in zip(degraded, hours.tolist(), strict=True):
            state = tuple(row.nonzero()[0].tolist())
            spent[state] = spent.get(state, 0.0) + duration
        self.states = sorted(spent, key=lambda state: (len(state), state))
        self._hours = np.array([spent[state] for state in self.states])
        self._with_link = [0] * degraded.shape[1]
        for position, state in enumerate(self.states):
            for link in state:
                self._with_link[link] |= 1 << position

    def containing(self, links: Group) -> int:
        mask = -1
        for link in links:
            mask &= self._with_link[link]
        return mask

    def members(self, mask: int) -> Bools:
        packed = np.frombuffer(mask.to_bytes(len(self.states) // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=len(self.states), bitorder="little").view(bool)

    def hours_of(self, groups: Sequence[Group]) -> list[float]:
        masks = (self.members(self.containing(group)) for group in groups)
        return [round(float(self._hours[members].sum()), 6) for members in masks]

    def groups_in(self, groups: Sequence[Group]) -> list[int]:
        """Count, for each state, how many of these groups it contains."""
        counts = np.zeros(len(self.states), dtype=np.int64)
        for group in groups:
            counts += self.members(self.containing(group))
        return counts.tolist()


def _choose(
    history: _History, p: int, k: int, solver: str, deadline: Deadline
) -> tuple[list[Group], bool]:
    """Solve for the small states, then add whichever larger ones are still not covered."""
    forced: set[Group] = set()
    wanted, implied = [], 0
    for position, state in enumerate(history.states):
        if len(state) >= p and not implied >> position & 1:
            if math.comb(len(state), p) <= k:
                forced.update(itertools.combinations(state, p))
            else:
                wanted.append(position)
            if math.comb(len(state), p) >= k:
                implied |= history.containing(state)
    fixed = sorted(forced)
    given = history.groups_in(fixed)
    needs: dict[int, int] = {}
    chosen: list[Group] = []
    while True:
        met = history.groups_in(chosen)
        if not (short := [s for s in wanted if given[s] + met[s] < k]):
            return fixed + chosen, True
        # The first large state is covered on the way more often than not, and costs most to model.
        largest = max(len(history.states[short[0]]) * 2, 12)
        needs |= {s: k - given[s] for s in short if len(history.states[s]) <= largest}
        chosen, proven = _solve(history, needs, p, forced, solver, deadline)
        if not proven:
            return _complete(history, fixed + chosen, wanted, p, k), False


def _solve(
    history: _History,
    needs: dict[int, int],
    p: int,
    forced: set[Group],
    solver: str,
    deadline: Deadline,
) -> tuple[list[Group], bool]:
    if sum(math.comb(len(history.states[s]), p) for s in needs) > MOST_MEMBERSHIPS:
        raise InputError(
            f"the states hold more than {MOST_MEMBERSHIPS:,} groups of {p} links",
            field="p",
            remedy="Choose a smaller p.",
        )
    states_of: dict[Group, list[int]] = {}
    for s in needs:
        for group in itertools.combinations(history.states[s], p):
            states_of.setdefault(group, []).append(s)
    candidates = sorted(states_of.keys() - forced)
    if deadline.passed:
        return [], False
    hours = dict(zip(candidates, history.hours_of(candidates), strict=True))
    # Of groups that serve the very same states, only the K seen most can be of use.
    rivals: Counter[Group] = Counter()
    kept, k = [], max(needs.values())
    for group in sorted(candidates, key=lambda group: -hours[group]):
        rivals[served := tuple(states_of[group])] += 1
        if rivals[served] <= k:
            kept.append(group)

    problem = pulp.LpProblem("covering")
    picks = [problem.add_variable(f"x{i:07}", cat=pulp.LpBinary) for i in range(len(kept))]
    # One group fewer outweighs any difference in hours.
    size_weight = sum(hours[group] for group in kept[: sum(needs.values())]) + 1
    weights = [size_weight - hours[group] for group in kept]
    problem += pulp.LpAffineExpression(zip(picks, weights, strict=True))
    terms: dict[int, list[tuple[pulp.LpVariable, int]]] = {s: [] for s in needs}
    for group, pick in zip(kept, picks, strict=True):
        for s in states_of[group]:
            terms[s].append((pick, 1))
    for s, need in needs.items():
        problem += pulp.LpAffineExpression(terms[s]) >= need
    outcome = IntegerSolve(problem, picks, solver, deadline, _OPTIONS).outcome()
    if outcome.proven and not outcome.solutions:
        raise TwinError(f"the solver {solver} found no covering family, though one exists")
    picked = np.flatnonzero(outcome.solutions[-1] > 0.5) if outcome.solutions else []
    return [kept[i] for i in picked], outcome.proven


def _complete(
    history: _History, groups: list[Group], wanted: list[int], p: int, k: int
) -> list[Group]:
    """Cover what is left without a solver, from the links that are degraded most often."""
    met = np.array(history.groups_in(groups))
    for s in wanted:
        links = sorted(history.states[s], key=lambda link: -history.containing((link,)).bit_count())
        options = (tuple(sorted(group)) for group in itertools.combinations(links, p))
        while met[s] < k:
            if (group := next(options)) not in groups:
                groups.append(group)
                met += history.members(history.containing(group))
    return groups
