import pandas as pd
import pytest

from tests.reading.tapes import as_text, check, ids, load, read_whole, refusal, saved, tape
from xlcredit import Portfolio
from xlcredit.errors import CellError, InputError
from xlcredit.portfolio.sample import sample_tape
from xlcredit.reading import check as checking

DIRTY = tape(
    id=["a", "b", "c", "d", "e", "f"],
    ead=[100.0, 200.0, "lots", -50.0, 400.0, 0.0],
    pd=[0.01, None, 0.01, 0.01, 1.0, 0.01],
    lgd=[0.4, 1.2, 0.4, 0.4, 0.4, 0.4],
)


@pytest.mark.parametrize(
    ("columns", "reason", "code"),
    [
        ({"ead": [1, -5]}, "ead is -5, below 0", "#NUM!"),
        ({"ead": [1, 1e300]}, "ead is 1e+300, above", "#NUM!"),
        ({"ead": [1, True]}, "ead is 'True', not a number", "#VALUE!"),
        ({"lgd": [0.4, None]}, "lgd is empty", "#VALUE!"),
        ({"pd": [0.1, CellError("#DIV/0!")]}, "pd is the error value #DIV/0!", "#DIV/0!"),
        ({"borrower": ["a", CellError("#N/A")]}, "borrower is the error value #N/A", "#N/A"),
        ({"sector": ["a", "#REF!"]}, "sector is the error value #REF!", "#REF!"),
        ({"lgd_sd": [0.2, 0.495]}, "lgd_sd is 0.495, but no beta distribution has that", "#NUM!"),
        ({"count": [1, 2.5]}, "count is 2.5, not a whole number", "#NUM!"),
        ({"count": [1, 0]}, "count is 0, below 1", "#NUM!"),
        ({"turnover": [20, 2e7]}, "millions of euros", "#NUM!"),
        ({"asset_class": ["SME", "morgage"]}, "did you mean mortgage?", "#VALUE!"),
        ({"borrower": "a", "count": [1, 5]}, "its borrower has other rows", "#VALUE!"),
    ],
)
def test_a_bad_row_stops_the_run_with_its_number(columns, reason, code):
    with pytest.raises(InputError) as raised:
        read_whole(load(tape(**columns)))
    assert str(raised.value).startswith("row 3: ") and reason in str(raised.value)
    assert raised.value.code == code


def test_skipped_rows_are_announced_and_can_be_put_back_in_order():
    assert "3 rows are bad in all" in refusal(DIRTY)
    read = load(DIRTY, "skip_bad_rows=yes")
    assert (ids(read), read.facilities.source_row.tolist()) == (["a", "e", "f"], [2, 6, 7])
    assert [row[:3] for row in read.left_out] == [("b", 3, 200), ("c", 4, None), ("d", 5, -50)]
    assert read.warnings == (
        "Skipped 3 bad rows of 6, with an EAD of 150 and 1 unreadable EAD: rows 3, 4, 5.",
        "In default (pd is 1), so a loss in every scenario: row 6.",
    )
    assert "No exposure, so no loss: row 7." in read.notes
    assert "row 2: ead is empty" in refusal(tape(ead=[None]), "skip_bad_rows=yes")


def test_the_check_reconciles_and_lists_every_problem():
    lines = check(DIRTY)
    assert lines[0]["detail"].startswith("Stopped by 3 bad rows")
    tallies = [(line["item"], line["rows"], line["ead"]) for line in lines[1:4]]
    assert tallies == [("read", 6, 650), ("used", 3, 500), ("refused", 3, 150)]
    problems = {(line["row"], line["column"]) for line in lines if line["item"] == "problem"}
    assert problems == {(3, "pd"), (3, "lgd"), (4, "ead"), (5, "ead")}
    assert [line["column"] for line in lines if line["item"] == "column"] == DIRTY[0]
    assert check(DIRTY, "skip_bad_rows=yes")[0]["detail"] == "Ready, with 3 bad rows skipped"
    assert check(tape())[0]["detail"] == "Ready"
    assert check(tape(ead=[None]))[2]["rows"] == 0


def test_the_check_counts_the_problems_that_it_does_not_list(monkeypatch):
    monkeypatch.setattr(checking, "MAX_PROBLEMS_LISTED", 3)
    details = [line["detail"] for line in check(tape(ead=[-1.0] * 8)) if line["item"] == "problem"]
    assert details[3:] == ["5 more problems, not listed"]


