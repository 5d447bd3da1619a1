"""The pack's last pages, for a validator: every setting, hash and accepted warning, and every column and table read."""

from collections.abc import Sequence

from xlcredit.templates.kit import Book, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import formatted
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import STRESS_YEARS, Figures, Result

_CELL = formatted(styles.CELL, None) | styles.SHRUNK | {"font_size": 9}
_PLAIN = _CELL | {"bottom": 0}
_MOST_TABLE_LINES_ON_A_PAGE = 60
_RATES = 12
_FIXED_WIDTH = {"font_name": "Courier New"}


class Lines:
    """The lines of a record that are of some parts, which stand together in it. They are numbered from 1."""

    def __init__(self, figures: Figures, record: Result, *parts: str) -> None:
        self.record, column = record, record["part"]
        among = "+".join(f'({column}="{part}")' for part in parts)
        firsts = ",".join(f'IFERROR(MATCH("{part}",{column},0),{column.rows})' for part in parts)
        self.count = figures.named(f"{parts[0]}_lines", f"IFERROR(SUMPRODUCT(({among})*1),0)")
        self._before = figures.named(f"before_{parts[0]}_lines", f"MIN({firsts})-1")

    def cell(self, number: object, column: str) -> str:
        # Calc computes an empty cell again on opening, which without the add-in would put #NAME? among stored figures.
        return f'IF({number}>{self.count},"",IFERROR(INDEX({self.record[column]},{self._before}+{number}),""))'

    def beyond(self, shown: int) -> str:
        more = '" more lines do not fit here. =PORTFOLIO_RECORD(tape,settings) lists them all."'
        return f'IF({self.count}>{shown},"Warning: "&({self.count}-{shown})&{more},"")'


def draw(book: Book, figures: Figures, sizes: dict[str, int]) -> None:
    """`sizes` has the number of lines to make room for: of settings, warnings, columns and tables."""
    summary = "For a validator: the version, the tapes' hashes, every setting with the seed, and the accepted warnings."
    sheet = page.new_page(book, "Record", "Record of the run", summary)
    _run(sheet, figures)
    sheet.section("Settings in force")
    _two_lists(
        sheet, Lines(figures, figures.record, "setting", "parameter"), ("Setting", "Value", ""), sizes["settings"]
    )
    sheet.section("Warnings")
    own = (
        "The pack also accepts a sector or country add-on that is not measured, a sensitivity that reaches a bound, "
        "and few scenarios in the tail of a stressed year, whose value at risk it does not show. "
        f"A stress takes at most {STRESS_YEARS:,} simulated years."
    )
    warnings, most = Lines(figures, figures.record, "accepted", "warning"), sizes["warnings"]
    none = f'IF(AND(ready=1,{warnings.count}=0),"The run has no warnings. ","")'
    page.note(sheet, f"IF({warnings.count}>{most},{warnings.beyond(most)},{none}&{page.quote(own)})")
    area = sheet.reserve(2 * most, page.COLUMNS, gap=0)
    for number in range(1, most + 1):
        rows, part = area[2 * number - 2 : 2 * number], warnings.cell(number, "part")
        sheet.put(rows[:, 0], F(f'IF({part}="","",IF({part}="warning","Open","Accepted"))'), _PLAIN)
        sheet.put(rows[:, 1:3], F(f'SUBSTITUTE({warnings.cell(number, "key")},"_"," ")'), _PLAIN)
        text = page.clipped(warnings.cell(number, "value"), 240)
        sheet.put(rows[:, 3:], F(text), styles.PROSE | {"font_size": 9})
    sheet.highlight(area[:, 0], "Open", styles.BAD)

    summary = "For a validator: which column was read as what, and every table in force with its hash."
    sheet = page.new_page(book, "Record of inputs", "Record of the run: columns and tables", summary)
    sheet.section(F(f'"Columns read"&IF(ISERROR({figures.setting("mapping")}),", with no confirmed mapping","")'))
    _two_lists(sheet, Lines(figures, figures.record, "column"), ("Read as", "Heading", "Unit"), sizes["columns"])
    sheet.section("Tables in force, each with the SHA-256 hash of its cells")
    tables, area = Lines(figures, figures.record, "table", "cells"), sheet.reserve(sizes["tables"], page.COLUMNS, gap=0)
    for row in range(area.rows):
        item, value, source = (tables.cell(row + 1, key) for key in ("item", "value", "source"))
        text = f'IF({item}="",IF({value}="","","  "&{value}),"▸ "&{item}&", "&{source}&": "&{value})'
        sheet.put(area[row], F(text if row else f'IF({tables.count}=0,"None.",{text})'), _PLAIN | _FIXED_WIDTH)
    sheet.highlight(area[:, 0], "▸", {"bold": True, "font_color": styles.NAVY, "bg_color": "#F0F4F9"})
    page.note(sheet, tables.beyond(area.rows), rows=1)
    sheet.one_page = area.rows <= _MOST_TABLE_LINES_ON_A_PAGE


