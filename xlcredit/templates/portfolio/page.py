"""What the pack's pages share: twelve columns on one upright page, tables, and gaps that never read as zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xlcredit.templates.kit import Book, Ref, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import formatted
from xlcredit.templates.portfolio.figures import Result

COLUMNS, COLUMN_PIXELS = 12, 79
GAP = '"–"'
MONEY, CHANGE, ERROR = "#,##0.0", "+#,##0.0;−#,##0.0;0.0", '"± "#,##0.00;;"exact"'
SMALL = styles.NOTE | {"font_size": 9, "valign": "top"}
_CHARACTERS_A_ROW = 165


def figure(cell: object, per: object = "unit") -> F:
    return F(f"IF(ISNUMBER({cell}),IFERROR({cell}/{per},{GAP}),{GAP})")


def derived(formula: str) -> F:
    """Arithmetic on cells that may show a gap."""
    return F(f"IFERROR({formula},{GAP})")


def in_words(amount: object) -> str:
    """Of a cell that is in the pack's unit already."""
    return f'IF(currency="","",currency&" ")&FIXED({amount},1)&IF(multiple="",""," "&multiple)'


def percent(share: object, digits: int = 1) -> str:
    return f'FIXED(100*{share},{digits})&"%"'


def clipped(text: object, length: int) -> str:
    """No spreadsheet makes a merged cell taller for its text, so what would be sliced says where the rest is."""
    return f'IF(LEN({text})>{length},LEFT({text},{length - 30})&"… (see the Check sheet)",{text})'


def new_page(book: Book, name: str, title: str | F, summary: str) -> Sheet:
    sheet = Sheet(name, book.names, [(COLUMN_PIXELS - 5) / 7] * COLUMNS, one_page=True)
    sheet.summary = summary
    book.sheets.append(sheet)
    sheet.band(title, styles.TITLE)
    sheet.band(F("dateline"), styles.PROSE | {"bg_color": "#E4EBF3", "indent": 1})
    sheet.portrait = True
    return sheet


def note(sheet: Sheet, text: str, *results: Result, rows: int = 2) -> None:
    """Small print from formula text, which gives way to the reason why one of `results` is missing."""
    for result in results[::-1]:
        text = f'IF({result.trouble}<>"",{clipped(result.trouble, rows * _CHARACTERS_A_ROW)},{text})'
    cell = sheet.put(sheet.reserve(rows, COLUMNS, gap=0), F(text), SMALL)
    for word in ("Stopped", "Warning"):
        sheet.highlight(cell[0, 0], word, styles.ALERT)


def quote(text: str) -> str:
    """As formula text, in pieces that are short enough for Excel."""
    return "&".join(f'"{text[start : start + 250]}"' for start in range(0, len(text), 250))


@dataclass(frozen=True)
class Grid:
    """A table whose rows are filled one by one, so that a cell can refer to its neighbours."""

    sheet: Sheet
    body: Ref
    starts: Sequence[int]
    formats: Sequence[str | None]

    def cell(self, row: int, column: int) -> Ref:
        return self.body[row, self.starts[column]]

    def column(self, column: int, rows: slice = slice(None)) -> Ref:
        return self.body[rows, self.starts[column]]

    def fill(
        self, row: int, cells: Sequence[Any], *, total: bool = False, amounts: str = MONEY, ruled: bool = True
    ) -> None:
        """`amounts` replaces the format of the columns of money."""
        for place, (cell, number_format) in enumerate(zip(cells, self.formats, strict=True)):
            if amounts != MONEY and number_format in (MONEY, CHANGE):
                number_format = amounts if number_format == MONEY or ";" in amounts else f"+{amounts};−{amounts};0"
            style = styles.CELL | (styles.NOTE if number_format == ERROR else {})
            style = formatted(style, number_format) | styles.SHRUNK
            style |= ({"bold": True, "bg_color": "#F0F4F9"} if total else {}) | ({} if ruled else {"bottom": 0})
            self.sheet.put(self.body[row, self.starts[place] : self.starts[place + 1]], cell, style)


def grid(sheet: Sheet, columns: Sequence[tuple[Any, int, str | None]], rows: int, at: str = "below") -> Grid:
    """Each column is its header, the number of the page's columns that it takes, and its format."""
    starts = [sum(span for _, span, _ in columns[:place]) for place in range(len(columns) + 1)]
    area = sheet.reserve(rows + 1, starts[-1], at, gap=0)
    for place, (header, span, number_format) in enumerate(columns):
        # Two short words would fill a narrow column, and run into the next header.
        header = header.replace(" ", "\n") if span == 1 and header.count(" ") == 1 else header
        style = formatted(styles.HEADER | {"font_size": 10}, number_format)
        sheet.put(area[0, starts[place] : starts[place + 1]], header, style)
    return Grid(sheet, area[1:], starts, [number_format for _, _, number_format in columns])


def next_row(sheet: Sheet, gap: int = 0) -> str:
    return f"A{sheet.origin('below', gap)[0] + 1}"


def plotted(cell: object) -> F:
    return F(f"IF(ISNUMBER({cell}),{cell},0)")
