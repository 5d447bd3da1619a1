"""The line under a sheet's figures that gives their error or their warning."""

from xlcredit.templates.kit import Formula, Ref, Sheet, reason_for, styles


def show_message(sheet: Sheet, figure: Ref | str, warning: str, columns: int, rows: int = 2) -> None:
    """`figure` is a cell that calls the function, and `warning` is formula text that is empty if there is none."""
    text = f'IF(ISERROR({figure}),"Warning: "&{reason_for(figure)},IF({warning}="","No warning.",{warning}))'
    box = sheet.put(sheet.reserve(rows, columns, gap=0), Formula(text), styles.NOTE | {"valign": "top"})
    sheet.highlight(box, "Warning", styles.BAD | {"bold": False})
