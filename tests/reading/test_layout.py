import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.reading.tapes import CLEAN, TOTAL, assert_is_clean, check, ids, load, refusal, tape
from xlcredit.errors import InputError
from xlcredit.reading import sources
from xlcredit.reading.fields import read_heading
from xlcredit.reading.vocabulary import VOCABULARY, entries

FRAME = pd.DataFrame(CLEAN[1:], columns=CLEAN[0])


@pytest.mark.parametrize(
    "source",
    [
        CLEAN,
        [row[::-1] for row in CLEAN],
        [[None, *row, None] for row in [[None] * 5, ["Loans", *[None] * 4], *CLEAN, *[[None] * 5] * 25_000]],
        [[str(cell) for cell in row] for row in CLEAN],
        FRAME,
        FRAME.set_index("id"),
        FRAME.convert_dtypes().astype({"sector": "category", "pd": "float32"}),
        FRAME.to_dict("list"),
        {name: FRAME[name].to_numpy() for name in FRAME},
    ],
    ids=["rows", "reversed", "roomy", "text", "frame", "indexed", "typed", "lists", "arrays"],
)
def test_every_kind_of_source_gives_the_same_tape(source):
    assert_is_clean(load(source))


def test_reading_leaves_the_users_data_alone_and_keeps_no_hold_on_it():
    rows = tape(ead=[11.0, 12.0])
    first = load(rows)
    assert rows == tape(ead=[11.0, 12.0])
    assert load([list(row) for row in rows], "skip_bad_rows=yes") is first
    rows[1][0] = 13.0
    assert (first.facilities.ead[0], load(rows).facilities.ead[0]) == (11, 13)


def test_gaps_in_a_frame_are_empty_cells():
    frame = FRAME.assign(maturity=pd.array([1, None, 3, None], dtype="Int64"), borrower=["a", np.nan, None, "b"])
    book = load(frame)
    assert np.isnan(book.facilities.maturity).tolist() == [False, True, False, True]
    assert len(book.obligors) == 4


def test_a_long_tape_is_read_across_blocks():
    size = 2 * sources.BLOCK_ROWS + 5
    rows = tape(id=[f"L{row}" for row in range(size)], ead=[float(row % 97) for row in range(size)])
    rows[15_000][1] = "?"
    read = load(rows, "skip_bad_rows=yes")
    assert [(each.id, each.source_row) for each in read.left_out] == [("L14999", 15_001)]
    assert read.facilities.ead.sum() == sum(row % 97 for row in range(size) if row != 14_999)
    assert ids(read)[-1] == f"L{size - 1}"


def test_a_range_needs_no_pandas():
    code = "from xlcredit.reading.tape import load_tape; import sys; load_tape([['ead','pd','lgd'],[1,.1,.4]], {})"
    subprocess.run([sys.executable, "-c", f"{code}; assert not {{'pandas', 'numba'}} & set(sys.modules)"], check=True)


def test_too_many_rows_are_refused_before_they_are_read():
    assert "more than 5,000,000 rows" in refusal({"ead": np.broadcast_to(1.0, 5_000_001)})


@pytest.mark.parametrize(
    ("heading", "field"),
    [
        ("Exposure at Default (EAD)", "ead"),
        ("EAD_EUR_m", "ead"),
        ("Exposure ('000)", "ead"),
        ("ExposureAtDefault", "ead"),
        ("Exposure (%)", None),
        ("PD 12m", "pd"),
        ("1-year PD", "pd"),
        ("PD (12 months)", "pd"),
        ("PD (5 years)", None),
        ("PD (lifetime)", None),
        ("PD (days)", None),
        ("Loss Given\nDefault [%]", "lgd"),
        ("LGD (model)", "lgd"),
        ("LGD (sd)", "lgd_sd"),
        ("Obligor ID", "borrower"),
        ("Years to maturity", "maturity"),
        ("Days past due", "days_past_due"),
        ("Number of loans", None),
    ],
)
def test_usual_spellings(heading, field):
    assert read_heading(heading).field == field


def test_no_spelling_belongs_to_two_columns():
    for table in VOCABULARY["names"].values():
        for name, listed in table.items():
            for spelling in entries(f"{name}, {listed}".replace("|", ",")):
                assert next(iter(read_heading(spelling).matches)) == name, spelling


@pytest.mark.parametrize(
    "columns",
    [
        "id=Nr, ead=Betrag, netto, pd: Ausfall, lgd=verlust, sector=Branche",
        [
            ["id", "Nr"],
            ["ead", "Betrag, netto"],
            [None, None],
            ["pd", "Ausfall"],
            ["lgd", "Verlust"],
            ["Branche", "sector"],
        ],
        {"id": "Nr", "ead": "Betrag, netto", "pd": "Ausfall", "lgd": "Verlust", "sector": "Branche"},
    ],
)
def test_the_columns_option_names_the_rest(columns):
    assert_is_clean(load([["Nr", "Betrag, netto", "Ausfall", "Verlust", "Branche"], *CLEAN[1:]], columns=columns))


def test_two_columns_that_could_be_one_field_need_a_choice():
    rows = [["ead", "pd", "LGD (model)", "LGD (average)"], [1.0, 0.01, 0.5, 0.4]]
    assert 'choose with columns="lgd=LGD (model)"' in refusal(rows)
    assert load(rows, 'columns="lgd=LGD (average)"').facilities.lgd[0] == 0.4
    assert "rename one" in refusal([["ead", "pd", "PD", "pd", "lgd"], [1, 0.1, 0.1, 0.1, 0.4]], columns="pd=pd")
    assert "could be the ead column" in refusal(tape(ead=None, **{"Loan amount": 9.0, "Balance": 5.0}))
    assert load(tape(Exposure=5.0, Balance=6.0)).facilities.ead[0] == 100


