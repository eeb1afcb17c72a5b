"""A solve in a child process, so that a slow or crashed one never delays a check or a scrape."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from twin.network.model import Network
from twin.planning.plan import Plan
from twin.planning.policy import Policy

# Time beyond the limit for starting up, reading the history and verifying the plan.
GRACE_S = 20.0
NICENESS = 10


@dataclass(frozen=True)
class Job:
    network: Network
    policy: Policy
    store: Path
    history_start: datetime
    min_history_hours: float
    active: Plan | None
    cuts: bytes


@dataclass(frozen=True)
class Bounds:
    lower_bound: float
    cost: float | None


@dataclass(frozen=True)
class Outcome:
    plan: Plan | None
    error: str | None = None
    provisional: bool = False
    cuts: bytes = b""


class Solve:
    """Starts at once. `outcome` is set when the child has ended, in whatever way."""

    def __init__(self, job: Job, time_limit_s: float) -> None:
        self.bounds: Bounds | None = None
        self.outcome: Outcome | None = None
        self._hung = False
        # Other threads fill the network's caches, which would break off pickling. A copy is ours.
        pickled = pickle.dumps(replace(job, network=replace(job.network)))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "twin.service.planner.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, NICENESS)
        self._allowed_s = time_limit_s * 1.1 + GRACE_S
        self._watchdog = threading.Timer(self._allowed_s, self._give_up)
        self._watchdog.daemon = True
        self._watchdog.start()
        self._thread = threading.Thread(target=self._converse, args=(pickled,), daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._kill()
        self._thread.join()

    def _converse(self, job: bytes) -> None:
        process, outcome = self._process, None
        assert process.stdin and process.stdout
        # A child that dies in mid-answer can make unpickling raise anything.
        with contextlib.suppress(Exception), process:
            try:
                process.stdin.write(job)
                process.stdin.flush()
                while isinstance(answer := pickle.load(process.stdout), Bounds):
                    self.bounds = answer
                outcome = answer
            finally:
                self._watchdog.cancel()
                self._kill()
        status = process.wait()
        crash = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        ending = f"did not finish in {self._allowed_s:.0f} s" if self._hung else crash
        self.outcome = outcome or Outcome(None, error=f"the solver {ending}")

    def _give_up(self) -> None:
        self._hung = True
        self._kill()

    def _kill(self) -> None:
        if sys.platform == "win32":
            self._process.kill()
        elif self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
