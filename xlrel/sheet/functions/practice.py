"""Code values, values from tests, and soil that varies."""

from xlrel.core import limits
from xlrel.core.errors import ModelError
from xlrel.formula.values import Constant, ErrorValue
from xlrel.practice import codes, fields, priors, samples
from xlrel.sheet.answers import Answer, Rows
from xlrel.sheet.functions.conversions import for_each_cell
from xlrel.sheet.functions.declaration import Argument, Request, Shape, declare
from xlrel.sheet.tables.arguments import Block, Transposed, shown
from xlrel.sheet.tables.number_text import looks_numeric

_QUANTITIES_HEADER = ("quantity", "distribution", "mean", "spread", "source")
_SCALE = Argument("scale", "The scale of fluctuation, in the same unit")
_KERNEL = Argument("kernel", "exponential (if left out) or gaussian", optional=True)


@declare(
    "A default variable from the JCSS Probabilistic Model Code",
    [
        Argument("quantity", 'Such as "steel yield". Leave out to list them all', optional=True),
        Argument("nominal", "Its nominal value or grade", optional=True),
    ],
    Shape.BLOCK,
    len(_QUANTITIES_HEADER),
    "one row for a variables table: distribution, mean, sd, source. sd is #N/A where the code gives only a range, "
    f"which the source then states. With no argument, the header {', '.join(_QUANTITIES_HEADER)} and a row for each",
)
def reliab_prior(request: Request) -> Answer:
    quantity, nominal = request.blocks
    if quantity.given is None and nominal.given is None:
        return request.reply([_QUANTITIES_HEADER, *priors.quantities()])
    try:
        found = priors.prior(quantity.single().text(), _nominal(nominal.single()))
    except ModelError as error:  # still one row, with the cause where the source would be
        refusal: Rows = [[*[ErrorValue.VALUE] * 3, f"error: {error}"]]
        return Answer(request.function.name, refusal, str(error), statuses=refusal[0][-1:])
    return request.reply(
        [(found.distribution, found.mean, ErrorValue.NA if found.sd is None else found.sd, found.source)]
    )


def _nominal(block: Block) -> float | str | None:
    if type(value := block.at(0, 0)) is str and value[0].isalpha():
        return value
    return None if block.given is None else block.number()


@declare(
    "A code's target beta",
    [
        Argument("code", "EN 1990, JCSS or ASCE 7"),
        Argument("class", "Such as RC2, RC2 serviceability, moderate B, serviceability low, or II"),
        Argument(
            "years", "A reference period that the code prints. Leave out only if it prints just one", optional=True
        ),
    ],
)
def reliab_code(request: Request) -> Answer:
    name, class_, years = (block.single() for block in request.blocks)
    written = shown(class_.at(0, 0)) if type(class_.at(0, 0)) is float else class_.text()
    return request.reply([[codes.code(name.text(), written, years.optional_number(0, 0))]])


@declare(
    "A characteristic or design value from a few tests, allowing for how few they are",
    [
        Argument("sample", "The results. Empty cells and a heading are passed over"),
        Argument("fractile", "The probability below the value; 0.05 if left out", optional=True),
        Argument("distribution", "normal (if left out) or lognormal", optional=True),
        Argument("cov", "The coefficient of variation, if it is known beforehand", optional=True),
    ],
)
def reliab_characteristic(request: Request) -> Answer:
    values, fractile, kind, cov = request.blocks
    first_row = [values.at(*place) for place in values.places if place[0] == values.places[0][0]]
    if values.height > 1 and sum(type(value) is str and not looks_numeric(value) for value in first_row) > 1:
        raise ModelError("sample has several headed columns; give the one with the results, or leave out the headings")
    found = samples.characteristic(
        values.numbers(),
        0.05 if fractile.is_empty else fractile.single().number(),
        "normal" if kind.is_empty else kind.single().text(),
        None if cov.is_empty else cov.single().number(),
    )
    return request.reply([[found]])


@declare(
    "The correlation of a property between places",
    [
        Argument("names", "The variables, one for each place"),
        Argument("positions", "Their coordinates, in one to three columns"),
        _SCALE._replace(help=f"{_SCALE.help}; or one for each coordinate"),
        _KERNEL,
    ],
    Shape.BLOCK,
    limits.FIELD_POINTS + 1,
    "a correlation matrix that is headed by the names",
    is_square=True,
)
def reliab_field(request: Request) -> Answer:
    names, positions, scale, kernel = request.blocks
    if names.height == 1 and names.width > 1:
        names, positions = Transposed(names), Transposed(positions)
    if names.width != 1 or positions.height != names.height or positions.width > 3:
        raise ModelError("names must be one column, and positions one to three columns of the same height")
    rows = [row for row in sorted({*names.columns_by_row, *positions.columns_by_row}) if _row(positions, row)]
    rows += [row for row in names.columns_by_row if row not in rows and names.at(row, 0) is not None]
    if rows and _row(positions, rows[0]) and not any(map(looks_numeric, _row(positions, rows[0]))):
        rows = rows[1:]  # a header
    listed = [names.text(row, 0) for row in rows]
    points = [[positions.number(row, column) for column in range(positions.width)] for row in rows]
    kind = "exponential" if kernel.is_empty else kernel.single().text()
    matrix = fields.field_matrix(listed, points, scale.numbers(), kind)
    return request.reply([["ρ", *listed], *([name, *row] for name, row in zip(listed, matrix.tolist(), strict=True))])


def _row(block: Block, row: int) -> list[Constant]:
    return [value for column in range(block.width) if (value := block.at(row, column)) is not None]


@declare(
    "The factor on sd for a property that acts through its average over a length",
    [Argument("length", "The length that it is averaged over"), _SCALE, _KERNEL],
)
def reliab_averaging(request: Request) -> Answer:
    return for_each_cell(request, fields.averaging, texts=("kernel",))
