import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

import xlcredit
from xlcredit import InputError, LiTunay, Portfolio, downturn_lgd, simulate

pytestmark = pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")

PD, RHO, R, LGD_SD = 0.03, 0.15, 0.6, 0.15
MODEL = LiTunay(r=R)


def pools(lgds, count=1_000_000):
    same = {"ead": 1.0, "pd": PD, "rho": RHO, "lgd_sd": LGD_SD, "count": count}
    return Portfolio.from_frame({"lgd": lgds} | {name: [value] * len(lgds) for name, value in same.items()})


def exact_markup(lgds):
    """Of infinitely granular pools, by quadrature."""
    x, e = np.linspace(-7, 7, 57), np.linspace(-7, 7, 57)

    def rate(x):
        return ndtr((ndtri(PD) - np.sqrt(RHO) * x) / np.sqrt(1 - RHO))

    def loss(x, lgd):
        size = lgd * (1 - lgd) / LGD_SD**2 - 1
        drawn = stats.beta.ppf(ndtr(np.clip(-R * x + np.sqrt(1 - R * R) * e, -7, 7)), lgd * size, (1 - lgd) * size)
        return rate(x) * integrate.simpson(drawn * stats.norm.pdf(e), x=e)

    worst = ndtri(0.001)
    ec = sum(
        loss(worst, lgd) - integrate.simpson([loss(each, lgd) for each in x] * stats.norm.pdf(x), x=x) for lgd in lgds
    )
    return optimize.brentq(lambda m: np.minimum(np.multiply(lgds, 1 + m), 1).sum() * (rate(worst) - PD) - ec, 0, 5)


@pytest.mark.parametrize(("lgds", "capped"), [([0.4], 0), ([0.25, 0.85], 1_000_000)])
def test_the_markup_is_that_of_quadrature(lgds, capped):
    found = downturn_lgd(simulate(pools(lgds), MODEL, scenarios=20_000))
    markup = found["markup"]
    assert abs(markup.value - exact_markup(lgds)) < 3 * markup.se < 0.02
    assert found["ead_capped"].value == capped and found["lgd"].value == pytest.approx(np.mean(lgds))
    assert found["downturn_lgd"].value == pytest.approx(np.minimum(np.multiply(lgds, 1 + markup.value), 1).mean())


def unequal(rows=300):
    random = np.random.default_rng(3)
    figures = random.lognormal(0, 1, rows), random.uniform(0.005, 0.05, rows), random.uniform(0.15, 0.93, rows)
    return dict(zip(("ead", "pd", "lgd"), figures, strict=True)) | {"sector": random.choice(["a", "b"], rows)}


MATRIX = [[None, "A", "B", "D"], ["A", 0.85, 0.14, 0.01], ["B", 0.1, 0.8, 0.1]]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "moodys"},
        {"model": "li_tunay", "preserve_el": True, "copula": "t"},
        {"model": "li_tunay", "transition_matrix": MATRIX, "rating": "A", "maturity": 4},
    ],
)
def test_a_tape_with_the_marked_up_lgds_has_the_models_ec(options):
    tape, options = unequal(), options | {"sector_correlation": 0.5, "scenarios": 20_000}
    found = xlcredit.PORTFOLIO_DOWNTURN_LGD(tape, **options)
    assert found.value.ec == xlcredit.PORTFOLIO_EC(tape, **options) and found.value.ead_capped > 0
    tape["lgd"] = np.minimum(tape["lgd"] * (1 + found.value.markup), 1)
    again = xlcredit.PORTFOLIO_SUMMARY(tape, **options | {"model": "fixed", "preserve_el": False, "seed": 2})
    assert abs(again.value.ec - found.value.ec) < 3 * np.hypot(again.se.ec, found.se.ec)


def test_the_error_is_the_spread_over_seeds():
    book = Portfolio.from_frame(unequal(100))
    runs = [downturn_lgd(simulate(book, LiTunay(r=0.4), seed=seed, scenarios=8000)) for seed in range(40)]
    spread = np.std([each["markup"].value for each in runs], ddof=1)
    assert np.mean([each["markup"].se for each in runs]) == pytest.approx(spread, rel=3 / np.sqrt(2 * 39))


def test_a_capped_lgd_adds_nothing_to_the_downturn_lgds_error():
    found = downturn_lgd(simulate(pools([0.25, 0.85]), MODEL, scenarios=4000))
    # The mean LGD is (0.25 × (1 + markup) + 1) / 2.
    assert found["ead_capped"].value == 1_000_000 and found["markup"].se > 0
    assert found["downturn_lgd"].se == pytest.approx(0.125 * found["markup"].se)


def test_a_fixed_lgd_needs_none():
    markup = downturn_lgd(simulate(pools([0.4, 0.8]), scenarios=2000))["markup"]
    assert (markup.value, markup.se) == (0, 0)


def test_an_ec_that_full_losses_would_not_reach_has_no_markup():
    tape = {"drawn": [10], "limit": [100], "ccf": [0.2], "ccf_sd": [0.3], "pd": [PD], "lgd": [0.9], "count": [5000]}
    options = {"model": "miu_ozdemir", "r_ccf": 0.9, "beta_ccf": 0.9, "beta_pd": 0.9, "scenarios": 4000}
    assert np.isnan(xlcredit.PORTFOLIO_DOWNTURN_LGD(tape, **options).value.markup)
    with pytest.raises(InputError, match="No mark-up gives"):
        xlcredit.PORTFOLIO_DOWNTURN_LGD(tape, output="markup", **options)


def test_a_book_without_capital_is_refused():
    with pytest.raises(InputError, match="EC is not above 0"):
        xlcredit.PORTFOLIO_DOWNTURN_LGD({"ead": [1], "pd": [1e-5], "lgd": [0.5]}, model="beta", scenarios=2000)
