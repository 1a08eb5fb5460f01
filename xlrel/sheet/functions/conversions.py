"""Closed forms, conversions, and the marker of a random cell."""

from collections.abc import Callable
from typing import Any

from xlrel.core import limits
from xlrel.core.errors import ModelError, XlrelError, attempt
from xlrel.practice import closed_forms
from xlrel.sheet.answers import Answer, error_value
from xlrel.sheet.functions.declaration import Argument, Request, declare
from xlrel.sheet.study.input_cells import marked_variable

_PARTS = [Argument("pfs", "Probabilities of failure: numbers, cells or ranges", repeats=True)]
_BETA = Argument("beta", "A reliability index")


def for_each_cell(request: Request, function: Callable[..., float], texts: tuple[str, ...] = ()) -> Answer:
    """Ranges in place of single values give a range of results, as in Excel's own functions."""
    optional = {argument.name for argument in request.function.arguments if argument.optional}
    blocks = [block for block in request.blocks if not (block.name in optional and block.is_empty)]
    height, width = max(block.height for block in blocks), max(block.width for block in blocks)
    if any(block.height not in (1, height) or block.width not in (1, width) for block in blocks):
        raise ModelError("the ranges differ in size")
    if height * width > limits.RETURNED_CELLS // 10:
        raise ModelError(f"give at most {limits.RETURNED_CELLS // 10:,} cells")

    def at(row: int, column: int) -> float:
        places = [(row % block.height, column % block.width) for block in blocks]
        pairs = zip(blocks, places, strict=True)
        return function(
            *(block.text(*place).lower() if block.name in texts else block.number(*place) for block, place in pairs)
        )

    results = [[attempt(at, row, column) for column in range(width)] for row in range(height)]
    answer = request.reply([[error_value(x) if isinstance(x, XlrelError) else x for x in row] for row in results])
    answer.error = next((str(x) for row in results for x in row if isinstance(x, XlrelError)), None)
    return answer


def _probabilities(request: Request) -> list[float]:
    found: list[Any] = []
    for block in request.blocks:
        if block.given is not None:
            found += [block.number()] if block.is_single else block.numbers()
    return found


@declare(
    "Marks its cell as a random variable, and shows the mean",
    [
        Argument("distribution", "normal, lognormal, gumbel, weibull, uniform and so on"),
        Argument("mean", "The variable's mean"),
        Argument("sd", "Its standard deviation"),
        Argument("name", "Its name in results; the cell's address if left out", optional=True),
        Argument("min", "A lower bound", optional=True),
        Argument("max", "An upper bound", optional=True),
    ],
)
def reliab_var(request: Request) -> Answer:
    return request.reply([[marked_variable(request.blocks).distribution.mean]])


@declare(
    "Beta of an independent resistance R and load Q, in closed form",
    [
        Argument("mean_r", "The resistance's mean"),
        Argument("sd_r", "The resistance's standard deviation"),
        Argument("mean_q", "The load's mean"),
        Argument("sd_q", "The load's standard deviation"),
        Argument("form", "normal (if left out), lognormal or lognormal-approx", optional=True),
    ],
)
def reliab_rq(request: Request) -> Answer:
    answer = for_each_cell(request, closed_forms.rq, texts=("form",))
    answer.beta = min((beta for row in answer.rows for beta in row if type(beta) is float), default=None)
    return answer


@declare("The probability that any of several independent parts fails", _PARTS)
def reliab_series(request: Request) -> Answer:
    return request.reply([[closed_forms.series(*_probabilities(request))]])


@declare("The probability that all of several independent parts fail", _PARTS)
def reliab_parallel(request: Request) -> Answer:
    return request.reply([[closed_forms.parallel(*_probabilities(request))]])


@declare("The reliability index of a probability of failure", [Argument("pf", "A probability of failure")])
def reliab_tobeta(request: Request) -> Answer:
    return for_each_cell(request, closed_forms.to_beta)


@declare("The probability of failure of a reliability index", [_BETA])
def reliab_topf(request: Request) -> Answer:
    return for_each_cell(request, closed_forms.to_pf)


@declare(
    "Beta for another reference period, when failures in different years are independent",
    [_BETA, Argument("from_years", "The period that beta is for"), Argument("to_years", "The period wanted")],
)
def reliab_period(request: Request) -> Answer:
    return for_each_cell(request, closed_forms.period)


@declare(
    "The JCSS target beta for an ultimate limit state",
    [
        Argument("consequence", "Of failure: minor (or modest), moderate, or large (or great)"),
        Argument(
            "cost", "The relative cost of more safety: large (great, A), normal (moderate, B) or small (modest, C)"
        ),
        Argument("years", "The reference period; 1 if left out", optional=True),
    ],
)
def reliab_target(request: Request) -> Answer:
    return for_each_cell(request, closed_forms.target, texts=("consequence", "cost"))
