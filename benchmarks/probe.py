"""Times one piece of work, and prints its seconds. It imports all of xlrel first, so that start-up is left out."""

import contextlib
import gc
import importlib
import io
import itertools
import pkgutil
import sys
import time
from collections.abc import Callable

import numpy as np

import xlrel
from xlrel.cli import main

_LOADED_LATE = ("openpyxl", "scipy.optimize", "scipy.linalg", "scipy.special", "scipy.stats", "scipy.integrate")


def command(*args: str) -> Callable[[], object]:
    def work() -> None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as complaint:
            status = main(list(args))
        if status:
            raise RuntimeError(f"xlrel {args[0]} ended with status {status}: {complaint.getvalue()}")

    return work


def correlated_form(count: str) -> Callable[[], object]:
    """A sum of variables of six kinds, no two alike, with every pair correlated."""
    size = int(count)
    kinds = itertools.cycle((xlrel.Normal, xlrel.Lognormal, xlrel.Gumbel, xlrel.Weibull, xlrel.Gamma, xlrel.Uniform))
    place = np.arange(size)
    correlation = 0.1 + 0.5 * np.exp(-abs(place[:, None] - place) / 10)
    np.fill_diagonal(correlation, 1)
    sds = 1 + place / size
    capacity = 10 * size + 3 * np.sqrt(sds @ correlation @ sds)
    margin = f"{capacity:.0f}-" + "-".join(f"v_{index}" for index in place)

    def work() -> object:
        variables = {f"v_{index}": next(kinds)(mean=10, sd=sd) for index, sd in enumerate(sds)}
        return xlrel.form(xlrel.Problem(margin, variables, correlation=correlation))

    return work


if __name__ == "__main__":
    modules = (module.name for module in pkgutil.walk_packages(xlrel.__path__, "xlrel."))
    for name in (*_LOADED_LATE, *(name for name in modules if not name.endswith("__main__"))):
        importlib.import_module(name)
    jobs: dict[str, Callable[..., Callable[[], object]]] = {"xlrel": command, "form": correlated_form}
    timed = jobs[sys.argv[1]](*sys.argv[2:])
    gc.collect()
    started = time.perf_counter()
    timed()
    print(time.perf_counter() - started)
