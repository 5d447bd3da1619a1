"""A what-if shock gives the figures of a tape that was edited in the same way."""

import numpy as np
import pytest

import xlcredit
from tests.support import summary, tape_of
from xlcredit import InputError, Scenario, Shock

SCALE = {"A": 0.001, "BBB": 0.004, "BB": 0.016, "B": 0.0625, "D": 1}
COLUMNS = {
    "sector": ["Energy", "Oil, gas", "Trade", "Energy", "Trade"],
    "country": ["DE", "DE", "DE", "FR", "FR"],
    "rating": ["A", "BB", "BBB", "B", "D"],
    "ead": np.array([100.0, 200, 300, 400, 50]),
    "pd": np.array([0.001, 0.016, 0.002, 0.0625, 1]),
    "lgd": np.array([0.45, 0.3, 0.25, 0.5, 0.6]),
    "downturn_lgd": np.array([0.5, 0.35, 0.3, 0.55, 0.6]),
}
TAPE = tape_of(**COLUMNS)


@pytest.mark.parametrize(
    ("options", "edits"),
    [
        ("pd_multiplier=2", {"pd": [0.002, 0.032, 0.004, 0.125, 1]}),
        ("pd_multiplier=0.5; where=sector=trade", {"pd": [0.001, 0.016, 0.001, 0.0625, 1]}),
        ("ead_multiplier=1.5; where=sector=Energy, Trade, country=DE", {"ead": [150, 200, 450, 400, 50]}),
        ("ead_multiplier=2; where=sector=Oil, gas", {"ead": [100, 400, 300, 400, 50]}),
        ("lgd_add=0.1", {"lgd": [0.55, 0.4, 0.35, 0.6, 0.7], "downturn_lgd": [0.6, 0.45, 0.4, 0.65, 0.7]}),
        # The third loan stays at half of its grade's PD, and B is the worst grade short of default.
        ("downgrade=1", {"pd": [0.004, 0.0625, 0.008, 0.0625, 1]}),
        ("downgrade=-2", {"pd": [0.001, 0.001, 0.0005, 0.004, 1]}),
    ],
)
def test_a_shock_is_an_edit_of_the_tape(options, edits):
    common = {"model": "li_tunay", "scenarios": 5000, "rating_scale": SCALE}
    shocked = xlcredit.PORTFOLIO_SUMMARY(TAPE, options, **common)["value"]
    assert shocked.tolist() == pytest.approx(
        xlcredit.PORTFOLIO_SUMMARY(tape_of(**COLUMNS | edits), **common)["value"].tolist()
    )
    assert xlcredit.PORTFOLIO_ECL(TAPE, options, rating_scale=SCALE)["ecl"].tolist() == pytest.approx(
        xlcredit.PORTFOLIO_ECL(tape_of(**COLUMNS | edits))["ecl"].tolist()
    )


def test_a_shock_leaves_the_book_as_it_was_and_says_what_it_did():
    book = xlcredit.read_tape(TAPE, rating_scale=SCALE)
    shocked = Shock(downgrade=1, where={"country": "DE"}).apply(book)
    assert book.labels("rating").texts() == COLUMNS["rating"]
    assert shocked.labels("rating").texts() == ["BBB", "B", "BB", "B", "D"]
    assert shocked.notes[-1] == "What if: downgrade=1 where country is DE, on 3 rows with an EAD of 600."


def test_a_shock_that_reaches_a_bound_warns():
    book = xlcredit.read_tape(tape_of(ead=1, pd=[0.01, 0.6], lgd=[0.8, 0.95], lgd_sd=[0.35, 0.1]))
    shocked = Shock(pd_multiplier=2, lgd_add=0.1).apply(book)
    assert (shocked.facilities.pd.tolist(), shocked.facilities.lgd.tolist()) == ([0.02, 1], [0.9, 1])
    assert shocked.facilities.lgd_sd == pytest.approx([0.35 * 0.3 / 0.4, 0])
    assert [each.rpartition(": ")[2] for each in shocked.warnings[-3:]] == ["row 3.", "row 3.", "rows 2, 3."]


