"""The template workbooks that come with xlrel."""

from pathlib import Path

from xlrel.core.errors import FileError, quoted, suggestion

TEMPLATES = {
    "starter": "a short sheet to overwrite with your own problem, with correlation and a check of FORM",
    "shear-beam": "shear of an I-beam by Excel's Solver, and the same answer from one RELIAB_FORM",
    "mathcad-beam": "a beam in bending, top to bottom with named quantities: code checks, Monte Carlo, target beta",
    "steel-components": "bar, column, beam and connection: three FORM solvers, sweeps, design for beta = 3",
    "floor-girder": "deflection and moment of a girder: samples, histograms, fits and closed forms",
    "portal-frame": "a frame solved in the sheet: member and system reliability, and a place for your own runs",
    "slope": "Bishop's method on a slip circle, with a solved row for its factor of safety, and soil that varies",
    "concrete-section": "bending by strain compatibility, with a solved row for the neutral axis and a verdict",
    "existing-beam": "a corroded steel beam: strength from coupons, a proof load, and beta year by year",
}

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package, and a checkout beside their builders.
_FOLDERS = (_PACKAGE / "workbooks", _PACKAGE.parent / "workbooks")


def template_path(name: str) -> Path:
    """The installed file, to be read or copied but not changed. `name` may end in .xlsx."""
    key = name.lower().removesuffix(".xlsx")
    if key not in TEMPLATES:
        advice = suggestion(key, TEMPLATES) or f"; use {', '.join(TEMPLATES)}"
        raise FileError(f"there is no template {quoted(name)}{advice}")
    for folder in _FOLDERS:
        if (path := folder / f"{key}.xlsx").is_file():
            return path
    raise FileError(f"the template {key} is missing from this installation; install xlrel again")
