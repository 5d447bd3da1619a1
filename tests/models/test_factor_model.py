import math

import numpy as np
import pandas as pd
import pytest

import xlcredit
from tests.reading.tapes import tape
from xlcredit.functions.portfolio_options import PORTFOLIO_OPTIONS, factor_model_of
from xlcredit.portfolio.sample import sample_tape
from xlcredit.sheet.options import parse_options


def applied(rows, **options):
    return factor_model_of(parse_options(PORTFOLIO_OPTIONS, options)).apply(xlcredit.read_tape(rows))


def refusal_of(rows, **options):
    with pytest.raises(xlcredit.InputError) as raised:
        applied(rows, **options)
    return str(raised.value)


def warnings_on(rows, **factors):
    return list(xlcredit.irb_capital(xlcredit.read_tape(rows), xlcredit.FactorModel(**factors)).warnings)


def corporate_rho(pd):
    """Basel II, paragraph 272."""
    weight = (1 - math.exp(-50 * pd)) / (1 - math.exp(-50))
    return 0.12 * weight + 0.24 * (1 - weight)


def test_rho_defaults_to_basels_correlation_with_no_floor():
    read = applied(tape(pd=[0.0001, 0.02]))
    assert read.exposures.rho == pytest.approx([corporate_rho(0.0001), corporate_rho(0.02)], rel=1e-12)
    assert any("corporate" in note and "no PD floor" in note for note in read.notes)
    mixed = tape(asset_class=["Residential mortgage", "QRRE", "SME", None], turnover=[None, None, 5.0, None])
    assert applied(mixed).exposures.rho == pytest.approx([0.15, 0.04, corporate_rho(0.01) - 0.04, corporate_rho(0.01)])
    partly = applied(tape(rho=[0.3, None]))
    assert partly.exposures.rho == pytest.approx([0.3, corporate_rho(0.01)])
    assert warnings_on(tape(rho=[0.3, None])) == ["rho is empty, so the IRB correlation applies: row 3."]


def test_a_borrower_has_one_sector_and_rho_and_in_one_asset_class_one_pd():
    rows = tape(
        borrower=["Acme Ltd.", "Bolt", "ACME  ltd", "n/a", "n/a"],
        ead=[100.0, 50.0, 300.0, 1.0, 1.0],
        pd=[0.05, 0.01, 0.02, 0.01, 0.03],
        sector=["Mining", "Trade", "Energy", "Trade", "Trade"],
    )
    read = applied(rows)
    assert read.exposures.obligor.tolist() == [0, 1, 0, 2, 3]
    assert read.exposures.pd.tolist() == [0.05, 0.01, 0.05, 0.01, 0.03]
    assert read.exposures.rho[[0, 2]] == pytest.approx(corporate_rho(0.05))
    assert [read.sector_labels[code] for code in read.exposures.sector] == [
        "Energy",
        "Trade",
        "Energy",
        "Trade",
        "Trade",
    ]
    book = xlcredit.read_tape(rows)
    assert (book.labels("sector")[0], book.facilities.pd[2]) == ("Mining", 0.02), "the facts stay as they were read"
    raised, moved = warnings_on(rows)
    assert "highest applies, which adds 3.60 to expected loss" in raised and raised.endswith("row 4.")
    assert "differ in sector" in moved


def test_shuffling_rows_changes_no_rows_values():
    header, *rows = sample_tape(60)
    for number, row in enumerate(rows):
        row[2], row[3], row[6], row[7] = f"S{number % 4}", ("bank", "mortgage")[number % 2], 100.0, 100.0
    order = np.random.default_rng(1).permutation(len(rows))
    straight, shuffled = (
        applied([header, *rows]).exposures,
        applied([header, *(rows[each] for each in order)]).exposures,
    )
    for name in ("ead", "pd", "rho", "obligor", "sector"):
        assert getattr(shuffled, name).tolist() == getattr(straight, name)[order].tolist()


SECTORS = tape(sector=["Trade", "energy", "Homes"])
MATRIX = [
    [None, "Trade", "Spare", "Homes", "Energy"],
    ["Homes", 0.2, 0.0, 1.0, 0.1],
    ["Energy", 0.3, 0.0, 0.1, 1.0],
    ["Spare", 0.0, 1.0, 0.0, 0.0],
    ["Trade", 1.0, 0.0, 0.2, 0.3],
]


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        [
            ["Sector", "Energy", "Homes", "Trade"],
            ["Energy", 1, None, None],
            ["Homes", "10%", 1, None],
            ["Trade", "0,3", 0.2, 1],
        ],
        pd.DataFrame([row[1:] for row in MATRIX[1:]], [row[0] for row in MATRIX[1:]], MATRIX[0][1:]),
        {
            "Energy": {"Energy": 1, "Homes": 0.1, "Trade": 0.3},
            "Homes": {"Homes": 1, "Trade": 0.2},
            "Trade": {"Trade": 1},
        },
    ],
)
def test_the_sector_matrix_is_matched_by_label(matrix):
    read = applied(SECTORS, sector_correlation=matrix)
    assert (read.sector_labels, read.exposures.sector.tolist()) == (("energy", "Homes", "Trade"), [2, 0, 1])
    assert read.exposures.sector_correlation.tolist() == [[1, 0.1, 0.3], [0.1, 1, 0.2], [0.3, 0.2, 1]]


