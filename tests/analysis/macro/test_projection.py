"""PORTFOLIO_PROJECT against loans' lives that are simulated one by one, and against today's ECL and RWA."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.analysis.capital.pillar1.mixed_tape import mixed_tape
from tests.support import assert_within
from xlcredit.analysis.ecl.stages import Staging
from xlcredit.analysis.macro.transfers import MAX_DISPERSION, Stage2Shares
from xlcredit.models.lgd.registry import lgd_models
from xlcredit.numerics.bivariate import both_below
from xlcredit.portfolio.sample import sample_tape

PATH, PRICES, R, RHO, EIR, DISPERSION = [-1.8, -1.0, 0.5], [0.85, 0.7, 0.8], 0.4, 0.15, 0.06, 0.25
LOANS = pd.DataFrame(
    [
        ["bullet", 1000, 0.05, 0.04, 0.4, 4.0, "bullet", None],
        ["short", 500, 0.10, 0.10, 0.5, 1.5, "linear", None],
        ["secured", 800, 0.04, 0.015, 0.15, 6.0, "linear", 1100],
    ],
    columns=["id", "ead", "pd", "origination_pd", "lgd", "maturity", "repayment", "property_value"],
).assign(lgd_sd=0.12, rho=RHO, eir=EIR, property_type="residential")
NORMALS = np.linspace(-6, 6, 601)


class Lives:
    """Copies of one loan. Every default, LGD and stage is drawn, and every provision is a drawn future's loss."""

    def __init__(self, loan, runs_off, foresight, size=150_000):
        self.loan, self.runs_off, self.foresight, self.size = loan, runs_off, foresight, size
        self.random = np.random.default_rng(7)
        certainty = loan.lgd * (1 - loan.lgd) / loan.lgd_sd**2 - 1
        self.lgds = stats.beta.ppf(ndtr(NORMALS), loan.lgd * certainty, (1 - loan.lgd) * certainty)

    def normal(self):
        return self.random.standard_normal(self.size)

    def owed(self, age):
        share = 1 if self.loan.repayment == "bullet" else 1 - age / self.loan.maturity
        return self.loan.ead * share * (age < self.loan.maturity)

    def loss(self, factor, owed, price):
        lgd = np.interp(-R * factor + np.sqrt(1 - R * R) * self.normal(), NORMALS, self.lgds)
        proceeds = 0.75 * np.nan_to_num(self.loan.property_value)
        return lgd * owed + min(proceeds, owed) - min(proceeds * price, owed)

    def chance(self, factor):
        return ndtr((ndtri(self.loan.pd) - np.sqrt(RHO) * factor) / np.sqrt(1 - RHO))

    def future(self, year, ahead):
        """A year's factor, its PD before the factor is drawn, and its prices, as seen at the end of `year`."""
        known = len(PATH) if self.foresight else year
        if year + ahead < known:
            return np.full(self.size, PATH[year + ahead]), self.chance(PATH[year + ahead]), PRICES[year + ahead]
        lingers, last = max(1 - (year + ahead - known + 1) / 3, 0), PATH[known - 1]
        factor = np.where(self.random.random(self.size) < lingers, last, self.normal())
        return factor, lingers * self.chance(last) + (1 - lingers) * self.loan.pd, PRICES[known - 1]

    def provisions(self, year):
        age = year * self.runs_off
        alive, in_stage2, provision = np.ones(self.size, bool), np.zeros(self.size, bool), np.zeros(self.size)
        for ahead in range(int(np.ceil(self.loan.maturity - age))):
            factor, mean_pd, price = self.future(year, ahead)
            part = min(self.loan.maturity - age - ahead, 1)
            defaults = self.random.random(self.size) < self.chance(factor)
            if ahead == 0:
                # The borrower's shock, given whether it defaults, and then the part of it that the bank has seen.
                draw = self.random.random(self.size)
                shock = ndtri(np.where(defaults, draw * mean_pd, mean_pd + draw * (1 - mean_pd)))
                seen = DISPERSION * shock + np.sqrt(1 - DISPERSION**2) * self.normal()
                own_pd = ndtr((ndtri(mean_pd) - DISPERSION * seen) / np.sqrt(1 - DISPERSION**2))
                in_stage2 = own_pd >= 2 * self.loan.origination_pd
            in_time = self.random.random(self.size) < (1 - (1 - mean_pd) ** part) / mean_pd
            counts = alive & defaults & in_time & (in_stage2 | (ahead == 0))
            provision += counts * self.loss(factor, self.owed(age + ahead), price) / (1 + EIR) ** (ahead + part / 2)
            alive &= ~defaults
        return in_stage2, provision

    def years(self):
        defaulted_in, lost, at_default = np.zeros(self.size, int), np.zeros(self.size), np.zeros(self.size)
        for year, (factor, price) in enumerate(zip(PATH, PRICES, strict=True), 1):
            age = (year - 1) * self.runs_off
            owed, part = self.owed(age), np.clip(self.loan.maturity - age, 0, 1) if self.runs_off else 1
            new = (defaulted_in == 0) & (self.random.random(self.size) < 1 - (1 - self.chance(factor)) ** part)
            defaulted_in[new], at_default[new], lost[new] = year, owed, self.loss(factor, owed, price)[new]
            figures = {"defaults": new * owed, "losses": new * lost, "losses_unlinked": new * owed * self.loan.lgd}
            due = (defaulted_in > 0) & (defaulted_in == year - 1)
            figures["write_offs"] = due * lost
            defaulted_in[due] = -1 if self.runs_off else 0
            (in_stage2, provision), left = self.provisions(year), self.owed(year * self.runs_off)
            for stage, rows in ((1, (defaulted_in == 0) & ~in_stage2), (2, (defaulted_in == 0) & in_stage2)):
                figures |= {f"ead_stage{stage}": rows * left, f"ecl_stage{stage}": rows * provision}
            yield (
                year,
                figures | {"ead_stage3": (defaulted_in > 0) * at_default, "ecl_stage3": (defaulted_in > 0) * lost},
            )


