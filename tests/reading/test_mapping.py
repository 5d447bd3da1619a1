"""PORTFOLIO_MAPPING, and the options that fix a layout: mapping, units and labels."""

import pytest

import xlcredit
from tests.reading.tapes import as_text, hash_of, load, refusal, saved, tape
from xlcredit import call
from xlcredit.reading.field_labels import FIELD_LABELS, field_named


def book(pd_heading="PD (%)", pds=(0.5, 2.9, 1.1), **more):
    columns = {"Kredit": ["a", "b", "c"], "Balance (EUR k)": [10.0, 25.0, 70.0], pd_heading: list(pds), "LGD": 0.4}
    return tape(ead=None, pd=None, lgd=None, **columns, **{"Remaining (months)": 18.0, "Region": "North"}, **more)


MAPPING = call("PORTFOLIO_MAPPING", book())


def edited(table, field, **changes):
    return [
        [changes.get(name, cell) if row[0] == field else cell for name, cell in zip(table[0], row, strict=True)]
        for row in table
    ]


def test_the_table_has_a_row_for_each_field_and_then_the_unused_headings():
    assert [row[:3] for row in MAPPING] == [
        ["field", "heading", "unit"],
        ["id", "Kredit", None],
        ["drawn", "Balance (EUR k)", "thousands"],
        ["pd", "PD (%)", "percent"],
        ["lgd", "LGD", "fraction"],
        ["maturity", "Remaining (months)", "months"],
        [None, "Region", None],
    ]
    assert MAPPING[3][4:] == ["1.1 | 0.5 | 2.9", 0.005, 0.011, 0.029]


def test_it_is_taken_back_as_a_range_a_frame_or_a_file(tmp_path):
    padded = call("PORTFOLIO_MAPPING", book(), "pad_rows=20")
    for mapping in (
        padded,
        xlcredit.PORTFOLIO_MAPPING(book()),
        saved(tmp_path, as_text(MAPPING)),
        [row[:3] for row in MAPPING[1:]],
    ):
        assert hash_of(load(book(), mapping=mapping)) == hash_of(load(book()))


def test_with_it_nothing_is_guessed():
    next_quarter = book(pds=(0.5, 0.9, 0.7), Sector=["x", "y", "z"], Comment="None")
    assert "could be fractions" in refusal(next_quarter)
    read = load(next_quarter, mapping=MAPPING)
    assert (read.facilities.pd.tolist(), read.sectors.names) == ([0.005, 0.009, 0.007], ["all"])
    assert [each.code for each in read.warnings] == ["unused_column"]


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (book("PD (bp)"), "mapping gives pd=PD (%), but the tape has no such heading"),
        (book(pds=(0.005, 0.029, 0.011)), "the median of 'PD (%)' is now 0.00011, and was 0.011"),
        (book(**{"Final PD": 0.02}), "'Final PD' could be pd, and is not in mapping"),
    ],
)
def test_a_tape_that_no_longer_fits_stops(changed, cause):
    assert cause in refusal(changed, mapping=MAPPING, skip_bad_rows=True)


def test_a_corrected_unit_is_not_taken_for_a_change_of_the_tape():
    assert load(book(), mapping=edited(MAPPING, "pd", unit="bp")).facilities.pd[0] == 0.00005


@pytest.mark.parametrize(
    ("rows", "answer"),
    [
        (book("PD"), {"unit": "percent"}),
        (book("PD (TTC) %", **{"PD (PIT) %": 3.0}), {"heading": "PD (TTC) %", "unit": "%"}),
    ],
)
def test_pasting_a_doubt_does_not_settle_it(rows, answer):
    table = call("PORTFOLIO_MAPPING", rows)
    assert "question mark" in refusal(rows, mapping=table)
    table = edited(table, "pd", **answer)
    assert load(rows, mapping=table).facilities.pd[0] == 0.005


