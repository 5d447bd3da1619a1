"""The granular remainder, against exact convolution and against simulating every loan."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import xlcredit
from benchmarks import tapes
from tests.engine.granular import granular_tape
from tests.engine.literal import MATRIX, PARAMETERS, convolved
from tests.support import assert_within, columns_of, summary, tape_of
from xlcredit import cache
from xlcredit.engine.remainder import build
from xlcredit.engine.remainder.cumulants import _draw

TAPE = granular_tape()


def options_of(model, dof=None, **more):
    copula = {"copula": "t", "dof": dof} if dof else {}
    return {"model": model, "sector_correlation": MATRIX, "borrower_pd": "own", **PARAMETERS[model], **copula, **more}


@pytest.mark.parametrize("dof", [None, 5])
@pytest.mark.parametrize("model", PARAMETERS)
def test_every_model_agrees_with_simulating_every_loan(model, dof):
    both = options_of(model, dof, scenarios=40_000), options_of(model, dof, sampling="loans", scenarios=20_000, seed=2)
    auto, loans = (summary(TAPE, options) for options in both)
    assert 2 <= auto["simulated_borrowers"][0] < 100
    assert loans["simulated_borrowers"] == loans["borrowers"]
    for name in ("el", "sd", "var", "es"):
        assert_within(auto[name], *loans[name])
    auto, loans = (columns_of(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", TAPE, each, "by", "band")) for each in both)
    for name in ("el", "es", "ec"):
        for band in range(4):
            assert_within((auto[name][band], auto[f"{name}_se"][band]), loans[name][band], loans[f"{name}_se"][band])


@pytest.mark.parametrize(("model", "dof"), [*((model, None) for model in PARAMETERS), ("fixed", 4), ("li_tunay", 4)])
def test_a_stressed_year_has_the_mean_and_spread_that_every_loan_gives(model, dof):
    """With the factors held, all of the spread is what the cumulants stand for."""
    options = options_of(model, dof, quantile=0.999, confidence=0.99)
    auto = columns_of(xlcredit.call("PORTFOLIO_STRESS", TAPE, options | {"scenarios": 100_000}))
    loans = columns_of(xlcredit.call("PORTFOLIO_STRESS", TAPE, options | {"sampling": "loans", "scenarios": 30_000}))
    for name in ("el", "sd", "var"):
        assert_within((auto[name][0], auto[f"{name}_se"][0]), loans[name][0], loans[f"{name}_se"][0])


@pytest.mark.parametrize("rho", [0.02, 0.2])
def test_var_and_es_are_within_a_thousandth_of_exact_convolution(rho):
    random = np.random.default_rng(6)
    loss, pd = np.ceil(random.lognormal(1.5, 0.9, 1200)).astype(int), random.uniform(0.01, 0.1, 1200)
    var, es = convolved(loss, pd, np.full(1200, rho), 0.999)
    figures = summary(tape_of(ead=loss, pd=pd, lgd=1, rho=rho), "scenarios=1000000")
    assert figures["simulated_borrowers"][0] < 120
    for name, exact in {"var": var, "es": es}.items():
        assert figures[name][0] == pytest.approx(exact, rel=1e-3)
        assert_within(figures[name], exact)


def moments_of_draws(mean, variance, third):
    """The mean, variance and third cumulant of what stands for the remainder's loss, by quadrature."""
    normal = np.linspace(-9, 9, 721)
    weights = np.exp(-(normal**2) / 2)
    draws = _draw(*(np.full(721, each) for each in (mean, variance, third)), normal, can_gain=False)
    centre = np.average(draws, weights=weights)
    return [centre, *(np.average((draws - centre) ** power, weights=weights) for power in (2, 3))]


@pytest.mark.parametrize("skewness", [-0.5, 0.2, 1.0])
def test_the_loss_that_is_drawn_has_the_three_cumulants_that_it_was_given(skewness):
    cumulants = [100.0, 16.0, 64 * skewness]
    assert moments_of_draws(*cumulants) == pytest.approx(cumulants, rel=2e-3)


@pytest.mark.parametrize("variance", [1.0, 4.0, 20.0])
def test_a_year_of_very_few_defaults_keeps_its_mean_and_variance(variance):
    assert moments_of_draws(2.0, variance, variance)[:2] == pytest.approx([2, variance])


def test_the_remainder_counts_the_covariance_of_the_lgds_of_one_borrowers_loans():
    """Under this model a borrower's loans share their draw, so two of equal terms are one of twice the size."""
    size = np.linspace(1, 2, 1500)
    tape = tape_of(borrower=np.tile(np.arange(1500), 2), ead=np.tile(size, 2), pd=0.3, lgd=0.3, lgd_sd=0.35, rho=0.0)
    figures = summary(tape, "model=miu_ozdemir; r=0; theta=0; scenarios=20000")
    assert figures["simulated_borrowers"][0] == 0
    assert_within(figures["sd"], np.sqrt((0.3 * (0.3**2 + 0.35**2) - 0.09**2) * np.sum((2 * size) ** 2)))


