"""A cases file: one row a member, one column an input or a label."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from xlrel.batch.cases.rows import is_label_word, is_row_of_units, marked_label, shared_units, totals_in
from xlrel.batch.cases.targets import Target, Targets, UnknownTarget
from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import FileError, ModelError, attempt, quoted
from xlrel.files.table_files import Percentages, Row, contents_of, decimal_mark, usual_mark
from xlrel.formula.values import Constant
from xlrel.sheet.tables.arguments import shown
from xlrel.sheet.tables.number_text import looks_numeric

_ROWS_SEARCHED_FOR_A_HEADER = 30


class Case(NamedTuple):
    label: str | None
    changes: dict[Target, Constant]
    error: str | None = None
    passed_on: Mapping[str, Constant] | None = None  # its entries in the columns that are marked as labels
    diagnostics: tuple[Diagnostic, ...] = ()


class Columns(NamedTuple):
    """The columns by index. The first of `labels` names the case, and those `marked` are copied to the results."""

    inputs: dict[int, Target]
    labels: list[int]
    marked: dict[int, str]


@dataclass(frozen=True)
class CasesFile:
    path: Path
    rows: list[Row]
    delimiter: str | None
    is_encoding_guessed: bool
    percentages: Percentages

    @classmethod
    def read(cls, path: Path) -> "CasesFile":
        found = contents_of(path, "Cases")
        return cls(path, found.rows, found.delimiter, found.is_encoding_guessed, found.percentages)

    def cases(self, targets: Targets, runs_totals: bool = False) -> tuple[list[Case], list[str]]:
        """Read the cases for the workbook of `targets`. Also return notes on the rows that are totals."""
        start = self._header_row(targets)
        header, rows = self.rows[start][1], self.rows[start + 1 :]
        if self.delimiter == "," and len(header) == 1:  # one column, so a comma is a decimal mark
            rows = [(line, [",".join(str(value) for value in row if value is not None)]) for line, row in rows]
        columns = self._columns(header, rows, targets)
        rows = [(line, row + [None] * (len(header) - len(row))) for line, row in rows if row != header]
        if rows and self._take_units(rows[0][1], columns, targets):
            rows = rows[1:]
        mark = self._decimal_mark(rows, columns.inputs)
        totals = totals_in(rows, columns.labels, list(columns.inputs), mark)
        if runs_totals and len(columns.inputs) < 2:  # a lone total load may well be a case
            outcome = "but --min-beta judges it, as it has only one input; if it is no case, delete it"
        else:
            outcome = "and was left out; if it is a case, rename it"
            rows = [(line, row) for line, row in rows if line not in totals.sure]
        notes = [f"{self.path.name}, row {line}, is a total or another summary, {outcome}" for line in totals.sure]
        if not rows:
            raise FileError(f"{self.path} has a header but no cases")
        cases = {line: self._case(line, row, header, columns, mark) for line, row in rows}
        for line in totals.doubtful:
            text = f"{self.path.name}, row {line}, was run as a case but may be a total; rename it, or delete it"
            cases[line] = cases[line]._replace(diagnostics=(Diagnostic(Concern.MAY_BE_TOTAL, text),))
        return list(cases.values()), notes

    def _header_row(self, targets: Targets) -> int:
        for number, (_, row) in enumerate(self.rows[:_ROWS_SEARCHED_FOR_A_HEADER]):
            if any(map(looks_numeric, row)) and sum(value is not None for value in row) > 1 and number:
                break
            if any(type(value) is str and not isinstance(attempt(targets.find, value), UnknownTarget) for value in row):
                return number
        if not self.rows:
            raise FileError(f"{self.path} is empty")
        widest = max(
            (row for _, row in self.rows[:3]), key=lambda row: sum(type(v) is str and not looks_numeric(v) for v in row)
        )
        last = next(value for value in reversed(widest) if value is not None)
        raise FileError(f"{self.path} has no header row that can be used: {attempt(targets.find, str(last))}")

    def _columns(self, header: list[Constant], rows: list[Row], targets: Targets) -> Columns:
        columns, units = Columns({}, [], {}), shared_units(header)
        first = min(
            next(index for index, value in enumerate(row) if value is not None)
            for row in (header, *(row for _, row in rows))
        )
        for index, heading in enumerate(header):
            if type(heading) is str and (name := marked_label(heading)):
                columns.marked[index] = name
                continue
            target = attempt(targets.find, str(heading), None, units) if heading is not None else None
            if isinstance(target, Target):
                columns.inputs[index] = target
            elif target is not None and not isinstance(target, UnknownTarget):
                raise FileError(f"{self.path}: {target}")
            elif (heading is not None and is_label_word(str(heading))) or (
                index == first and _names_members(heading, [row[index] for _, row in rows if index < len(row)])
            ):
                columns.labels.append(index)
            elif target is not None:
                raise FileError(f"{self.path}: {target}; if it is no input, head it {quoted(f'{heading} (label)', 60)}")
        columns.labels.extend(columns.marked)
        self._check_distinct(columns)
        return columns

    def _check_distinct(self, columns: Columns) -> None:
        places = [target.place for target in columns.inputs.values()]
        if twice := next((place for place in places if places.count(place) > 1), None):
            raise FileError(f"{self.path}: two columns set {twice}")

    def _take_units(self, row: list[Constant], columns: Columns, targets: Targets) -> bool:
        """Whether the row is one of units. Each then counts as a bracket behind its heading."""
        numeric = [index for index, target in columns.inputs.items() if target.is_numeric]
        others = [value for index, value in enumerate(row) if index not in columns.inputs]
        if not is_row_of_units([row[index] for index in numeric], others):
            return False
        for index in numeric:
            if row[index] is not None:
                try:
                    columns.inputs[index] = targets.find(columns.inputs[index].heading, str(row[index]))
                except ModelError as error:
                    raise FileError(f"{self.path}: {error}") from None
        self._check_distinct(columns)
        return True

    def _decimal_mark(self, rows: list[Row], columns: dict[int, Target]) -> str | None:
        entries = ((line, value) for line, row in rows for index, value in enumerate(row) if index in columns)
        texts = ((line, value) for line, value in entries if type(value) is str)
        return decimal_mark(texts, self.path) if self.delimiter else None

    def _case(self, line: int, row: list[Constant], header: list[Constant], columns: Columns, mark: str | None) -> Case:
        label = next(iter(columns.labels), None)
        given = None if label is None else row[label]
        name = f"row {line}" if given is None else given if type(given) is str else shown(given)
        passed_on = {heading: row[index] for index, heading in columns.marked.items()}
        try:
            for index, value in enumerate(row):
                if value is not None and index != label and (index >= len(header) or header[index] is None):
                    is_split = self.delimiter == "," and index >= len(header)
                    advice = "give each column a heading of its own in one row, such as Q and Q.cov"
                    cause = "is a decimal comma splitting a number?" if is_split else advice
                    raise ModelError(f"{shown(value)} has no heading; {cause}")
            changes = {}
            for index, target in columns.inputs.items():
                percent = self.percentages.get((line, index))
                value = target.read(row[index], mark or usual_mark(str(row[index]), self.delimiter), percent)
                changes[target.holding(value)] = value
        except ModelError as error:
            return Case(name, {}, f"{self.path.name}, row {line}: {error}", passed_on)
        return Case(name, changes, None, passed_on)


def _names_members(heading: Constant, values: list[Constant]) -> bool:
    """A first column of words; or an unheaded one, such as the index that pandas writes."""
    return heading is None or not any(map(looks_numeric, values))
