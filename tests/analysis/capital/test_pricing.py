import numpy as np
import pytest

import xlcredit
from tests.engine.connected import TRANSITION_MATRIX, ConnectedBook, rich_tape
from tests.engine.granular import granular_tape
from tests.engine.literal import MATRIX, PARAMETERS, UnequalBook, batched, enumerated
from tests.support import assert_within, columns_of, tape_of
from xlcredit.portfolio.sample import sample_tape

LOSS, PD = np.array([40, 25, 18, 11, 7, 5, 3, 2]), np.array([0.002, 0.01, 0.03, 0.02, 0.05, 0.1, 0.04, 0.2])
SMALL = tape_of(id=list("ABCDEFGH"), borrower=list("ABCDEFGH"), ead=2 * LOSS, pd=PD, lgd=0.5, rho=0.25)
DEAL = tape_of(id=["New"], ead=20, pd=0.02, lgd=0.5, margin=0.04)


def price(tape, deals, **options):
    header, *rows = xlcredit.call("PORTFOLIO_PRICE", tape, options | {"new": deals})
    return [dict(zip(header, row, strict=True)) for row in rows]


def like(tape, row, **changes):
    """A deal with the terms of one of the tape's rows, except for these."""
    return [changes.get(name, cell) for name, cell in zip(tape[0], tape[row + 1], strict=True)]


def assert_agrees_with_contributions(tape, deals, **options):
    for deal, priced in zip(deals, price(tape, [tape[0], *deals], **options), strict=True):
        header, *_, row = xlcredit.call("PORTFOLIO_CONTRIBUTIONS", [*tape, deal], options | {"seed": 2})
        on_tape = dict(zip(header, row, strict=True))
        for name in ("el", "ec"):
            assert_within((priced[name], priced[f"{name}_se"]), on_tape[name], on_tape[f"{name}_se"])


def exact_ec(loss, pd, dof, name=-1, part=1.0):
    """Of a deal that is this part of one name's loss."""
    var, es = enumerated(loss, pd, 0.25, 0.99, dof)
    return (var - loss @ pd) / (es.sum() - loss @ pd) * (es - loss * pd)[name] * part


@pytest.mark.parametrize(("dof", "sampling"), [(None, "auto"), (None, "plain"), (4, "loans")])
def test_small_large_and_repeat_deals_agree_with_enumeration(dof, sampling):
    deals = tape_of(
        id=["Small", "Huge", "More to C", "Riskier to B", "Again to C"],
        borrower=["X", "Y", "C", "B", "C"],
        ead=[2, 200, 24, 10, 24],
        pd=[0.01, 0.03, 0.01, 0.06, 0.01],
        lgd=0.5,
        rho=0.25,
    )
    is_b, is_c = np.arange(8) == 1, np.arange(8) == 2
    expected = [
        exact_ec(np.append(LOSS, 1), np.append(PD, 0.01), dof),
        exact_ec(np.append(LOSS, 100), np.append(PD, 0.03), dof),
        exact_ec(LOSS + 12 * is_c, PD, dof, 2, 12 / 30),
        exact_ec(LOSS + 5 * is_b, np.where(is_b, 0.06, PD), dof, 1, 5 / 30),
    ]
    priced = price(SMALL, deals, confidence=0.99, sampling=sampling, **({"copula": "t", "dof": dof} if dof else {}))
    for deal, ec in zip(priced, expected, strict=False):
        assert_within((deal["ec"], deal["ec_se"]), ec, 1e-4 * ec)
    assert [deal["el"] for deal in priced] == pytest.approx([0.01, 3, 0.36, 0.3, 0.36])
    assert priced[4]["ec"] == priced[2]["ec"]
    assert "borrower_pd_raised" in priced[0]["warning"]