def test_a_missing_or_misnamed_column_is_explained():
    assert 'columns="pd=PD override"' in refusal(tape(pd=None, **{"PD override": 0.01}))
    assert "no ead column" in refusal([[1.0, 0.01, 0.4], [2.0, 0.01, 0.4]])
    assert "no such heading: did you mean sector?" in refusal(CLEAN, columns="borrower=sektor")
    assert "did you mean lgd?" in refusal(CLEAN, columns="lgdd=x")
    assert "give a range with a header row" in refusal(5.0)


def test_rows_above_the_header_that_could_be_loans_are_reported():
    assert "Figures above the header were not read: row 1" in load([CLEAN[1], *CLEAN]).warnings[0]


@pytest.mark.parametrize(
    "total",
    [
        ["Total", TOTAL, None, None, None],
        ["Grand Total:", round(TOTAL), 0.01, 0.44, None],
        ["TOTAL", TOTAL, 0.0457, 1.45, None],
        ["Total loans", TOTAL, 0.01, 0.44, None],
        [None, TOTAL, 0.01, 0.44, None],
        [None, TOTAL, None, None, "Gesamt"],
    ],
)
def test_a_totals_row_is_recognised_and_reported(total):
    read = load([*CLEAN, total])
    assert_is_clean(read)
    assert "Left out as a totals row: row 6." in read.notes
    assert [(line["row"], line["ead"]) for line in check([*CLEAN, total]) if line["item"] == "totals row"] == [
        (6, total[1])
    ]


def test_subtotals_and_a_total_on_top():
    first, second = ["A total", 1237067.5, 0.01, 0.4, None], ["Subtotal", 45980.25, None, None, None]
    assert_is_clean(load([*CLEAN[:3], first, *CLEAN[3:], second, ["Total", TOTAL, 0.01, 0.4, None]]))
    assert_is_clean(load([CLEAN[0], ["Total", TOTAL, 0.01, 0.4, None], *CLEAN[1:]]))


def test_unlabelled_subtotals_and_averages_are_not_loans():
    nameless = load([*CLEAN[:3], [None, 1237067.5, 0.01, 0.4, "Trade"], *CLEAN[3:]])
    assert_is_clean(nameless)
    assert "Left out as totals, by the sum of the rows beside: row 4" in nameless.warnings[0]
    footer = [["Total", TOTAL, None, None, None], ["Weighted average", TOTAL / 4, 0.01, 0.44, None]]
    assert_is_clean(load([*CLEAN, *footer]))


def test_a_totals_row_does_not_become_a_loan_through_fillers():
    assert ids(load([["id", "ead"], ["a", 1.0], ["b", 2.0], ["Total", 3.0]], "pd=0.01; lgd=0.4")) == ["a", "b"]
    pooled = tape(id=["a", "b", "Total"], ead=[10.0, 20.0, 110.0], count=[5.0, 3.0, 8.0])
    assert ids(load(pooled)) == ["a", "b"]


def test_a_total_that_does_not_add_up_is_never_passed_over():
    assert (
        "gives 2,000,000 for ead, but the loans add up to 1,283,047.75"
        in (load([*CLEAN, ["Total", 2e6, None, None, None]]).warnings[0])
    )
    assert "looks like a totals row" in refusal([*CLEAN, ["Total", 2e6, 0.01, 0.4, None]])


def test_loans_that_resemble_totals_are_loans():
    assert len(load([["Grade", "ead"], ["Good", 1.0], ["Average", 2.0]], "pd=0.01; lgd=0.4").facilities) == 2
    assert load(tape(id=["a", "b", "c"], ead=[100.0, 200.0, 300.0])).warnings == ()
    assert ids(load(tape(id=["a", "Total SA", "Somalia"], ead=[100.0, 100.0, 200.0]))) == ["a", "Total SA", "Somalia"]
    oil = load(tape(id=["BP", "Total", "Shell"], ead=[5.0, 7.0, 9.0]))
    assert (len(oil.facilities), oil.warnings) == (3, ("Used as a loan, although it looks like a totals row: row 3.",))
    assert "row 4 ('c'): pd is empty" in refusal(tape(id=["a", "b", "c"], ead=[1.0, 2.0, 3.0], pd=[0.1, 0.1, None]))


@pytest.mark.parametrize("missing", [0, 1])
def test_a_count_of_rows_below_the_loans_warns_only_if_it_disagrees(missing):
    footer = [f"{len(CLEAN) - 1 + missing} rows selected.", None, None, None, None]
    assert [each.code for each in load([*CLEAN, [None] * 5, footer]).warnings] == ["unread_rows"] * missing


def test_a_loan_without_figures_is_not_a_footnote():
    assert "row 6 ('011'): ead is empty" in refusal([*CLEAN, ["011", None, None, None, None]])
    assert "was taken for a footnote" in load([*CLEAN, [None] * 5, ["Draft", None, None, None, None]]).warnings[0]


def test_labels_of_any_column():
    read = load(tape(id=[7.0, None, "=1+1"], Region=["North ", "NORTH", None], Year=[2024.0, 2025.0, 2024.0]))
    assert ids(read) == ["7", "row 3", "=1+1"]
    assert read.labels("region").texts() == ["NORTH", "NORTH", ""]
    assert read.labels("Year").texts() == ["2024", "2025", "2024"]
    assert read.labels("sector").texts() == ["all"] * 3
    assert read.labels("borrower").texts() == ids(read)
    with pytest.raises(InputError, match="did you mean Region"):
        read.labels("regoin").texts()
