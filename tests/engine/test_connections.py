"""Migration, countries, groups and guarantees, against enumeration and a literal simulation."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.engine import connected
from tests.engine.connected import COUNTRIES, CURVES, GRADES, TRANSITION_MATRIX, ConnectedBook, labelled, rich_tape
from tests.engine.literal import MATRIX, PARAMETERS, SECTORS, batched, enumerated, tail_of
from tests.support import assert_within, columns_of, summary, tape_of
from xlcredit import cache

MEASURES = ("el", "sd", "var", "es")


def shortfall(losses, level=0.99):
    return np.sort(losses)[int(level * len(losses)) :].mean()


@pytest.mark.parametrize(("model", "dof"), [*((model, None) for model in PARAMETERS), ("li_tunay", 6), ("fixed", 4)])
def test_an_unequal_book_with_every_feature_matches_a_literal_simulation(model, dof):
    book = ConnectedBook(on_curves=len(model) % 2)
    options = book.options | PARAMETERS[model] | {"model": model, "confidence": 0.99, "scenarios": 60_000}
    options |= {"copula": "t", "dof": dof} if dof else {}
    by_row, figures = book.losses(model, dof), summary(book.tape, options)
    statistics = np.mean, np.std, lambda losses: np.quantile(losses, 0.99), shortfall
    for name, statistic in zip(MEASURES, statistics, strict=True):
        assert_within(figures[name], *batched(statistic, by_row.sum(axis=1)))

    shares = columns_of(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", book.tape, options))
    for name in ("el", "es", "ec"):
        assert shares[name].astype(float).sum() == pytest.approx(figures[name][0])
    in_tail, errors = batched(lambda part: part[np.argsort(part.sum(axis=1))[-len(part) // 100 :]].mean(axis=0), by_row)
    for row in range(40):
        assert_within((float(shares["es"][row]), float(shares["es_se"][row])), in_tail[row], errors[row], errors=4.5)


@pytest.mark.parametrize("on_curves", [False, True])
@pytest.mark.parametrize("sampling", ["auto", "plain"])
def test_migration_of_a_small_book_matches_enumeration(on_curves, sampling):
    ead, grade, maturity = np.array([100, 170, 60, 230, 90]), np.array([0, 1, 3, 0, 2]), np.array([5, 3, 7, 2, 1])
    pd, lgd, rho, coupon = np.array([0.004, 0.03, 0.25, 0.01, 0.07]), 0.4, 0.3, 0.05 if on_curves else None
    x = np.linspace(-8, 8, 401)[:, None]
    states = np.array(list(itertools.product(range(5), repeat=5)))
    given_x, losses = stats.norm.pdf(x) / stats.norm.pdf(x).sum(), 0
    for loan in range(5):
        bounds = ndtri(np.clip(1 - np.cumsum([0, *connected.chances(grade[loan], pd[loan])]), 0, 1))
        given_x = given_x * -np.diff(ndtr((bounds - np.sqrt(rho) * x) / np.sqrt(1 - rho)))[:, states[:, loan]]
        worth = connected.values(maturity[loan], lgd, coupon)
        losses = losses + ead[loan] * (worth[grade[loan]] - np.append(worth, 1 - lgd))[states[:, loan]]
    chance = given_x.sum(axis=0)
    var, tail = tail_of(losses, chance, 0.99)

    tape = tape_of(ead=ead, pd=pd, lgd=lgd, rho=rho, rating=np.array(GRADES)[grade], maturity=maturity, coupon=0.05)
    options = {"transition_matrix": TRANSITION_MATRIX, "curves": CURVES if on_curves else None, "confidence": 0.99}
    figures = summary(tape, options | {"sampling": sampling})
    assert figures["el"] == (pytest.approx(chance @ losses), 0)
    assert figures["el_default"][0] == pytest.approx(ead @ pd * lgd)
    assert_within(figures["var"], var)
    assert_within(figures["es"], tail @ losses)


def test_a_pooled_row_migrates_as_its_members_would():
    loans = {"ead": 10, "pd": 0.02, "lgd": 0.5, "rating": "B", "maturity": 6}
    options = {"transition_matrix": TRANSITION_MATRIX, "sampling": "loans", "scenarios": 30_000}
    pooled = summary(tape_of(count=[200], **loans), options)
    listed = summary(tape_of(**loans | {"ead": 10 + 1e-9 * np.arange(200)}), options)
    for name in MEASURES[1:]:
        assert_within(pooled[name], *listed[name])
    assert pooled["el"][0] == pytest.approx(listed["el"][0])


def test_a_matrix_in_which_no_rating_moves_gives_the_default_only_figures():
    pds = connected.TRANSITIONS[:, -1]
    matrix = labelled(np.column_stack([np.diag(1 - pds), pds]), [*GRADES, "Default"])
    loans = {"ead": [100, 200, 50, 80], "lgd": 0.4, "rating": GRADES, "maturity": 5}
    figures = summary(tape_of(**loans), {"transition_matrix": matrix})
    assert [figures[name] for name in MEASURES] == [summary(tape_of(pd=pds, **loans))[name] for name in MEASURES]
    assert figures["el_migration"] == figures["ec_migration"] == (0, 0)


def test_a_group_is_one_borrower_with_several_pds_and_a_guarantee_needs_two_defaults():
    loans = {"ead": [100, 70, 40], "pd": [0.01, 0.03, 0.02], "lgd": 1, "rho": 0.2}
    options = {"confidence": 0.99, "groups": "yes"}
    grouped = summary(tape_of(group=["G", "G", ""], **loans), options)
    as_one = summary(tape_of(borrower=["G", "G", "H"], **loans), "confidence=0.99; borrower_pd=own; seed=2")
    assert_within(grouped["es"], *as_one["es"])
    assert grouped["es"][0] > enumerated(np.array(loans["ead"]), np.array(loans["pd"]), 0.2, 0.99)[1].sum() + 20

    tape = tape_of(ead=[100], pd=0.05, lgd=0.5, guaranteed=60, guarantor="Bank", guarantor_pd=0.02)
    both = stats.multivariate_normal(cov=[[1, 0.3], [0.3, 1]]).cdf(ndtri([0.05, 0.02]))
    figures = summary(tape, "mitigation=yes; rho=0.3")
    assert figures["el"][0] == pytest.approx(0.5 * (40 * 0.05 + 60 * both), rel=1e-4)
    assert_within(figures["el_simulated"], figures["el"][0])


def test_a_guarantee_that_ends_within_the_year_counts_if_its_loan_ends_first():
    tape = tape_of(
        ead=100, pd=0.05, lgd=0.5, guaranteed=100, guarantor_pd=0, protection_maturity=0.5, maturity=[0.4, 0.6]
    )
    shares = xlcredit.PORTFOLIO_CONTRIBUTIONS(tape, mitigation="yes", scenarios=2000, confidence=0.99)
    assert shares["el"].tolist() == pytest.approx([0, 2.5])


def test_a_guarantor_is_in_the_sector_of_the_borrower_for_which_it_guarantees_most():
    loans = {"sector": ["a", "b"], "ead": [100, 50], "guaranteed": [10, 50], "pd": 0.05, "lgd": 1}
    tape = tape_of(guarantor="Bank", guarantor_pd=0.02, **loans)
    together = stats.multivariate_normal(cov=[[1, 0.3], [0.3, 1]]).cdf(ndtri([0.05, 0.02]))
    figures = summary(tape, "mitigation=yes; rho=0.3; sector_correlation=0; scenarios=2000")
    assert figures["el"][0] == pytest.approx(90 * 0.05 + 10 * 0.05 * 0.02 + 50 * together, rel=1e-4)


@pytest.mark.parametrize("guarantor", ["Daughter", "The group"])
def test_a_guarantee_from_within_the_group_is_worth_little(guarantor):
    loans = {"ead": [100, 1], "pd": 0.02, "lgd": 1, "rho": 0.2, "guaranteed": [100, 0], "guarantor_pd": [0.02, None]}
    tape = tape_of(borrower=["Mother", "Daughter"], group="The group", guarantor=[guarantor, ""], **loans)
    assert summary(tape, "mitigation=yes; groups=yes")["el"][0] == pytest.approx(2.02, rel=1e-4)
    assert summary(tape, "mitigation=yes")["el"][0] < 0.2


@pytest.mark.parametrize(
    ("model", "more"),
    [("fixed", {}), ("li_tunay", {"curves": CURVES}), ("miu_ozdemir", {}), ("moodys", {"copula": "t", "dof": 8})],
)
def test_the_remainder_carries_every_feature(model, more):
    tape = rich_tape()
    options = ConnectedBook(False).options | PARAMETERS[model] | more | {"model": model, "confidence": 0.995}
    options |= {"scenarios": 20_000}
    fast, slow = summary(tape, options), summary(tape, options | {"sampling": "loans", "scenarios": 6000})
    assert fast["simulated_borrowers"][0] < fast["borrowers"][0] / 2
    for name in (*MEASURES, "ec_migration"):
        assert_within(fast[name], *slow[name])
    shares = [
        columns_of(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", tape, options | {"by": "rating"} | each))
        for each in ({}, {"sampling": "loans", "scenarios": 6000})
    ]
    for grade in range(4):
        (value, se), other = ((float(each["es"][grade]), float(each["es_se"][grade])) for each in shares)
        assert_within((value, se), *other)


def test_sectors_in_countries_equal_the_matrix_of_their_cells():
    header, *body = tape = rich_tape()
    sector, country = header.index("sector"), header.index("country")
    cells = [header, *([*row[:sector], row[sector] + row[country], *row[sector + 1 :]] for row in body)]
    names = [one + other for one in "abc" for other in ("DE", "FR")]
    matrix = labelled(
        0.6 * np.kron(SECTORS, np.ones((2, 2))) + 0.4 * np.tile([[1, 0.3], [0.3, 1]], (3, 3)), names, names
    )
    options = {"sector_correlation": MATRIX, "country_correlation": COUNTRIES, "country_weight": 0.4}
    in_countries, as_cells = (
        summary(tape, options | {"model": "li_tunay"}),
        summary(cells, {"sector_correlation": matrix, "model": "li_tunay"}),
    )
    for name in MEASURES:
        assert_within(in_countries[name], *as_cells[name])
    stressed = (
        xlcredit.call("PORTFOLIO_STRESS", tape, options | {"quantile": 0.99, "stress_sectors": "b"}),
        xlcredit.call(
            "PORTFOLIO_STRESS", cells, {"sector_correlation": matrix}, "stress_sectors", "bDE, bFR", "quantile", 0.99
        ),
    )
    assert stressed[0][1][2] == pytest.approx(stressed[1][1][2])


def test_the_bridge_and_the_summary_add_up_with_every_feature():
    book = ConnectedBook(True)
    options = book.options | {"model": "miu_ozdemir", "scenarios": 20_000}
    steps, figures = summary(book.tape, options, "PORTFOLIO_BRIDGE"), summary(book.tape, options)
    assert list(steps)[3:] == [
        *("name_concentration", "groups", "sectors", "countries", "copula", "lgd_volatility", "pd_lgd_link"),
        *("ead_link", "guarantees", "migration", "ec"),
    ]
    assert sum(value for value, _ in list(steps.values())[:-1]) == pytest.approx(figures["ec"][0])
    assert steps["migration"] == pytest.approx(figures["ec_migration"])
    assert steps["guarantees"][0] < 0 < steps["groups"][0]
    for name in ("el", "ec"):
        assert figures[f"{name}_default"][0] + figures[f"{name}_migration"][0] == pytest.approx(figures[name][0])


@pytest.mark.parametrize("tape", [ConnectedBook(True).tape, rich_tape()], ids=["lumpy", "granular"])
def test_the_order_of_rows_changes_no_figure(tape):
    options = ConnectedBook(True).options | {"model": "li_tunay", "scenarios": 5000}
    shuffled = [tape[0], *(tape[1 + row] for row in np.random.default_rng(1).permutation(len(tape) - 1))]
    with cache.bypassed():
        one, other = summary(tape, options), summary(shuffled, options)
    assert [one[name] for name in MEASURES] == [pytest.approx(other[name], rel=1e-9) for name in MEASURES]
