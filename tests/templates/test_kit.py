import numpy as np
import pytest

from tests.calc_driver import shared_calc
from tests.templates.contents import calc_values, differences, load, plots, stored_values
from xlcredit import call
from xlcredit.parameters import Flag
from xlcredit.templates.kit import (
    Axis,
    Book,
    Chart,
    ChartSeries,
    Claim,
    Column,
    Input,
    Output,
    declared,
    native,
    styles,
)
from xlcredit.templates.kit import Formula as F

ROWS = [("007", 1, 2.5), ("=1+1", 4, -1), ("https://example.com", 2.5, 7), ("<r>&</r>", 9, np.float32(0.5))]
SCALARS = """
-2^2+3*4/8-50%  ;  2^3^2  ;  1&"a"&0.25  ;  1+2=3  ;  "a"="A"  ;  "a"<>1  ;  2<1  ;  2>1  ;  1<=1  ;  1>=2
ABS(-2)+LOG10(7)+SQRT(2)+INT(-1.5)  ;  ROUND(2.675,2)+ROUND(-0.5,0)+ROUND(1250,-2)  ;  FIXED(1234.565,2)
FIXED(-0.001,1)  ;  BETA.DIST(0.3,2,3,FALSE)+BETA.DIST(0.3,2,3,TRUE)+BETA.INV(0.3,2,3)
IF(1>2,1/0,"no")  ;  IFERROR(1/0,"x")  ;  ISERROR(SQRT(-1))  ;  ISNUMBER("1")  ;  ISTEXT("1")
AND(TRUE,1>2)  ;  OR(FALSE,1<2)  ;  INDEX(xs,2)+INDEX(sample,3,3)+SUM(INDEX(sample,0,2))  ;  MATCH(2.5,xs,0)
VLOOKUP("007",sample,3,0)  ;  HLOOKUP("y",sample,3,0)  ;  ERROR.TYPE(MATCH("none",xs,0))  ;  PERCENTILE(xs,0.3)
AVERAGE(xs)+STDEV(xs)+MIN(xs,0.5)+MAX(xs)  ;  COUNT(sample)&"/"&COUNTA(sample)  ;  ROWS(xs)
CORREL(xs,ys)+SLOPE(ys,xs)  ;  SUMPRODUCT((xs>2)*ys)+SUMPRODUCT(xs,ys)  ;  INDEX(xs,6)=""  ;  INDEX(xs,6)+1
ISERROR(IRB_K(3,0.45,0.2))  ;  INDEX(BETA_SHAPE(0.4,0.2),1,2)  ;  ROW()
LEFT("abc",2)&RIGHT("abc",1)&LEN("abc")  ;  VALUE("2020")+1  ;  CHAR(65)  ;  COLUMNS(sample)  ;  SMALL(xs,2)
SUBSTITUTE("a-b-c","-","+")
ERROR.TYPE(1/0)+ERROR.TYPE(NA())  ;  FIND("b","abc")  ;  ISERROR(FIND("B","abc"))  ;  XLCREDIT_PROBE("help")
"""


def sampler():
    book = Book("Sampler")
    data = book.sheet("Bob's data", "Data")
    pasted = data.data("sample", {"id": styles.TEXT, "x": styles.DECIMAL1, "y": styles.DECIMAL1}, ROWS, capacity=8)
    data.define("xs", pasted["x"])
    data.define("ys", pasted["y"])
    sheet = book.sheet("Work", "Work")
    sheet.fields(
        [
            Input(declared("IRB_K", "pd"), "PD", 0.01, styles.PERCENT),
            Input(Flag("wanted", "A flag", True), "Flag"),
            Output("capital", "K", F("IRB_K(pd,0.45,0.2)")),
        ]
    )
    texts = [text.strip() for line in SCALARS.strip().splitlines() for text in line.split("  ;  ")]
    sheet.table({"value": Column("Value", [F(text) for text in texts], styles.GENERAL)})
    table = sheet.table(
        {
            "x": Column("x", [1, 3, 10], styles.WHOLE),
            "step": Column("Step", [0, F("[x]-[x-1]"), F("[#]+SUM([x:])")], styles.WHOLE),
            "count": Column("Count", F("INT([x]/10)+1", array=True), styles.WHOLE),
            "mask": Column("Mask", F('IF([x]>2,[x]*{1;2;3},"low")', array=True), styles.WHOLE),
        }
    )
    bars = [ChartSeries("Base", table["x"], table["step"], "hidden"), *table.series("x", "count")]
    sheet.chart(Chart("stacked", "Waterfall", Axis("x"), Axis("y"), bars))
    sheet.result("BETA_SHAPE({0.4;0.3},0.2)", dict.fromkeys("ab", styles.DECIMAL2), 1)
    sheet.result("XLCREDIT_EXPLAIN(capital,TRUE)", dict.fromkeys(("item", "name", "value")), 7)
    for array in (False, True):
        axes = Column("PD", [0.01, 0.02], styles.PERCENT), Column("LGD", [0.2, 0.4, 0.6], styles.PERCENT)
        sheet.surface(*axes, F("IRB_K([down],[across],0.2)", array), styles.PERCENT)
    sheet.tiles([("Capital", F("capital"), styles.PERCENT, "per unit")])
    book.cover("Why?", F('"K is "&FIXED(capital,3)'), "None", ["Read it."])
    return book


