"""self_test.xlsx: PASS or FAIL for each kind of argument and result, in the reader's own spreadsheet."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from xlcredit.templates import NOT_EXCEL, PROBE
from xlcredit.templates.kit import Block, Book, Column, Formula, Input, Output, Ref, Sheet, declared, styles
from xlcredit.templates.kit.canvas import ROW_PIXELS

# Stored in place of every result and verdict, so that nothing passes until the reader's spreadsheet has computed it.
_NOT_RUN = "not run"
# The verdict in place of FAIL, where no figure is at stake.
_REPORT = "REPORT"
_MONEY_PD = 0.0123456789
_SPOILED = "IRB_K({0.01;3},lgd,0.2)"
_EXACT = 1e-10
_EMPTY_PAIRS = ',"",""' * 11
# Excel takes 255 characters in a function's table.
_LONG_ID = "A long name " * 25
# The codes of ERROR.TYPE.
_DIV0, _VALUE, _NUM = 2, 3, 6


@dataclass(frozen=True)
class _CheckedFormula:
    """`formula` gives a number; a test of something else gives 1 if it holds."""

    what: str
    formula: str
    expected: float
    array: bool = False
    excel_only: bool = False


@dataclass(frozen=True)
class _WholeColumn(Ref):
    """Written as a whole column. Its stored values come from the rows in use."""

    def __str__(self) -> str:
        return "{0}!${1}:${1}".format(quote_sheetname(self.sheet), xl_col_to_name(self.column))


def _k(pd: float, lgd: float = 0.45, confidence: float = 0.999) -> float:
    """Basel's K at R = 0.2, from the standard library and not from the code under test."""
    normal = NormalDist()
    return lgd * (normal.cdf((normal.inv_cdf(pd) + math.sqrt(0.2) * normal.inv_cdf(confidence)) / math.sqrt(0.8)) - pd)


def _holds(what: str, condition: str) -> _CheckedFormula:
    return _CheckedFormula(what, f"IF({condition},1,0)", 1)


def _in_excel(what: str, formula: str) -> _CheckedFormula:
    return _CheckedFormula(what, formula, 1, excel_only=True)


_CASES = (
    _CheckedFormula("Numbers typed into the formula", "IRB_K(0.01,0.45,0.2)", _k(0.01)),
    _CheckedFormula("Numbers in cells", "IRB_K(pd,lgd,0.2)", _k(0.01)),
    _CheckedFormula("An empty cell counts as omitted", "IRB_K(pd,lgd,0.2,empty,0.99)", _k(0.01, confidence=0.99)),
    _CheckedFormula("A currency cell keeps every digit", "IRB_K(money,lgd,0.2)", _k(_MONEY_PD)),
    _CheckedFormula("Text (Basel II, Annex 5: 92.32%)", 'ROUND(IRB_RW(pd,lgd,"corporate"),4)', 0.9232),
    _CheckedFormula("A column gives a column", "INDEX(IRB_K(pds,lgd,0.2),3,1)", _k(0.03)),
    _CheckedFormula("A row gives a row", "INDEX(IRB_K(pd,lgds,0.2),1,2)", _k(0.01, 0.6)),
    _CheckedFormula("A column and a row give a table", "INDEX(IRB_K(pds,lgds,0.2),3,2)", _k(0.03, 0.6)),
    _CheckedFormula("An array in braces", "INDEX(IRB_K({0.01;0.02},lgd,0.2),2,1)", _k(0.02)),
    _CheckedFormula("A whole column", "INDEX(IRB_K(whole_column,lgd,0.2),ROW(money),1)", _k(_MONEY_PD)),
    _CheckedFormula("An array formula with a bad element", _SPOILED, _k(0.01), array=True),
    _CheckedFormula("The bad element is #NUM!", f"ERROR.TYPE(INDEX({_SPOILED},2,1))", _NUM),
    _CheckedFormula("A PD of 3 is #NUM!", "ERROR.TYPE(IRB_K(3,lgd,0.2))", _NUM),
    # With no Python every call is #VALUE!, so these two also need a good call.
    _CheckedFormula("Text for a number is #VALUE!", 'ERROR.TYPE(IRB_K("high",lgd,0.2))+0*IRB_K(pd,lgd,0.2)', _VALUE),
    _CheckedFormula("#N/A does not count as omitted", "IFERROR(IRB_K(pd,lgd,0.2,NA()),1)+0*IRB_K(pd,lgd,0.2)", 1),
    _CheckedFormula("#DIV/0! passes through", "ERROR.TYPE(IRB_K(1/0,lgd,0.2))", _DIV0),
    _CheckedFormula("Two figures in a row", "INDEX(BETA_SHAPE(0.25,0.25),1,2)", 1.5),
    _holds("A table keeps accents", 'INDEX(PORTFOLIO_IRB(tape),2,1)="Zoë Łaska"'),
    _holds("A table keeps leading zeros", 'INDEX(PORTFOLIO_IRB(tape),3,1)="007"'),
    _holds(
        "A blank in a table is not 0", 'ISTEXT(INDEX(VASICEK_FIT(pds),MATCH("years",INDEX(VASICEK_FIT(pds),0,1),0),3))'
    ),
    _holds("TRUE as an option", 'PORTFOLIO_EL(tape,"scenarios=1000","preserve_el",TRUE)*1>0'),
    _holds(
        "Options as text and as a range agree",
        'PORTFOLIO_ES(tape,options)/PORTFOLIO_ES(tape,"seed=7; scenarios=2000")=1',
    ),
    _holds(
        "A simulation is within 4 standard errors",
        'ABS(PORTFOLIO_EL(tape,options)-3.6)<=4*PORTFOLIO_EL(tape,options,"output","se")+0.000000001',
    ),
    _holds("XLCREDIT_EXPLAIN of a good cell", 'ISNUMBER(FIND("lgd=0.45",XLCREDIT_EXPLAIN(good_cell)))'),
    _holds("XLCREDIT_EXPLAIN of bad input", 'ISNUMBER(FIND("did you mean 3%",XLCREDIT_EXPLAIN(bad_cell)))'),
    _holds("XLCREDIT_EXPLAIN as a table", 'VLOOKUP("Input",XLCREDIT_EXPLAIN(good_cell,TRUE),3,FALSE)=pd'),
    _holds("A table is padded with blank rows", 'INDEX(PORTFOLIO_IRB(tape,"pad_rows=20"),20,1)=""'),
    _holds("Long text does not spoil a table", 'ISNUMBER(FIND("long",INDEX(PORTFOLIO_IRB(tape),4,1)))'),
    _holds("The last of twelve pairs arrives", f'PORTFOLIO_EL(tape,options{_EMPTY_PAIRS},"lgd_multiplier",0.5)<2.7'),
    _CheckedFormula("An input that is calculated later", "IRB_K(pd,lgd,0.2,empty,later)", _k(0.01, confidence=0.99)),
    _in_excel(
        "Calls that one array formula makes",
        f'IF(COUNT(tickets)>0,MAX(tickets)-MIN(tickets)+1,{PROBE}("ticket"))',
    ),
    _in_excel("The function wizard has our help", f'{PROBE}("help")'),
    _in_excel("The add-in hears of opened workbooks", f'{PROBE}("events")'),
    _in_excel("Formulas show no path to the add-in", f'{PROBE}("no path",good_cell)'),
    _in_excel("Formulas show no @, and so can spill", f'{PROBE}("no @",good_cell)'),
)


