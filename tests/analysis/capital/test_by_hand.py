"""The analyses' exact figures worked by hand, on tapes with pooled rows, floors and options that are not defaults."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.support import assert_within, columns_of, summary, tape_of
from xlcredit import call

EAD, COUNT = np.array([10, 3, 50]), np.array([20, 500, 1])
PD, RHO = np.array([0.2, 0.0001, 0.05]), np.array([0.4, 0.1, 0.25])
POOLS = tape_of(ead=EAD, count=COUNT, pd=PD, lgd=0.4, lgd_sd=0.3, rho=RHO)
EXPOSURE = EAD * COUNT
OPTIONS = "confidence=0.99; scenarios=2000"


def rates(factor):
    return ndtr((ndtri(PD) - np.sqrt(RHO) * factor) / np.sqrt(1 - RHO))


def test_a_pooled_row_counts_as_all_its_loans():
    exact = {
        "ead": EXPOSURE.sum(),
        "el_independent": 0.4 * PD @ EXPOSURE,
        "single_factor_var": 0.4 * rates(ndtri(0.01)) @ EXPOSURE,
        "borrowers": 521,
        "effective_borrowers": EXPOSURE.sum() ** 2 / (COUNT @ EAD**2),
    }
    figures = summary(POOLS, OPTIONS)
    assert {name: figures[name][0] for name in exact} == pytest.approx(exact)


def test_the_largest_contributions_by_ead_count_all_the_loans_of_a_pooled_row():
    table = columns_of(call("PORTFOLIO_CONTRIBUTIONS", POOLS, f"{OPTIONS}; top=2; rank_by=ead"))
    assert table["ead"].tolist() == [1500, 200, 50]


@pytest.mark.parametrize(("model", "lgd_sd"), [("fixed", 0), ("beta", 0.3)])
def test_the_granularity_adjustment_is_its_definition_differentiated_numerically(model, lgd_sd):
    def slope(function, x):
        return (function(x + 1e-3) - function(x - 1e-3)) / 2e-3

    def flux(x):
        variance = (rates(x) * (0.4**2 + lgd_sd**2) - (0.4 * rates(x)) ** 2) @ (COUNT * EAD**2)
        return stats.norm.pdf(x) * variance / slope(lambda y: 0.4 * rates(y) @ EXPOSURE, x)

    exact = -slope(flux, ndtri(0.01)) / (2 * stats.norm.pdf(ndtri(0.01)))
    assert summary(POOLS, f"{OPTIONS}; model={model}")["granularity_adjustment"][0] == pytest.approx(exact, rel=1e-4)


def test_the_bridge_takes_the_chosen_confidence_at_its_parameters_step():
    table = columns_of(call("PORTFOLIO_BRIDGE", POOLS, OPTIONS))
    exact = 0.4 * (rates(ndtri(0.01)) - PD) @ EXPOSURE
    assert table["cumulative"][table["step"] == "parameters"] == pytest.approx([exact])


def test_basels_row_of_the_comparison_has_its_pd_floor():
    table = columns_of(call("PORTFOLIO_COMPARE", POOLS, OPTIONS))
    assert table["el"][:2] == pytest.approx([0.4 * np.maximum(PD, 0.0005) @ EXPOSURE, 0.4 * PD @ EXPOSURE])


def test_under_stress_preserve_el_keeps_the_scaling_of_an_ordinary_year():
    tape = tape_of(ead=[1], count=100, pd=0.05, lgd=0.4, lgd_sd=0.2, rho=0.2)
    table = columns_of(call("PORTFOLIO_STRESS", tape, "model=li_tunay; r=0.6; preserve_el=yes; quantile=0.99"))
    stressed = 100 * xlcredit.VASICEK_PD(0.05, 0.2, 0.99) * xlcredit.LITUNAY_LGD(0.4, 0.2, 0.6, 0.99)
    level = 0.02 / xlcredit.LITUNAY_EL(0.05, 0.4, 0.2, 0.2, 0.6, method="exact")
    assert_within((table["el"][0], table["el_se"][0]), level * stressed)


@pytest.mark.parametrize("preserve_el", [False, True])
def test_doubling_a_borrowers_exposure_adds_its_own_capital(preserve_el):
    tape = tape_of(borrower=["A"], ead=100, pd=0.1, lgd=0.4, lgd_sd=0.2, rho=0.3)
    # With r = 1 both facilities have one LGD, so every loss doubles.
    options = {"model": "li_tunay", "r": 1, "confidence": 0.99, "scenarios": 20_000, "preserve_el": preserve_el}
    added, alone = summary(tape, options | {"new": tape}, "PORTFOLIO_MARGINAL"), summary(tape, options)
    for name in ("el", "var", "es", "ec"):
        assert_within(added[name], *alone[name])
    assert_within(added["ec_after"], *(2 * np.array(alone["ec"])))