def test_calc_computes_what_the_kit_stores(tmp_path):
    book = sampler()
    assert book.errors() == []
    path = tmp_path / "sampler.xlsx"
    path.write_bytes(book.to_bytes())
    with shared_calc().open(path) as opened:
        assert differences(stored_values(path.read_bytes()), calc_values(opened)) == {}
        opened["pd"] = 0.05
        assert opened["capital"] == pytest.approx(call("IRB_K", 0.05, 0.45, 0.2))


def test_a_change_straight_after_opening_reaches_the_readers_of_an_array_formula(tmp_path):
    book = Book("Ties")
    book.sheet("Inputs", "Inputs").fields([Input(declared("IRB_K", "pd"), "PD", 0.01)])
    column = Column("K", F("IRB_K(pd,{0.2;0.4},0.2)", array=True), styles.PERCENT)
    cells = book.sheet("Workings", "Workings").table({"k": column}, rows=2)["k"]
    book.sheet("Result", "Result").fields([Output("total", "Total", F(f"SUM({cells})"))])
    book.cover("Why?", "Because.", "None", [])
    (tmp_path / "ties.xlsx").write_bytes(book.to_bytes())
    with shared_calc().open(tmp_path / "ties.xlsx", recalculate=False) as opened:
        opened["pd"] = 0.05
        assert opened["total"] == pytest.approx(call("IRB_K", 0.05, 0.6, 0.2))


def test_a_table_of_varying_length_is_padded_and_never_cut_or_unwarned_in_silence(tmp_path):
    book = Book("Tables")
    loans = [["A", 1, 0.01, 0.5], ["B", 2, 0.02, 0.5]]
    data = book.sheet("Tape", "Tape")
    first = data.data("tape", dict.fromkeys(("id", "ead", "pd", "lgd"), styles.GENERAL), loans, capacity=6).body
    data.fields([Input(declared("PORTFOLIO_IRB", "regime"), "Regime", "basel3")])
    data.options("chosen", {"regime": "regime"})
    for name in ("whole", "cut"):
        formats = dict.fromkeys(("id", "ead"), styles.GENERAL)
        book.sheet(name, name).result("PORTFOLIO_IRB(tape,chosen)", formats, 3, padded=True, cut=name == "cut")
    book.cover("Why?", "Because.", "None", [])
    (tmp_path / "tables.xlsx").write_bytes(book.to_bytes())
    with shared_calc().open(tmp_path / "tables.xlsx") as opened:
        assert differences(stored_values(book.to_bytes()), calc_values(opened)) == {}
        for name in ("whole", "cut"):
            assert opened[f"{name}!A2"] is None
            assert [row[0] for row in opened[f"{name}!A4:A7"]] == ["id", "A", "B", None]
        opened["regime"] = "Basel 3.1"
        assert "Warning: " in opened["whole!A2"] and "Basel Committee" in opened["whole!A2"]
        opened[f"Tape!{first[2:4].address}"] = [["C", 3, 0.01, 0.5], ["D", 4, 0.02, 0.5]]
        assert opened["whole!A5"].code == "#NUM!" and "more than pad_rows=4" in opened["whole!A2"]
        assert [row[0] for row in opened["cut!A5:A7"]] == ["A", "B", "C"]
        assert "only the first 3 of 4 rows" in opened["cut!A2"] and "Basel Committee" in opened["cut!A2"]


def test_an_undefined_figure_may_be_blank_but_a_failure_still_shows(tmp_path):
    book = Book("Blanks")
    sheet = book.sheet("Runs", "Runs")
    sheet.fields([Input(declared("MOODYS_RUNS", "pd"), "PD", 1e-9)])
    runs = 'MOODYS_RUNS(pd,0.4,0.3,0.2,0.3,0.2,"loans=10; scenarios=100")'
    body = sheet.result(runs, dict.fromkeys("abc", styles.GENERAL), 2, blank_undefined=True).body.address
    (tmp_path / "blanks.xlsx").write_bytes(book.to_bytes())
    with shared_calc().open(tmp_path / "blanks.xlsx") as opened:
        assert opened[body] == [[0, None, 0]] * 2
        opened["pd"] = 3
        assert [row[0].code for row in opened[body]] == ["#N/A"] * 2