def build() -> Book:
    book = Book("xlcredit self-test")
    sheet = book.sheet(
        "Self-test",
        "Does xlcredit work in your spreadsheet?",
        "Each line calls xlcredit with one kind of argument or result; its formula is in the Result cell. If they say "
        '"not run", enable editing and recalculate: Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in Calc. #NAME? means that the '
        "add-in is not installed: run xlcredit install.",
        widths=(58, 15, 15, 12),
        one_page=True,
    )
    passed, count = 'SUMPRODUCT((verdicts="PASS")*1)', 'SUMPRODUCT((verdicts="PASS")+(verdicts="FAIL"))'
    to_report = (
        f'IF(SUMPRODUCT((verdicts="{_REPORT}")*1)>0," Please send us the bug report below: a line marked {_REPORT} '
        'affects speed or convenience, and no figure.","")'
    )
    overall = (
        f'IF({passed}={count},"PASS: all "&{count}&" checks hold.","FAIL: "&{count}-{passed}&" checks fail. '
        'Run xlcredit doctor in a terminal, and rely on no figure until they pass.")&' + to_report
    )
    headline = sheet.define("overall", sheet.band(Formula(overall, stored=_NOT_RUN), styles.CAPTION, gap=1))
    _colour(sheet, headline)
    _make_room(sheet, headline, 2)
    verdict = f'IF(IFERROR(ABS([result]-[expected])<{_EXACT:.10f},FALSE),"PASS","FAIL")'
    unless_skipped = f'IF(IFERROR([result]="{NOT_EXCEL}",FALSE),"{NOT_EXCEL}",{verdict.replace("FAIL", _REPORT)})'
    verdicts = [Formula(unless_skipped if each.excel_only else verdict, stored=_NOT_RUN) for each in _CASES]
    formats = ["0.00000000" if each.expected % 1 else "0" for each in _CASES]
    table = sheet.table(
        {
            "what": Column("Check", [f"{number}.  {each.what}" for number, each in enumerate(_CASES, 1)]),
            "result": Column("Result", [Formula(each.formula, each.array, _NOT_RUN) for each in _CASES], formats),
            "expected": Column("Expected", [each.expected for each in _CASES], formats),
            "verdict": Column("Verdict", verdicts),
        }
    )
    _colour(sheet, sheet.define("verdicts", table["verdict"]))
    sheet.define("good_cell", table["result"][1])
    sheet.define("bad_cell", table["result"][[each.formula for each in _CASES].index(_SPOILED)])
    _report(sheet, table)
    workings = book.workings()
    _data(workings)
    line = sheet.reserve(1, 4)
    sheet.put(line[0, 0], workings.name, styles.NOTE)
    sheet.put(line[0, 1:], "This hidden sheet holds the checks' inputs.", styles.NOTE)
    return book


