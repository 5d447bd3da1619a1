"""Other tapes of the kinds in tests/cases, written as lines with a slash between them."""

import json

import pandas as pd
import pytest
import xlsxwriter

import xlcredit
from tests.reading.advice import choices_in
from tests.reading.tapes import CLEAN, assert_is_clean, check, hash_of, load, refusal, saved, tape, write_xlsb
from xlcredit import CellError, InputError, call
from xlcredit.reading import units

NAMED = "Name,EAD,PD,LGD / "
LIMITS = "Limit,Balance,PD,LGD,CCF / A1,F7,1000,300,.02,.5,.5 / A2,F7,1000,200,.02,.5,.5"


def in_file(folder, text):
    return saved(folder, text.replace(" / ", "\n"))


@pytest.mark.parametrize(
    ("text", "ead"),
    [
        ("Borrower,Sector,EAD,PD,LGD / A,x,10,.002,.4 / B,y,15,.01,.4 / Total,z,25,.005,.4 / C,x,20,.002,.4", 70),
        ("id,Borrower,Sector,EAD,PD,LGD / L1,A,x,10,.002,.4 / L2,B,y,15,.01,.4 / L3,Total,z,25,.005,.4", 50),
        (NAMED + "A,11,.002,.4 / B,17,.002,.4 / Maximum,50,.03,.4", 78),
        (NAMED + "A,11,.002,.4 / B,17,.002,.4 / Average,14,.002,.4", 28),
        (NAMED + "A,11,.002,.4 / B,17,.002,.4 / Median,17,.03,.4", 45),
        (NAMED + "Total firms,300,, / of which small,110,.01,.4 / of which large,190,.01,.4", 300),
        ("id,Borrower,EAD,PD,LGD / L1,A,10,.002,.4 / L2,Davon Ltd,15,.01,.4 / L3,C,22,.005,.4", 47),
        ("id,Reporting date,EAD,PD,LGD / A,2025-12-31,10,.01,.4 / A,2025-12-31,15,.01,.4", 25),
        (
            NAMED + "Energy,,, / A,100,.01,.4 / B,200,.01,.4 / ,300,, / Trade,,, / C,50,.01,.4 / ,50,, / Total,350,,",
            350,
        ),
        (
            NAMED + "X,60,.01,.4 / A,10,.01,.4 / B,50,.01,.4 / Y,150,.01,.4 / C,90,.01,.4 / D,60,.01,.4 / Total,210,,",
            210,
        ),
        ("Grade,Count,Average exposure,PD,LGD / A,5,600,.001,.4 / B,300,11,.003,.4", 6300),
        ("Account,Limit ID," + LIMITS.replace("1000,200", ",200"), 750),
    ],
)
def test_what_the_file_settles(tmp_path, text, ead):
    assert load(in_file(tmp_path, text)).facilities.exposure.sum() == pytest.approx(ead)


@pytest.mark.parametrize(
    ("text", "el"),
    [
        (NAMED + "A,100,.01,.5 / B,200,.01,.5 / C,50,.01,.5 / Bank,350,.01,.5", 1.75),
        (NAMED + "All,215,.01,1 / X,63,.01,1 / A,33,.01,1 / B,30,.01,1 / Y,152,.01,1 / C,101,.01,1 / D,51,.01,1", 2.15),
        ("Grade,Count,Balance,PD,LGD / A,5,600,.01,.5 / B,300,200,.01,.5", 4),
        ("Grade,Count,EAD,PD,LGD / A,5,600,.01,.5 / B,300,200,.01,.5 / Total,305,800,,", 4),
        ("Count,id,EAD,PD,LGD / 0,a,1,.1,1 / 1,b,5,.1,1 / 2,c,3,.1,1", 0.9),
        ("ead,PD 2024,PD 2025,lgd / 100,.05,.01,.5", 0.5),
        ("Exposure (guaranteed),Remaining exposure,pd,lgd / 60,40,.01,.5", 0.5),
        ("Exposure (secured),Unsecured,pd,lgd / 60,40,.01,.5", 0.5),
        ("EAD,pd,LGD / 1200,.01,540 / 800,.01,360", 9),
        ("EAD (EUR m),pd,Recovery (EUR k) / 2,.01,500", 0.015),
        ("Account,Facility ID," + LIMITS, 7.5),
        ("External rating,ead,pd,lgd / Aa2,100,.02,.5 / Baa1,100,.18,.5", 0.1),
    ],
)
def test_what_it_cannot_settle_stops_and_the_first_advice_is_right(tmp_path, text, el):
    path = in_file(tmp_path, text)
    advice = choices_in(refusal(path, "skip_bad_rows=yes"))[0]
    assert xlcredit.PORTFOLIO_EL(path, **advice) == pytest.approx(el)