@pytest.mark.parametrize("model", PARAMETERS)
def test_a_deal_agrees_with_a_literal_simulation_of_the_book_that_has_it(model):
    """Row 20 is its borrower's only one, and row 35 is a further facility, safer than its borrower."""
    book, dof = UnequalBook(own_pds=True), 5 if model in ("beta", "frye_jacobs") else None
    options = PARAMETERS[model] | {
        "model": model,
        "sector_correlation": MATRIX,
        "confidence": 0.99,
        "borrower_pd": "own",
    }

    def shares(losses):
        total = losses.sum(axis=1)
        var = np.quantile(total, 0.99)
        excess = losses[total > var].mean(axis=0) - losses.mean(axis=0)
        return np.array([losses.mean(axis=0), excess * (var - total.mean()) / excess.sum()])

    expected, errors = batched(shares, book.losses(model, dof))
    for row in (20, 35):
        tape = book.tape
        deal = [tape[0], tape.pop(row + 1)]
        (priced,) = price(tape, deal, scenarios=40_000, **options, **({"copula": "t"} if dof else {}))
        assert_within((priced["el"], priced["el_se"]), expected[0, row], errors[0, row])
        assert_within((priced["ec"], priced["ec_se"]), expected[1, row], errors[1, row])


@pytest.mark.parametrize(
    "options",
    [{"model": "folpmers", "shock": 0.5, "rho_eps": 0.8}, {"model": "miu_ozdemir", "r": 0.8, "preserve_el": True}],
    ids=["folpmers", "miu_ozdemir"],
)
def test_a_deal_in_a_new_sector_or_one_that_moves_its_borrower_agrees_with_its_contribution(options):
    tape = UnequalBook().tape
    deals = [
        like(tape, 3, id="Elsewhere", borrower="X", sector="d"),
        like(tape, 4, id="Largest", sector="a", drawn=600, limit=900, rho=0.05),
    ]
    assert_agrees_with_contributions(tape, deals, sector_correlation=0.5, confidence=0.99, **options)


def test_deals_to_a_granular_book_agree_with_their_contributions():
    tape = granular_tape()
    deals = [
        like(tape, 20, id="To a small name"),
        like(tape, 8, id="To a large name", drawn=900, limit=900),
        like(tape, 30, id="To a stranger", borrower="X", drawn=2500, limit=2500),
        like(tape, 3, id="A pool", borrower="Y"),
    ]
    assert_agrees_with_contributions(tape, deals, model="li_tunay", sector_correlation=0.5, scenarios=20_000)


@pytest.mark.parametrize("model", ["fixed", "beta"])
def test_a_deal_to_one_of_many_identical_names_agrees_with_its_contribution(model):
    names = [f"N{number}" for number in range(60)]
    tape = tape_of(id=names, borrower=names, ead=10, pd=0.03, lgd=0.5, rho=0.1)
    assert_agrees_with_contributions(tape, [like(tape, 7, id="More", ead=20)], model=model, confidence=0.99)


@pytest.mark.parametrize(("model", "on_curves"), [("fixed", True), ("moodys", False)])
def test_with_migration_countries_groups_and_guarantees_a_deal_agrees_with_its_contribution(model, on_curves):
    book = ConnectedBook(on_curves)
    tape = book.tape
    deals = [
        like(tape, 21, id="A new country's", borrower="X", country="IT", maturity=6),
        like(tape, 4, id="To a group's member", rating="A", pd=0.01, maturity=5),
        like(tape, 21, id="Joins a group", borrower="Y", group="G12"),
        like(tape, 0, id="To a guarantor"),
        like(tape, 3, id="Guaranteed", borrower="Z"),
    ]
    options = book.options | {"model": model, "country_correlation": 0.3, "confidence": 0.99, "scenarios": 40_000}
    assert_agrees_with_contributions(tape, deals, **options)


def test_with_migration_a_ten_year_deal_costs_more_than_a_one_year_one():
    tape = rich_tape(300)
    deals = [
        tape[0],
        *(like(tape, 100, id=years, borrower="X", rating="A", pd=0.01, maturity=years) for years in (1, 10)),
    ]
    short, long = price(tape, deals, transition_matrix=TRANSITION_MATRIX, scenarios=20_000)
    assert long["ec"] - short["ec"] > 10 * np.hypot(long["ec_se"], short["ec_se"])
    assert long["required_spread"] > short["required_spread"]
    short, long = price(tape, deals, scenarios=20_000)
    assert long["ec"] == short["ec"]