@pytest.mark.parametrize(
    ("field", "written", "unit", "value"),
    [
        ("maturity", 26.0, "weeks", 0.5),
        ("turnover", 4e6, "euros", 4),
        ("pd", 50.0, "bp", 0.005),
        ("lgd", 30.0, "money", 0.3),
        ("eir", 1.0, "percent monthly", 1.01**12 - 1),
        ("days_past_due", 2.0, "months", 60),
    ],
)
def test_units(field, written, unit, value):
    assert load(tape(**{field: written}), units={field: unit}).facilities.column(field)[0] == pytest.approx(value)


def test_a_unit_must_suit_its_field_and_have_a_column():
    assert "'months' is no unit of pd" in refusal(tape(), units="pd=months")
    assert load(tape(), units="maturity=months").warnings[0].code == "unused_option"


@pytest.mark.parametrize(
    "labels",
    [
        "asset_class: Homes, owned=mortgage, stage: Watch=2, seniority: 1=senior",
        [
            ["field", "ours", "yours"],
            ["asset class", "homes, owned", "mortgage"],
            ["stage", "Watch", 2],
            ["seniority", 1, "senior"],
        ],
        {"asset_class": {"Homes, owned": "mortgage"}, "stage": {"watch": 2}, "seniority": {1: "senior"}},
    ],
)
def test_labels_translate_any_column(labels):
    read = load(tape(asset_class=["Homes, owned", "SME"], stage=["Watch", 1.0], seniority=1.0), labels=labels)
    assert read.labels("asset_class").texts() == ["mortgage", "corporate"]
    assert (read.facilities.stage.tolist(), read.facilities.seniority.texts()) == ([2, 1], ["senior"] * 2)


def test_a_field_may_be_named_by_its_label():
    assert [field_named(label) for label in FIELD_LABELS.values()] == list(FIELD_LABELS)
    in_words = [[FIELD_LABELS.get(row[0], row[0]), *row[1:]] for row in MAPPING]
    assert "Probability of default" in [row[0] for row in in_words]
    assert (
        hash_of(load(book(), mapping=in_words)) == hash_of(load(book(), mapping=in_words[1:])) == hash_of(load(book()))
    )


def test_the_sample_of_a_column_of_dates_shows_dates():
    table = call("PORTFOLIO_MAPPING", tape(**{"Maturity date": 47118.0}), "as_of=2025-12-31")
    assert next(row[4] for row in table if row[0] == "maturity") == "2028-12-31"


@pytest.mark.parametrize(
    ("labels", "is_asked"),
    [(["Corporate", "Retail mortgage", "Banks"], True), (["North", "South", "Corporate"], False)],
)
def test_an_unused_column_of_asset_classes_is_asked_about(labels, is_asked):
    warnings = load(book(Book=labels)).warnings
    assert any("'Book' was not read as asset_class" in each for each in warnings) == is_asked


def test_new_loans_with_their_own_headings_take_none_of_the_mappings_units():
    mapping = [*MAPPING, ["ead", None, *[None] * 6]]
    deals = tape(ead=90_000.0, pd=0.002, lgd=0.3, maturity=5.0)
    both = load(book(), new=deals, mapping=mapping).facilities
    assert [both.exposure[-1], both.pd[-1], both.lgd[-1], both.maturity[-1]] == [90_000, 0.002, 0.3, 5]


def test_new_loans_in_the_tapes_layout_take_its_units_and_leave_out_what_it_does():
    mapping = [*MAPPING, [None, "Industry", *[None] * 6]]
    deals = book(Industry="Ships")
    for row in deals[1:]:
        row[:2] = f"new {row[0]}", 10_000 * row[1]
    both = load(book(Industry="Ships"), new=deals, mapping=mapping).facilities
    assert [both.exposure[-1], both.pd[-1], both.maturity[-1]] == [700_000, 0.011, 1.5]
    assert not both.has("sector")
