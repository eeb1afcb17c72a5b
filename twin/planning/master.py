"""The master problem over module counts: a warm relaxation, and the integer program itself."""

import numpy as np
import pulp

from connectors.arrays import Floats
from twin.planning.catalogue import Catalogue
from twin.planning.deadline import Deadline
from twin.planning.integer import IntegerSolve
from twin.planning.linear import INFINITY, new_program, solve

_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class Master:
    """Least cost subject to the rows found so far."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._count = len(catalogue)
        self._columns = np.arange(self._count, dtype=np.int32)
        self._unbounded = np.full(self._count, INFINITY)
        self._cost_unit = float(catalogue.cost.max()) or 1.0
        self.rows = np.zeros((0, self._count + 1))
        self._highs = new_program()
        costs = catalogue.cost / self._cost_unit
        self._highs.addCols(self._count, costs, catalogue.floor, self._unbounded, 0, [], [], [])

    def add(self, rows: Floats) -> None:
        rows = np.array(list({row.round(9).tobytes(): row for row in rows}.values()))
        if not len(rows):
            return
        self.rows = np.vstack([self.rows, rows])
        which, columns = np.nonzero(rows[:, :-1])
        starts = np.searchsorted(which, np.arange(len(rows))).astype(np.int32)
        self._highs.addRows(
            len(rows),
            rows[:, -1].copy(),
            np.full(len(rows), INFINITY),
            len(columns),
            starts,
            columns.astype(np.int32),
            rows[which, columns],
        )

    def drop_slack(self, counts: Floats, slack: float) -> None:
        """Drop the rows that these counts pass by more than `slack`."""
        loose = np.einsum("rc,c->r", self.rows[:, :-1], counts) - self.rows[:, -1] > slack
        self._highs.deleteRows(int(loose.sum()), np.flatnonzero(loose).astype(np.int32))
        self.rows = self.rows[~loose]

    def relax(self, floor: Floats, deadline: Deadline) -> Floats:
        """Return the cheapest fractional counts at or above `floor`."""
        self._highs.changeColsBounds(self._count, self._columns, floor, self._unbounded)
        return np.array(solve(self._highs, deadline).col_value).clip(floor)

    def start_integer(
        self, most: float, solver: str, deadline: Deadline, **options
    ) -> IntegerSolve:
        """Start to look for the cheapest whole counts that cost no more than `most`."""
        problem = pulp.LpProblem("master")
        counts = [
            problem.add_variable(f"y{column:05}", floor, cat=pulp.LpInteger)
            for column, floor in enumerate(self._catalogue.floor.tolist())
        ]
        cost = pulp.LpAffineExpression(zip(counts, self._catalogue.cost.tolist(), strict=True))
        problem += cost
        problem += cost <= most
        for *coefficients, need in self.rows.tolist():
            terms = ((y, a) for y, a in zip(counts, coefficients, strict=True) if a)
            problem += pulp.LpAffineExpression(terms) >= need
        return IntegerSolve(problem, counts, solver, deadline, _OPTIONS | options)