def test_a_deal_does_not_depend_on_the_others_in_a_short_list():
    tape = UnequalBook().tape
    deals = [like(tape, row, id=f"D{row}", sector="de"[row % 2]) for row in (1, 2, 20, 31)]
    options = {"model": "li_tunay", "sector_correlation": 0.5, "scenarios": 10_000}
    for deal, together in zip(deals, price(tape, [tape[0], *deals], **options), strict=True):
        (alone,) = price(tape, [tape[0], deal], **options)
        assert (together["el"], together["ec"]) == pytest.approx((alone["el"], alone["ec"]), rel=1e-4)


@pytest.mark.parametrize("model", ["fixed", "li_tunay"])
def test_a_long_list_has_small_and_honest_standard_errors(model):
    tape, deals, options = sample_tape(5000), sample_tape(200, 2), {"model": model, "sector_correlation": 0.6}
    runs = [price(tape, deals, seed=seed, scenarios=20_000, **options) for seed in range(8)]
    values, errors = (np.array([[deal[name] for deal in run] for run in runs]) for name in ("ec", "ec_se"))
    assert np.median(errors / values) < 0.02
    assert 0.7 < np.median(values.std(axis=0, ddof=1) / errors.mean(axis=0)) < 1.3
    for deal, value, error in zip(price(tape, deals[:11], seed=99, **options), values.T, errors.T, strict=False):
        assert_within((deal["ec"], deal["ec_se"]), value.mean(), error.mean() / np.sqrt(len(runs)))


def test_the_standard_error_holds_where_var_is_about_to_jump():
    """By enumeration, the book with the deal loses more than 100 with a probability of 1 − 0.9991877."""
    tape = tape_of(id=list("ABC"), ead=[100, 60, 30], pd=[0.004, 0.02, 0.03], lgd=1, rho=0.2)
    deal = tape_of(id=["D"], ead=10, pd=0.02, lgd=1, rho=0.2)
    runs = [price(tape, deal, seed=seed, confidence=0.9991877, scenarios=20_000)[0] for seed in range(30)]
    values, errors = (np.array([run[name] for run in runs]) for name in ("ec", "ec_se"))
    assert 0.6 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.5


def test_the_spread_and_raroc_follow_their_definitions():
    (deal,) = price(SMALL, DEAL, hurdle=0.12)
    assert deal["rwa"] == pytest.approx(20 * xlcredit.IRB_RW(0.02, 0.5, "corporate"))
    assert deal["required_spread"] == pytest.approx((0.2 + 0.12 * deal["ec"]) / 20)
    assert deal["raroc"] == pytest.approx((0.8 - 0.2) / deal["ec"])
    assert deal["raroc_se"] == pytest.approx(deal["raroc"] * deal["ec_se"] / deal["ec"])

    terms = {"hurdle": 0.12, "cost": 0.005, "tax_rate": 0.25, "capital_return": 0.02}
    (deal,) = price(SMALL, DEAL, capital="regulatory", capital_ratio=0.13, **terms)
    assert deal["capital"] == pytest.approx(0.13 * deal["rwa"])
    assert deal["raroc"] == pytest.approx(0.75 * (0.8 - 0.1 - 0.2 + 0.02 * deal["capital"]) / deal["capital"])
    assert deal["raroc_se"] == 0

    unpriced = [row[:-1] for row in DEAL]
    (deal,) = price(SMALL, unpriced, capital="higher", **terms)
    assert deal["raroc"] is None and deal["capital"] == max(deal["ec"], 0.08 * deal["rwa"])
    (at_its_spread,) = price(SMALL, unpriced, capital="higher", margin=deal["required_spread"], **terms)
    assert (at_its_spread["raroc"], at_its_spread["economic_profit"]) == pytest.approx((0.12, 0))


def test_the_errors_of_the_spread_and_raroc_are_that_of_ec_times_their_slopes():
    (deal,) = price(SMALL, DEAL, hurdle=0.12, cost=0.005, tax_rate=0.25, capital_return=0.05)
    assert deal["el_se"] == 0 < deal["ec_se"]
    # RAROC is 0.75 × ((0.8 − 0.1 − 0.2) / EC + 0.05), so what the capital earns adds no error.
    assert deal["raroc_se"] == pytest.approx(0.75 * 0.5 / deal["ec"] ** 2 * deal["ec_se"])
    assert deal["required_spread_se"] == pytest.approx((0.12 / 0.75 - 0.05) / 20 * deal["ec_se"])


