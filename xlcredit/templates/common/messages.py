"""The line under a sheet's figures that gives their error or their warning."""

from collections.abc import Mapping

from xlcredit.templates.kit import Formula, Ref, Sheet, reason_for, styles

# What a function's message calls a setting, and where a workbook with a tape has it.
SHEETS_TERMS = {
    "columns=": "on Mapping ",
    "labels=": "under “Label translations” on Tables ",
    "fx_rates": "“Exchange rates” on Tables",
    "rating_scale": "“Rating scale” on Tables",
    "skip_bad_rows=yes": "“Skip bad rows” on Settings",
    "unrated=default_only": "“Loans with no rating” on Settings",
    ": raise top to list them": "",
    "in as_of, as year-month-day": "on Settings",
}


def in_the_sheets_terms(message: str, terms: Mapping[str, str] = SHEETS_TERMS, only_if: str = "") -> str:
    """Formula text for a function's message, with the workbook's sheets in place of its terms while `only_if` holds."""
    for term, words in terms.items():
        instead = f'IF({only_if},"{words}","{term}")' if only_if else f'"{words}"'
        message = f'SUBSTITUTE({message},"{term}",{instead})'
    return message


def show_message(sheet: Sheet, figure: Ref | str, warning: str, columns: int, rows: int = 2) -> None:
    """`figure` is a cell that calls the function, and `warning` is formula text that is empty if there is none."""
    text = f'IF(ISERROR({figure}),"Warning: "&{reason_for(figure)},IF({warning}="","No warning.",{warning}))'
    box = sheet.put(
        sheet.reserve(rows, columns, gap=0), Formula(in_the_sheets_terms(text)), styles.NOTE | {"valign": "top"}
    )
    sheet.highlight(box, "Warning", styles.ALERT)
