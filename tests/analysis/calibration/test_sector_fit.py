import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.analysis.calibration.sector_histories import as_table, errors, history, two_groups
from xlcredit import InputError, call, fit_sectors
from xlcredit.analysis.calibration.sector_factors import fit_factor
from xlcredit.analysis.calibration.sector_fit import _shrunk

pytestmark = pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")

TRUTH = np.array([[1, 0.8, 0.3, -0.2], [0.8, 1, 0.5, 0], [0.3, 0.5, 1, 0.4], [-0.2, 0, 0.4, 1]])
RATES = history(TRUTH, 12)
TABLE = as_table(RATES)
TAPE = {"sector": ["S2", "S0"], "ead": [1, 1], "pd": [0.02, 0.02], "lgd": [0.5, 0.5]}


def fitted(*args, **options):
    return fit_sectors(*args, **options).correlation.values


def test_unshrunk_it_is_the_correlation_of_the_probits():
    fit = fit_sectors(TABLE, shrinkage=0)
    assert fit.correlation.values == pytest.approx(np.corrcoef(ndtri(RATES).T)) and fit.shrinkage == 0


def test_the_shrinkage_is_the_share_of_the_way_to_the_mean():
    fit, pairs = fit_sectors(TABLE), np.triu_indices(4, 1)
    plain = np.corrcoef(ndtri(RATES).T)[pairs]
    assert 0 < fit.shrinkage < 1 and fit.mean_correlation.value == pytest.approx(plain.mean())
    assert fit.correlation.values[pairs] == pytest.approx(plain + fit.shrinkage * (plain.mean() - plain))
    assert call("SECTOR_FIT", TABLE)[0][0] == f"shrunk by {fit.shrinkage:.0%}"
    assert call("SECTOR_FIT", TABLE, "output=shrinkage") == [["shrinkage"], [fit.shrinkage]]


@pytest.mark.parametrize(("obligors", "reliability"), [(None, 1), (100, 0.55)])
def test_a_long_history_gives_the_matrix_back_even_from_small_sectors(obligors, reliability):
    rates = history(TRUTH, years := 500, obligors)
    fit = fit_sectors(as_table(rates), obligors)
    se = (1 - (reliability * TRUTH) ** 2) / (reliability * np.sqrt(years))
    assert (np.abs(fit.correlation.values - TRUTH) <= 3 * se).all() and fit.shrinkage < 0.1
    if obligors:
        assert (rates == 0).mean() > 0.2 and np.corrcoef(rates.T)[0, 1] < 0.6


def test_on_a_short_history_it_beats_the_plain_correlations():
    ours, plain, _ = errors(30, 12, None, 40)
    assert np.mean(ours**2) < 0.75 * np.mean(plain**2)


def test_the_shrinkage_is_the_share_of_the_pairs_scatter_that_chance_alone_would_give():
    rates, pairs = history(two_groups(4), years := 300), np.triu_indices(4, 1)
    plain = np.corrcoef(ndtri(rates).T)[pairs]
    alike = np.where(np.eye(4), 1, plain.mean())
    by_chance = [np.corrcoef(ndtri(history(alike, years, seed=seed)).T)[pairs].var() for seed in range(1000)]
    noise = fit_sectors(as_table(rates)).shrinkage * plain.var()
    assert abs(noise - np.mean(by_chance)) < 3 * stats.sem(by_chance)


def test_the_mean_correlations_error_is_its_spread():
    truth = np.where(np.eye(8), 1, 0.5)
    found = [fit_sectors(as_table(history(truth, 40, seed=seed))).mean_correlation for seed in range(200)]
    spread = np.std([each.value for each in found])
    assert np.mean([each.se for each in found]) == pytest.approx(spread, rel=3 / np.sqrt(2 * 200))


