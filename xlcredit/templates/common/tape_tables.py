"""The sheets Mapping and Tables, alike in every workbook that takes a tape, and the range that passes them on.

Their formulas read two names: `tape`, and `input_fault`, which is empty text unless the inputs cannot be used.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xlcredit.reading import mapping
from xlcredit.reading.field_labels import FIELD_LABELS
from xlcredit.templates.kit import Book, Column, Ref, Sheet, as_it_is, reason_for, styles, with_options
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import formatted

_MAPPING_ROWS, _PRINTED_MAPPING_ROWS = 300, 40
_MAPPING_WIDTHS = (25, 21, 10, 52, 42, 13, 13, 13)
# A tape may lack these, but each of them changes figures.
_WORTH_HAVING = ("borrower", "asset_class", "maturity", "limit", "sector", "country", "group", "rating", "currency")
_TEXT, _NOTE = formatted(styles.CELL, None), formatted(styles.CELL | styles.NOTE, None)


@dataclass(frozen=True)
class PastedTable:
    """Yellow cells for one table. `option` takes it, if any does. `sample` stands in while the name is_sample is 1."""

    title: str
    note: str
    rows: int
    columns: int
    option: str | None
    at: str = "below"
    sample: Sequence[Sequence[Any]] = ()
    # Formula text that is false while a switch turns the table off.
    only_if: str = ""


TABLES = {
    "transition_matrix": PastedTable(
        "Transition matrix",
        "One year's, with the ratings in its first row and column. It turns migration on",
        33,
        34,
        "transition_matrix",
    ),
    "rating_scale": PastedTable(
        "Rating scale", "A rating and its one-year PD in each row, for loans with no PD", 100, 2, "rating_scale"
    ),
    "fx_rates": PastedTable(
        "Exchange rates", "A currency and the value of one unit in the reporting currency", 100, 2, "fx_rates", "beside"
    ),
    "labels": PastedTable(
        "Label translations",
        "A field, your label and ours in each row, such as Asset class, Ships, Corporate",
        100,
        3,
        "labels",
        "beside",
    ),
    "sector_matrix": PastedTable(
        "Sector matrix",
        "Correlations, with the sectors in its first row and column. One triangle is enough",
        65,
        65,
        "sector_correlation",
    ),
}
_MAPPING = PastedTable("The confirmed mapping", "", _MAPPING_ROWS + 1, len(mapping.HEADER), "mapping")


def constant(value: Any) -> str:
    return '""' if value is None else f'"{value}"' if isinstance(value, str) else f"{value:.15g}"


def named_formula(book: Book, name: str, formula: str) -> Ref:
    """A cell of the hidden sheet."""
    work = book.workings()
    row = work.reserve(1, 2, gap=0)
    work.put(row[0, 0], name, styles.NOTE)
    return work.define(name, work.put(row[0, 1], F(formula), {}))


def first_reason(reasons: Mapping[str, str]) -> str:
    """Formula text for the text of the first test that holds, or else empty text."""
    return "".join(f'IF({test},"{text}",' for test, text in reasons.items()) + '""' + ")" * len(reasons)


def yellow_cells(sheet: Sheet, name: str, cells: Ref) -> Ref:
    for row in range(cells.rows):
        for column in range(cells.columns):
            sheet.put(cells[row, column], None, styles.INPUT)
    sheet.paste_areas.append(sheet.define(name, cells))
    if (edge := (cells.row - 1, cells.right + 1)) not in sheet.contents:
        # Calc 7.4 counts the last used column in place of an unused one, which would look like a table running over.
        sheet.put(Ref(sheet.name, *edge), " ", {})
    return cells


def runs_over(book: Book, name: str, *, sideways: bool = True) -> str:
    """Formula text that is true if the table in these yellow cells would not be read whole."""
    cells = book.names[name]
    below = Ref(cells.sheet, cells.bottom + 1, cells.column, 1, cells.columns)
    beside = Ref(cells.sheet, cells.row, cells.right + 1, cells.rows)
    edges = f"{below},{beside}" if sideways else f"{below}"
    return f"OR(COUNTA({edges})>0,ROWS({name})<>{cells.rows},COLUMNS({name})<>{cells.columns})"


def table_faults(book: Book, tables: Mapping[str, PastedTable]) -> dict[str, str]:
    """Tests and their reasons, for `input_fault`."""
    return {
        runs_over(book, name): f"a table on the {book.names[name].sheet} sheet runs past its yellow cells, or rows or "
        "columns were inserted or deleted there."
        for name in (*tables, "mapping")
    }


def print_only(sheet: Sheet, last_row: int, last_column: int, one_page: bool = True) -> None:
    """For a sheet with room for far more than it usually holds, which would print as empty pages."""
    sheet.one_page, sheet.printed_columns = one_page, last_column + 1
    sheet.finishers.append(lambda _, worksheet: worksheet.print_area(0, 0, last_row, last_column))
    sheet.finishers.append(lambda _, worksheet: worksheet.set_landscape())


def mapping_sheet(book: Book, options: str) -> None:
    """`options` names a range that `options_range` makes."""
    summary = "Which column of the tape is which. Confirm it once, and a later tape that no longer fits it stops."
    sheet = book.sheet("Mapping", "The mapping of columns", summary, widths=(*_MAPPING_WIDTHS, 3, *_MAPPING_WIDTHS))
    work, columns = book.workings(), _MAPPING.columns
    fields = work.table({"name": Column("Name", [*FIELD_LABELS]), "label": Column("Label", [*FIELD_LABELS.values()])})
    call = f'PORTFOLIO_MAPPING(tape,{options}_unmapped,"strict","no")'
    found = work.reserve(_MAPPING.rows, columns)
    formula = f'IF(input_fault="",IFERROR({with_options(call, pad_rows=found.rows)},{call}),"")'
    work.put(found, F(formula, array=True), {})
    _mapping_advice(book, sheet, found)

    area = sheet.reserve(found.rows + 1, columns, gap=0)
    sheet.put(area[0], "How xlcredit reads the tape by itself", styles.CAPTION)
    for place, header in enumerate(mapping.HEADER):
        number_format = None if place < mapping.HEADER.index("least") else "[<100]0.0000;#,##0"
        sheet.put(area[1, place], header.capitalize(), formatted(styles.HEADER, number_format))
        style = formatted({"font_size": 10, "shrink": True}, number_format)
        for row in range(1, found.rows):
            cell = found[row, place] if place else f"VLOOKUP({found[row, 0]},field_labels,2,0)"
            sheet.put(area[row + 1, place], F(f'IFERROR({cell},"")'), style)
    work.define("field_labels", fields.body)
    confirmed = sheet.reserve(found.rows + 1, columns, "beside")
    sheet.put(confirmed[0], _MAPPING.title, styles.CAPTION)
    yellow_cells(sheet, "mapping", confirmed[1:])
    choices = {"validate": "list", "source": f"={fields['label']}", "show_error": False}
    sheet.finishers.append(lambda _, worksheet: worksheet.data_validation(*confirmed[2:, 0].corners, choices))
    print_only(sheet, area.row + _PRINTED_MAPPING_ROWS + 1, columns - 1)


def _mapping_advice(book: Book, sheet: Sheet, found: Ref) -> None:
    steps = (
        "Check this table, where a question mark is what the tape cannot settle. Copy it with its header, and paste it "
        "as values into the yellow cells to its right. Correct it there: to use a column, choose its field. "
    )
    is_confirmed = "COUNTA(mapping)>0"
    state = f'IF({is_confirmed},"The confirmed mapping is in force.","Until then, this reading is in force.")'
    reason = f'IF(input_fault<>"",input_fault,{reason_for(found[0, 0])})'
    text = f'IF(OR(input_fault<>"",ISERROR({found[0, 0]})),"Stopped: "&{reason},"{steps}"&{state})'
    sheet.highlight(
        sheet.put(sheet.reserve(2, found.columns, gap=0), F(text), styles.PROSE)[0, 0], "Stopped", styles.ALERT
    )

    def lacks(name: str) -> str:
        confirmed = (f'ISERROR(MATCH("{each}",INDEX(mapping,0,1),0))' for each in (name, FIELD_LABELS[name]))
        return f'IF({is_confirmed},AND({",".join(confirmed)}),ISERROR(MATCH("{name}",{found[:, 0]},0)))'

    listed = "&".join(f'IF({lacks(name)},", {FIELD_LABELS[name].lower()}","")' for name in _WORTH_HAVING)
    named_formula(book, "fields_not_read", f'IF(IFERROR({found[0, 0]}="",TRUE),"",{listed})')
    text = (
        'IF(fields_not_read="","","No column is read as: "&RIGHT(fields_not_read,LEN(fields_not_read)-2)&'
        '". If your tape has such a column, it could change the figures.")'
    )
    sheet.put(sheet.reserve(1, found.columns, gap=0), F(text), styles.PROSE | {"bold": True})


def tables_sheet(book: Book, tables: Mapping[str, PastedTable]) -> None:
    summary = "Optional matrices, scales and rates. For a larger table, put its file's path in the first yellow cell."
    sheet = Sheet("Tables", book.names, (), one_page=True)
    sheet.summary = summary
    book.sheets.append(sheet)
    head = sheet.reserve(3, 11)
    sheet.put(head[0], "Tables", styles.TITLE)
    sheet.put(head[1], summary, styles.NOTE)
    fault = sheet.put(head[2], F('IF(input_fault="","","Stopped: "&input_fault)'), styles.NOTE)
    sheet.highlight(fault[0, 0], "Stopped", styles.ALERT)
    index = sheet.reserve(len(tables) + 1, 11, gap=0)
    for span, heading in ((slice(0, 2), "Table"), (slice(2, 4), "In force"), (slice(4, 11), "What it holds")):
        sheet.put(index[0, span], heading, formatted(styles.HEADER, None))
    for row, (name, table) in enumerate(tables.items(), 1):
        area = sheet.reserve(table.rows + 1, table.columns, table.at)
        sheet.put(area[0], table.title, styles.CAPTION)
        yellow_cells(sheet, name, area[1:])
        link = sheet.put(index[row, :2], table.title, formatted(styles.LINK, None))
        sheet.links[link.row, link.column] = f"internal:Tables!{area[1, 0].address}"
        otherwise = 'IF(is_sample=1,"The sample bank\'s","None")' if table.sample else '"None"'
        state = f'IF(COUNTA({name})>0,"Yours",{otherwise})'
        sheet.put(index[row, 2:4], F(f'IF({table.only_if},{state},"Turned off")' if table.only_if else state), _TEXT)
        sheet.put(index[row, 4:], table.note, _NOTE)
    print_only(sheet, index.bottom, index.right)


def options_range(
    book: Book, lines: Sequence[tuple[Any, Any]], tables: Mapping[str, PastedTable], starts: Mapping[str, int]
) -> None:
    """One hidden range of options: each line's name and value, then the tables, and last the confirmed mapping.

    Each name in `starts` runs from its line to the end, and with _unmapped added it stops before the mapping. A table
    is copied to the name in_force_ and its own.
    """
    work = book.workings()
    passed = {name: table for name, table in tables.items() if table.option} | {"mapping": _MAPPING}
    height, width = sum(each.rows for each in passed.values()), max(each.columns for each in passed.values())
    area = work.reserve(len(lines) + height, 1 + width)
    for row, line in enumerate(lines):
        for column, cell in enumerate(line):
            work.put(area[row, column], cell, {})
    row = len(lines)
    for name, table in passed.items():
        work.put(area[row, 0], table.option, {})
        _copy(book, name, table, area[row : row + table.rows, 1 : 1 + table.columns])
        row += table.rows
    for name, table in tables.items():
        if not table.option:
            _copy(book, name, table, work.reserve(table.rows, table.columns))
    for name, start in starts.items():
        work.define(name, area[start:])
        work.define(f"{name}_unmapped", area[start : area.rows - _MAPPING.rows])


def _copy(book: Book, name: str, table: PastedTable, cells: Ref) -> None:
    """The user's table if there is one, or else the sample's while the sample is on the Tape sheet."""
    source = f"IF(COUNTA({name})>0,1,{'2*is_sample' if table.sample else 0})"
    named_formula(book, f"{name}_from", f"IF({table.only_if},{source},0)" if table.only_if else source)
    work = book.workings()
    work.define(f"in_force_{name}", cells)
    for row in range(cells.rows):
        for column in range(cells.columns):
            own = f"INDEX({name},{row + 1},{column + 1})"
            formula = f'IF({name}_from=1,{as_it_is(own)},"")'
            if row < len(table.sample) and column < len(table.sample[row]):
                formula = f"IF({name}_from=2,{constant(table.sample[row][column])},{formula})"
            work.put(cells[row, column], F(formula), {})