def matrix_of(rows):
    names = ["Energy", "Homes", "Trade"]
    return [[None, *names], *([name, *row] for name, row in zip(names, rows, strict=True))]


@pytest.mark.parametrize(
    ("matrix", "reason"),
    [
        # Three equal correlations r give the eigenvalue 1 + 2r.
        (matrix_of([[1, -0.9, -0.9], [-0.9, 1, -0.9], [-0.9, -0.9, 1]]), "its smallest eigenvalue is -0.8,"),
        (matrix_of([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]]), "'Energy' and 'Homes' is 0.2 one way and 0.3 the other"),
        (matrix_of([[1, 0, 0], [0, 0.9, 0], [0, 0, 1]]), "is 0.9, but must be 1"),
        (matrix_of([[1, 40, 0], [40, 1, 0], [0, 0, 1]]), "outside -1 to 1"),
        (matrix_of([[1, None, 0], [None, 1, 0], [0, 0, 1]]), "is empty"),
        ([[1, 0.2, 0.2], [0.2, 1, 0.2], [0.2, 0.2, 1]], "with labels"),
        ([[None, "Energy", "Trades"], ["Energy", 1, 0], ["Trades", 0, 1]], "sector 'Homes' is not in"),
        ([[None, "a", "a"], ["a", 1, 0], ["a", 0, 1]], "twice"),
    ],
)
def test_what_is_not_a_correlation_matrix_is_refused(matrix, reason):
    assert reason in refusal_of(SECTORS, sector_correlation=matrix)


def test_a_singular_matrix_and_a_single_number_are_accepted():
    assert applied(SECTORS, sector_correlation=matrix_of([[1] * 3] * 3)).exposures.sector_correlation.min() == 1
    assert applied(SECTORS, sector_correlation="40%").exposures.sector_correlation == 0.4
    assert "no sectors" in refusal_of(tape(), sector_correlation=MATRIX)


def test_the_limit_on_sectors():
    assert len(applied(tape(sector=[f"S{each}" for each in range(500)])).sector_labels) == 500
    assert "501 sectors, above the limit of 500" in refusal_of(tape(sector=[f"S{each}" for each in range(501)]))
    assert "more than 500 rows" in refusal_of(SECTORS, sector_correlation=[[1.0] * 502] * 502)


def test_an_assumption_that_has_no_effect_is_warned_of():
    assert "sector_correlation has no effect" in warnings_on(tape(), sector_correlation=0.5)[0]
    assert "rho=0.1 was not used" in warnings_on(tape(rho=0.2), rho=0.1)[0]
    assert "fills only the empty cells: row 3" in warnings_on(tape(rho=[0.2, None]), rho=0.1)[0]
    assert applied(tape(rho=[0.2, None]), rho=0.1).exposures.rho.tolist() == [0.2, 0.1]


def test_the_highest_pd_applies_only_within_one_non_retail_class():
    classes = ["corporate", "corporate", "sovereign", "mortgage", "mortgage", "revolving"]
    stated = [0.01, 0.03, 0.0001, 0.002, 0.004, 0.05]
    rows = tape(borrower="X", asset_class=classes, pd=stated)
    assert applied(rows).exposures.pd.tolist() == [0.03, *stated[1:]]
    assert applied(rows, borrower_pd="own").exposures.pd.tolist() == stated


def test_a_matrix_may_be_a_frame_or_a_mapping():
    frame = pd.DataFrame([row[1:] for row in MATRIX[1:]], [row[0] for row in MATRIX[1:]], MATRIX[0][1:])
    for matrix in (frame, frame.to_dict(), xlcredit.read_correlations(MATRIX)):
        exposures = xlcredit.FactorModel(sector_correlation=matrix).apply(xlcredit.read_tape(SECTORS)).exposures
        assert exposures.sector_correlation.tolist() == [[1, 0.1, 0.3], [0.1, 1, 0.2], [0.3, 0.2, 1]]


@pytest.mark.parametrize(
    ("assumption", "reason"),
    [
        ({"sector_correlation": 60}, "did you mean 60%?"),
        ({"dof": 4}, "add copula=t"),
        ({"copula": "clayton"}, "choose from gaussian, t"),
        ({"sector_correlation": {"a": 0.5}}, "must map each label"),
    ],
)
def test_a_bad_assumption_is_refused_at_once(assumption, reason):
    with pytest.raises(xlcredit.InputError) as raised:
        xlcredit.FactorModel(**assumption)
    assert reason in str(raised.value)


def test_correlations_that_differ_by_basels_retail_rules_are_a_note_and_others_a_warning():
    def owner(**columns):
        return tape(borrower="Ann", ead=[100.0, 5.0], **columns)

    for rows in (
        owner(asset_class=["mortgage", "revolving"]),
        owner(asset_class=["corporate", "mortgage"]),
        owner(asset_class="other_retail", pd=[0.01, 0.03]),
    ):
        assert warnings_on(rows) == []
        assert any("retail loans" in note and note.endswith("row 3.") for note in applied(rows).notes)
    assert applied(owner(asset_class=["mortgage", "revolving"])).exposures.rho.tolist() == [0.15, 0.15]
    for rows in (owner(asset_class="mortgage", rho=[0.1, 0.2]), owner(turnover=[5.0, 50.0])):
        (warning,) = warnings_on(rows)
        assert "differ in rho" in warning