def test_rwa_under_the_rules_is_that_of_the_deal_alone_on_the_tape():
    """The SME supporting factor depends on all that the borrower owes."""
    tape = tape_of(id=["A", "B"], borrower=["A", "B"], ead=2e6, pd=0.02, lgd=0.4, turnover=10, maturity=3)
    deals, rules = [like(tape, 0, id="One"), like(tape, 0, id="Two", ead=1e6)], {"rules": "crr3"}
    for deal, priced in zip(deals, price(tape, [tape[0], *deals], **rules), strict=True):
        on_tape = columns_of(xlcredit.call("PORTFOLIO_RWA", [*tape, deal], rules))
        assert priced["rwa"] == pytest.approx(float(on_tape["rwa"][-1]))


def test_python_gives_the_same_and_a_held_factor_counts():
    book, deals = xlcredit.read_tape(SMALL), xlcredit.read_tape(DEAL)
    assert xlcredit.price_deals(xlcredit.simulate(book), deals)["ec"][0] == price(SMALL, DEAL)[0]["ec"]
    stressed = xlcredit.simulate(book, stress=xlcredit.Scenario(factors=[-2], shocks=[xlcredit.Shock(lgd_add=0.1)]))
    expected = stressed.but(portfolio=book.with_new_loans(deals)).contributions()["el"][-1]
    assert xlcredit.price_deals(stressed, deals)["el"][0] == pytest.approx(expected)


def test_deals_with_no_risk_or_no_exposure_have_no_raroc():
    deals = tape_of(id=list("123"), ead=[10, 10, 0], pd=[0, 1, 0.01], lgd=0.5, margin=0.01)
    priced = price(SMALL, deals)
    assert [(deal["el"], deal["ec"], deal["raroc"]) for deal in priced] == [(0, 0, None), (5, 0, None), (0, 0, None)]
    assert "new rows 2, 3, 4" in priced[0]["warning"] and priced[2]["required_spread"] is None


def test_a_margin_that_looks_like_a_percentage_is_questioned():
    assert "0.75 was read as 75% a year" in price(SMALL, tape_of(ead=[20], pd=0.02, lgd=0.5, margin=0.75))[0]["warning"]
    assert price(SMALL, [["ead", "pd", "lgd", "Margin (bps)"], [20, 0.02, 0.5, 75]])[0]["margin"] == 0.0075


@pytest.mark.parametrize(
    ("deals", "options", "message"),
    [
        (None, {}, "give the deals"),
        (tape_of(ead=[1], pd=-0.1, lgd=0.5), {}, "in new, row 2: pd"),
        (tape_of(ead=[1], pd=0.1, lgd=0.5, margin="high"), {}, "in new, row 2: margin"),
        (DEAL, {"capital_ratio": 0.1}, "capital_ratio does nothing"),
        (DEAL, {"hurdle": 12}, "hurdle"),
    ],
)
def test_bad_input_names_its_cause(deals, options, message):
    with pytest.raises(xlcredit.InputError, match=message):
        price(SMALL, deals, **options)


def test_what_is_assumed_of_a_deals_guarantee_is_warned_of():
    deal = tape_of(ead=[20], pd=0.02, lgd=0.5, guaranteed=10, guarantor_pd=0.01)
    warning = price(SMALL, deal, mitigation=True, scenarios=4000)[0]["warning"]
    assert "guarantor is empty" in warning and "new row 2" in warning and "has no effect" not in warning


def test_the_books_own_margins_are_not_read():
    tape = [[*row, "see contract" if number else "margin"] for number, row in enumerate(SMALL)]
    assert price(tape, DEAL) == price(SMALL, DEAL)


def test_under_folpmers_a_deal_may_be_a_books_only_performing_loan():
    tape = tape_of(id=["Gone"], ead=100, pd=1, lgd=0.5)
    assert_agrees_with_contributions(tape, [like(tape, 0, id="New", pd=0.02)], model="folpmers", scenarios=10_000)
