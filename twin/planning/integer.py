"""Hand an integer program to any solver that PuLP finds, and get control back on time."""

import math
import threading
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from connectors.arrays import Floats
from connectors.errors import InputError
from twin.errors import TwinError
from twin.planning.deadline import Deadline

# How long a solver may overrun before it is left to finish on its own.
_GRACE_S = 1.0
_POLL_S = 0.05


@dataclass(frozen=True)
class Outcome:
    """Solutions, the best last, and a lower bound, which is infinite if there can be none."""

    solutions: list[Floats]
    bound: float
    proven: bool


def find_solver(name: str) -> str:
    """Return PuLP's spelling of an installed solver's name."""
    if name.casefold() == "highs":
        return "HiGHS"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        installed: list[str] = pulp.listSolvers(onlyAvailable=True)
    for known in installed:
        if known.casefold() == name.casefold():
            return known
    raise InputError(
        f"PuLP finds no solver named {name!r}",
        field="solver",
        remedy=f"Install it, or use one of: {', '.join(installed)}.",
    )


class IntegerSolve:
    """One minimisation, running in a thread from the moment it is made.

    `options` are HiGHS options, which other solvers do without.
    """

    def __init__(
        self,
        problem: pulp.LpProblem,
        variables: Sequence[pulp.LpVariable],
        solver: str,
        deadline: Deadline,
        options: Mapping[str, bool | int | float | str] | None = None,
    ) -> None:
        self._problem, self._variables, self._deadline = problem, variables, deadline
        self._found: list[Floats] = []
        self._bound = -math.inf
        self._cancelled = False
        self._future: Future[Outcome] = Future()
        engine = self._engine(find_solver(solver), options or {})
        threading.Thread(target=self._run, args=(engine,), daemon=True).start()

    def outcome(self) -> Outcome:
        """Wait for the end of the solve or for the deadline, whichever comes first."""
        try:
            while not self._deadline.passed and not self._future.done():
                wait([self._future], timeout=_POLL_S)
        finally:
            self.cancel()
        if self._future.done():
            return self._future.result()
        return Outcome(list(self._found), self._bound, proven=False)

    def cancel(self) -> None:
        self._cancelled = True
        wait([self._future], timeout=_GRACE_S)

    def _engine(self, name: str, options: Mapping[str, object]) -> pulp.LpSolver:
        remaining_s = self._deadline.remaining_s
        limit_s = max(remaining_s, 0.01) if math.isfinite(remaining_s) else None
        if name != "HiGHS":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)
                whole_s = limit_s and max(int(limit_s), 1)
                return pulp.getSolver(name, msg=False, timeLimit=whole_s, gapRel=0)
        kinds = highspy.cb.HighsCallbackType
        return pulp.HiGHS(
            msg=False,
            timeLimit=limit_s,
            gapRel=0,
            threads=1,
            callbackTuple=(self._watch, None),
            callbacksToActivate=[kinds.kCallbackMipInterrupt, kinds.kCallbackMipImprovingSolution],
            **options,
        )

    def _watch(self, kind: int, _message: str, report: Any, reply: Any, _data: None) -> None:
        if kind == highspy.cb.HighsCallbackType.kCallbackMipImprovingSolution.value:
            columns = np.array(report.mip_solution)
            self._found.append(columns[[variable.index for variable in self._variables]])
        else:
            self._bound = report.mip_dual_bound
            reply.user_interrupt = self._cancelled

    def _run(self, engine: pulp.LpSolver) -> None:
        try:
            self._problem.solve(engine)
            self._future.set_result(self._read(engine))
        except Exception as error:
            self._future.set_exception(TwinError(f"the solver {engine.name} failed: {error!r}"))

    def _read(self, engine: pulp.LpSolver) -> Outcome:
        problem = self._problem
        if isinstance(engine, pulp.HiGHS):
            self._bound = problem.solverModel.getInfo().mip_dual_bound
        elif self._deadline.remaining_s < 1 and problem.sol_status != pulp.LpSolutionOptimal:
            # Some solvers say "infeasible" when they merely ran out of time.
            problem.status = pulp.LpStatusNotSolved
        if problem.status == pulp.LpStatusInfeasible:
            return Outcome([], math.inf, proven=True)
        if problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            self._found.append(np.array([v.varValue or 0.0 for v in self._variables]))
        # PuLP's `status` says optimal even after a time limit; `sol_status` does not.
        proven = problem.sol_status == pulp.LpSolutionOptimal
        return Outcome(self._found, problem.objective.value() if proven else self._bound, proven)