def test_a_loss_that_moves_in_steps_has_half_a_step_in_vars_error():
    pd = np.linspace(0.005, 0.03, 1100)
    var, _ = convolved(np.ones(1100, int), pd, np.full(1100, 0.1), 0.999)
    figures = summary(tape_of(ead=1, pd=pd, lgd=1, rho=0.1))
    assert figures["simulated_borrowers"][0] == 0
    assert 0.25 < figures["var"][1] < 0.45
    assert_within(figures["var"], var, errors=2.5)


def test_a_small_loans_contribution_has_no_default_noise():
    pd = np.geomspace(0.001, 0.05, 20_000)
    tape = tape_of(ead=1 + np.arange(20_000) % 7, pd=pd, lgd=0.5, rho=0.2)
    table = columns_of(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", tape))
    factors = ndtri((np.arange(400) + 0.5) / 400 * 0.001)
    rates = ndtr((ndtri(pd[:, None]) - np.sqrt(0.2) * factors) / np.sqrt(0.8)).mean(axis=1)
    assert table["es"] == pytest.approx(0.5 * table["ead"] * rates, rel=0.006)
    assert (table["es_se"] < 0.001 * table["es"]).all()


@pytest.mark.parametrize(
    ("tape", "simulated"),
    [
        (tape_of(ead=np.linspace(1, 2, 1000), pd=0.02, lgd=0.5), 1000),
        (tape_of(ead=np.linspace(1, 2, 1500), pd=0.0001, lgd=0.5), 1500),
        (tape_of(ead=[900, 500, *np.linspace(1, 2, 3000)], pd=0.02, lgd=0.5), 2),
        (tape_of(ead=np.linspace(1, 2, 3000), pd=0.02, lgd=0.5, rho=[0.9] * 10 + [0.2] * 2990), 10),
        (tape_of(ead=[1], pd=0.02, lgd=0.5, count=10**9), 0),
    ],
    ids=["few rows", "few defaults", "two large names", "steep names", "one huge pool"],
)
def test_the_rule_for_which_names_are_simulated(tape, simulated):
    assert summary(tape, "scenarios=2000")["simulated_borrowers"] == (simulated, 0)


def test_tables_that_would_be_too_large_give_way_to_simulating_every_loan(monkeypatch):
    options = options_of("li_tunay", scenarios=5000)
    carried = summary(TAPE, options)
    monkeypatch.setattr(build, "_MOST_TABLE_VALUES", 10)
    with cache.bypassed():
        whole = summary(TAPE, options)
    assert whole["simulated_borrowers"] == whole["borrowers"]
    assert_within(whole["es"], *carried["es"])


@pytest.mark.parametrize("model", ["fixed", "folpmers", "miu_ozdemir"])
def test_threads_and_the_order_of_rows_change_no_bit(model, monkeypatch):
    shuffled = [TAPE[0], *(TAPE[1 + row] for row in np.random.default_rng(1).permutation(len(TAPE) - 1))]
    results = []
    for threads, tape in (("1", TAPE), ("3", shuffled)):
        monkeypatch.setenv("XLCREDIT_THREADS", threads)
        with cache.bypassed():
            figures = summary(tape, options_of(model, scenarios=20_011))
            shares = sorted(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", tape, options_of(model, scenarios=20_011))[1:])
        results.append(({name: figures[name] for name in ("el", "sd", "var", "es")}, [row[1:7] for row in shares]))
    assert results[0][0] == results[1][0]
    assert np.allclose(results[0][1], results[1][1], rtol=1e-6)


@pytest.mark.parametrize(
    "book", ["The benchmark tape, ten sectors", "10,000 loans of Pareto sizes", "2,000 high-grade loans"]
)
@pytest.mark.parametrize("model", [xlcredit.FixedLgd(), xlcredit.LiTunay()], ids=["fixed", "li_tunay"])
def test_a_small_change_to_the_tape_makes_a_small_change_to_ec(book, model):
    frame, options = tapes.hard_books()[book]
    row = (frame["ead"] / frame["ead"].sum() - 1e-4).abs().idxmin()

    def ec(loans):
        return xlcredit.simulate(xlcredit.Portfolio.from_frame(loans), model, xlcredit.FactorModel(**options)).ec()

    before = ec(frame)
    own_capital = before.value * 1e-4
    raised = (frame.assign(**{name: frame[name] * np.where(frame.index == row, 1.5, 1)}) for name in ("ead", "pd"))
    for changed in (frame.drop(index=row), *raised):
        # The loan's own capital is a real change, and no noise.
        assert abs(ec(changed).value - before.value) < before.se / 10 + own_capital
