"""A sheet that holds a pasted tape, however long, and how to tell the sample on it from a user's own."""

from typing import Any

from xlcredit.templates.kit import Book, Ref, Sheet
from xlcredit.templates.kit.styles import GENERAL

_HEIGHTS, _WIDTHS = (1000, 5000, 20_000, 60_000, 200_000, 1_048_576), (16, 32, 100, 16_384)


def _whole(sheet: str) -> str:
    return f"{sheet}!$1:$1048576"


class _AllThatIsPasted(Ref):
    """A name for the smallest of a few rectangles from A1 that holds every filled cell of its sheet.

    A fixed range would cut a long tape short, or else send a million empty rows with every call. It refers to the
    whole sheet alone, so that deleting or inserting rows cannot break it.
    """

    def __str__(self) -> str:
        whole = _whole(self.sheet)

        def box(rows: object, columns: object) -> str:
            return f"INDEX({whole},1,1):INDEX({whole},{rows},{columns})"

        def smallest(boxes: dict[int, str], largest: int) -> str:
            tests = "".join(f"IF(COUNTA({each})=COUNTA({whole}),{size}," for size, each in boxes.items())
            return f"{tests}{largest}{')' * len(boxes)}"

        rows = smallest({size: box(size, _WIDTHS[-1]) for size in _HEIGHTS[:-1]}, _HEIGHTS[-1])
        columns = smallest({size: box(_HEIGHTS[-1], size) for size in _WIDTHS[:-1]}, _WIDTHS[-1])
        return box(rows, columns)


class _ByName(Ref):
    """So that a change anywhere on the sheet counts as a change of input."""

    def __str__(self) -> str:
        return self.sheet.lower()


class WholeColumn(Ref):
    """A name for a column by its place, which deleting columns cannot break."""

    def __str__(self) -> str:
        return f"INDEX({_whole(self.sheet)},0,{self.column + 1})"


def tape_sheet(book: Book, loans: list[list[Any]], name: str = "Tape") -> Sheet:
    """Its cells are named as the sheet is, in lower case."""
    # No title, so that a tape pasted at A1 keeps its row numbers. No number formats, which would not fit its columns.
    sheet = Sheet(name, book.names, (10, 11, 16, 13, 9, 10), one_page=False)
    sheet.summary = "Your loans, from cell A1, with a header row. The whole sheet is read, however long the tape."
    book.sheets.append(sheet)
    header, *rows = loans
    formats = {
        heading: None if isinstance(cell, str) else GENERAL for heading, cell in zip(header, rows[0], strict=True)
    }
    sheet.data(name.lower(), formats, rows, len(rows))
    height, width = (
        min(size for size in sizes if size >= n) for sizes, n in ((_HEIGHTS, len(loans)), (_WIDTHS, len(header)))
    )
    book.names[name.lower()] = _AllThatIsPasted(name, 0, 0, height, width)
    sheet.paste_areas = [_ByName(name, 0, 0, height, width)]
    return sheet
