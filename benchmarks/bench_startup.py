"""How quickly the command answers when asked for help."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.result import Result
from twin.cli.main import COMMANDS

TARGET_S = 0.3


def _median_s(words: list[str]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "twin", *words], capture_output=True, check=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def run() -> Iterator[Result]:
    calls = [["--version"], ["--help"], *([name, "--help"] for name in COMMANDS)]
    slowest_s = max(map(_median_s, calls))
    work = "`--version` and every `--help`, the slowest median of 5"
    yield Result(work, f"{slowest_s:.2f} s", f"under {TARGET_S} s", slowest_s < TARGET_S)