@pytest.mark.parametrize(("balance_sheet", "foresight"), [("static", True), ("runoff", True), ("runoff", False)])
def test_a_projection_matches_simulated_lives(balance_sheet, foresight):
    path = xlcredit.MacroScenario(factors=PATH, house_prices=PRICES)
    options = {"balance_sheet": balance_sheet, "foresight": foresight, "write_off_years": 1, "by": "id"}
    ours = xlcredit.project(xlcredit.read_tape(LOANS), path, xlcredit.LiTunay(r=R), **options).to_frame()
    ours = ours.set_index(["id", "year"])
    for loan in LOANS.itertuples():
        for year, figures in Lives(loan, balance_sheet == "runoff", foresight).years():
            for name, draws in figures.items():
                # A figure that few lives show is also unsure by about one of them.
                error = np.hypot(stats.sem(draws), loan.ead / len(draws) / 4)
                assert_within((draws.mean(), error), ours[name][loan.id, year])


def varied_tape():
    header, *rows = sample_tape(120)
    tape, random = pd.DataFrame(rows, columns=header).drop(columns="borrower"), np.random.default_rng(3)
    tape["origination_pd"], tape["eir"] = tape.pd * random.uniform(0.3, 1.5, 120), 0.05
    tape["repayment"] = random.choice(["bullet", "linear", "annuity"], 120)
    tape["days_past_due"] = random.choice([0, 45, 120], 120, p=[0.85, 0.1, 0.05])
    tape["maturity"] *= random.choice([0, 0.3, 1], 120, p=[0.03, 0.2, 0.77])
    tape["rating"] = np.where(tape.pd < 0.01, "A", "B")
    return tape


TAPE = varied_tape()
MATRIX = [["from", "A", "B", "D"], ["A", 0.9, 0.095, 0.005], ["B", 0.1, 0.85, 0.05]]
CASES = [{"model": name} for name in lgd_models()] + [
    {"model": "li_tunay", "transition_matrix": MATRIX, "periods_per_year": 4},
    {"pd_basis": "median", "default_timing": "end"},
]


@pytest.mark.parametrize("options", CASES, ids=lambda options: "-".join(map(str, options.values()))[:20])
def test_provisions_start_at_todays_and_roll_forward_exactly(options):
    today = xlcredit.PORTFOLIO_ECL(TAPE, by="stage", **options)
    for sheet, years in itertools.product(("static", "runoff"), (0, 2)):
        ours = xlcredit.PORTFOLIO_PROJECT(
            TAPE, path=[-2, -1, 0, 1], balance_sheet=sheet, write_off_years=years, **options
        )
        for name in ("ead", "ecl"):
            assert [ours[f"{name}_stage{stage}"][0] for stage in (1, 2, 3)] == pytest.approx(today[name].tolist())
        assert ours.rwa[0] == pytest.approx(xlcredit.PORTFOLIO_IRB(TAPE).rwa.sum())
        for suffix in ("", "_unlinked"):
            ecl, opening, charge, gone = (
                ours[name + suffix] for name in ("ecl", "ecl_opening", "charge", "write_offs")
            )
            assert opening[1:].tolist() == ecl[:-1].tolist()
            assert (opening + charge - gone)[1:].tolist() == pytest.approx(ecl[1:].tolist(), rel=1e-13)


