import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import xlcredit
from tests.engine.connected import ConnectedBook
from tests.engine.literal import MATRIX, convolved
from tests.support import assert_within, summary, tape_of


def table(tape, options=None):
    header, *rows = xlcredit.call("PORTFOLIO_CONCENTRATION", tape, options)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def figure(row):
    return row["value"], row["se"]


def granular_ec(rho):
    return ndtr((ndtri(0.01) + np.sqrt(rho) * ndtri(0.999)) / np.sqrt(1 - rho)) - 0.01


def test_the_name_add_on_is_exact_ec_less_that_of_the_single_factor_formula():
    loss = np.random.default_rng(2).integers(20, 400, 150)
    steps = table(tape_of(id=range(150), ead=loss, pd=0.01, lgd=1, rho=0.2))
    benchmark = granular_ec(0.2) * loss.sum()
    assert steps["benchmark"]["value"] == pytest.approx(benchmark, rel=2e-3)
    exact = convolved(loss, np.full(150, 0.01), 0.2, 0.999)[0] - 0.01 * loss.sum()
    assert_within(figure(steps["name"]), exact - benchmark)
    shares = np.sort(loss)[::-1] / loss.sum()
    expected = [shares @ shares, 1 / (shares @ shares), loss.max(), shares[0], shares[:10].sum()]
    names = ("herfindahl", "effective_number", "largest_ead", "largest_share", "top_share")
    assert [steps["name"][name] for name in names] == pytest.approx(expected)
    assert steps["name"]["largest"] == str(loss.argmax())


def test_a_sectors_or_a_countrys_share_counts_every_loan_of_a_pooled_row():
    labels = {"sector": list("abb"), "country": ["DE", "DE", "FR"]}
    steps = table(tape_of(ead=[20, 2, 1], count=[1, 25, 30], pd=0.02, lgd=0.5, **labels), "scenarios=2000")
    names = ("largest", "largest_ead", "herfindahl")
    assert [steps["sector"][name] for name in names] == ["b", 80, pytest.approx(0.2**2 + 0.8**2)]
    assert [steps["country"][name] for name in names] == ["DE", 70, pytest.approx(0.7**2 + 0.3**2)]


def test_a_book_in_one_sector_and_one_country_has_both_add_ons():
    tape = tape_of(ead=[1], count=1_000_000, pd=0.01, lgd=1, rho=0.2, sector="Energy", country="NO")
    options = {"sector_correlation": 0.5, "country_correlation": 0.2, "country_weight": 0.25}
    steps = table(tape, options | {"benchmark_sectors": 60, "benchmark_countries": 40, "scenarios": 20_000})
    # Spread over n equal sectors, a book has nearly one factor, whose share of the variance is that of their mean.
    sectors, countries = 0.75 * (0.5 + 0.5 / 60), 0.25 * (0.2 + 0.8 / 40)
    levels = [1e6 * granular_ec(0.2 * share) for share in (sectors + countries, sectors + 0.25, 1)]
    assert [steps[name]["value"] for name in ("benchmark", "country", "sector")] == pytest.approx(
        np.diff(levels, prepend=0), rel=0.03
    )
    assert steps["sector"]["herfindahl"] == 1
    assert steps["name"]["effective_number"] == pytest.approx(1e6)
    assert "warning" not in steps["name"]


@pytest.mark.parametrize("correlation", [0.3, MATRIX])
def test_a_book_that_is_its_own_benchmark_has_no_add_on(correlation):
    tape = tape_of(ead=[5, 3, 2], count=200_000, pd=0.02, lgd=0.5, sector=list("cab"))
    weights = [["sector", "weight"], ["c", "50%"], ["a", "30%"], ["b", "20%"]]
    steps = table(tape, {"sector_correlation": correlation, "benchmark_sectors": weights})
    assert abs(steps["sector"]["share_of_benchmark"]) < 0.01
    assert_within(figure(steps["sector"]), 0)


def test_the_benchmark_of_one_credit_line_is_a_pool_of_small_lines():
    terms = {"ccf": 0.4, "ccf_sd": 0.2, "pd": 0.03, "lgd": 0.5, "rho": 0.2}
    options = {"model": "miu_ozdemir", "r_ccf": 0.6, "beta_ccf": 0.8, "beta_pd": 0.8, "scenarios": 8000}
    steps = table(tape_of(drawn=[1e5], undrawn=4e5, **terms), options)
    pool = summary(tape_of(drawn=[1], undrawn=4, count=100_000, **terms), options | {"seed": 2})
    assert_within(figure(steps["benchmark"]), *pool["ec"])


def test_the_add_ons_lead_to_ec_with_every_feature_on():
    book = ConnectedBook(True)
    options = book.options | {"model": "li_tunay", "scenarios": 2000}
    steps = table(book.tape, options)
    assert steps["ec"]["value"] == summary(book.tape, options)["ec"][0]
    assert sum(row["value"] for row in list(steps.values())[:-1]) == pytest.approx(steps["ec"]["value"])
    shock = book.shock[book.borrower]
    assert steps["name"]["largest_ead"] == pytest.approx(np.bincount(shock, book.ead).max())
    assert steps["name"]["largest"] == "G0"


def test_an_add_on_that_the_model_cannot_see_is_empty_and_not_zero():
    tape = tape_of(ead=[5, 3, 900], pd=[0.02, 0.01, 1], lgd=0.5, sector=list("aab"), country=["DE", "FR", "FR"])
    steps = table(tape, "scenarios=2000")
    assert steps["sector"]["value"] is steps["country"]["value"] is None
    assert steps["country"]["largest_share"] == 5 / 8
    with pytest.raises(xlcredit.InputError, match="add_on_not_measured"):
        table(tape, "scenarios=2000; strict=yes; accept=in_default")


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        (5, "is a number, but the correlations are a matrix"),
        ([["a", 1], ["z", 1]], "'z', which is not in the matrix"),
        ([["a", 1], ["A", 1]], "a label of its own"),
        ([["a", 50], ["b", "50%"]], "percent sign and without"),
        ([["a", 0], ["b", 0]], "a weight above 0"),
    ],
)
def test_a_bad_benchmark_is_refused(benchmark, message):
    tape = tape_of(ead=[5, 3], pd=0.02, lgd=0.5, sector=list("ab"))
    with pytest.raises(xlcredit.InputError, match=message):
        table(tape, {"sector_correlation": MATRIX, "benchmark_sectors": benchmark})


def test_contributions_list_the_largest_exposures():
    tape = tape_of(id=list("ABC"), ead=[5, 300, 20], pd=[0.3, 0.0001, 0.02], lgd=0.5)
    rows = xlcredit.call("PORTFOLIO_CONTRIBUTIONS", tape, "top=2; rank_by=ead")[1:]
    assert [row[0] for row in rows] == ["B", "C", "(all others)"]
