"""Linear programs that are changed a little and solved again from their last basis."""

import highspy

from twin.errors import TwinError
from twin.planning.deadline import Deadline

INFINITY = highspy.kHighsInf

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 0,  # dual after new bounds or rows, primal after new columns
    "simplex_scale_strategy": 0,  # callers scale their rows
    "simplex_dual_edge_weight_strategy": 1,  # Devex weights cost nothing to restart
    "simplex_iteration_limit": 5000,  # between looks at the deadline
}


def new_program() -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def solve(highs: highspy.Highs, deadline: Deadline) -> highspy.HighsSolution:
    """Solve a program that is known to have an optimum."""
    restarted = False
    while True:
        deadline.check()
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return highs.getSolution()
        if status != highspy.HighsModelStatus.kIterationLimit:
            if restarted:
                raise TwinError(f"a linear program failed: {highs.modelStatusToString(status)}")
            highs.clearSolver()  # a basis that has gone bad is the usual cause
            restarted = True