def test_unlinked_figures_are_the_fixed_models_and_groups_add_up():
    fixed, linked = (xlcredit.PORTFOLIO_PROJECT(TAPE, path=PATH, model=name) for name in ("fixed", "li_tunay"))
    for name in linked.filter(like="_unlinked"):
        assert linked[name].tolist() == pytest.approx(fixed[name.removesuffix("_unlinked")].tolist(), nan_ok=True)
    grouped = xlcredit.PORTFOLIO_PROJECT(TAPE, path=PATH, model="li_tunay", by="sector, stage")
    amounts = ["defaults", "ead", "charge", "ecl", "rwa"]
    assert grouped.groupby("year")[amounts].sum().to_numpy() == pytest.approx(linked[amounts].fillna(0).to_numpy())


def test_a_book_of_several_chunks_is_the_sum_of_its_parts():
    many = pd.concat([TAPE.drop(columns="id")] * 70)
    large, small = (xlcredit.PORTFOLIO_PROJECT(each, path=PATH, by="sector") for each in (many, TAPE))
    assert large[["ecl", "rwa"]].to_numpy() == pytest.approx(70 * small[["ecl", "rwa"]].to_numpy())


@pytest.mark.parametrize("options", [{}, {"transition_matrix": MATRIX}])
def test_a_book_that_runs_off_is_charged_its_losses_and_a_static_one_keeps_its_size(options):
    tape = TAPE[TAPE.days_past_due < 90].assign(maturity=TAPE.maturity.clip(upper=4))
    ours = xlcredit.PORTFOLIO_PROJECT(tape, path=[-2, -1, 0, 0, 0, 0], balance_sheet="run-off", **options)
    assert ours[["ead", "ecl", "rwa"]].iloc[-1].tolist() == [0, 0, 0]
    assert ours.ecl[0] + ours.charge.sum() == pytest.approx(ours.losses.sum())
    static = xlcredit.PORTFOLIO_PROJECT(tape, path=[-2, -1, 0, 0, 0, 0], **options)
    assert static.ead.tolist() == pytest.approx([static.ead[0]] * 7)


@pytest.mark.parametrize("sheet", ["static", "runoff"])
def test_unrated_rows_beside_a_matrix_are_projected_as_they_are_without_one(sheet):
    tape = TAPE.assign(rating=TAPE.rating.where(TAPE.index % 3 > 0), part=np.where(TAPE.index % 3, "rated", "unrated"))
    options = {"path": PATH, "balance_sheet": sheet, "pd_basis": "median", "model": "li_tunay"}
    ours = xlcredit.PORTFOLIO_PROJECT(tape, by="part", transition_matrix=MATRIX, unrated="default_only", **options)
    for part, matrix in (("rated", MATRIX), ("unrated", None)):
        alone = xlcredit.PORTFOLIO_PROJECT(tape[tape.part == part], transition_matrix=matrix, **options)
        figures = ["ead_stage2", "ead_stage3", "ecl", "rwa"]
        assert ours[ours.part == part][figures].to_numpy() == pytest.approx(alone[figures].to_numpy())


def test_a_later_provision_is_the_ecl_of_the_book_as_it_then_stands():
    loan = {"ead": 900, "pd": 0.03, "lgd": 0.4, "maturity": 4.5, "repayment": "linear", "eir": 0.07, "stage": 2}
    options = {"model": "li_tunay", "periods_per_year": 4}
    ours = xlcredit.PORTFOLIO_PROJECT(
        pd.DataFrame([loan]), path=PATH, balance_sheet="runoff", reversion_years=0, **options
    )
    then = pd.DataFrame([loan | {"ead": ours.ead_stage2[1], "maturity": 3.5}])
    rest = [["scenario", "weight", "factor 1", "factor 2"], ["rest", 1, *PATH[1:]]]
    assert ours.ecl_stage2[1] == pytest.approx(xlcredit.PORTFOLIO_ECL(then, factor_scenarios=rest, **options).ecl[0])