def test_a_shocked_downturn_lgd_stops_at_one():
    tape = tape_of(ead=[100], pd=0.01, lgd=0.6, downturn_lgd=0.9)
    assert xlcredit.PORTFOLIO_IRB(tape, lgd_add=0.2)["el"].tolist() == pytest.approx([100 * 0.01])


def test_a_larger_exposure_has_as_much_more_to_draw():
    terms = {"ccf": 0.5, "ccf_sd": 0.2, "pd": 0.05, "lgd": 0.5}
    options = {"model": "miu_ozdemir", "r_ccf": 0.6, "beta_ccf": 0.8, "beta_pd": 0.8}
    shocked = xlcredit.PORTFOLIO_ECL(tape_of(drawn=[40], undrawn=60, **terms), ead_multiplier=2, **options)
    edited = xlcredit.PORTFOLIO_ECL(tape_of(drawn=[80], undrawn=120, **terms), **options)
    assert shocked["ecl"].tolist() == pytest.approx(edited["ecl"].tolist())


def test_a_loan_that_the_shock_puts_in_default_is_not_excluded():
    figures = summary(TAPE, "pd_multiplier=20; defaulted=exclude")
    assert (figures["ead"][0], figures["ead_defaulted"][0]) == (1000, 450)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("where=sector=Energy", "where does nothing without a shock"),
        ("lgd_add=0.1; where=sector=Enrgy", "no row has that: did you mean Energy"),
        ("lgd_add=0.1; where=region=North", "no column 'region'"),
        ("lgd_add=0.1; where=Energy", "must pair columns with labels"),
        ("lgd_add=0.1; where=rating=A, country=FR", "no row matches all"),
        ("downgrade=1", "needs a rating column and a rating_scale"),
        ("lgd_add=10", "did you mean 10%"),
    ],
)
def test_a_shock_that_cannot_apply_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        xlcredit.PORTFOLIO_EL(TAPE, options)


def test_a_rating_outside_the_scale_cannot_be_downgraded():
    with pytest.raises(InputError, match="row 3 cannot be downgraded: its rating is 'BB'"):
        xlcredit.PORTFOLIO_EL(TAPE, downgrade=1, rating_scale={"A": 0.001, "BBB": 0.004, "B": 0.06})


def test_one_scenario_serves_a_stress_test_and_provisions():
    book = xlcredit.read_tape(TAPE)
    recession = Scenario("recession", [-2.0], [Shock(lgd_add=0.1, where={"sector": "Energy"})])
    simulated = xlcredit.simulate(book, stress=recession).el()
    assert simulated.value == pytest.approx(xlcredit.expected_credit_loss(book, scenarios=[recession]).total().value)


def test_scenarios_with_different_shocks_are_weighted_and_stages_stay_as_they_are_today():
    book = xlcredit.read_tape(tape_of(ead=1000, pd=[0.02, 1], lgd=0.5, origination_pd=0.015, maturity=5))
    scenarios = [
        Scenario("Mild", shocks=[Shock(pd_multiplier=0.9)], weight=0.3),
        Scenario("Base", weight=0.5),
        Scenario("Harsh", shocks=[Shock(pd_multiplier=1.6, lgd_multiplier=1.1)], weight=0.2),
    ]
    provisions = xlcredit.expected_credit_loss(book, scenarios=scenarios)
    assert provisions.table()["ecl"] == pytest.approx([0.3 * 9 + 0.5 * 10 + 0.2 * 17.6, 0.8 * 500 + 0.2 * 550])
    assert provisions.bridge()["base"].value == pytest.approx(510)


def test_a_pd_multiplier_reaches_the_later_years_of_a_transition_matrix():
    matrix = [["from", "A", "D"], ["A", 0.99, 0.01]]
    tape = tape_of(ead=[100], pd=0.01, lgd=1, rating="A", stage=2, maturity=2)
    assert xlcredit.PORTFOLIO_ECL(tape, transition_matrix=matrix, pd_multiplier=3)["ecl"][0] == pytest.approx(5.91)
