"""The Check sheet: the run's warnings with their codes, and how the tape was read."""

from xlcredit.templates.common.tape_tables import print_only
from xlcredit.templates.kit import Book, Column, Ref, styles, with_options
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import WHOLE, formatted
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import Figures, in_the_packs_terms, tape_call
from xlcredit.templates.portfolio.record import Lines

_COLUMNS = {"Finding": None, "Rows": WHOLE, "Exposure": "#,##0.00", "Row": "0", "Column": None, "Detail": None}
_FINDINGS = {"status": "Status", "read": "Rows read", "used": "Rows used", "refused": "Rows refused"}
_FINDINGS |= {"problem": "Problem", "warning": "Warning", "totals row": "Total", "memo row": "Memo item"}
_FINDINGS |= {"footnote": "Footnote", "section heading": "Heading", "repeated header": "Header again"}
PRINTED_ROWS = 25
# The Record pages have these.
ELSEWHERE = ("accepted", "column", "note")
_MOST_WARNINGS = 10


def check_sheet(book: Book, figures: Figures, rows: int, printed: int) -> None:
    summary = "What stops the pack, and what was read. Rows and exposure read must agree with your source."
    sheet = book.sheet("Check", "The tape check", summary, widths=(14, 9, 19, 7, 20, 100))
    sheet.section("Stops and open warnings")
    warnings = Lines(figures, figures.record, "warning")
    listed = "&".join(
        f'IF({warnings.count}<{number},"","["&{warnings.cell(number, "key")}&"]  "&'
        f"{warnings.cell(number, 'value')}&CHAR(10))"
        for number in range(1, _MOST_WARNINGS + 1)
    )
    codes = [F(warnings.cell(number, "key")) for number in range(1, _MOST_WARNINGS + 1)]
    figures.sheet.define("open_codes", figures.sheet.table({"code": Column("Open warnings", codes)})["code"])
    advice = (
        '"Warnings that nobody has accepted."&IF(is_live=1," To accept one, choose its code on Settings. To follow '
        'advice such as name=value, put both under Any other option there; columns and units go on Mapping.","")'
    )
    text = (
        f'IF(input_fault<>"","Stopped: "&input_fault,IF({warnings.count}>0,{advice}&CHAR(10)&'
        f'{in_the_packs_terms(listed)}&{warnings.beyond(_MOST_WARNINGS)},IF(first_trouble="","None.",first_trouble)))'
    )
    cell = sheet.put(
        sheet.reserve(_MOST_WARNINGS, len(_COLUMNS), gap=0), F(text), page.SMALL | {"font_color": styles.INK}
    )
    for word in ("Stopped", "Warning"):
        sheet.highlight(cell[0, 0], word, styles.ALERT)

    found, kept = _findings(figures, rows)
    labels = {"item": Column("Item", [*_FINDINGS]), "label": Column("Label", [*_FINDINGS.values()])}
    figures.sheet.define("finding_labels", figures.sheet.table(labels).body)
    sheet.section("What was read. Exposure is after conversion factors and exchange rates")
    cut = f'IFERROR(IF({found[-1, 0]}="","","Warning: only the first {rows:,} findings are shown."),"")'
    sheet.put(sheet.reserve(1, len(_COLUMNS), gap=0), F(cut), page.SMALL)
    area = sheet.reserve(rows + 1, len(_COLUMNS), gap=0)
    for place, (header, number_format) in enumerate(_COLUMNS.items()):
        sheet.put(area[0, place], header, formatted(styles.HEADER, number_format))
        style = formatted({"valign": "vcenter", "font_size": 10, "shrink": True}, number_format)
        for row in range(rows):
            text = f"INDEX({found[1:, place]},{kept[row]})"
            text = text if place else f"IFERROR(VLOOKUP({text},finding_labels,2,0),{text})"
            sheet.put(area[row + 1, place], F(f'IF({kept[row]}="","",IFERROR({text},""))'), style)
    for word, look in (("problem", styles.BAD), ("warning", styles.DOUBTFUL)):
        sheet.highlight(area[1:, 0], word, look)
    for word, look in (("Ready", styles.GOOD), ("Stopped", styles.BAD)):
        sheet.highlight(area[1, -1], word, look)
    print_only(sheet, area.row + printed, len(_COLUMNS) - 1, one_page=printed <= PRINTED_ROWS)


def _findings(figures: Figures, rows: int) -> tuple[Ref, Ref]:
    """The check's table, with a row to spare that shows whether it was cut, and the numbers of the rows to show."""
    call, work = tape_call("CHECK"), figures.sheet
    found = work.reserve(rows + 2, len(_COLUMNS))
    work.put(found, F(f'IF(input_fault="",IFERROR({with_options(call, pad_rows=rows + 2)},{call}),"")', array=True), {})
    items = [",".join(f'{found[row + 1, 0]}="{item}"' for item in ("", *ELSEWHERE)) for row in range(rows)]
    numbers = {
        "shown": Column("Shown", [F(f'IFERROR(IF(OR({each}),"",[#]),"")') for each in items]),
        "kept": Column("In order", F('IF([#]>findings,"",SMALL([shown:],[#]))')),
    }
    table = work.table(numbers)
    figures.named("findings", f"COUNT({table['shown']})")
    return found, table["kept"]
