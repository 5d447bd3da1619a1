"""The layout kit. A builder describes sheets, tables and charts; the kit places them, computes them and writes them."""

from xlcredit.templates.kit import styles
from xlcredit.templates.kit.book import Book
from xlcredit.templates.kit.calls import as_it_is, lacks_add_in, pairs, reason_for, warning_of, with_options
from xlcredit.templates.kit.parts import (
    Axis,
    Block,
    Chart,
    ChartSeries,
    Claim,
    Column,
    Input,
    Output,
    declared,
    steps,
    worded,
)
from xlcredit.templates.kit.refs import Formula, Ref
from xlcredit.templates.kit.sheet import Sheet

__all__ = [
    "Axis",
    "Block",
    "Book",
    "Chart",
    "ChartSeries",
    "Claim",
    "Column",
    "Formula",
    "Input",
    "Output",
    "Ref",
    "Sheet",
    "as_it_is",
    "declared",
    "lacks_add_in",
    "pairs",
    "reason_for",
    "steps",
    "styles",
    "warning_of",
    "with_options",
    "worded",
]
