"""ECL of pooled rows, of unequal scenarios and of PDs that change with the years."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.support import tape_of

SCENARIOS = [["scenario", "weight", "factor"], ["base", 0.8, 0.5], ["down", 0.2, -2]]


def rate_given(factor, pd, rho):
    return ndtr((ndtri(pd) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))


def test_a_pool_under_unequal_scenarios():
    tape = tape_of(ead=[100], count=7, pd=0.04, lgd=0.5, rho=0.2, stage=2, maturity=2)
    base, down = rate_given(np.array([0.5, -2]), 0.04, 0.2)
    first = 0.8 * base + 0.2 * down
    life, base_life = first + (1 - first) * 0.04, base + (1 - base) * 0.04
    row = xlcredit.PORTFOLIO_ECL(tape, factor_scenarios=SCENARIOS).iloc[0]
    assert [row.pd_12m, row.pd_lifetime, row.ecl] == pytest.approx([first, life, 350 * life])
    steps = xlcredit.PORTFOLIO_ECL_BRIDGE(tape, factor_scenarios=SCENARIOS).value
    assert steps.tolist() == pytest.approx([350 * base_life, 350 * (life - base_life), 0, 350 * life])


def test_coverage_is_the_provision_of_each_stage_over_its_ead():
    tape = tape_of(ead=[100, 200, 50], pd=0.04, lgd=0.5, stage=[1, 2, 3], maturity=2)
    assert xlcredit.PORTFOLIO_ECL(tape, by="stage").coverage.tolist() == pytest.approx([0.02, 0.5 * (1 - 0.96**2), 0.5])


def test_each_years_lgd_follows_that_years_pd():
    matrix = [["from", "A", "B", "D"], ["A", 0, 0.999, 0.001], ["B", 0, 0.7, 0.3]]
    tape = tape_of(ead=[1], rating="A", lgd=0.4, lgd_sd=0.2, rho=0.3, stage=2, maturity=2)
    first, second = xlcredit.LITUNAY_EL([0.001, 0.3], 0.4, 0.2, 0.3, 0.7, method="exact")
    ours = xlcredit.PORTFOLIO_ECL(tape, transition_matrix=matrix, model="li_tunay", r=0.7).ecl[0]
    assert ours == pytest.approx(first + 0.999 * second, rel=1e-4)


@pytest.mark.parametrize("shock", [1, 2])
def test_an_unrated_row_keeps_its_pd_in_every_year_while_a_rated_one_follows_the_matrix(shock):
    matrix = [["from", "A", "B", "D"], ["A", 0.9, 0.08, 0.02], ["B", 0.1, 0.8, 0.1]]
    tape = tape_of(ead=[100, 200, 300], rating=["A", "", "NR"], pd=[0.02, 0.03, 0.05], lgd=0.5, stage=2, maturity=2)
    book = xlcredit.Shock(pd_multiplier=shock).apply(xlcredit.read_tape(tape))
    chain = xlcredit.read_transition_matrix(matrix)
    ours = xlcredit.expected_credit_loss(book, transition_matrix=chain, unrated="default_only").table()
    first, second = shock * np.array([[0.02, 0.03, 0.05], [(0.9 * 0.02 + 0.08 * 0.1) / 0.98, 0.03, 0.05]])
    assert ours["ecl"] == pytest.approx([50, 100, 150] * (first + (1 - first) * second))
    assert "The first year's PD holds in every year on 2 unrated rows, with an EAD of 500." in ours.notes


def test_folpmers_default_frequency_counts_every_member_of_a_pool():
    pd, rho, count = np.array([0.02, 0.1]), np.array([0.4, 0.02]), np.array([500, 1])
    factor = np.linspace(-8, 8, 801)[:, None]
    rates = rate_given(factor, pd, rho)
    lgd = 0.4 * (1 + 0.2 * (rates @ count / (pd @ count) - 1))
    exact = count * np.average(rates * lgd[:, None], axis=0, weights=stats.norm.pdf(factor[:, 0]))
    tape = tape_of(ead=1, count=count, pd=pd, lgd=0.4, rho=rho)
    ours = xlcredit.PORTFOLIO_ECL(tape, "model=folpmers; clip=no; r_rr=0; rho_eps=1; shock=0.2").ecl
    assert ours.tolist() == pytest.approx(exact, rel=1e-3)


@pytest.mark.filterwarnings("ignore:In default")
@pytest.mark.parametrize("pd_in_default", [1, 0.9])
def test_folpmers_default_frequency_leaves_out_stage_three(pd_in_default):
    factor = np.linspace(-8, 8, 801)
    rates = rate_given(factor, 0.02, 0.2)
    exact = 100 * np.average(rates * 0.4 * (1 + 0.2 * (rates / 0.02 - 1)), weights=stats.norm.pdf(factor))
    tape = tape_of(ead=1, count=[100, 5], pd=[0.02, pd_in_default], stage=[1, 3], lgd=0.4, rho=0.2)
    ours = xlcredit.PORTFOLIO_ECL(tape, "model=folpmers; clip=no; r_rr=0; rho_eps=1; shock=0.2").ecl
    assert ours.tolist() == pytest.approx([exact, 2], rel=1e-3)
