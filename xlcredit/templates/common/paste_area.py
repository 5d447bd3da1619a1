"""Ranges that users paste over: guards for one of a fixed size, and names for its columns."""

from dataclasses import dataclass

from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from xlcredit.templates.kit import Block, Formula, Ref, Sheet, styles

SHEET_ROWS = 1_048_576
_LAST_ROWS = (1000, 5000, 20_000, 60_000, 200_000)


@dataclass(frozen=True)
class _ToTheEnd(Ref):
    """A column that ends at the first of a few rows below which its table's columns, `whole`, are empty."""

    whole: str = ""
    header: str = ""

    def __str__(self) -> str:
        def holds_all(row: int) -> str:
            return (
                f"COUNTA(INDEX({self.whole},1,1):INDEX({self.whole},{row},COLUMNS({self.whole})))=COUNTA({self.whole})"
            )

        last = "".join(f"IF({holds_all(row)},{row}," for row in _LAST_ROWS) + f"{SHEET_ROWS}{')' * len(_LAST_ROWS)}"
        place = self.column + 1
        return f"INDEX({self.whole},ROW({self.header})+1,{place}):INDEX({self.whole},{last},{place})"


def to_the_end(data: Block, key: str) -> Ref:
    """For a name: one column of a table that starts in column A, however many rows are pasted into it."""
    cells = data[key]
    whole = f"{quote_sheetname(cells.sheet)}!$A:${xl_col_to_name(data.body.right)}"
    return _ToTheEnd(cells.sheet, cells.row, cells.column, _LAST_ROWS[0] - cells.row, 1, whole, str(data.header[0, 0]))


@dataclass(frozen=True)
class _UnderItsHeader(Ref):
    """A column by its place in a named table, so that it also takes in rows inserted directly under the header."""

    table: str = ""
    place: int = 0

    def __str__(self) -> str:
        return f"INDEX({self.table},2,{self.place}):INDEX({self.table},ROWS({self.table}),{self.place})"


def column_of(table: str, data: Block, key: str) -> Ref:
    """For a name: one column of the paste area that is named `table`."""
    cells = data[key]
    return _UnderItsHeader(cells.sheet, cells.row, cells.column, cells.rows, 1, table, data.keys.index(key) + 1)


def warn_of_overflow(
    sheet: Sheet,
    place: Ref,
    name: str,
    data: Block,
    advice: str = "Insert rows inside the range, or call the functions on your own range.",
    also: str = "",
) -> None:
    """Fill `place` with a warning, named `name`, for when pasted rows run past the range that the formulas read.

    `also` is formula text for any other sign of that.
    """
    below = Ref(sheet.name, data.body.bottom + 1, data.body.column, 10, data.body.columns)
    warning = f"{sheet.name} has more than the {data.body.rows:,} rows that are read. {advice}"
    test = f"COUNTA({below})>0"
    _warn(sheet, place, name, f"OR({test},{also})" if also else test, warning)


def warn_of_cells_outside(sheet: Sheet, place: Ref, name: str, area: Ref, what: str) -> None:
    """The same for a table that may be too wide as well. The row under `area` and the column after it must be free."""
    below = Ref(sheet.name, area.bottom + 1, area.column, 1, area.columns)
    beside = Ref(sheet.name, area.row, area.right + 1, area.rows)
    # Not COUNTA: on a column that was never used, Calc 7.4 counts the last one that was.
    test = f"SUMPRODUCT(LEN({below}))+SUMPRODUCT(LEN({beside}))>0"
    advice = "Clear it, insert rows or columns between the yellow cells, and paste it again."
    _warn(sheet, place, name, test, f"part of {what} lies outside the yellow cells, and is not read. {advice}")


def _warn(sheet: Sheet, place: Ref, name: str, test: str, warning: str) -> None:
    sheet.define(name, sheet.put(place, Formula(f'IF({test},"Warning: {warning} ","")'), styles.PROSE)[0, 0])
    sheet.highlight(place, "Warning", styles.BAD)