def test_the_mean_correlations_error_is_its_spread_when_chance_hides_most_of_each_factor():
    random, years, reliability = np.random.default_rng(5), np.full((4, 4), 300), np.full(4, 0.3)
    factors = random.multivariate_normal(np.zeros(4), np.where(np.eye(4), 1, 0.5), (500, 300))
    seen = np.sqrt(0.3) * factors + np.sqrt(0.7) * random.standard_normal(factors.shape)
    found = [_shrunk(np.where(np.eye(4), np.nan, np.corrcoef(each.T)), years, reliability, None)[2] for each in seen]
    values = [each.value for each in found]
    assert abs(np.mean(values) - 0.5) < 3 * stats.sem(values)
    assert np.mean([each.se for each in found]) == pytest.approx(np.std(values), rel=3 / np.sqrt(2 * 500))


def test_a_years_factor_is_its_mean_given_the_defaults():
    defaults, obligors = np.array([0, 3, 0, 40, 1, 900.0]), np.array([50, 200, 2000, 400, 30, 100_000.0])
    fit = fit_factor(defaults / obligors, obligors)

    def moment(power, year):
        z = np.linspace(-8, 8, 8001)
        rate = ndtr((ndtri(fit.pd) + np.sqrt(fit.rho) * z) / np.sqrt(1 - fit.rho))
        return integrate.simpson(z**power * stats.norm.pdf(z) * stats.binom.pmf(defaults[year], obligors[year], rate))

    assert fit.means == pytest.approx([moment(1, year) / moment(0, year) for year in range(6)], abs=1e-3)


def test_zero_rates_without_obligors_are_censored_and_warned_of():
    rates = history(TRUTH, years := 1000)
    limit = np.quantile(rates, 0.15)
    rates = np.where(rates < limit / 2, 0, np.maximum(rates, limit))
    fit = fit_sectors(as_table(rates))
    assert [each.code for each in fit.warnings] == ["zero_rates"]
    assert np.abs(fit.correlation.values - TRUTH).max() < 3 / np.sqrt(years)


@pytest.mark.parametrize("seed", range(24))
def test_any_history_gives_a_matrix_that_is_accepted_as_it_is(seed):
    random = np.random.default_rng(seed)
    obligors = [None, None, None, 150][seed % 4]
    rates = history(two_groups(6 if obligors else random.integers(3, 60)), random.integers(9, 14), obligors, seed)
    rates[:, 2] = [rates[:, 1], 0, 0.01][seed % 3]
    rates[:, 1:][random.random(rates[:, 1:].shape) < 0.25 * (seed % 2)] = np.nan
    options = {"obligors": obligors, "shrinkage": 0 if seed % 5 < 2 else None}
    values = fitted(as_table(rates), **options)
    assert np.linalg.eigvalsh(values)[0] > 0
    cells = call("SECTOR_FIT", as_table(rates), options | {"pad_rows": 70})
    for matrix in (cells, xlcredit.SECTOR_FIT(as_table(rates), **options)):
        assert xlcredit.read_correlations(matrix).values == pytest.approx(values, abs=1e-14)
        assert xlcredit.PORTFOLIO_EL(TAPE, sector_correlation=matrix) == pytest.approx(0.02)


def test_a_sector_that_cannot_be_fitted_takes_the_mean_and_moves_no_other():
    fit = fit_sectors(as_table(np.column_stack([RATES, np.zeros(12)])), 5000)
    assert fit.correlation.values[4, :4] == pytest.approx(fit.mean_correlation.value)
    assert fit.correlation.values[:4, :4] == pytest.approx(fitted(TABLE, 5000))
    assert [each.code for each in fit.warnings] == ["sector_unfitted"] and "'S4'" in fit.warnings[0]
    assert np.isnan(fit.sectors()["rho"][4])


def test_a_gap_costs_only_its_own_pairs():
    rates = RATES.copy()
    rates[[2, 7], 0] = np.nan
    expected = pd.DataFrame(ndtri(rates)).corr().to_numpy()
    assert fitted(as_table(rates), shrinkage=0) == pytest.approx(expected)


