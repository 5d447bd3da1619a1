"""PORTFOLIO_ECL and its bridge against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xlcredit
from xlcredit import InputError, ResultWarning, call
from xlcredit.portfolio.sample import sample_tape

LOAN = {"ead": 1000, "pd": 0.04, "lgd": 0.5}
MATRIX = [["from", "A", "B", "D"], ["A", 0.9, 0.08, 0.02], ["B", 0.1, 0.8, 0.1]]
SCENARIOS = [
    ["Scenario", "Weight", "Factor 1", "Factor 2"],
    ["Up", 0.5, 1, 0.5],
    ["Base", 0.3, 0, 0],
    ["Down", 0.2, -2, None],
]
MILD = "accept=mild_scenarios"


def one(options=None, **columns):
    return xlcredit.PORTFOLIO_ECL(pd.DataFrame([LOAN | columns]), options).iloc[0]


def bridge(tape, **options):
    return xlcredit.PORTFOLIO_ECL_BRIDGE(tape, **options).value


def rate_given(factor, pd_=0.04, rho=0.2):
    return stats.norm.cdf((stats.norm.ppf(pd_) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))


@pytest.mark.parametrize(
    "options",
    ["", "model=beta", "model=li_tunay; r=0", "model=miu; beta=0; theta=0", "model=frye_jacobs", "repayment=annuity"],
)
def test_with_no_dependence_and_no_discounting_stage_one_is_pd_lgd_ead(options):
    tape = pd.DataFrame(sample_tape(100)[1:], columns=sample_tape(1)[0])
    expected = tape.pd * tape.lgd * (tape.drawn + tape.ccf * (tape.limit - tape.drawn))
    ours = xlcredit.PORTFOLIO_ECL(tape, options)
    assert ours.ecl.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-8)
    assert (ours.stage == 1).all()
    assert ours.id.tolist() == tape.id.tolist()


def test_a_bullet_loan_of_two_and_a_half_years():
    ours = one(stage=2, maturity=2.5, eir=0.05)
    years = [0.04 / 1.05**0.5, 0.96 * 0.04 / 1.05**1.5, 0.96**2 * (1 - 0.96**0.5) / 1.05**2.25]
    assert [ours.ecl, ours.ecl_lifetime, ours.ecl_12m] == pytest.approx([500 * sum(years)] * 2 + [500 * years[0]])
    assert [ours.pd_12m, ours.pd_lifetime] == pytest.approx([0.04, 1 - 0.96**2.5])


def test_a_short_loan_has_less_than_twelve_months_of_risk():
    assert one(maturity=0.25).ecl == pytest.approx(500 * (1 - 0.96**0.25))


@pytest.mark.parametrize(("timing", "time"), [("start", 0), ("middle", 0.5), ("end", 1)])
def test_default_timing(timing, time):
    assert one(f"default_timing={timing}; eir=10%").ecl == pytest.approx(20 / 1.1**time)


@pytest.mark.parametrize("eir", [0.07, 0, -0.005])
@pytest.mark.parametrize("repayment", ["Linear", "annuity"])
def test_monthly_instalments_match_a_repayment_schedule(repayment, eir):
    interest, balance, alive, expected = (1 + eir) ** (1 / 12) - 1, 1000, 1, 0
    instalment = 1000 / sum((1 + interest) ** -month for month in range(1, 31))
    for month in range(30):
        defaults = alive * (1 - 0.96 ** (1 / 12))
        expected += defaults * 0.5 * balance / (1 + interest) ** (month + 0.5)
        alive -= defaults
        balance = balance * (1 + interest) - instalment if repayment == "annuity" else balance - 1000 / 30
    assert balance == pytest.approx(0, abs=1e-9)
    ours = one("periods_per_year=12", stage=2, maturity=2.5, eir=eir, **{"Repayment type": repayment})
    assert ours.ecl == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "options", "stage", "reason"),
    [
        ({}, "", 1, "no origination PD"),
        ({"origination_pd": 0.021}, "", 1, "no significant increase"),
        ({"origination_pd": 0.02}, "", 2, "PD has risen"),
        ({"origination_pd": 0.1, "pd": 0.3}, "sicr_ratio=3", 2, "PD has risen"),
        ({"origination_pd": 0.02}, "sicr_increase=2.5%", 1, "no significant increase"),
        ({"origination_pd": 0.02}, "low_risk_pd=4%", 1, "low credit risk"),
        ({"origination_pd": 0, "pd": 0}, "", 1, "no significant increase"),
        ({"days_past_due": 30}, "", 1, "no origination PD"),
        ({"days_past_due": 31, "origination_pd": 0.02}, "low_risk_pd=4%", 2, "days past due"),
        ({"days_past_due": 89}, "", 2, "days past due"),
        ({"days_past_due": 90}, "", 3, "days past due"),
        ({"days_past_due": 90}, "default_days=180", 2, "days past due"),
        ({"pd": 1}, "", 3, "PD is 100%"),
        ({"stage": "Stage 2"}, "", 2, "given"),
        ({"stage": 1, "origination_pd": 0.001}, "", 1, "given"),
        ({"stage": None, "days_past_due": 45}, "", 2, "days past due"),
    ],
)
@pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")
def test_staging(columns, options, stage, reason):
    ours = one(options, maturity=3, **columns)
    assert (ours.stage, ours.reason) == (stage, reason)
    assert ours.ecl == pytest.approx({1: ours.ecl_12m, 2: ours.ecl_lifetime, 3: 500}[stage])


def test_stage_three_is_lgd_times_ead_whatever_else_is_set():
    tape = [["ead", "pd", "lgd", "stage", "count"], [1000, 0.04, 0.5, 3, 2]]
    steps = bridge(tape, model="li_tunay", eir=0.1, repayment="linear", factor_scenarios=SCENARIOS)
    assert steps.tolist() == [1000, 0, 0, 1000]


def test_doubtful_rows_are_flagged():
    with pytest.warns(ResultWarning, match="The stage given was kept.*: row 2"):
        assert one(stage=1, days_past_due=120).stage == 1
    with pytest.warns(ResultWarning, match="maturity is 0, so ECL is 0"):
        assert one(maturity=0).ecl == 0


@pytest.mark.parametrize(
    ("columns", "options", "doubt"),
    [
        (
            {"origination_pd": [0.01, None, None]},
            {},
            "neither a stage nor an origination_pd.*: rows 3, 4",
        ),
        ({"stage": [2, 1, None]}, {}, "neither a stage nor an origination_pd.*: row 4"),
        ({"pd": [0.5, 2, 0.3], "origination_pd": [0.1, 0.25, 0.05]}, {"percent": "pd"}, "over 10 times pd"),
        ({"eir": [0.05, 0.04, 0.95]}, {}, "eir was read as 50% or more.*: row 4"),
        ({"rating": ["A", "D", "B"], "maturity": 1}, {"transition_matrix": MATRIX}, "'D' is the matrix's.*: row 3"),
    ],
)
def test_rows_whose_provision_may_be_too_low_are_named_beside_the_total(columns, options, doubt):
    with pytest.warns(ResultWarning, match=doubt):
        bridge(pd.DataFrame(LOAN | {"maturity": 3} | columns), **options)


def test_ordinary_rows_raise_no_doubt():
    columns = {"stage": [1, None, None, None], "origination_pd": [None, 0.5, 0.04, None], "dpd": [30, 0, 0, 45]}
    ours = xlcredit.PORTFOLIO_ECL(pd.DataFrame(LOAN | columns), MILD, maturity=3, eir=0.3, factor_scenarios=SCENARIOS)
    assert "warning" not in ours


def test_a_rise_of_exactly_sicr_increase_counts():
    assert one("sicr_increase=0.2", pd=0.3, origination_pd=0.1, maturity=2).stage == 2


@pytest.mark.parametrize("heading", ["Repayment method", "Amort type"])
def test_other_headings_for_repayment(heading):
    assert one(stage=2, maturity=2, **{heading: "linear"}).ecl == pytest.approx(0.04 * (500 + 0.96 * 250))


def test_an_unknown_heading_for_repayment_is_warned_of_and_can_be_named():
    loan = {"stage": 2, "maturity": 2, "Payment type": "linear"}
    with pytest.warns(xlcredit.ResultWarning, match="'Payment type' was not read as repayment"):
        assert one(**loan).ecl == pytest.approx(0.04 * (500 + 0.96 * 500))
    assert one("columns=repayment=Payment type", **loan).ecl == pytest.approx(0.04 * (500 + 0.96 * 250))


def test_lifetime_figures_are_left_empty_without_a_maturity():
    assert one()[["ecl_lifetime", "pd_lifetime"]].isna().all()


@pytest.mark.filterwarnings("ignore:In default")
def test_a_transition_matrix_gives_the_later_years():
    rows = [
        ["ead", "lgd", "rating", "maturity", "stage"],
        [100, 1, "A", 7.5, 2],
        [100, 1, "b", 3, 2],
        [9, 1, "D", 3, None],
    ]
    expected = [call("PD_TERM_STRUCTURE", MATRIX, rating, years) for _, _, rating, years, _ in rows[1:]]
    ours = xlcredit.PORTFOLIO_ECL(rows, transition_matrix=MATRIX, percent="pd")
    assert ours.pd_lifetime.tolist() == pytest.approx(expected)
    assert ours.ecl.tolist() == pytest.approx([100 * expected[0], 100 * expected[1], 9])
    own_pd = one({"transition_matrix": MATRIX}, rating="A", stage=2, maturity=2)
    assert own_pd.ecl == pytest.approx(500 * (0.04 + 0.96 * 0.026 / 0.98))
    assert "warning" not in own_pd


def test_a_loan_rated_in_default_but_kept_in_stage_two_defaults_by_its_second_year():
    with pytest.warns(ResultWarning, match="the stage is not 3"):
        assert one({"transition_matrix": MATRIX}, rating="D", stage=2, maturity=2).ecl == pytest.approx(500)


def test_weighted_scenarios_and_the_bridge_by_hand():
    tape = pd.DataFrame([LOAN | {"rho": 0.2, "stage": 2, "maturity": 3, "lgd_sd": 0.25}])
    paths = {"Up": [rate_given(1), rate_given(0.5), 0.04], "Base": [rate_given(0)] * 2 + [0.04]}
    paths["Down"] = [rate_given(-2), 0.04, 0.04]
    alone = {name: 500 * (1 - np.prod(1 - np.array(path))) for name, path in paths.items()}
    weighted = 0.5 * alone["Up"] + 0.3 * alone["Base"] + 0.2 * alone["Down"]
    steps = bridge(tape, factor_scenarios=SCENARIOS)
    assert steps.tolist() == pytest.approx([alone["Base"], weighted - alone["Base"], 0, weighted])
    assert bridge(tape, factor_scenarios=SCENARIOS, scenario="down").ecl == pytest.approx(alone["Down"])
    assert bridge(tape, factor_scenarios=SCENARIOS, base_scenario="Up").base == pytest.approx(alone["Up"])
    linked = bridge(tape, factor_scenarios=SCENARIOS, model="li_tunay", r=0.6)
    assert [linked.base, linked.convexity] == [steps.base, steps.convexity]
    assert linked.correlation > 0


@pytest.mark.parametrize(
    ("names", "weights"),
    [
        (["Up", "Base scenario", "Down"], [0.2, 0.35, 0.45]),
        (["Up", "Central case", "Down"], [0.4, 0.2, 0.4]),
        (["A", "B", "C"], [0.3, 0.5, 0.2]),
    ],
)
def test_the_base_is_found_by_its_name_or_else_by_its_weight(names, weights):
    table = pd.DataFrame({"scenario": names, "weight": weights, "factor": [1, 0, -1]})
    steps = xlcredit.PORTFOLIO_ECL_BRIDGE(pd.DataFrame([LOAN | {"rho": 0.2}]), MILD, factor_scenarios=table)
    assert steps.value.base == pytest.approx(500 * rate_given(0))
    assert "warning" not in steps


def test_three_weights_of_a_third_are_rescaled_and_leave_the_base_in_doubt():
    tape = pd.DataFrame([LOAN | {"rho": 0.2}])
    table = pd.DataFrame({"scenario": ["Up", "Neutral", "Down"], "weight": 0.333, "factor": [1, 0, -1]})
    with pytest.warns(ResultWarning, match="the base is 'Up': set base_scenario"):
        assert bridge(tape, factor_scenarios=table).ecl == pytest.approx(500 * rate_given(table.factor).mean())
    assert "warning" not in xlcredit.PORTFOLIO_ECL_BRIDGE(tape, MILD, factor_scenarios=table, base_scenario="Neutral")
    assert "warning" not in xlcredit.PORTFOLIO_ECL(tape, MILD, factor_scenarios=table)


@pytest.mark.parametrize("years", [{"factor": [0, 2]}, {"quantile": [0.5, 0.1]}])
def test_a_downside_that_is_the_milder_scenario_is_flagged(years):
    table = pd.DataFrame({"scenario": ["Base", "Downside"], "weight": [0.7, 0.3]} | years)
    with pytest.warns(ResultWarning, match="'Downside' is milder than 'Base'"):
        one({"factor_scenarios": table})


def test_a_downside_may_rebound_or_start_late():
    table = [SCENARIOS[0], ["Base", 0.6, 0, 0], ["Adverse", 0.2, -1, 1.5], ["Late downturn", 0.2, 0.5, -2]]
    assert "warning" not in one({"factor_scenarios": table, "accept": "mild_scenarios"})


def test_scenarios_that_give_less_than_pd_lgd_ead_are_flagged():
    tape = pd.DataFrame([LOAN | {"rho": 0.2}, LOAN | {"rho": 0.2, "stage": 3}]).assign(stage=[1, 3])
    mild = pd.DataFrame({"scenario": ["Up", "Base", "Down"], "weight": [0.3, 0.4, 0.3], "factor": [1, 0, -1]})
    shortfall = (20 - 500 * rate_given(mild.factor) @ mild.weight) / 520
    for function in (xlcredit.PORTFOLIO_ECL, xlcredit.PORTFOLIO_ECL_BRIDGE):
        assert (
            f"{shortfall:.1%} below the 520 of PD × LGD × EAD" in function(tape, factor_scenarios=mild).warning.iloc[0]
        )
    for options in ({"factor_scenarios": mild.assign(factor=[1, 0, -2])}, {"pd_basis": "median"}, {"scenario": "Up"}):
        assert "warning" not in xlcredit.PORTFOLIO_ECL(tape, **({"factor_scenarios": mild} | options))


@pytest.mark.parametrize("skip_bad_rows", [False, True])
def test_a_matrixs_pds_are_never_taken_for_medians(skip_bad_rows):
    options = {"transition_matrix": MATRIX, "pd_basis": "median", "skip_bad_rows": skip_bad_rows}
    tape = pd.DataFrame(LOAN | {"pd": [0.04, None], "rating": "A", "rho": 0.2})
    with pytest.raises(InputError, match="whose PDs are means"):
        bridge(tape, **options)
    assert bridge(tape[:1], **options).base == pytest.approx(20)


def test_a_quantile_is_the_confidence_of_the_other_functions():
    table = [["scenario", "probability", "quantile"], ["stress", 100, 0.99]]
    ours = one({"factor_scenarios": table, "model": "li_tunay", "r": 0.4}, rho=0.2, lgd_sd=0.25).ecl
    expected = 1000 * xlcredit.VASICEK_PD(0.04, 0.2, 0.99) * xlcredit.LITUNAY_LGD(0.5, 0.25, 0.4, 0.99)
    assert ours == pytest.approx(expected, rel=1e-5)


def test_many_scenarios_approach_the_whole_distribution():
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    table = pd.DataFrame({"scenario": list("abcdefghijkl"), "weight": weights / weights.sum(), "factor": nodes})
    tape, options = sample_tape(30), {"model": "miu_ozdemir"}
    assert bridge(tape, factor_scenarios=table, **options).ecl == pytest.approx(bridge(tape, **options).ecl, rel=1e-5)


def test_the_whole_distribution_starts_from_the_median_economy():
    tape = pd.DataFrame([LOAN | {"rho": 0.2}])
    assert bridge(tape).tolist() == pytest.approx([500 * rate_given(0), 20 - 500 * rate_given(0), 0, 20])
    median = bridge(tape, pd_basis="median")
    assert bridge(tape, stage=2, maturity=3).base == pytest.approx(500 * (1 - (1 - rate_given(0)) ** 3))
    assert [median.base, median.ecl] == pytest.approx([20, 500 * stats.norm.cdf(stats.norm.ppf(0.04) * np.sqrt(0.8))])


@pytest.mark.parametrize("scenarios", [None, SCENARIOS])
def test_the_bridge_rows_and_groups_add_up_in_any_row_order(scenarios):
    header, *rows = sample_tape(5000)
    tape = pd.DataFrame(rows, columns=header).assign(dpd=np.arange(5000) % 100)
    options = {"model": "li_tunay", "eir": 0.05, "factor_scenarios": scenarios}
    steps, by_row = bridge(tape, **options), xlcredit.PORTFOLIO_ECL(tape, **options)
    assert steps.base + steps.convexity + steps.correlation == pytest.approx(steps.ecl, rel=1e-14)
    assert by_row.ecl.sum() == pytest.approx(steps.ecl, rel=1e-12)
    for by in ("stage", "sector"):
        totals = xlcredit.PORTFOLIO_ECL(tape, by=by, **options).set_index(by)
        assert totals.ecl.to_dict() == pytest.approx(
            by_row.ecl.groupby(by_row.assign(**tape[["sector"]])[by]).sum().to_dict()
        )
        assert totals.rows.sum() == 5000
    assert bridge(tape.iloc[::-1], **options).tolist() == pytest.approx(steps.tolist(), rel=1e-12)


def test_one_options_block_serves_capital_and_ecl():
    tape, options = sample_tape(200), "model=li_tunay; r=0.6; seed=3; scenarios=4000; sector_correlation=0.5"
    simulated, error = (xlcredit.PORTFOLIO_EL(tape, options, output=part) for part in ("value", "se"))
    assert bridge(tape, options=options).ecl == pytest.approx(simulated, abs=4 * error)


def test_a_skipped_row_keeps_its_place_and_every_result_says_so():
    tape = [["id", "ead", "pd", "lgd"], ["a", 10, 0.1, 0.5], ["b", 20, "bad", 0.5], ["c", 30, 0.1, 0.5]]
    with pytest.warns(ResultWarning, match="(?i)skipped"):
        ours = xlcredit.PORTFOLIO_ECL(tape, skip_bad_rows=True)
    assert ours.id.tolist() == ["a", "b", "c"]
    assert ours.reason[1] == "skipped"
    with pytest.warns(ResultWarning, match="(?i)skipped"):
        assert bridge(tape, skip_bad_rows=True).ecl == pytest.approx(2)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"stage": 2}, {}, "row 2: a stage 2 loan needs a maturity"),
        ({"repayment": "linear"}, {}, "amortises needs a maturity"),
        ({"repayment": "anuity"}, {}, "row 2: repayment is 'anuity': did you mean annuity"),
        ({"repayment": None}, {}, "repayment is empty"),
        ({"eir": None}, {}, "eir is empty"),
        ({"stage": 4}, {}, "stage is 4"),
        ({"maturity": 2}, {"transition_matrix": MATRIX, "unrated": "default_only"}, "add the column rating"),
        ({"maturity": 2, "rating": "NR"}, {"transition_matrix": MATRIX}, "row 2: .*set unrated=default_only"),
        ({"maturity": 2, "rating": "C"}, {"transition_matrix": MATRIX, "unrated": "default_only"}, "'C' is not a row"),
        ({"maturity": 2, "rating": "C"}, {"transition_matrix": MATRIX}, "row 2: rating 'C' is not a row of the matrix"),
        ({}, {"copula": "t"}, "set copula=gaussian"),
        ({}, {"preserve_el": "yes"}, "would take out the correlation effect"),
        ({}, {"r": 0.3}, "does nothing without a model"),
        ({}, {"scenario": "Up"}, "factor_scenarios, which is not given"),
        ({}, {"scenario": "Dawn", "factor_scenarios": SCENARIOS}, "did you mean Down"),
        ({}, {"by": "region"}, "no column 'region'"),
    ],
)
def test_what_cannot_be_priced_is_refused_with_the_cause(columns, options, cause):
    with pytest.raises(InputError, match=cause):
        one(options, **columns)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (SCENARIOS[1:], "header must be scenario, weight"),
        (SCENARIOS[:3], "sum to 0.8"),
        ([row[:2] for row in SCENARIOS], "has no factor"),
        ([*SCENARIOS, ["up", 0, 0, 0]], "a name of its own"),
        ([*SCENARIOS, ["x", None, 0, 0]], "'x' needs a weight"),
        ([*SCENARIOS, ["x", 0, None, 1]], "'x' has no factor for year 1"),
        ([*SCENARIOS, ["x", 0, -9, 1]], "a factor is from -6 to 6"),
        ([["scenario", "weight", "quantile"], ["x", 1, 99]], "above 0 and below 1"),
        ([["scenario", "weight", "factor 2"], ["x", 1, 0]], "where year 1 should be"),
        ([["scenario", "weight", "gdp"], ["x", 1, 0]], "'gdp' where year 1"),
    ],
)
def test_a_bad_table_of_scenarios_is_refused_with_the_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        one({"factor_scenarios": table})