def test_with_no_dispersion_rows_move_whole_and_arrears_hold_them():
    tape = {"id": ["new", "risen", "late", "overruled"], "origination_pd": [0.02, 0.009, 0.02, 0.001]}
    tape = pd.DataFrame(tape | {"days_past_due": [0, 0, 45, 0], "stage": [None, None, None, 1]})
    tape = tape.assign(ead=1, pd=0.02, lgd=0.4, maturity=9)
    ours = xlcredit.PORTFOLIO_PROJECT(tape, path=[0, -2, 1], by="id", pd_dispersion=0).set_index(["id", "year"])
    moved = {name: (ours.ead_stage2[name] > 0).astype(int).tolist() for name in tape.id}
    assert moved == {"new": [0, 1, 0, 0], "risen": [1, 1, 0, 0], "late": [1, 1, 1, 1], "overruled": [0, 1, 0, 0]}


def test_arrears_hold_a_loan_in_stage_2_after_its_pd_has_come_back_down():
    loan = {"ead": [1], "pd": [0.02], "origination_pd": [0.009], "days_past_due": [45], "lgd": [0.4], "maturity": [9]}
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path=[1, 1, 1], pd_dispersion=0)
    assert ours.ead_stage1.tolist() == [0, 0, 0, 0]


def test_of_loans_that_drift_apart_those_of_low_credit_risk_stay_in_stage_1():
    loan = {"ead": [1], "pd": [0.006], "origination_pd": [0.002], "lgd": [0.4], "maturity": [9], "rho": [0]}
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path=[0], low_risk_pd=0.01, pd_dispersion=0.25)
    own_pds = ndtr((ndtri(0.006) - 0.25 * ndtri((np.arange(10**5) + 0.5) / 10**5)) / np.sqrt(1 - 0.25**2))
    assert ours.ead_stage2[1] == pytest.approx(0.994 * np.mean(own_pds > 0.01), abs=1e-5)


def test_the_drift_that_a_matrix_foresaw_sends_no_loan_to_stage_2():
    loan = {"ead": [1], "pd": [0.005], "rating": ["A"], "lgd": [0.4], "maturity": [9], "rho": [0]}
    options = {"transition_matrix": MATRIX, "balance_sheet": "runoff", "pd_dispersion": 0}
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path=[0, 0, 0], **options)
    assert ours.default_rate[3] > 2 * 0.005
    assert ours.ead_stage2.tolist() == [0, 0, 0, 0]


def test_the_share_of_defaulters_in_stage_2_is_the_bivariate_normals():
    pd_, reference = (each.ravel() for each in np.meshgrid(*[np.geomspace(1e-5, 0.45, 30)] * 2))
    for d in (0.05, MAX_DISPERSION):
        ours = Stage2Shares.of(pd_, reference, np.zeros(900, bool), Staging(), d)
        bound = (ndtri(pd_) - np.sqrt(1 - d * d) * ndtri(2 * reference)) / d
        assert ours.of_defaulters == pytest.approx(both_below(bound, ndtri(pd_), d) / pd_, abs=1e-5)


def test_the_default_rate_is_of_the_loans_that_performed_when_the_year_began():
    tape = {"ead": [100, 300], "pd": [0.05, 1], "lgd": [0.4, 0.4], "rho": [0.2, 0.2], "maturity": [5, 5]}
    path = np.array([-2.0, -1.0, 0.5])
    ours = xlcredit.PORTFOLIO_PROJECT(tape, path={"factor": path.tolist()}, balance_sheet="runoff")
    assert ours.default_rate[1:].tolist() == pytest.approx(ndtr((ndtri(0.05) - np.sqrt(0.2) * path) / np.sqrt(0.8)))


def test_rwa_takes_its_share_of_the_cycle():
    loan = {"ead": [100], "pd": [0.01], "lgd": [0.45], "maturity": [3], "rho": [RHO]}
    rate = ndtr((ndtri(0.01) + 2 * np.sqrt(RHO)) / np.sqrt(1 - RHO))
    for share, pd_ in ((0, 0.01), (1, rate), (0.5, ndtr((ndtri(0.01) + ndtri(rate)) / 2))):
        for sheet, maturity in (("static", 3), ("runoff", 2)):
            ours = xlcredit.PORTFOLIO_PROJECT(loan, path=-2, pd_cyclicality=share, balance_sheet=sheet)
            assert ours.rwa[1] == pytest.approx(
                100 * (1 - rate) * xlcredit.IRB_RW(pd_, 0.45, "corporate", maturity=maturity)
            )