def test_the_sampler_covers_every_native_function():
    assert [name for name in native.CELLWISE | native.AGGREGATES if name not in SCALARS] == []


def test_values_only_has_the_same_values_and_charts_and_no_formula():
    book = sampler()
    plain = book.to_bytes(values_only=True)
    assert differences(stored_values(plain), stored_values(book.to_bytes())) == {}
    workbook = load(plain)
    assert not [cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert [float(point.v) for point in plots(workbook["Work"]._charts[0])[1].val.numRef.numCache.pt] == [1, 1, 2]


def test_users_text_stays_text():
    cells = [row[0] for row in load(sampler().to_bytes())["Bob's data"]["A4:A7"]]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(row[0], "s", None) for row in ROWS]


def test_two_builds_are_the_same_file():
    assert sampler().to_bytes() == sampler().to_bytes()


def test_an_error_cell_is_reported_with_its_reason():
    book = Book("Bad")
    book.sheet("One", "One").text(F("2*IRB_K(3,0.45,0.2)"))
    assert book.errors() == ["One!A2 is #NUM!: pd is 3, above 1: did you mean 3%?"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("IRB_RW(0.01,0.45,,3)", "expected a value"),
        ("XLOOKUP(1,B5:B6,C5:C6)", "neither declared"),
        ("SUM(B5:B6*2)", "array=True"),
        ("BETA_SHAPE(0.4,0.2)", "array=True"),
        ("nothing+1", "no range is named"),
        ("(1", "expected"),
        ("SUMPRODUCT(INDEX(BETA_SHAPE(0.4,0.2),1,{1,2}))", "once for each"),
        ('MOODYS_EL(0.03,0.4,0.3,0.2,0.3,0.2,"lgd_n="&1.125&"; seed=1")', "decimal comma"),
        ('"' + "x" * 256 + '"', "255"),
    ],
)
def test_a_formula_that_some_spreadsheet_would_misread_is_refused(text, reason):
    book = Book("Bad")
    book.sheet("One", "One").text(F(text))
    with pytest.raises(ValueError, match=reason):
        book.to_bytes()


def test_overlaps_and_bad_names_are_refused():
    sheet = Book("Bad").sheet("One", "One")
    cells = sheet.reserve(3, 3)
    with pytest.raises(ValueError, match="overlaps"):
        sheet.reserve(2, 2, at="C5")
    sheet.define("beta", cells)
    for name in ("r", "lgd1", "BETA"):
        with pytest.raises(ValueError, match="name"):
            sheet.define(name, cells)


def test_verdicts_allow_for_noise_and_tolerance():
    cases = [
        ("equals", 1.12, "Holds"),
        ("equals", 1.14, "Does not hold"),
        ("about", 1.02, "Holds"),
        ("about", 1.12, "Roughly holds"),
        ("about", 0.86, "Does not hold"),
        ("above", 1.2, "Holds"),
        ("above", 1.02, "Too close to call"),
        ("above", 0.8, "Does not hold"),
        ("below", 0.8, "Holds"),
        ("below", 0.95, "Does not hold"),
    ]
    book = Book("Claims")
    book.claims([Claim("", "", relation, 1, str(ours), "0.01", tolerance=0.1) for relation, ours, _ in cases])
    values = stored_values(book.to_bytes())
    assert [values[f"Claims!H{5 + row}"] for row in range(len(cases))] == [verdict for *_, verdict in cases]


def test_a_claim_shows_only_a_figure_of_its_source_and_is_judged_only_on_its_own_inputs():
    book = Book("Claims")
    book.sheet("Inputs", "Inputs").form([Input(declared("IRB_K", "pd"), "PD", 0.01)])
    claims = [
        Claim("", "", "above", F("2*pd"), "0.5", format=styles.PERCENT1),
        Claim("", "", "about", 3, "1", claimed="2 to 4", published=False),
        Claim("", "", "equals", 1, "1", only_if="pd=0.02"),
    ]
    book.claims(claims, only_if=book.unchanged("pd"))
    values = stored_values(book.to_bytes())
    assert [[values[f"Claims!{column}{row}"] for column in "CGH"] for row in (5, 6, 7)] == [
        ["no figure", "above 2.0%", "Holds"],
        ["2 to 4", "no test", "Inputs not published"],
        ["no figure", "equal to 1", "Not judged: other inputs"],
    ]


def test_subscripts_are_written_only_where_a_book_asks_for_them():
    for subscripts, shown in ((True, "RA is a loading"), (False, "R_{A} is a loading")):
        book = Book("Symbols", subscripts=subscripts)
        book.sheet("One", "One").text("R_{A} is a loading")
        assert stored_values(book.to_bytes())["One!A2"] == shown