@pytest.mark.parametrize("obligors", [None, 4000])
def test_each_sectors_rho_is_that_of_vasicek_fit(obligors):
    table = xlcredit.SECTOR_FIT(TABLE, obligors=obligors, show="sectors")
    alone = xlcredit.VASICEK_FIT(RATES[:, 1], obligors, units="fraction").value
    for name in ("pd", "rho", "rho_low", "rho_high"):
        assert table[name][1] == pytest.approx(alone[name])
    assert xlcredit.SECTOR_FIT(TABLE, obligors=obligors, output="rho").rho.tolist() == table.rho.tolist()


def test_the_history_as_it_is_kept(tmp_path):
    frame = pd.DataFrame(RATES, range(2010, 2022), TABLE[0])
    (100 * frame).add_suffix(" (%)").to_csv(path := tmp_path / "history.csv", sep=";", decimal=",")
    as_text = frame.map(lambda rate: f"{100 * rate:.12f}%")
    for source, units in ((frame, None), (frame.T, None), (frame.reset_index(), None), (as_text, "percent")):
        assert fitted(source, units=units) == pytest.approx(fitted(TABLE))
    assert fit_sectors(path, units="percent").correlation.labels == tuple(TABLE[0])
    with pytest.raises(InputError, match="set units=percent"):
        fit_sectors(path)


def test_obligors_are_matched_by_sector_and_year():
    sizes = pd.DataFrame(np.random.default_rng(1).integers(200, 3000, (12, 4)), range(2010, 2022), TABLE[0])
    counts, sizes = (each.rename_axis("Year") for each in ((sizes * RATES).round(), sizes))
    expected = fitted(counts / sizes, sizes)
    assert fitted(counts, sizes.iloc[::-1, ::-1], units="count") == pytest.approx(expected)
    listed = [[name, 900] for name in TABLE[0]]
    for each in (dict(listed), listed, [["Sector", "Obligors"], *listed]):
        assert fitted(TABLE, each) == pytest.approx(fitted(TABLE, 900))


def test_a_history_that_says_little_says_so():
    assert [each.code for each in fit_sectors(as_table(history(np.eye(2), 6))).warnings] == ["weak_history"]


def test_standard_and_poors_grades_move_together(shared):
    counts = pd.read_csv(shared / "data/sp_default_counts.csv").pivot(index="year", columns="rating")
    fit = fit_sectors(counts.defaults, counts.obligors, units="count")
    assert fit.mean_correlation.value > 2 * fit.mean_correlation.se
    assert fit.sectors()["rho"][fit.correlation.labels.index("B")] == pytest.approx(0.049, abs=5e-4)


@pytest.mark.parametrize(
    ("table", "options", "reason"),
    [
        (TABLE[:5], {}, "4 years"),
        (TABLE[1:], {}, "first row that names the sectors"),
        ([row[:1] for row in TABLE], {}, "one sector"),
        ([*TABLE, [0.1, "soon", 0.1, 0.1]], {}, "'S1' in year 13 is 'soon'"),
        ([*TABLE, [0.1, 3, 0.1, 0.1]], {}, "'S1' in year 13 is 3, above 100%: set units=percent"),
        ([*TABLE, [0.1, -0.1, 0.1, 0.1]], {}, "below 0"),
        ([["A", "a "], *[[0.1, 0.2]] * 6], {}, "'a' 2 times"),
        ([["A", "B"], *[[0.1, 0.2]] * 6], {}, "no correlation can be told"),
        ([["Year", "A", "B"], [2020, 0.1, 0.2], ["Average", 0.1, 0.2]], {}, "'Average', which is not a year"),
        (TABLE, {"units": "count"}, "give obligors"),
        (TABLE, {"units": "count", "obligors": 100}, "not a count"),
        (TABLE, {"obligors": {"S0": 10, "S1": 10}}, "obligors lacks 'S2'"),
        (TABLE, {"obligors": [TABLE[0], [10, 10, None, 10]]}, "'S2' in year 1 .* its obligors"),
    ],
)
def test_what_is_refused(table, options, reason):
    with pytest.raises(InputError, match=reason):
        xlcredit.SECTOR_FIT(table, **options)