def test_repeated_ids_stay_separate_loans_unless_joined():
    rows = tape(id=["a", "b", "a"])
    assert len(set(load(rows).obligors.of_facility)) == 3
    assert "The id is repeated" in load(rows).warnings[0] and "rows 2, 4" in load(rows).warnings[0]
    joined = load(rows, 'columns="borrower=id"')
    assert (joined.obligors.of_facility.tolist(), joined.warnings) == ([0, 1, 0], ())


def test_an_option_fills_a_missing_column_and_is_never_silently_ignored():
    filled = load(tape(lgd=None), "lgd=45%; asset_class=mortgage; sector=Homes; count=3")
    portfolio = filled.facilities
    assert (portfolio.lgd[0], filled.labels("asset_class")[0], portfolio.exposure[0], filled.sectors.names) == (
        0.45,
        "mortgage",
        300,
        ["Homes"],
    )
    assert "Every row has the option lgd=0.45." in filled.notes
    gaps = load(tape(lgd=[0.2, None]), "lgd=0.45")
    assert gaps.facilities.lgd.tolist() == [0.2, 0.45] and "fills only the empty cells" in gaps.warnings[0]
    assert "lgd is 'x'" in refusal(tape(lgd=[0.2, "x"]), "lgd=0.45")
    for option in ("lgd=0.45", "ccf=0.5", "limit=5", "drawn=5", "rating=A"):
        assert option.partition("=")[0] in load(tape(), option).warnings[0]
    overridden = load(tape(), 'lgd=0.45; columns="lgd=none"')
    assert (overridden.facilities.lgd[0], overridden.warnings) == (0.45, ())


def test_undrawn_limits():
    read = load(
        tape(ead=None, drawn=[40.0, 50.0, 70.0], limit=[100.0, 50.0, 60.0], ccf=[0.75, None, 0.5]), "ccf_sd=0.2"
    )
    assert read.facilities.ead.tolist() == [85, 50, 70]
    assert read.facilities.undrawn.tolist() == [60, 0, 0]
    assert (read.facilities.ccf.tolist(), read.facilities.ccf_sd.tolist()) == ([0.75, 0, 0], [0.2, 0, 0])
    assert read.warnings == ("Drawn is above the limit, so nothing is undrawn: row 4.",)
    assert load(tape(ead=None, Balance=40.0, Undrawn=60.0), "ccf=0.75").facilities.ead[0] == 85
    assert load(tape(ead=None, Balance=40.0)).facilities.ead[0] == 40
    assert "no ccf column" in refusal(tape(ead=None, drawn=40.0, limit=100.0))
    assert "no drawn column" in refusal(tape(ead=None, limit=100.0, ccf=0.5))
    assert "ccf is empty" in refusal(tape(ead=None, drawn=40.0, limit=100.0, ccf=[None]))
    assert "no beta distribution" in refusal(tape(ead=None, drawn=40.0, limit=100.0, ccf=0.99, ccf_sd=0.3))


def test_a_stated_ead_wins_over_its_parts():
    read = load(tape(ead=[85.0, 90.0, None], drawn=40.0, limit=100.0, ccf=0.75))
    assert (read.facilities.ead.tolist(), read.facilities.undrawn.tolist()) == ([85, 90, 85], [60, 0, 60])
    assert read.warnings == ("ead is not drawn + ccf × undrawn, so ead is used and held fixed: row 3.",)
    assert "The ccf column was not used" in load(tape(limit=200.0, ccf=0.5)).warnings[0]


def test_pooled_rows_count_in_the_reconciliation():
    rows = tape(ead=[10.0, 5.0], count=[1000.0, 1.0])
    assert load(rows).facilities.count.tolist() == [1000, 1]
    assert (check(rows)[1]["rows"], check(rows)[1]["ead"]) == (2, 10_005)


@pytest.mark.parametrize(
    "scale",
    [
        [["BB+", 0.005], ["BB-", 0.016], [3.0, 0.1]],
        [["Master scale", None], ["Grade", "PD (%)"], ["bb+", 0.5], ["BB−", 1.6], ["3", 10], [None, None]],
        [["Note", "1Y", "Rating", "5Y"], ["x", "0,5%", "BB+", 0.1], ["y", "1,6%", "BB-", 0.2], ["z", "10%", 3, 0.4]],
        [["BB+", "BB-", "3"], [0.005, 0.016, 0.1]],
        {"BB+": 0.005, "BB-": 0.016, 3: 0.1},
        pd.DataFrame({"pd": [0.005, 0.016, 0.1]}, index=["BB+", "BB-", "3"]),
    ],
)
def test_ratings_take_their_pd_from_the_scale(scale):
    assert load(tape(pd=None, rating=["BB-", " BB+", 3.0]), rating_scale=scale).facilities.pd.tolist() == [
        0.016,
        0.005,
        0.1,
    ]


