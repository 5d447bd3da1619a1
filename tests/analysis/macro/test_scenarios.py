"""From macroeconomic scenarios to factors, projections and weighted ECL."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import ndtr, ndtri

import xlcredit
from tests.analysis.macro.test_fit import DESIGN, LGDS, MACRO, RATES, SETTINGS, warning
from xlcredit import InputError
from xlcredit.analysis.ecl.economy import MacroScenario
from xlcredit.cli.compute import write_csv
from xlcredit.portfolio.sample import sample_tape

PATH = pd.DataFrame({"Date": [f"{2020 + n // 4} Q{n % 4 + 1}" for n in range(8)]})
PATH["Real GDP growth"] = [0.5, 0, -0.5, 0, 1, 2, 2, 3]
PATH["Unemployment rate"] = MACRO.Unemployment.iloc[-1] + np.array([0.2, 0.4, 0.6, 0.8, 0.9, 0.9, 0.8, 0.6])
# A bank's own model, of yearly data.
OWN = [["term", "coefficient"], ["intercept", -1.8], ["GDP growth", -0.1], ["probit_mean", -2], ["probit_sd", 0.25]]
OWN += [["periods_per_year", 1]]
LOAN = {"ead": [1000.0], "pd": [0.02], "lgd": [0.3], "maturity": [1.0]}


@pytest.fixture(scope="module")
def model():
    return xlcredit.MACRO_FIT(RATES, MACRO, LGDS, SETTINGS)


def projected(fitted, path=PATH, tape=LOAN, **options):
    return xlcredit.PORTFOLIO_PROJECT(tape, path=path, macro_model=fitted, **({"macro_history": MACRO} | options))


def test_the_historys_own_portfolio_gets_the_regressions_predictions(model):
    gdp = pd.concat([MACRO["GDP growth"], PATH["Real GDP growth"]]).shift(1)[-8:]
    change = pd.concat([MACRO.Unemployment, PATH["Unemployment rate"]]).diff(4)[-8:]
    fits = [sm.OLS(ndtri(each), DESIGN, missing="drop").fit() for each in (RATES, LGDS)]
    design = np.column_stack([np.ones(8), gdp, change])
    rates, lgds = (ndtr(each.predict(design) / np.sqrt(1 + each.scale)).reshape(2, 4) for each in fits)
    probits = ndtri(RATES[4:])
    pool = LOAN | {"pd": [ndtr(probits.mean() / np.sqrt(1 + probits.var()))], "lgd": [LGDS[4:].mean()]}
    ours = projected(model, tape=pool)
    assert ours.default_rate[1:].tolist() == pytest.approx(rates.mean(axis=1))
    assert ours.lgd[1:].tolist() == pytest.approx(np.average(lgds, axis=1, weights=rates))
    assert ours.lgd_unlinked[1:].tolist() == pytest.approx([LGDS[4:].mean()] * 2)
    assert warning(ours) == ""
    assert projected(model, tape=pool, macro_rho="no").default_rate[1] > 1.1 * ours.default_rate[1]
    assert "[rho_differs]" in warning(projected(model, tape=pool | {"rho": [0.3]}))


def test_the_typed_api_and_a_saved_table_give_the_same(model, tmp_path):
    model.to_csv(tmp_path / "model.csv", index=False)
    fitted = xlcredit.fit_macro_model(RATES, MACRO, LGDS, transform={"Unemployment": "change"}, lags={"GDP growth": 1})
    (path,) = xlcredit.macro_scenarios(PATH, fitted, MACRO)
    typed = xlcredit.project(xlcredit.read_tape(LOAN), path)
    assert projected(tmp_path / "model.csv").ecl.tolist() == pytest.approx(typed["ecl"])
    assert xlcredit.read_macro_model(fitted.table()).table().rows == fitted.table().rows


def test_a_scenario_starts_from_its_own_date_or_from_its_rows_up_to_0(model):
    later = pd.concat([MACRO, MACRO[:4].assign(quarter=PATH.Date[:4])])
    assert projected(model, macro_history=later).factor[1:].tolist() == projected(model).factor[1:].tolist()
    whole = pd.DataFrame(np.vstack([MACRO.iloc[-4:, 1:], PATH.iloc[:, 1:]]), columns=PATH.columns[1:])
    whole["quarter"] = range(-3, 9)
    assert projected(model, whole, macro_history=None).factor[1:].tolist() == projected(model).factor[1:].tolist()


def test_yearly_and_quarterly_data_mix():
    quarterly = PATH.rename(columns={"Real GDP growth": "GDP growth (annualised)"})
    assert projected(OWN, quarterly).factor[1:].tolist() == pytest.approx([-0.8, 0])
    of_quarters = [*OWN[:-1], ["periods_per_year", 4]]
    assert projected(of_quarters, {"year": [2020], "annual GDP growth": [-3]}).factor[1] == pytest.approx(-2)
    with pytest.raises(InputError, match="must be at an annual rate"):
        projected(OWN, PATH)


def test_macro_scenarios_weight_ecl():
    table = {"scenario": ["base", None, "down", None], "weight": [60, None, 40, None], "year": [1, 2, 1, 2]}
    table["GDP growth"] = [2, 2, -3, 0]
    loan, rho = LOAN | {"maturity": [2.0], "stage": [2]}, 0.25**2 / (1 + 0.25**2)
    rates = ndtr((ndtri(0.02) - np.sqrt(rho) * np.array([[0, 0], [-2, -0.8]])) / np.sqrt(1 - rho))
    each = 300 * (1 - np.prod(1 - rates, axis=1))
    options = {"macro_scenarios": table, "macro_model": OWN}
    assert xlcredit.PORTFOLIO_ECL(loan, **options).ecl[0] == pytest.approx(each @ [0.6, 0.4])
    assert xlcredit.PORTFOLIO_ECL(loan, scenario="down", **options).ecl[0] == pytest.approx(each[1])
    assert projected(OWN, table, loan, scenario="Down").default_rate[1:].tolist() == pytest.approx(rates[1])
    with pytest.raises(InputError, match="set scenario to one of base, down"):
        projected(OWN, table)
    with pytest.raises(InputError, match="weights sum to 90"):
        xlcredit.PORTFOLIO_ECL(loan, macro_model=OWN, macro_scenarios=table | {"weight": [50, None, 40, None]})


MORTGAGES = {"ead": 800.0, "pd": [0.02, 0.02, 1], "lgd": 0.1, "maturity": 5, "asset_class": "mortgage"}
MORTGAGES = pd.DataFrame(MORTGAGES | {"id": ["thin", "safe", "defaulted"], "property_value": [1000, 4000, 1000]})


@pytest.mark.parametrize(
    ("prices", "options"),
    [
        ({"House price growth": [-20, -25]}, {}),
        ({"House price growth": [-0.2, -0.25]}, {}),
        ({"House price growth (%)": ["-20%", "-25%"]}, {}),
        ({"HPI": [160, 120]}, {"house_price_today": 200}),
        ({"Property prices": [160, 120]}, {"macro_history": {"Property prices": [190, 200]}}),
    ],
)
def test_lgd_follows_what_the_property_leaves_unpaid(prices, options):
    path = {"factor": [0, 0], **prices}
    ours = xlcredit.PORTFOLIO_PROJECT(MORTGAGES, path=path, by="id", **options).set_index(["id", "year"])
    # A sale brings 750 today, and then 600 and 450.
    assert ours.lgd["thin"][1:].tolist() == pytest.approx([0.1 + 150 / 800, 0.1 + 300 / 800])
    assert ours.lgd["safe"][1:].tolist() == ours.lgd_unlinked["thin"][1:].tolist() == pytest.approx([0.1, 0.1])
    assert ours.ecl["defaulted"].tolist() == pytest.approx([80, 230, 0])
    assert ours.rwa["thin", 1] == pytest.approx(ours.rwa_unlinked["thin", 1] * 2.875)
    ecl = xlcredit.PORTFOLIO_ECL(MORTGAGES, macro_scenarios=path, **options).ecl
    assert ecl.tolist() == pytest.approx([ours.losses["thin", 1], ours.losses["safe", 1], 230])


def test_prior_liens_keep_their_size_when_prices_fall():
    path = {"factor": [0, 0], "House price growth": [-20, -25]}
    ours = xlcredit.PORTFOLIO_PROJECT(MORTGAGES[:1].assign(prior_liens=500), path=path)
    # After the liens, a sale leaves 250 today, and then 100 and nothing.
    assert ours.lgd[1:].tolist() == pytest.approx([0.1 + 150 / 800, 0.1 + 250 / 800])


def test_prices_stay_where_the_path_leaves_them():
    ours = xlcredit.PORTFOLIO_ECL(
        MORTGAGES[:1].assign(stage=2, rho=0.0, maturity=3), macro_scenarios={"factor": [0], "House price growth": [-20]}
    )
    # A sale brings 600 in each of the three years, and today 750.
    assert ours.ecl[0] == pytest.approx((1 - 0.98**3) * (80 + 150))


def test_a_fall_in_prices_is_charged_on_a_loan_that_is_already_in_default():
    ours = xlcredit.PORTFOLIO_PROJECT(MORTGAGES[2:], path={"factor": [0, 0], "House price growth": [-20, -25]})
    assert ours.charge[1:].tolist() == pytest.approx([750 - 600, 0])


def test_prices_move_the_ecl_of_a_loan_in_default_and_the_lgd_equation_does_not():
    scenario = MacroScenario(factors=[-2], house_prices=[0.8], lgd_shifts=[0.5])
    provisions = xlcredit.expected_credit_loss(xlcredit.Portfolio.from_frame(MORTGAGES), scenarios=[scenario])
    assert provisions.table()["ecl"][2] == pytest.approx(80 + 750 - 600)


def test_each_mortgage_of_a_pooled_row_has_a_property_of_its_own():
    pool = MORTGAGES[2:].drop(columns="property_value").assign(count=3)
    ours = xlcredit.PORTFOLIO_ECL(pool, macro_scenarios={"factor": [0], "House price growth": [-20]}, ltv=0.8)
    assert ours.ecl.tolist() == pytest.approx([3 * (80 + 750 - 600)])


def test_the_lgd_of_rwa_sets_the_property_against_what_is_still_owed():
    loan = MORTGAGES[:1].assign(maturity=4, repayment="linear", rho=0.0)
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path={"factor": [0], "House price growth": [-50]}, balance_sheet="runoff")
    # A sale at today's prices would repay the 600 that is left, and now it brings 375.
    assert ours.rwa[1] == pytest.approx(0.98 * 600 * xlcredit.IRB_RW(0.02, 0.1 + 225 / 600, "mortgage"))


def test_cash_collateral_keeps_its_value_when_property_prices_fall():
    loans = MORTGAGES[:2].assign(pd=0, asset_class="corporate", property_value=[None, 4000])
    loans = loans.assign(collateral_type=["cash", None], collateral_value=[300, None])
    path = {"factor": [0], "Property price growth": [-20]}
    ours = xlcredit.PORTFOLIO_PROJECT(loans, path=path, rules="bcbs", approach="sa", by="id").set_index(["id", "year"])
    assert ours.rwa["thin"].tolist() == pytest.approx([800 - 300] * 2)


def test_property_that_cannot_be_followed_is_pointed_out():
    def warned(tape, prices, **options):
        return warning(xlcredit.PORTFOLIO_PROJECT(tape, path={"factor": [0, 0], **prices}, **options))

    assert "set house_price_today" in warned(MORTGAGES, {"HPI": [160, 120]})
    assert "no house prices" in warned(MORTGAGES, {"CRE price growth": [-20, -5]})
    bare = MORTGAGES.drop(columns="property_value")[:2]
    assert "[property_value_missing]" in warned(bare, {"HPI growth": [-20, -5]})
    assert warned(bare, {"HPI growth": [-20, -5]}, ltv=0.8) == warned(LOAN, {"HPI": [160, 120]}) == ""


def test_one_scenarios_percentages_settle_the_unit_of_a_calm_ones():
    table = {"scenario": ["calm", "bad"], "factor": [0, -2], "HPI growth": [-0.3, -20]}
    ours = xlcredit.PORTFOLIO_PROJECT(MORTGAGES[:1], path=table, scenario="calm")
    assert ours.lgd[1] == pytest.approx(0.1 + 750 * 0.003 / 800)
    assert "[rate_unit]" in warning(
        xlcredit.PORTFOLIO_PROJECT(MORTGAGES[:1], path={"factor": [0], "HPI growth": [0.3]})
    )


def test_the_growth_of_prices_is_worked_out_from_an_index():
    own = [[name.replace("GDP growth", "house_price_growth_pct"), value] for name, value in OWN]
    ours = projected(own, {"year": [1, 2], "House Price Index": [98, 98]}, house_price_today=100)
    assert ours.factor[1:].tolist() == pytest.approx([-1.6, -0.8])


def test_a_scenario_outside_the_history_or_in_another_unit_warns_and_so_does_a_pasted_model(model):
    deep = PATH.assign(**{"Real GDP growth": -7})
    assert "GDP growth (lag 1) is -7, outside the history's" in warning(projected(model, deep))
    assert "one unit" in warning(projected(model, PATH.assign(**{"Real GDP growth": 0.01})))
    wrong = xlcredit.MACRO_FIT(RATES[::-1], MACRO, None, SETTINGS)
    assert "[poor_fit]" in warning(wrong)
    assert warning(wrong) in warning(projected(wrong.drop(columns="warning")))


@pytest.mark.parametrize(
    ("path", "options", "cause"),
    [
        (PATH.drop(columns="Unemployment rate"), {}, "path lacks the model's macro variable 'Unemployment'"),
        (PATH.rename(columns={"Real GDP growth": "GDP"}), {}, "lacks the model's macro variable 'GDP growth'"),
        (PATH.rename(columns={"Real GDP growth": "UK GDP growth"}), {}, "lacks the model's macro variable"),
        (PATH.assign(**{"Real GDP growth": [1] * 7 + [None]}), {}, "Real GDP growth is empty in 2021 Q4"),
        (PATH, {"macro_history": None}, "in the 1 quarter before 2020 Q1: give macro_history"),
        (PATH, {"macro_history": MACRO[:-1]}, "macro_history lacks them"),
        (PATH[:3], {}, "at least one whole year"),
        (PATH.assign(**{"Real GDP growth": -60}), {}, "year 1 has a factor of"),
        (None, {}, "path is missing"),
    ],
)
def test_refusals_name_the_cause(model, path, options, cause):
    with pytest.raises(InputError, match=cause):
        projected(model, path, **options)


def test_macro_variables_need_a_model():
    with pytest.raises(InputError, match="the option macro_model"):
        xlcredit.PORTFOLIO_PROJECT(LOAN, path=PATH)


def manual_rows(years):
    columns = ("losses", "ead_stage2", "ecl", "charge", "charge_unlinked", "rwa")
    for year in years.itertuples():
        cells = [f"{year.default_rate:.2%}", *(f"{getattr(year, name) / 1e6:.1f}" for name in columns)]
        yield f"| {2024 + year.year:.0f} | " + " | ".join("" if "nan" in cell else cell for cell in cells) + " |"


def test_the_manuals_example_runs_from_the_federal_reserves_files(shared, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/projections.md").read_text(encoding="utf-8")
    for file in (shared / "data/macro").glob("*.csv"):
        shutil.copyfile(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    write_csv(sample_tape(), Path("tape.csv"), overwrite=False)
    exec(page.partition("```py\n")[2].partition("```")[0], names := {})
    assert "\n".join(manual_rows(names["years"])) in page
    assert "is 5.1, outside the history's -1.3 to 4" in warning(names["years"])


@pytest.mark.parametrize(("basis", "index"), [("", 0.95**4), (" qoq", 0.95**4), (" yoy", 0.95), (" annualised", 0.95)])
def test_quarterly_growth_in_prices_is_doubted_unless_its_heading_says_over_what(basis, index):
    table = {"quarter": PATH.Date[:4].tolist(), "GDP growth yoy": [1] * 4, f"House price growth{basis}": [-5] * 4}
    (path,) = xlcredit.macro_scenarios(table, xlcredit.read_macro_model(OWN))
    assert path.house_prices == pytest.approx([index])
    book = xlcredit.read_tape(LOAN | {"property_value": [1200], "property_type": ["residential"]})
    with warnings.catch_warnings(action="ignore"):
        assert any("over the quarter before" in each for each in xlcredit.project(book, path).warnings) == (not basis)
