"""calibration.xlsx and ifrs9.xlsx in Calc, with other data pasted in."""

import numpy as np
import pytest

import xlcredit
from tests.calc_driver import shared_calc
from xlcredit import templates

pytestmark = pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")

RATES = [1.0, 3.0, 2.0, 5.0, 1.5, 2.5, 4.0, 1.2, 2.2, 3.5, 6.0]
LGDS = [35, 52, 41, 67, None, 36, 50, 39, 37, 55, 62]


def opened(name):
    return shared_calc().open(templates.folder() / f"{name}.xlsx")


def paste(book, name, rows, start=0):
    """Over a named range, from its row `start`, clearing what was there."""
    old = book[name]
    filled = max(row for row, cells in enumerate(old) if any(cell is not None for cell in cells)) + 1
    new = [*old[:start], *rows]
    new += [[]] * (filled - len(new))
    book[f"{name}A1" if name.endswith("!") else name] = [[*row, *[None] * (len(old[0]) - len(row))] for row in new]


def texts(book, sheet):
    return " ".join(cell for row in book.read(f"{sheet}!") for cell in row if isinstance(cell, str))


def test_a_pasted_history_in_percent_with_a_gap_and_no_obligors():
    with opened("calibration") as book:
        assert book["options_block"][-1] == ["fit_warning", None]
        assert book["options_block"][0] == ["rho", None]
        book["scenarios"], book["units"], book["own_rho"] = 3000, "percent", "yes"
        paste(book, "history", [[1990 + n, None, *year] for n, year in enumerate(zip(RATES, LGDS, strict=True))], 1)
        assert book.errors() == {}
        assert "set loans" in texts(book, "Parameters")
        options = {"units": "percent", "output": "r", "lgd_sd": 0.25, "scenarios": 3000}
        assert book["fit_r"] == pytest.approx(xlcredit.LITUNAY_CALIBRATE(RATES, LGDS, **options))
        assert book["fit_rho"] == pytest.approx(xlcredit.VASICEK_FIT(RATES, units="percent", output="rho"))

        # The last year is provided for from a line through the years before it.
        rates, lgds = np.array(RATES) / 100, np.array(LGDS, dtype=float) / 100
        known = ~np.isnan(lgds[:-1])
        line = np.poly1d(np.polyfit(rates[:-1][known], lgds[:-1][known], 1))
        mean, last, now = rates[:-1].mean(), rates[-2], rates[-1]
        expected = [2000, now * lgds[-1], mean * line(mean), last * line(last), now * line(mean), now * line(now)]
        assert book["tested_years"] == 2
        assert next(row[:6] for row in book.read("Back-test!") if row[0] == 2000) == pytest.approx(expected)

        block = book["options_block"]
        tape = [["ead", "pd", "lgd"], [1, 0.03, 0.4]]
        ours = xlcredit.PORTFOLIO_ECL_BRIDGE(tape, block, model="li_tunay", output="ecl")
        mean = np.nanmean(lgds)
        spread = 0.25 * np.sqrt(0.4 * 0.6 / (mean * (1 - mean)))
        exact = xlcredit.LITUNAY_EL(0.03, 0.4, spread, book["fit_rho"], book["fit_r"], method="exact")
        assert ours == pytest.approx(exact, rel=1e-3)

        assert (
            "Folpmers' shock of 1.4 takes LGD to 99%" in block[-1][1] and "not the size of the swings" in block[-1][1]
        )

        book["loans"], book["History!D6"] = 1000, [[lgd and 36 + (lgd - 35) / 6.4] for lgd in LGDS]
        for sheet in ("About", "Parameters", "Downturn", "Options", "Claims"):
            assert "where the worst year seen was 41%" in texts(book, sheet)
        any_tape = [["ead", "pd", "lgd"], [1, 0.03, 0.01], [1, 0.03, 0.99], [1, 0.03, 0], [1, 0.03, 1]]
        for model in ("li_tunay", "folpmers"):
            assert "[lgd_swing]" in xlcredit.PORTFOLIO_ECL(any_tape, book["options_block"], model=model).warning[0]

        book["History!D6"] = [[lgd and 100 - lgd] for lgd in LGDS]
        assert "No r from 0 to 1 fits" in texts(book, "Parameters")
        assert "Not every model fits" in texts(book, "About")
        book["units"] = "fraction"
        assert "set units=percent" in texts(book, "Parameters")