@pytest.mark.parametrize(
    "rest",
    [
        "of which secured,50,.02,.4",
        "davon: besichert,50,.02,.4",
        "Total,370,, / Prior year,400,.02,.4",
        "Total,370,, / of which small,70,.02,.4 / of which large,300,.02,.4",
    ],
)
def test_a_memo_row_is_not_counted_again(tmp_path, rest):
    path = in_file(tmp_path, NAMED + "A,113,.01,.4 / B,257,.02,.5 / " + rest)
    leave_out, keep = choices_in(refusal(path))
    assert load(path, **leave_out).facilities.exposure.tolist() == [113, 257]
    assert len(load(path, **keep)) > 2


@pytest.mark.parametrize("heading", ["Scenario", "Reporting date", "as_of"])
def test_copies_of_one_book_are_not_added_up_unasked(heading):
    rows = tape(id=["a", "b", "a", "b"], **{heading: ["x", "x", "y", "y"]})
    assert f"repeated for each '{heading}'" in (message := refusal(rows))
    assert len(load(rows, **choices_in(message)[0])) == 4


@pytest.mark.parametrize("heading", ["Count (missed payments)", "Correlation (PD-LGD)", "Rho (loading)"])
def test_a_remark_may_say_that_a_column_is_of_something_else(heading):
    book = load(tape(**{heading: 2.0 if "Count" in heading else 0.5}))
    assert hash_of(book) == hash_of(load(tape()))
    assert [each.code for each in book.warnings] == ["unused_column"]


def test_a_column_read_on_demand_is_the_only_one_parsed(monkeypatch):
    book, parsed, read = load(tape(provision=3.0, country="DE")), [], units.read_column
    monkeypatch.setattr(units, "read_column", lambda column: parsed.append(column[0]) or read(column))
    for name in ("provision", "country", "ead", "pd", "lgd", "provision"):
        book.facilities.column(name)
    assert parsed == [3.0]


def test_following_advice_leaves_other_doubts_standing():
    rows = tape(lgd=None, **{"LGD (EUR)": 0.5})
    assert "says that it is in money" in refusal(rows, columns="lgd=LGD (EUR)")
    rows = tape(pd=[0.15, 0.6], lgd=45.0)
    assert choices_in(refusal(rows, "percent=lgd"))[0] == {"percent": "pd,lgd"}


def test_a_total_that_is_half_of_the_loans_shows_hidden_subtotals():
    rows = tape(id=["a", "b", "North", "c", "Total"], ead=[10.0, 23.0, 40.0, 7.0, 40.0], pd=[0.01] * 4 + [None])
    assert "a multiple of the total in row 6" in refusal(rows)


@pytest.mark.parametrize("name", ["REDACTED", "[withheld]", "XXXX", "***", "Private client", "Confidential (GDPR)"])
def test_a_placeholder_is_no_borrower(name):
    assert len(load(tape(borrower=[name] * 3)).obligors) == 3


def test_an_unknown_remark_passes_only_alone_and_with_a_warning():
    assert load(tape(lgd=None, **{"LGD (v3)": 0.5})).warnings[0].code == "heading_remark"
    assert "could be the lgd column" in refusal(tape(lgd=None, **{"LGD (v3)": 0.5, "Approved LGD": 0.6}))
    assert "is not understood" in refusal(tape(**{"Maturity (half-years)": 4.0}))


def test_m_is_months_or_basels_letter():
    assert load(tape(**{"Maturity (M)": [2.5, 4.0]})).facilities.maturity.tolist() == [2.5, 4]
    assert load(tape(**{"Maturity (M)": [6.0, 48.0]})).facilities.maturity.tolist() == [0.5, 4]
    assert "months or in years" in refusal(tape(**{"Maturity (M)": [6.0, 24.0]}))


@pytest.mark.parametrize(
    "heading", ["EAD x PD", "Weighted EAD", "Interest balance", "Base correlation", "Exposure category"]
)
def test_a_column_that_only_comes_near_a_field_changes_no_figure(heading):
    assert hash_of(load(tape(ead=None, Amount=100.0, **{heading: 0.5}))) == hash_of(load(tape()))


def test_a_bad_maturity_stops_only_what_uses_it_and_is_skipped_as_in_release_1_0():
    rows = tape(maturity=[2.5, "soon", 3.5])
    assert call("PORTFOLIO_EL", rows) == pytest.approx(1.2)
    assert hash_of(load(rows)) != hash_of(load(tape(maturity=[2.5, None, 3.5])))
    with pytest.raises(InputError, match="row 3: maturity is 'soon'"):
        call("PORTFOLIO_IRB", rows)
    assert call("PORTFOLIO_EL", rows, "skip_bad_rows=yes") == pytest.approx(0.8)