def _report(sheet: Sheet, table: Block) -> None:
    sheet.section(
        "For a bug report", "Copy these lines into your message. They hold no file name and none of your data."
    )

    def failure(row: int) -> str:
        result = table["result"][row].address
        shown = f'IFERROR({result},"error type "&ERROR.TYPE({result}))'
        verdict = _REPORT if _CASES[row].excel_only else "FAIL"
        return f'IF({table["verdict"][row].address}="{verdict}","{row + 1} gave "&{shown}&"; ","")'

    def asked(question: str, otherwise: str) -> str:
        return f'IFERROR(IF({PROBE}({question})="{NOT_EXCEL}",{otherwise},{PROBE}({question})),"no answer")'

    lines = (
        "overall",
        f'"Failed checks: "&IF(SUMPRODUCT((verdicts="FAIL")+(verdicts="{_REPORT}"))=0,"none","")&'
        + "&".join(map(failure, range(len(_CASES)))),
        '"Spreadsheet: "&' + asked('"excel"', '"LibreOffice Calc"') + '&"; one half is written "&1/2',
        '"Python: "&' + asked('"python",good_cell', "XLCREDIT_EXPLAIN(good_cell)"),
        '"A cell may write in the status bar: "&' + asked('"status bar"', '"not asked"'),
        '"Calls that came before their inputs: "&' + asked('"early calls",verdicts', '"not counted"'),
    )
    cells = [sheet.text(Formula(line, stored=_NOT_RUN)) for line in lines]
    for cell, height in zip(cells, (2, 3, 2, 2, 1, 1), strict=True):
        _make_room(sheet, cell, height)
    sheet.define("bug_report", Ref(sheet.name, cells[0].row, 0, len(lines)))


def _make_room(sheet: Sheet, cell: Ref, lines: int) -> None:
    """A row is otherwise as high as its stored text, which here is shorter than what the reader will see."""
    sheet.styles[cell.row, cell.column] = sheet.styles[cell.row, cell.column] | {"text_wrap": True, "valign": "vcenter"}
    sheet.finishers.append(lambda _, worksheet: worksheet.set_row_pixels(cell.row, lines * ROW_PIXELS))


def _colour(sheet: Sheet, cells: Ref) -> None:
    for word, style in (
        ("PASS", styles.GOOD),
        ("FAIL", styles.BAD),
        (_REPORT, styles.BAD),
        (_NOT_RUN, styles.DOUBTFUL),
    ):
        sheet.highlight(cells, word, style)


def _data(sheet: Sheet) -> None:
    sheet.section("What the checks use", "Leave these cells as they are.")
    pd = declared("IRB_K", "pd")
    fields = sheet.fields(
        [
            Input(pd, "A PD", 0.01),
            Input(declared("IRB_K", "lgd"), "An LGD", 0.45),
            Input(declared("IRB_K", "maturity"), "An empty cell", name="empty"),
            Input(pd, f"{_MONEY_PD}, formatted as currency", _MONEY_PD, '"$"#,##0.00', name="money"),
            Output("later", "A formula that comes after its reader", Formula("1-pd")),
        ],
        note_columns=0,
    )
    sheet.define("whole_column", _WholeColumn(sheet.name, 0, fields.right, fields.bottom + 1))
    settings = [("seed", "A seed", 7), ("scenarios", "Scenarios", 2000)]
    inputs = [Input(declared("PORTFOLIO_EL", name), label, value) for name, label, value in settings]
    sheet.define("options", sheet.fields(inputs, title="Options", note_columns=0))
    tape = sheet.table(
        {
            "id": Column("id", ["Zoë Łaska", "007", _LONG_ID, "D", "E"], styles.TEXT),
            "ead": Column("ead", [100, 50, 80, 40, 20], styles.WHOLE),
            "pd": Column("pd", [0.01, 0.02, 0.03, 0.05, 0.04], styles.PERCENT0),
            "lgd": Column("lgd", [0.5] * 5, styles.PERCENT0),
        },
        title="A tape, whose expected loss is 3.6",
    )
    long_id = tape["id"][2]
    sheet.put(long_id, _LONG_ID, sheet.styles[long_id.row, long_id.column] | {"text_wrap": False})
    sheet.define("tape", tape.whole)
    sheet.define("pds", tape["pd"])
    row = sheet.reserve(1, 3)
    for place, content in enumerate(("A row of LGDs", 0.3, 0.6)):
        sheet.put(row[0, place], content, styles.formatted(styles.CELL, styles.PERCENT0 if place else None))
    sheet.define("lgds", row[0, 1:])
    # Wrapped as the workbooks wrap a table whose undefined figures are blank.
    area = sheet.reserve(2, 3)
    sheet.put(area[:, 0], "The number of the call that filled each cell", styles.formatted(styles.CELL, None))
    tickets = Formula(f'IFERROR({PROBE}("ticket"),IF({{1,0}},NA(),""))', array=True)
    sheet.define("tickets", sheet.put(area[:, 1:], tickets, styles.formatted(styles.CELL, styles.GENERAL)))