def test_pasted_defaults_give_the_three_averages_and_segments_remove_the_bias():
    with opened("calibration") as book:
        book["Defaults!A6"] = [[2020, 100, 0.2], [2020, 100, 0.4], [2021, 300, 0.9], *[[None] * 3] * 400]
        book["Defaults!A15000"] = [[2020, 300, 0.5]]
        assert [book["value_lgd"], book["count_bias"]] == pytest.approx([0.6, 0.5 / 0.6 - 1])
        assert book["segmented_bias"] == pytest.approx(0, abs=1e-12)
        by_time = next(row[1] for row in book.read("Weighting!") if row[0] == "By time")
        assert by_time == pytest.approx((1.1 / 3 + 0.9) / 2)


def test_a_history_is_read_to_its_last_row_and_one_more_is_a_warning_beside_every_result():
    with opened("calibration") as book:
        book["scenarios"] = 3000
        sample = book["history"][1:25]
        years = [[1600 + n, *sample[n % 24][1:]] for n in range(399)] + [[1999, 3000, 0.2, 0.6]]
        book["History!A6"] = years
        assert book["folpmers_pd"] == pytest.approx(np.mean([row[2] for row in years]))
        assert [book["tested_years"], book["history_overflow"]] == [392, None]
        book["History!C406"] = 0.01
        for sheet in ("About", "History", "Parameters", "Downturn", "Options", "Claims"):
            assert "History has more than the 400 rows" in texts(book, sheet)


def test_scenarios_or_a_matrix_pasted_past_their_cells_are_a_warning_on_results():
    with opened("ifrs9") as book:
        assert "No warning." in texts(book, "Results")
        for what, cells in (
            ("table of scenarios", ("Settings!H11", "Settings!A17")),
            ("transition matrix", ("Matrix!AJ5", "Matrix!A38")),
        ):
            for cell in cells:
                book[cell] = 0
                assert f"part of the {what} lies outside" in texts(book, "Results")
                book[cell] = None
        assert "No warning." in texts(book, "Results")


def test_a_pasted_tape_and_changed_settings_move_the_provision():
    tape = [["LGD", "Exposure", "PD", "Maturity", "Stage"], [0.5, 1000, 0.04, 2.5, 2], [0.4, 300, 1, 1, None]]
    with opened("ifrs9") as book:
        for repayment in ("annuity", "bullet"):
            book["loan_repayment"] = repayment
            assert book["by_hand"] == pytest.approx(book["by_function"])
        spread = book["Term structure!G15"]
        book["not_rated"] = "Never default"
        assert book["Term structure!G15"] < spread
        paste(book, "Tape!", tape)
        assert "transition_matrix needs the rating" in texts(book, "Results")
        book["migrate"], book["weighted"], book["model"] = "no", "no", "Fixed LGD"
        assert book.errors() == {}
        assert book["total_ecl"] == pytest.approx(500 * (1 - 0.96**2.5) + 120)
        assert "Warning: In default" in texts(book, "Results")
        assert [row[1] for row in book.read("Loans!A13:B15")] == [2, 3, None]

        book["Tape!A2"] = [tape[1]] * 5200
        assert book["total_ecl"] == pytest.approx(5200 * 500 * (1 - 0.96**2.5))
        assert "Loans 1 to 5,000 of 5,200 are listed" in texts(book, "Loans")
        assert "No loan on the tape has this ID" in texts(book, "Loans") and book["wanted_loan"] == [[None] * 9]
        book["Tape!F1"] = [["ID"], *([number] for number in range(1, 5200)), [5199]]
        book["Tape!B5200"], book["wanted"] = 3000, 5199
        assert book["wanted_loan"][0][:4] == pytest.approx(["5199", 2, 3000, 1500 * (1 - 0.96**2.5)])
        assert "loan 5,199 of 5,200, and the first of 2 with this ID" in texts(book, "Loans")
        assert "select A1:I5201" in texts(book, "Loans")
        book.add_sheet("Mine")
        book.write_array("Mine!A1:I5201", "=EveryLoan")
        assert book["Mine!D5201"] == pytest.approx(500 * (1 - 0.96**2.5))