def _run(sheet: Sheet, figures: Figures) -> None:
    sheet.section("The run")
    summary, last = figures.summary, figures.last_record
    counts = (
        f'FIXED({summary.find("rows")},0)&" facilities of "&FIXED({summary.find("borrowers")},0)&" borrowers, with an '
        f'exposure of "&FIXED({summary.find("ead")},2)'
    )
    skipped = f'IFERROR("; bad rows skipped: "&FIXED({summary.find("rows_skipped")},0),"")'
    first = f'MATCH("fx_rates",{last["key"]},0)'
    lines = [{key: f"INDEX({last[key]},{first}+{row})" for key in ("key", "value")} for row in range(1, _RATES + 1)]
    rates = "&".join(f'IF({each["key"]}="fx_rates",{each["value"]}&";  ","")' for each in lines)
    # Rates that were given as text are a setting, and have no hash.
    given, are_a_table = last.find("fx_rates", among="key"), f'{last.find("fx_rates", "part", "key")}="table"'
    rows = {
        "Version of xlcredit": figures.setting("version"),
        "The tape": f"{counts}&{skipped}",
        "Its hash (SHA-256)": figures.setting("tape_hash"),
        "Last quarter's tape": (
            f'FIXED({figures.last.find("total", "rows")},0)&" facilities"&IFERROR(", at "&'
            f'{last.find("as_of", among="key")},"")'
        ),
        "Its hash": last.find("tape_hash", among="key"),
        "Its exchange rates": f"IF({are_a_table},{rates},{given})",
        "Their hash": f"IF({are_a_table},{given},NA())",
        "The LGD model's calibration": 'calibration_status&IF(calibration_status="Calibrated",": "&calibration,"")',
    }
    area = sheet.reserve(len(rows), page.COLUMNS, gap=0)
    for row, (label, formula) in enumerate(rows.items()):
        sheet.put(area[row, :3], label, _CELL)
        sheet.put(area[row, 3:], page.derived(formula), _CELL | (_FIXED_WIDTH if "hash" in label else {}))


def _two_lists(sheet: Sheet, lines: Lines, headers: Sequence[str], size: int) -> None:
    """Down the left half of the page and then down the right, each with half of the lines."""
    rows = (size + 1) // 2
    area, half = sheet.reserve(rows + 1, page.COLUMNS, gap=0), f"MIN(INT(({lines.count}+1)/2),{rows})"
    for side in (0, 1):
        for header, key, (first, last) in zip(
            headers, ("item", "value", "source"), ((0, 3), (3, 5), (5, 6)), strict=True
        ):
            cells = area[:, 6 * side + first : 6 * side + last]
            sheet.put(cells[0], header, formatted(styles.HEADER | {"font_size": 10}, None))
            for row in range(1, rows + 1):
                text = lines.cell(f"{row}+{half}" if side else row, key)
                style = _PLAIN | ({"font_color": styles.GREY} if key == "source" else {})
                sheet.put(cells[row], F(f'IF({row}>{half},"",{text})'), style)
    page.note(sheet, lines.beyond(2 * rows), rows=1)
