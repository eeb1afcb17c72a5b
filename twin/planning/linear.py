"""Solve a warm linear program without losing sight of the deadline."""

import highspy

from twin.errors import TwinError
from twin.planning.deadline import Deadline

_ITERATIONS_BETWEEN_LOOKS = 3000


def solve(highs: highspy.Highs, deadline: Deadline) -> highspy.HighsSolution:
    """Solve a program that is known to have an optimum."""
    highs.setOptionValue("simplex_iteration_limit", _ITERATIONS_BETWEEN_LOOKS)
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
