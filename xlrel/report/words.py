"""Numbers, symbols and words as engineers write them."""

import math
import re

from markupsafe import Markup, escape

from xlrel.batch.output.console import printable

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_FROM, _PLAIN_TO = 1e-3, 1e7
_SUBSCRIPT = re.compile(r"\bP_f\b")
# In a message these are symbols, but not within a name, an option or "a beta variable".
_IN_A_MESSAGE = (
    (re.compile(r"(?<![\w.=-])pf(?![\w=])"), "P_f"),
    (re.compile(r"(?<![\w.=-])beta(?![\w=]| variable| dist)"), "β"),
)

METHODS = {
    "RELIAB_FORM": "First-order method (FORM)",
    "RELIAB_DESIGNPOINT": "Design point by FORM",
    "RELIAB_SORM": "Second-order method (SORM)",
    "RELIAB_FOSM": "Mean-value method (FOSM)",
    "RELIAB_CHECK": "Check by simulation",
    "RELIAB_MC": "Monte Carlo simulation",
    "RELIAB_SYSTEM": "System of failure modes",
    "RELIAB_GIVEN": "Given what was survived",
    "RELIAB_LIFE": "Year by year",
    "RELIAB_BETA": "Reliability index",
    "RELIAB_PF": "Probability of failure",
    "RELIAB_RQ": "Resistance and load, in closed form",
    "RELIAB_EXTRAPOLATE": "Extrapolated from a sample",
    "RELIAB_HISTORY": "Iterations of FORM",
    "RELIAB_SWEEP": "Against a parameter",
    "RELIAB_DESIGN": "Value that meets a target",
    "RELIAB_SAMPLE": "Simulated values",
}
_LABELS = {
    "beta": "β", "pf": "P_f", "pf_low": "P_f, lower 95% bound", "pf_high": "P_f, upper 95% bound",
    "beta_low": "β, lower 95% bound", "beta_high": "β, upper 95% bound", "form_beta": "β by FORM",
    "form_pf": "P_f by FORM", "breitung_pf": "P_f by Breitung", "hohenbichler_pf": "P_f by Hohenbichler",
    "tvedt_pf": "P_f by Tvedt", "ditlevsen_low": "Ditlevsen's lower bound", "ditlevsen_high": "Ditlevsen's upper bound",
    "cov": "CoV", "sd": "Standard deviation", "evaluations": "Evaluations of g", "design_points": "Design points found",
    "design_point": "Design value x*", "alpha": "α", "importance": "α²", "dbeta_dmean": "∂β/∂μ", "dbeta_dsd": "∂β/∂σ",
    "partial_factor": "Partial factor γ", "u": "u", "g": "g", "regions": "Failure regions",
    "undefined": "Points where g is undefined", "verdict": "Compared with FORM", "governing": "Governing mode",
    "share": "Share of failures", "r_squared": "R²", "normality_p": "p of normality", "chi2": "χ²",
    "chi2_dof": "Degrees of freedom", "chi2_p": "p of χ²", "ks": "Kolmogorov-Smirnov D", "ks_p": "p of D",
    "annual_beta": "Annual β", "annual_pf": "Annual P_f", "prior_beta": "β without that knowledge",
    "prior_pf": "P_f without that knowledge", "survival": "Chance of surviving it, beforehand",
}  # fmt: skip


def label(row_label: object) -> str:
    text = str(row_label)
    return _LABELS.get(text) or text[:1].upper() + text[1:].replace("_", " ")


def number(value: object, digits: int = 5) -> str:
    """Format any cell's value, number or not."""
    if isinstance(value, bool) or not isinstance(value, float | int):
        return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)
    if not math.isfinite(value):
        return "–"
    if value and not _PLAIN_FROM <= abs(value) < _PLAIN_TO:
        return _with_power(value, digits)
    text = f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0.0:.{digits}g}"
    return text.replace("-", "−")


def fixed(value: object, decimals: int = 3) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        return "–"
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def probability(value: object) -> str:
    return _with_power(value, 3) if isinstance(value, float) and 0 < value < 0.01 else number(value, 3)


def _with_power(value: float, digits: int) -> str:
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):g}".replace("-", "−") + "×10" + str(int(power)).translate(_RAISED)


def said(text: object) -> Markup:
    """One of xlrel's own texts, with its symbols set. It is escaped first, since it may quote the workbook."""
    plain = printable(text)
    for pattern, symbol in _IN_A_MESSAGE:
        plain = pattern.sub(symbol, plain)
    return Markup(_SUBSCRIPT.sub("P<sub>f</sub>", str(escape(plain))))
