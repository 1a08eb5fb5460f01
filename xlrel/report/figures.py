"""The report's charts, as data URLs. A browser runs nothing in an SVG that it shows as an image."""

import base64
import warnings
from collections.abc import Mapping, Sequence
from io import BytesIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from xlrel.batch.judgement import Judgement
from xlrel.batch.output.console import printable
from xlrel.graph.ops import Array
from xlrel.methods.form import FormResult, Iteration
from xlrel.model.distributions.base import Distribution

_BLUE, _RED, _ORANGE, _GREY, _PALE_RED = "#1f4e79", "#b01818", "#c55a11", "#7a8794", "#f7dcd9"
_SMALL, _WIDE = (3.7, 3.0), (7.4, 2.9)  # inches
_GRID = 71
_REACH, _BEYOND = 2.5, 1.3  # in u: about the median, and past the design point
_MOST_NAMED_CASES = 40
_LONGEST_NAME = 24
_COLOURS = {Judgement.BELOW_TARGET: _RED, Judgement.WARNING: _ORANGE, Judgement.ERROR: _ORANGE}


def _axes(across: str, up: str, size: tuple[float, float] = _SMALL) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_xlabel(across, fontsize=9, parse_math=False)
    axes.set_ylabel(up, fontsize=9, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(useOffset=False)
    return figure, axes


def _data_url(figure: Figure) -> str:
    picture = BytesIO()
    # Text stays text, so the browser finds a font for any script. The salt makes the same chart the same bytes.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "xlrel"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()


def _short(text: str) -> str:
    text = "".join(character for character in printable(text) if character.isprintable())
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def convergence(history: Sequence[Iteration]) -> str:
    figure, axes = _axes("iteration", "β")
    axes.plot([iteration.beta for iteration in history], "o-", color=_BLUE, markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _data_url(figure)


def margin_histogram(values: Array, threshold: float) -> str | None:
    defined = values[np.abs(values) < 1e150]
    low, high = np.quantile(defined, [0.001, 0.999]) if defined.size else (0.0, 0.0)
    if not high - low > 1e-9 * abs(high):
        return None
    figure, axes = _axes("g", "points")
    counts, edges = np.histogram(defined, 50, (low, high))
    axes.stairs(counts, edges, fill=True, color=_BLUE)
    axes.axvline(threshold, color=_RED)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    return _data_url(figure)


def limit_state(form: FormResult, units: Mapping[str, str]) -> tuple[str, str] | None:
    """The picture and its caption: the plane of the two most important variables, through the design point."""
    space, problem = form.solution.single_space, form.solution.problem
    names = sorted(space.names, key=lambda name: -form.importance[name])[:2]
    if len(names) < 2:
        return None
    images = form.solution.by_name(form.solution.coordinates.z)
    variables, point = [problem.variables[name] for name in names], [form.design_point[name] for name in names]
    x, y = np.meshgrid(*(_span(problem.variables[name], images[name]) for name in names))
    inputs = space.x(form.solution.point.u[:, None])
    inputs = {name: float(np.ravel(value)[0]) for name, value in inputs.items()}
    inputs |= {names[0]: x.ravel(), names[1]: y.ravel()}
    g = space.structure.program.values(inputs, x.size)[0].reshape(x.shape)
    across, up = (_short(name) + (f" ({_short(units[name])})" if units.get(name) else "") for name in names)
    figure, axes = _axes(across, up)
    _draw_regions(axes, x, y, g)
    first, second = variables[0].to_u(x), variables[1].to_u(y)
    rho = problem.correlation.between(*names)
    with np.errstate(all="ignore"):
        distance = np.sqrt((first**2 - 2 * rho * first * second + second**2) / (1 - rho**2))
    rings = np.arange(1, max(np.ceil(abs(form.beta)), 2) + 1)[:8]
    axes.contour(x, y, np.ma.masked_invalid(distance), rings, colors=_GREY, linewidths=0.5)
    axes.plot(*(variable.mean for variable in variables), "o", color=_BLUE, markersize=5, label="means")
    axes.plot(*point, "D", color=_RED, markeredgecolor="white", markersize=7, label="design point")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    figure.legend(loc="outside upper center", ncols=2, fontsize=8, frameon=False)
    held = ", with the other variables at their design values" if len(space.names) > 2 else ""
    undefined = " In the grey part g is undefined." if np.isnan(g).any() else ""
    caption = f"The limit state{held}. The red side fails.{undefined} The rings are 1 apart in standard normal space."
    return _data_url(figure), caption


def _span(variable: Distribution, design: float) -> Array:
    low, high = variable.from_u([min(-_REACH, design - _BEYOND), max(_REACH, design + _BEYOND)])
    room = 0.49 if variable.is_discrete else 0.0  # so that each whole number has its band
    return np.linspace(low - room, high + room, _GRID)


def _draw_regions(axes: Axes, x: Array, y: Array, g: Array) -> None:
    defined = np.ma.masked_invalid(g)
    if np.isnan(g).any():
        axes.contourf(x, y, np.isnan(g).astype(float), [0.5, 1.5], colors="#e3e6e9")
    if defined.count() and defined.min() < 0:
        axes.contourf(x, y, defined, [defined.min(), 0.0], colors=_PALE_RED)
        if defined.max() > 0:
            axes.contour(x, y, defined, [0.0], colors=_RED, linewidths=1.5)


def cases(results: Sequence[tuple[str, float | None, Judgement]], target: float | None) -> str | None:
    """Each case has its name, its beta and its judgement."""
    known = [(place, beta, judgement) for place, (_, beta, judgement) in enumerate(results, 1) if beta is not None]
    if not known:
        return None
    is_named = len(results) <= _MOST_NAMED_CASES
    figure, axes = _axes("" if is_named else "case, in the file's order", "β", _WIDE)
    places, betas, judgements = zip(*known, strict=True)
    colours = [_COLOURS.get(judgement, _BLUE) for judgement in judgements]
    if is_named:
        axes.bar(places, betas, width=0.6, color=colours)
        names = [_short(name) for name, _, _ in results]
        is_crowded = sum(len(name) + 2 for name in names) > 90
        slant = 45 if is_crowded else 0
        axes.set_xticks(
            range(1, len(names) + 1), names, parse_math=False, rotation=slant, ha="right" if slant else "center"
        )
    else:
        axes.scatter(places, betas, s=7, c=colours, linewidths=0, rasterized=len(places) > 1000)
    if missing := [place for place, (_, beta, _) in enumerate(results, 1) if beta is None]:
        axes.plot(missing, [min(0.0, *betas)] * len(missing), "x", color=_RED, clip_on=False, label="no result")
    if target is not None:
        axes.axhline(target, color="black", linewidth=1, linestyle="--", label=f"target {target:g}")
    if missing or target is not None:
        figure.legend(loc="outside upper right", ncols=2, fontsize=8, frameon=False)
    return _data_url(figure)
