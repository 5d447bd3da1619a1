"""Sheets that hold a long list: a pasted tape, or a function's table with a row for each loan or deal."""

import itertools
from collections.abc import Mapping
from typing import Any

from xlcredit.templates.common.tapes import tape_sheet
from xlcredit.templates.kit import Block, Book, Ref, Sheet, styles

_PRINTED_LOANS = 30
_LEAST_WIDTH = 8
_INITIALS = {"id", "pd", "lgd", "ccf", "sd", "eir"}


def print_first_rows(sheet: Sheet, body: Ref, rows: int) -> None:
    """The rest would print as dozens of pages, or as empty ones. The page says where it stops."""

    def finish(_: Any, worksheet: Any) -> None:
        worksheet.print_area(0, 0, body.row + rows - 1, body.right)
        worksheet.set_header(
            f"&R&8Only the first {rows} rows print. For more, change the print area.", {"margin": 0.25}
        )

    sheet.finishers.append(finish)


def unrule(sheet: Sheet, body: Ref, *, wrap: bool = True) -> None:
    """Rules under a list's spare rows would look like missing figures."""
    for cell in itertools.product(range(body.row, body.bottom + 1), range(body.column, body.right + 1)):
        sheet.styles[cell] = sheet.styles[cell] | {"bottom": 0, "text_wrap": wrap}


def pasted_tape(book: Book, loans: list[list[Any]]) -> None:
    """The sheet Tape, which is read to its end and prints as one page."""
    header, *rows = loans
    loans = [[_in_words(name) for name in header], *rows]
    sheet = tape_sheet(book, loans)
    lengths = (max(len(str(cell)) for cell in column) for column in zip(*loans, strict=True))
    sheet.widths = [max(length + 3, _LEAST_WIDTH) for length in lengths]
    print_first_rows(sheet, Ref(sheet.name, 1, 0, len(loans) - 1, len(loans[0])), _PRINTED_LOANS)


def _in_words(name: str) -> str:
    words = " ".join(word.upper() if word in _INITIALS else word for word in name.split("_"))
    return words[0].upper() + words[1:]


def listing(
    sheet: Sheet, call: str, columns: Mapping[str, tuple[str, str | None]], rows: int, *, cut: bool = True
) -> tuple[Block, Ref]:
    """The first `rows` of a function's table under headings in words, and the cell with its error or warning.

    `columns` has the heading and the format of each of the table's columns. The function's own header row is hidden.
    Without `cut`, a longer table is an error.
    """
    line, headings = sheet.reserve(3, len(columns), gap=0), sheet.reserve(1, len(columns), gap=0)
    for place, (heading, number_format) in enumerate(columns.values()):
        sheet.put(headings[0, place], heading, styles.formatted(styles.HEADER, number_format))
    formats = {key: number_format for key, (_, number_format) in columns.items()}
    table = sheet.result(
        call, formats, rows, at=f"A{headings.row + 2}", padded=True, cut=cut, blank_undefined=True, notice=line
    )
    sheet.frozen_rows = headings.row + 1
    sheet.finishers.append(lambda _, worksheet: worksheet.set_row(table.header.row, options={"hidden": True}))
    # A spreadsheet would measure each of thousands of wrapped rows on opening.
    unrule(sheet, table.body, wrap=False)
    return table, line[0, 0]