def test_rating_scales_and_their_faults(tmp_path):
    rated, scale = tape(pd=None, rating=["A", "B"]), [["A", 0.001], ["B", 0.05]]
    assert load(rated, f"rating_scale={saved(tmp_path, as_text(scale))}").facilities.pd.tolist() == [0.001, 0.05]
    assert "row 3: rating is 'B', which is not in rating_scale" in refusal(rated, rating_scale=scale[:1])
    assert "row 3: rating is empty" in refusal(tape(pd=None, rating=["A", None]), rating_scale=scale)
    assert "twice" in refusal(rated, rating_scale=[*scale, ["a", 0.002]])
    assert "percent=pd" in refusal(rated, rating_scale=[["A", 0.07], ["B", 5.0]])
    assert load(rated, "percent=pd", rating_scale=[["A", 0.1], ["B", 5.0]]).facilities.pd.tolist() == [0.001, 0.05]
    assert "the PD of 'B' in rating_scale is 'high'" in refusal(rated, rating_scale=[["A", 0.001], ["B", "high"]])
    assert "rating_scale was not used" in load(tape(rating="A"), rating_scale=scale).warnings[0]
    assert load(tape(pd=[0.02, None], rating="B"), rating_scale=scale).facilities.pd.tolist() == [0.02, 0.05]


def test_new_loans_share_borrowers_and_sectors():
    old = tape(id=["a", "b"], borrower=["X", "Y"], sector=["Trade", "Homes"], lgd=None)
    new = [["Sector", "Obligor", "EAD", "PD (bp)"], ["homes", "y", 5.0, 100.0], ["Energy", "Z", 7.0, 200.0]]
    read = load(old, "lgd=0.4", new=new)
    assert (read.facilities.is_new.sum(), ids(read), read.warnings) == (2, ["a", "b", "y", "Z"], ())
    assert read.obligors.of_facility.tolist() == [0, 1, 1, 2]
    assert read.sectors.codes.tolist() == [2, 1, 1, 0]
    assert read.facilities.pd.tolist() == [0.01, 0.01, 0.01, 0.02]
    assert refusal(tape(), new=tape(ead=[-1.0])).startswith("in new, row 2: ead is -1")


def test_the_sample_is_seeded_and_clean():
    assert sample_tape(50, seed=3) == sample_tape(50, seed=3) != sample_tape(50, seed=4)
    read = load(sample_tape())
    portfolio = read.facilities
    assert (len(portfolio), read.warnings, len(read.sectors.names)) == (500, (), 9)
    assert len(read.obligors) < 450 and portfolio.undrawn.any()
    assert 0.001 < (portfolio.exposure * portfolio.pd * portfolio.lgd).sum() / portfolio.exposure.sum() < 0.01


def test_a_shared_limit_is_never_counted_twice_or_across_currencies():
    columns = {"limit_id": ["L", "L"], "limit": [1000.0, 1000.0], "drawn": [300.0, 100.0], "ccf": [0.5, 0.5]}
    columns |= {"pd": [0.01, 0.01], "lgd": [0.4, 0.4]}
    # The 600 that is undrawn goes three to one.
    assert load(columns).facilities.ead.tolist() == [300 + 225, 100 + 75]
    with pytest.raises(InputError, match="row 2: several rows repeat the limit 'L'"):
        Portfolio.from_frame(columns)
    assert Portfolio.from_frame(columns | {"limit": [700.0, 300.0]}).facilities.ead.tolist() == [500, 200]
    rates = "EUR=1, USD=0.8"
    assert load(columns | {"currency": ["USD", "USD"]}, fx_rates=rates).facilities.ead.tolist() == [420, 140]
    mixed = columns | {"currency": ["EUR", "USD"], "limit": [1000.0, 1250.0]}
    assert "are in different currencies" in refusal(mixed, fx_rates=rates)
    assert load(mixed, fx_rates=rates, columns="limit_id=none").facilities.ead.tolist() == [650, 540]


def test_new_loans_without_an_asset_class_are_said_to_be_corporates():
    book = load(tape(asset_class="mortgage"), new=tape())
    assert book.labels("asset_class").texts() == ["mortgage", "corporate"]
    assert "In new: No asset_class is given, so each row is a corporate." in book.notes