def test_a_line_that_runs_off_sheds_its_undrawn_amount_too():
    line = {"drawn": [400], "undrawn": [600], "ccf": [0.5], "pd": [0], "lgd": [0.4], "maturity": [4]}
    options = {"balance_sheet": "runoff", "repayment": "linear", "rules": "bcbs", "approach": "sa"}
    ours = xlcredit.PORTFOLIO_PROJECT(line, path=[0, 0], **options)
    assert ours.rwa.tolist() == pytest.approx([left * (400 + 0.4 * 600) for left in (1, 0.75, 0.5)])


def test_the_output_floor_rises_along_the_path():
    loan = {"ead": [100], "pd": [0.0005], "lgd": [0.25], "maturity": [1]}
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path="0, 0, 0", rules="bcbs", as_of="2025-12-31", write_off_years=0)
    # Basel's floor from 2025 to 2028, on an unrated corporate's 100%.
    assert ours.rwa.tolist() == pytest.approx([60, 65, 70, 72.5])


@pytest.mark.parametrize("rules", ["bcbs", "crr3"])
def test_under_pillar_1_rwa_starts_at_todays_and_defaults_take_their_own_weight(rules):
    tape = pd.DataFrame(mixed_tape(300, seed=1))
    options = {"rules": rules, "lgd": 0.4, "pd": 0.01, "maturity": 3, "ccf": 0.5}
    path = {"factor": [-2, 0], "property price growth": [-20, -10]}
    for sheet in ("static", "runoff"):
        ours = xlcredit.PORTFOLIO_PROJECT(tape, path=path, balance_sheet=sheet, **options)
        assert ours.rwa[0] == pytest.approx(xlcredit.PORTFOLIO_PILLAR1(tape, output="rwa", **options))
        assert (ours.rwa[1:] > ours.rwa_unlinked[1:]).all()
    loan = {"ead": [100], "pd": [0.05], "lgd": [0.1], "maturity": [3], "approach": ["sa"]}
    ours = xlcredit.PORTFOLIO_PROJECT(loan, path=-2, rules=rules)
    # An unrated corporate weighs 100%, and one in default with a provision under 20% weighs 150% of the rest.
    assert ours.rwa[1] == pytest.approx(100 - ours.defaults[1] + 1.5 * 0.9 * ours.defaults[1])


@pytest.mark.parametrize("approach", ["sa", "airb"])
@pytest.mark.parametrize(("drawn", "undrawn"), [(1000, 0), (400, 600), (0, 1000)])
def test_a_line_that_defaults_is_weighted_net_of_its_whole_provision(approach, drawn, undrawn):
    line = {"drawn": [drawn], "undrawn": [undrawn], "ccf": [0.4], "pd": [0.0005], "lgd": [0.3], "maturity": [1]}
    ours = xlcredit.PORTFOLIO_PROJECT(line | {"approach": [approach]}, path=-4, rules="bcbs", pd_cyclicality=0)
    ead = drawn + 0.4 * undrawn
    share, provision = ours.defaults[1] / ead, 0.3 * ead
    assert ours.ecl_stage3[1] == pytest.approx(share * provision)
    # Both parts weigh 100%. A provision comes off the drawn amount first, and the A-IRB line is at the output floor.
    net = ead - provision if drawn else 0.4 * (undrawn - provision)
    assert ours.rwa[1] == pytest.approx((1 if approach == "sa" else 0.725) * ((1 - share) * ead + share * net))


@pytest.mark.parametrize(
    ("tape", "path", "cause"),
    [
        (TAPE.drop(columns=["maturity", "repayment", "origination_pd", "days_past_due"]), [0], "needs a maturity"),
        (TAPE, [0] * 31, "31 years"),
        (TAPE, [-7], "outside -6 to 6"),
        (TAPE, "-2,1", "one number or two"),
    ],
)
def test_refusals_name_the_cause(tape, path, cause):
    with pytest.raises(xlcredit.InputError, match=cause):
        xlcredit.PORTFOLIO_PROJECT(tape, path=path)
