import argparse
import platform
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openturns

import xlrel
from benchmarks import accuracy, parts, refusals, search, speed, templates
from xlrel.methods.sampling.blocks import cores

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Prints Markdown tables.")
    choices = ("speed", "templates", "refusals", "accuracy", "search", "parts")
    parser.add_argument("part", nargs="?", choices=choices, help="only this part; `parts` runs only when it is named")
    parser.add_argument("--seeds", type=int, default=20, help="how many seeds the accuracy part tries")
    parser.add_argument("--problems", type=int, default=1000, help="how many problems each generator makes")
    parser.add_argument("--first", type=int, default=100_000, help="the seed of the first of those")
    args = parser.parse_args()
    warnings.simplefilter("ignore", xlrel.ReliabilityWarning)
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
    if args.part == "parts":
        parts.report(args.first, args.problems)
