"""The Loans sheet of ifrs9.xlsx: a list of the first loans, and two ways to reach the rest of a long tape."""

from xlcredit.templates.common.long_lists import listing, print_first_rows
from xlcredit.templates.ifrs9.inputs import SAMPLE_ROWS
from xlcredit.templates.kit import Book, Output, Sheet, styles, with_options
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import GENERAL, PERCENT, TEXT, WHOLE, formatted

# Each listed row costs time on opening, whether or not a loan fills it.
_LISTED, _PRINTED = 5000, 50
_COLUMNS: dict[str, tuple[str, str | None]] = {
    "id": ("Loan", None),
    "stage": ("Stage", GENERAL),
    "ead": ("Exposure", WHOLE),
    "ecl": ("ECL", WHOLE),
    "ecl_12m": ("12-month ECL", WHOLE),
    "ecl_lifetime": ("Lifetime ECL", WHOLE),
    "pd_12m": ("12-month PD", PERCENT),
    "pd_lifetime": ("Lifetime PD", PERCENT),
    "reason": ("Why this stage", None),
}


def add(book: Book, call: str) -> None:
    summary = "Each loan's stage, the rule that set it, and its expected credit loss."
    sheet = book.sheet("Loans", "Loan by loan", summary, widths=(14, 7, 14, 14, 14, 14, 13, 13, 24))
    book.name_formula("EveryLoan", call)
    _places(book.workings(), with_options(call, output='"id"'))
    _finder(sheet)
    listed = (
        f'IF(loan_count>{_LISTED},"Loans 1 to {_LISTED:,} of "&FIXED(loan_count,0)&" are listed below. Results counts '
        'them all, and the yellow cell finds any.","All "&FIXED(loan_count,0)&" loans are listed below.")&'
        f'" For a file of them all: add a sheet, select A1:{chr(ord("A") + len(_COLUMNS) - 1)}"&(loan_count+1)&" '
        'there, type =EveryLoan, press Ctrl+Shift+Enter, and save that sheet as CSV."'
    )
    sheet.put(sheet.reserve(2, len(_COLUMNS), gap=0), F(f'IFERROR({listed},"")'), styles.PROSE)
    loans, _ = listing(sheet, call, _COLUMNS, _LISTED)
    sheet.portrait = True
    print_first_rows(sheet, loans.body, _PRINTED)


def _places(workings: Sheet, ids: str) -> None:
    """`ids` is the call for the column of ids, which has a header, and beside it any warning."""
    workings.form(
        [
            Output("loan_count", "Loans", F(f"ROWS({ids})-1"), WHOLE),
            Output("wanted_count", "With that ID", F(f'IF(wanted="",0,SUMPRODUCT(1*({ids}=wanted&"")))'), WHOLE),
            Output(
                "wanted_row",
                "Row of the first",
                F('IF(wanted_count>0,MATCH(wanted&"",INDEX(EveryLoan,0,1),0),"")'),
                WHOLE,
            ),
        ],
        note_columns=0,
    )


def _finder(sheet: Sheet) -> None:
    area = sheet.reserve(3, len(_COLUMNS), gap=0)
    sheet.put(area[0, :2], "Find any loan by its ID", styles.CAPTION)
    sheet.define("wanted", sheet.put(area[0, 2:4], f"L{SAMPLE_ROWS:04}", formatted(styles.INPUT, TEXT))[0, 0])
    found = (
        'IF(wanted="","",IF(wanted_count=0,"No loan on the tape has this ID.","It is loan "&FIXED(wanted_row-1,0)&" of '
        '"&FIXED(loan_count,0)&IF(wanted_count>1,", and the first of "&wanted_count&" with this ID.",".")))'
    )
    sheet.put(area[0, 4:], F(f'IFERROR({found},"")'), formatted(styles.NOTE, None))
    row = sheet.put(area[2], F('IF(ISNUMBER(wanted_row),IFERROR(INDEX(EveryLoan,wanted_row,0),""),"")', array=True))
    sheet.define("wanted_loan", row)
    for place, (heading, number_format) in enumerate(_COLUMNS.values()):
        sheet.put(area[1, place], heading, formatted(styles.HEADER, number_format))
        sheet.styles[row.row, place] = formatted(styles.CELL, number_format)
