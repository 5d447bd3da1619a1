"""What a builder describes: named cells, table columns, charts and claims."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from xlcredit import functions
from xlcredit.parameters import Choice, Parameter
from xlcredit.templates.kit.refs import Formula, Ref
from xlcredit.templates.kit.styles import GENERAL


def declared(function: str, name: str) -> Parameter:
    """An argument or option of a worksheet function, so that its cell is validated by the function's own rule."""
    declaration = functions.lookup(function)
    return next(each for each in (*declaration.inputs, *declaration.options) if each.name == name)


def worded(rule: Parameter, *labels: str) -> Choice:
    """A choice whose drop-down list has these spellings, which the function accepts, in place of its code names."""
    assert isinstance(rule, Choice)
    meanings = [rule.parse(label) for label in labels]
    default = labels[meanings.index(rule.default)] if rule.default in meanings else rule.default
    return Choice(rule.name, rule.help, default, choices=labels)


def steps(first: float, last: float, count: int) -> list[float]:
    """Evenly spaced values with no rounding noise in their last digits."""
    return [round(first + (last - first) * index / (count - 1), 12) for index in range(count)]


@dataclass(frozen=True)
class Input:
    """A named cell for the user to change. Its validation, name, note and value default to those of `rule`."""

    rule: Parameter
    label: str
    value: Any = ...
    format: str = GENERAL
    _: KW_ONLY
    name: str | None = None
    note: str | None = None


@dataclass(frozen=True)
class Output:
    """A named cell that a formula fills."""

    name: str
    label: str
    formula: Formula
    format: str = GENERAL
    note: str = ""


@dataclass(frozen=True)
class Column:
    """`cells` is a list of values and formulas, or one Formula for every row.

    In a formula, [key] is this row's cell in the column of that key, [key-1] the cell above it, [key:] that whole
    column and [#] the row's number, from 1. In an array formula that fills the column, [key] is the whole column.
    `format` is one for all rows or one for each; None marks text. With a `rule`, the cells are validated inputs.
    """

    header: str | Formula
    cells: Sequence[Any] | Formula
    format: str | Sequence[str | None] | None = None
    rule: Parameter | None = None


@dataclass(frozen=True)
class Block:
    """Where a table was placed. block[key] is the cells of one column, under its header."""

    header: Ref
    body: Ref
    keys: tuple[str, ...]

    def __getitem__(self, key: str) -> Ref:
        return self.body[:, self.keys.index(key)]

    @property
    def whole(self) -> Ref:
        return Ref(self.body.sheet, self.header.row, self.body.column, self.body.rows + 1, self.body.columns)

    def series(self, x: str, *keys: str, **looks: Any) -> list["ChartSeries"]:
        """Columns to chart against the column `x`, named by their headers."""
        return [ChartSeries(self.header[0, self.keys.index(key)], self[x], self[key], **looks) for key in keys]


@dataclass(frozen=True)
class ChartSeries:
    """With no `style`, it is drawn as its chart's kind. A line in a column chart is drawn over the columns.

    A `hidden` series lifts the others of a stacked chart into a waterfall, or stretches a chart's axes; its
    labels start where the bars before it end. `reported` marks a value that a paper gives. `labels` is a number format.
    """

    name: str | Ref
    x: Ref
    y: Ref
    style: Literal["line", "dashed", "marked", "points", "dots", "hidden", "reported"] | None = None
    colour: str | None = None
    labels: str | None = None
    in_legend: bool = True


@dataclass(frozen=True)
class Axis:
    title: str
    format: str = GENERAL
    low: float | None = None
    high: float | None = None
    log: bool = False
    step: float | None = None


@dataclass(frozen=True)
class Chart:
    """A `scatter` has a numeric x axis and joins its points, unless a series says otherwise; the rest have categories.

    In a `bar` chart the categories, `x`, run down the side. `gap` is the space between columns, in percent.
    """

    kind: Literal["scatter", "line", "column", "stacked", "bar", "stacked_bar"]
    title: str
    x: Axis
    y: Axis
    series: Sequence[ChartSeries]
    gap: int = 50


@dataclass(frozen=True)
class Claim:
    """What a paper says, to be tested against our figure. `ours` and `se` are formula text; no `se` means exact.

    `equals` holds within `tolerance` plus noise. `about` holds within noise, and roughly holds within `tolerance` more.
    `above` and `below` say on which side of the paper's figure ours must be.

    `claimed` is the figure as the paper gives it, such as "6 to 7%"; `paper` may be a yardstick of our own, and shows
    as claimed only under `about`. `measure` says what `ours` is. A claim is not judged if its inputs are not
    `published`, or while the formula `only_if` is false.
    """

    where: str
    says: str
    relation: Literal["equals", "about", "above", "below"]
    paper: float | Formula
    ours: str
    se: str | None = None
    _: KW_ONLY
    tolerance: float = 0.0
    format: str = "0.000"
    reason: str | Formula = ""
    claimed: str | None = None
    measure: str = ""
    published: bool = True
    only_if: str = ""
