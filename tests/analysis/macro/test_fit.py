"""MACRO_FIT against statsmodels, and its warnings and refusals."""

import datetime

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import ndtr, ndtri

import xlcredit
from xlcredit import InputError


def quarterly(size=80, seed=1):
    random = np.random.default_rng(seed)
    shocks = pd.DataFrame(random.normal(size=(size, 4))).ewm(alpha=0.35).mean() * 2
    frame = pd.DataFrame({"quarter": [f"{2000 + n // 4} Q{n % 4 + 1}" for n in range(size)]})
    frame["GDP growth"], frame["Unemployment"] = 2 + 2 * shocks[0], 6 + shocks[1]
    gdp, change = frame["GDP growth"].shift(1).fillna(2), frame["Unemployment"].diff(4).fillna(0)
    rates = ndtr(-2 - 0.08 * gdp + 0.15 * change + 0.06 * shocks[2])
    return (
        rates.to_numpy(copy=True),
        frame,
        ndtr(-0.2 - 0.04 * gdp + 0.03 * change + 0.03 * shocks[3]).to_numpy(copy=True),
    )


RATES, MACRO, LGDS = quarterly()
SETTINGS = "transform=unemployment=change; lags=gdp growth=1"
DESIGN = sm.add_constant(pd.concat([MACRO["GDP growth"].shift(1), MACRO["Unemployment"].diff(4)], axis=1))


def fit(options="", rates=RATES, macro=MACRO, lgds=None, **more):
    return xlcredit.MACRO_FIT(rates, macro, lgds, f"{SETTINGS}; {options}", **more).set_index("term")


def reference(rates, design, lags):
    robust = {"maxlags": lags, "use_correction": True}
    return sm.OLS(ndtri(rates), design, missing="drop").fit(cov_type="HAC", cov_kwds=robust, use_t=True)


def assert_agrees(ours, theirs, prefix=""):
    start = list(ours.index).index(prefix + "intercept")
    terms = ours.iloc[start : start + len(theirs.params)]
    for column, expected in (("coefficient", theirs.params), ("se", theirs.bse), ("p_value", theirs.pvalues)):
        assert terms[column].tolist() == pytest.approx(list(expected), rel=1e-7)
    statistics = ours.coefficient[[prefix + name for name in ("r_squared", "adjusted_r_squared", "periods")]]
    assert statistics.tolist() == pytest.approx([theirs.rsquared, theirs.rsquared_adj, theirs.nobs])


def warning(table):
    return table.warning.iloc[0] if "warning" in table else ""


def test_both_equations_agree_with_statsmodels():
    lgds = np.where(np.arange(80) < 74, LGDS, np.nan)
    ours = fit(lgds=lgds)
    assert_agrees(ours, reference(RATES, DESIGN, 4))
    assert_agrees(ours, reference(lgds, DESIGN, 4), "lgd_")
    assert_agrees(fit("hac_lags=0; first=2003; last=2016 Q2"), reference(RATES[12:66], DESIGN[12:66], 0))
    assert warning(ours) == ""


def test_the_public_history_agrees_with_statsmodels_and_the_pandemic_is_pointed_out(shared):
    path = shared / "data/macro/us_history_quarterly.csv"
    history = pd.read_csv(path)
    design = sm.add_constant(history.unemployment_pct.diff(4))
    for column, slope, r_squared in (("charge_off_business_pct", 0.219, 0.58), ("charge_off_cards_pct", 0.110, 0.50)):
        options = {"units": "percent", "variables": "unemployment", "transform": "change"}
        ours = xlcredit.MACRO_FIT(column, path, last=2019, **options).set_index("term")
        assert_agrees(ours, reference(history[column][:119] / 100, design[:119], 4))
        assert ours.coefficient.unemployment_pct == pytest.approx(slope, abs=5e-4)
        assert ours.coefficient.r_squared == pytest.approx(r_squared, abs=5e-3)
        assert warning(ours) == "" or "cards" in column
        assert "exclude=2020" in warning(xlcredit.MACRO_FIT(column, path, **options))
    everything = xlcredit.MACRO_FIT("charge_off_business_pct", path, units="percent").set_index("term")
    assert_agrees(everything, reference(history.charge_off_business_pct / 100, sm.add_constant(history.iloc[:, 3:]), 4))


def test_excluded_periods_keep_their_place_among_the_lags():
    kept = ~MACRO.quarter.between("2008 Q2", "2009 Q4") & DESIGN.notna().all(axis=1)
    # Rows of zeros add nothing to least squares, and hold the others apart.
    theirs = sm.OLS(ndtri(RATES) * kept, DESIGN.fillna(0).mul(kept, axis=0))
    theirs = theirs.fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False})
    ours = fit("exclude=2008 Q2 to 2008 Q4, 2009")
    assert ours.coefficient[:3].tolist() == pytest.approx(theirs.params.tolist())
    assert ours.se[:3].tolist() == pytest.approx((theirs.bse * np.sqrt(69 / 66)).tolist())