def test_an_empty_maturity_is_a_warning_only_where_basels_formula_uses_it():
    rows = tape(maturity=[3, None, None], asset_class=["corporate", "revolving", "bank"])
    assert [(each["item"], each["row"]) for each in check(rows) if each["column"] == "maturity" and each["row"]] == [
        ("warning", 4),
        ("note", 3),
    ]
    with_a_term = tape(maturity=[3, 5], asset_class=["corporate", "revolving"])
    assert call("PORTFOLIO_IRB", rows[:3], "strict=yes; output=rwa") == call("PORTFOLIO_IRB", with_a_term, "output=rwa")


@pytest.mark.parametrize(("total", "agrees"), [(1283047.75, True), (1300000.0, False)])
def test_the_check_says_that_a_total_agrees_only_if_it_does(total, agrees):
    lines = check([*CLEAN, ["Grand total", total, None, None, None]])
    (detail,) = [each["detail"] for each in lines if each["item"] == "totals row"]
    assert detail.endswith("It agrees with the sum of 'ead' over 4 rows") == agrees


def formatted(path, heading, cells):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        others = {"EAD": 100, "PD": 0.01, "LGD": 0.4}
        others.pop(heading.split()[0])
        sheet.write_row(1, 1, [*others, heading])
        for row, (value, code) in enumerate(cells, 2):
            sheet.write_row(row, 1, others.values())
            sheet.write(row, 3, value, book.add_format({"num_format": code}))
    return path


@pytest.mark.parametrize(
    ("heading", "cells", "rates"),
    [
        ("PD", [(0.03, r"0.00\%"), (0.6, '0.0" %"')], [0.0003, 0.006]),
        ("PD (%)", [(0.3, "0%"), (0.6, "0.0%")], [0.3, 0.6]),
        ("LGD %", [(45, "General"), (0.45, "0%"), (30, "General")], [0.45, 0.45, 0.3]),
    ],
)
def test_a_rate_is_read_as_its_format_shows_it(tmp_path, heading, cells, rates):
    path = formatted(tmp_path / "tape.xlsx", heading, cells)
    for source, mapping in ((path, None), (f"{path}#B2:D9", None), (path, call("PORTFOLIO_MAPPING", path))):
        assert load(source, mapping=mapping).facilities.column(heading.split()[0].lower()).tolist() == rates
    assert not load(path).warnings


def test_currencies_that_only_formats_show(tmp_path):
    assert "($ and GBP)" in refusal(formatted(tmp_path / "a.xlsx", "EAD", [(5, "£#,##0"), (7, '_("$"* #,##0_)')]))
    assert len(load(formatted(tmp_path / "b.xlsx", "EAD", [(5, '#,##0 "EUR"'), (7, "[$€-407] 0"), (9, "0")]))) == 3


def test_an_error_value_in_a_binary_workbook(tmp_path):
    path = write_xlsb(tmp_path / "tape.xlsb", tape(sector=["a", CellError("#N/A")]))
    assert "row 3: sector is the error value #N/A" in refusal(path)


def test_json_and_parquet(tmp_path):
    frame = pd.DataFrame(CLEAN[1:], columns=CLEAN[0])
    records = frame.to_dict("records")
    forms = records, {"as_of": "2025", "loans": records}, frame.to_dict("list"), CLEAN
    for text in (*map(json.dumps, forms), json.dumps(records, indent=2), "\n".join(map(json.dumps, records))):
        assert_is_clean(load(saved(tmp_path, text, "tape.json")))
    assert "not valid JSON" in refusal(saved(tmp_path, json.dumps(records)[:-9]))
    frame.to_parquet(tmp_path / "tape.parquet")
    assert_is_clean(load(tmp_path / "tape.parquet"))
    assert "damaged" in refusal(saved(tmp_path, b"PAR1...."))


def test_a_matrix_is_not_taken_from_among_its_like():
    matrix = [[None, "A", "D"], ["A", 0.9, 0.1]]
    assert call("PD_TERM_STRUCTURE", [["Rate", 0.03, None], [None] * 3, *matrix], "A", 1) == pytest.approx(0.1)
    with pytest.raises(InputError, match="needs its place"):
        call("PD_TERM_STRUCTURE", [matrix[0], ["A", 0.9, "x"], [None] * 3, *matrix], "A", 1)


def test_scenarios_may_have_factors_and_multipliers():
    def ecl(loans, *scenario):
        table = [["Scenario", "Weight", "Factor", "PD multiplier"][: 2 + len(scenario)], ["Base", 1, *scenario]]
        return call("PORTFOLIO_ECL_BRIDGE", loans, "output=ecl", "factor_scenarios", table)

    assert ecl(tape(), -1, 2) == pytest.approx(ecl(tape(pd=0.02), -1))
    with pytest.raises(InputError, match="has 120 for pd_multiplier"):
        ecl(tape(), -1, 120)
