"""Run the benchmarks and print a Markdown table. Exit with 1 if a target is missed."""

import argparse
import importlib
import os
import pkgutil
import platform
from pathlib import Path

PREFIX = "bench_"


def main() -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [m.name.removeprefix(PREFIX) for m in modules if m.name.startswith(PREFIX)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)}; all by default")
    chosen = parser.parse_args().names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | measured | target | met |\n|---|---|---|---|", flush=True)
    missed = False
    for name in chosen:
        for result in importlib.import_module(f"benchmarks.{PREFIX}{name}").run():
            verdict = {True: "yes", False: "**no**", None: ""}[result.met]
            print(
                f"| {result.work} | {result.measured} | {result.target} | {verdict} |", flush=True
            )
            missed |= result.met is False
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
