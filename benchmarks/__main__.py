import argparse
import platform
import tempfile
from pathlib import Path

import numpy as np
import openturns

from benchmarks import accuracy, refusals, search, speed, templates
from xlrel.methods.sampling.blocks import cores

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Prints Markdown tables.")
    parser.add_argument(
        "part", nargs="?", choices=("speed", "templates", "refusals", "accuracy", "search"), help="only this part"
    )
    parser.add_argument("--seeds", type=int, default=20, help="how many seeds the accuracy part tries")
    parser.add_argument("--problems", type=int, default=1000, help="how many problems the search part generates")
    parser.add_argument("--first", type=int, default=100_000, help="the seed of the first of those")
    args = parser.parse_args()
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, OpenTURNS {openturns.__version__}"
    print(f"{platform.system()} {platform.machine()}, {cores()} cores, {versions}\n")
    for part, report in (("speed", speed.report), ("templates", templates.report), ("refusals", refusals.report)):
        if args.part in (None, part):
            with tempfile.TemporaryDirectory() as folder:
                report(Path(folder))
    if args.part in (None, "accuracy"):
        accuracy.report(args.seeds)
    if args.part in (None, "search"):
        search.report(args.first, args.problems)
