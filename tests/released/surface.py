"""What users can depend on, read off the installed version. `python -m tests.released.surface` prints it to store."""

import inspect
import json
import re
import tempfile
from pathlib import Path

import xlrel
from tests.books import BEAM, ask, command, write, write_stored
from xlrel.formula.functions import FUNCTIONS as EXCEL_FUNCTIONS
from xlrel.sheet.functions import FUNCTIONS

COMMANDS = ("", "run", "verify", "new", "doctor", "addin", "addin install", "addin remove", "addin build")
SAMPLE = [9.1, 10.4, 11.2, 8.7, 10.0, 9.6, 12.1, 10.8, 9.9, 10.3, 8.2, 11.5]
CELLS = {"A1": BEAM, "F1": "=C2*1.25*C3-C4/2", "F2": "=8000-C4", "H1": [[value] for value in SAMPLE]}
_OPTIONS = {
    "FORM": ["threshold=500", "correlation=normal", "correlation=pearson", "tolerance=1e-8", "max_iterations=50",
             "time=60", "warnings=allow", "warnings=error",
             *(f"solver={name}" for name in ("auto", "hlrf", "gradient", "mhlrf", "sqp"))],
    "BETA": ["method=form", "method=sorm", "method=fosm", "method=auto", "method=check", "method=importance"],
    "MC": [f"threshold=2500, samples=50000, seed=3, cov=0.1, method={name}"
           for name in ("crude", "mc", "lhs", "latin hypercube", "importance", "subset")],
}  # fmt: skip
CALLS = [
    *(f"=RELIAB_{name}(F1,A1:D4)" for name in ("BETA", "PF", "FORM", "DESIGNPOINT", "FOSM", "SORM", "CHECK")),
    *(f'=RELIAB_{name}(F1,A1:D4,{{"fs","d",0.3}},"{text}")' for name, texts in _OPTIONS.items() for text in texts),
    *(f"=RELIAB_{name}(H1:H12)" for name in ("STATS", "HIST", "FIT", "EXTRAPOLATE")),
    *(f'=RELIAB_SYSTEM(F1:F2,A1:D4,,"system={text}")' for text in ("series", "parallel", "series(1, parallel(1, 2))")),
    *(f'=RELIAB_RQ(10,1,5,1,"{form}")' for form in ("normal", "lognormal", "lognormal-approx")),
    '=RELIAB_HISTORY(F1,A1:D4,,"solver=hlrf")',
    '=RELIAB_SAMPLE(F1,A1:D4,,"samples=3")',
    '=RELIAB_SWEEP("Q",{4000;5000},F1,A1:D4)',
    '=RELIAB_DESIGN("Q.sd",3.8,F1,A1:D4)',
    '=RELIAB_VAR("gumbel",10,2,"Q",0,30)',
    "=RELIAB_SERIES(0.1,0.2)",
    "=RELIAB_PARALLEL(0.1,0.2)",
    "=RELIAB_TOBETA(0.001)",
    "=RELIAB_TOPF(3)",
    "=RELIAB_PERIOD(4.2,1,50)",
    '=RELIAB_TARGET("moderate","B",50)',
    '=RELIAB_GIVEN("fs*1.25*d-3000",F1,A1:D4,,"threshold=1500")',
    '=RELIAB_LIFE(,3,"Q",F1,A1:D4,,"threshold=1500")',
    '=RELIAB_PRIOR("steel yield",355)',
    '=RELIAB_CODE("EN 1990","RC2",50)',
    "=RELIAB_CHARACTERISTIC(H1:H12)",
    '=RELIAB_FIELD({"a";"b";"c"},{0;1;3},2)',
    "=RELIAB_AVERAGING(10,2)",
    "=RELIAB_INPUTS(F1)",
    "=RELIAB_VARIABLES(A1:D4)",
]


def _parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _attributes(value):
    return sorted(name for name in dir(value) if not name.startswith("_"))


def python_names():
    found = {}
    for name in xlrel.__all__:
        value = getattr(xlrel, name)
        bases = [base.__name__ for base in value.__mro__[1:]] if inspect.isclass(value) else []
        found[name] = {"parameters": _parameters(value), "bases": bases}
    return found


def python_objects():
    """The attributes of what the public functions and classes return."""
    problem = xlrel.Problem("R-S", R=xlrel.Normal(10, 3), S=xlrel.Normal(5, 4))
    objects = {name: getattr(xlrel, name)(problem) for name in ("form", "sorm", "fosm", "check", "sample")}
    objects |= {name: getattr(xlrel, name)(SAMPLE) for name in ("stats", "histogram", "extrapolate")}
    objects |= {
        "Problem": problem,
        "distribution": problem.variables["R"],
        "monte_carlo": xlrel.monte_carlo(problem, samples=1000),
        "system": xlrel.system([problem]),
        "design": xlrel.design(problem, "R", 2),
        "fit": xlrel.fit(SAMPLE, "normal")[0],
    }
    return {name: _attributes(value) for name, value in objects.items()}


def worksheet_functions():
    return {name: [[a.name, a.optional, a.repeats] for a in found.arguments] for name, found in FUNCTIONS.items()}


def table_of(call):
    return [[value if type(value) is float else str(value) for value in row] for row in ask(call, CELLS).rows]


def flags():
    """Each flag with the value that it takes, as the usage line shows them."""
    usages = {words: command(*words.split(), "--help")[1].partition("\n\n")[0] for words in COMMANDS}
    return {words: re.findall(r"\[(--[^\]]+)\]", " ".join(usage.split())) for words, usage in usages.items()}


def excel_functions():
    return {"names": sorted(EXCEL_FUNCTIONS)}


def json_keys():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        book = write(folder / "book.xlsx", CELLS | {"J1": CALLS[0]})
        (folder / "cases.csv").write_text("member,Q\nB1,4000\n", "utf-8")
        run = json.loads(command("run", book, "--json", "--cases", folder / "cases.csv")[1])
        verify = json.loads(command("verify", write_stored(folder / "stale.xlsx", {"A1": ("=1+1", 3)}), "--json")[1])
    found = {"run": run, "result": run["results"][0], "verify": verify, "differ": verify["differ"][0]}
    return {name: sorted(value) for name, value in found.items()}


if __name__ == "__main__":
    parts = {
        part.__name__: part()
        for part in (python_names, python_objects, worksheet_functions, excel_functions, flags, json_keys)
    }
    parts["tables"] = {call: table_of(call) for call in CALLS}
    # One entry a line, so that a release's changes show in a diff.
    blocks = (
        f' "{name}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in part.items()) + "\n }"
        for name, part in parts.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
