"""Holds up the solving process as it begins to plan, while the file $SOLVER_GATE exists.

Python imports this at start-up from PYTHONPATH. A real solve is too quick or too slow to time a
fault by.
"""

import os
import signal
import sys
import time
from pathlib import Path

if "twin.service.planner.child" in sys.orig_argv:
    from twin.planning import planner

    gate, plan_network = Path(os.environ["SOLVER_GATE"]), planner.plan_network

    def held_up(*arguments, **options):
        if gate.exists():
            gate.with_name(f"held-{os.getpid()}").touch()
            if gate.read_text() == "freeze":
                os.kill(os.getpid(), signal.SIGSTOP)
            while gate.exists():
                time.sleep(0.05)
        return plan_network(*arguments, **options)

    planner.plan_network = held_up
