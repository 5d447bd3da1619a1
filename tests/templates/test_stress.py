"""stress.xlsx in Calc, with other data pasted in."""

import pytest

import xlcredit
from tests.analysis.macro.test_fit import MACRO, RATES, SETTINGS
from tests.analysis.macro.test_scenarios import PATH
from tests.templates.test_history_workbooks import opened, paste, texts


def rows_of(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def test_a_quarterly_history_a_short_scenario_and_another_tape():
    tape = [["Exposure", "PD", "LGD", "Maturity", "Count"], [1000, 0.04, 0.5, 2.5, 50], [3000, 0.01, 0.3, 6, 40]]
    with opened("stress") as book:
        book["loss"], book["between"] = 20_000, 1
        paste(book, "Tape!", tape)
        assert "where asks for Sector=Real estate" in texts(book, "One year")
        assert 1 / book["return_period"] == pytest.approx(
            xlcredit.PORTFOLIO_REVERSE_STRESS(tape, book["common"], loss=20_000, output="probability")
        )
        paste(book, "history", rows_of(MACRO.assign(ODF=RATES)))
        assert "default_rates names 'Default rate'" in texts(book, "Model")
        assert "The projection stopped" in texts(book, "About")
        book["rate_column"], book["lgd_column"], book["chosen_lags"] = "ODF", None, [[1]]
        paste(book, "paths", rows_of(PATH.assign(Scenario="Adverse")[["Scenario", *PATH.columns]]))
        assert "scenario is 'Severe', which is not in the table" in texts(book, "Projection")
        book["chosen"] = "Adverse"
        assert [place for place in book.errors() if not place.startswith(("One year", "Workings"))] == []
        model = xlcredit.MACRO_FIT(RATES, MACRO, None, SETTINGS)
        ours = xlcredit.PORTFOLIO_PROJECT(tape, book["setup"], path=PATH, macro_model=model, macro_history=MACRO)
        assert [book["years_shown"], book["total_charge"]] == pytest.approx([2, ours.charge.sum()])
        compared = next(row for row in book.read("Comparison!") if row[0] == "Adverse")
        assert compared[3:5] == pytest.approx([ours.charge.sum(), ours.charge_unlinked.sum()])
        book["chosen_lags"] = [[9], [9]]
        assert "[poor_fit]" in texts(book, "Projection")


def test_a_tape_of_any_length_is_read_to_its_end():
    with opened("stress") as book:
        book["Tape!A6000"] = [["Last", "B0001", "Energy", "corporate", "B", 7]]
        assert "row 6000" in texts(book, "Projection").replace(",", "")