def test_the_back_test_knows_only_earlier_years():
    shown = xlcredit.MACRO_FIT(RATES, MACRO, None, SETTINGS, show="backtest").set_index("period")
    earlier = sm.OLS(ndtri(RATES[:60]), DESIGN[:60], missing="drop").fit()
    expected = ndtr(earlier.predict(DESIGN[60:64]) / np.sqrt(1 + earlier.scale))
    assert shown.backtest["2015 Q1":"2015 Q4"].tolist() == pytest.approx(expected.tolist())
    assert shown.backtest[:40].isna().all() and shown.used.sum() == 76
    assert fit().coefficient.backtest_rmse == pytest.approx(
        np.sqrt(((shown.backtest - shown.default_rate) ** 2).mean())
    )


def test_growth_averages_and_quarterly_rates():
    index = 100 * np.cumprod(1 + MACRO["GDP growth"] / 400)
    macro = MACRO.assign(**{"GDP growth": index}).rename(columns={"GDP growth": "GDP"})
    options = "transform=gdp=growth, unemployment=average; annualised=no"
    ours = xlcredit.MACRO_FIT(1 - (1 - RATES) ** 0.25, macro, None, options).set_index("term")
    design = pd.concat([100 * index.pct_change(4), MACRO.Unemployment.rolling(4).mean()], axis=1)
    assert_agrees(ours, reference(RATES, sm.add_constant(design), 4))


DATES = pd.date_range("2000-03-31", periods=80, freq="QE")


@pytest.mark.parametrize(
    "macro",
    [
        MACRO.assign(quarter=DATES),
        MACRO.assign(quarter=DATES.strftime("%Y-%m-%d")),
        MACRO.assign(quarter=(DATES - datetime.datetime(1899, 12, 30)).days),
        MACRO.assign(quarter=[f"Q{day.quarter} {day.year}" for day in DATES]),
        MACRO.assign(quarter=DATES.quarter, year=DATES.year),
        MACRO.set_index("quarter"),
        MACRO.T.reset_index().to_numpy().tolist(),
    ],
)
def test_quarters_may_be_written_in_any_usual_way(macro):
    assert fit("last=2015", macro=macro).coefficient.tolist() == pytest.approx(fit("last=2015").coefficient.tolist())


def test_a_table_with_no_periods_is_yearly_unless_told():
    bare = MACRO.drop(columns="quarter")
    assert fit(macro=bare).coefficient.periods_per_year == 1
    assert fit("frequency=quarterly", macro=bare).coefficient[:3].tolist() == fit().coefficient[:3].tolist()


def test_a_wrong_sign_a_poor_fit_a_break_and_a_gap_each_warn():
    flipped = MACRO.assign(Unemployment=12 - MACRO.Unemployment)
    assert "fall with the yearly change of Unemployment, which is the wrong sign" in warning(fit(macro=flipped))
    assert warning(fit("signs=unemployment=any", macro=flipped)) == ""
    assert "[poor_fit]" in warning(fit(rates=np.random.default_rng(2).permutation(RATES)))
    supported = np.where(MACRO.quarter.str.startswith("2012"), RATES / 5, RATES)
    assert "exclude=2012." in warning(fit(rates=supported))
    assert warning(fit("exclude=2012", rates=supported)) == ""
    assert "leaves out 2005 Q1" in warning(fit(rates=np.where(np.arange(80) == 20, np.nan, RATES)))


def test_sound_histories_seldom_show_a_break():
    fits = [fit(rates=rates, macro=macro) for rates, macro, _ in (quarterly(seed=seed) for seed in range(40))]
    assert sum("relation_broken" in warning(each) for each in fits) <= 4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rates": RATES[:-1]}, "differ in length: default_rates has 79 periods and macro has 80"),
        ({"lgds": [*LGDS, 0.4]}, "differ in length: lgds has 81"),
        ({"options": "variables=gdp growth, inflation"}, "variables names 'inflation', which is no column of macro"),
        ({"rates": "ODF", "lgds": "LGD", "macro": MACRO.assign(ODF=RATES)}, "lgds names 'LGD'"),
        ({"rates": 100 * RATES}, "set units=percent"),
        ({"rates": RATES * (np.arange(80) != 9)}, "2002 Q2: default_rates is 0%.*exclude=2002 Q2"),
        ({"macro": MACRO[::-1]}, "2019 Q3 follows 2019 Q4"),
        ({"macro": MACRO.assign(quarter=pd.date_range("2000", periods=80, freq="ME"))}, "every year, or every quarter"),
        ({"macro": MACRO.assign(twin=2 * MACRO.Unemployment.diff(4))}, "twin is constant, or follows from"),
        ({"macro": MACRO.assign(other="high")}, "in macro, other is .*'high'"),
        ({"options": "last=2002 Q2"}, "6 periods with every variable, and this fit needs at least 7"),
        ({"options": "hac_lags=39"}, "hac_lags is 39, which on 76 periods .* at most 38"),
        ({"options": "exclude=1990"}, "not in the history"),
        ({"options": "frequency=yearly"}, "frequency is yearly, but"),
    ],
)
def test_refusals_name_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        fit(**changes)


def test_quarterly_rates_that_are_compounded_are_not_regressed_on_their_own_column():
    quarters = 1 - (1 - RATES) ** 0.25
    ours = fit("annualised=no", "bad rate", MACRO.assign(**{"bad rate": quarters}))
    assert "bad rate" not in ours.index
    expected = sm.OLS(ndtri(RATES), DESIGN, missing="drop").fit().params
    assert ours.coefficient[:3].tolist() == pytest.approx(expected.tolist())
