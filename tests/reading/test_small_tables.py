"""Slips in a scale, a matrix, exchange rates, curves or weights, each of which could pass for a right figure."""

import pytest

import xlcredit
from tests.reading.tapes import load, refusal, tape
from xlcredit import CellError, InputError
from xlcredit.reading.histories import read_series
from xlcredit.reading.numbers import parse_numbers
from xlcredit.reading.weights import read_weights


def test_two_spellings_of_a_grade_are_one_grade_in_every_table():
    assert "'02' twice, with different PDs" in refusal(
        tape(pd=None, rating="2"), rating_scale=[["2", 0.01], ["02", 0.02]]
    )
    with pytest.raises(InputError, match="'a' twice, with different PDs"):
        xlcredit.Portfolio.from_frame({"ead": [1], "rating": ["A"], "lgd": [0.4]}, {"A": 0.01, "a": 0.05})
    with pytest.raises(InputError, match="two rows called '01'"):
        xlcredit.read_transition_matrix([[None, "1", "01", "D"], ["1", 0.9, 0.09, 0.01], ["01", 0.1, 0.8, 0.1]])
    matrix = xlcredit.read_transition_matrix([[None, 1, 2, "D"], ["01", 0.9, 0.09, 0.01], ["02", 0.1, 0.8, 0.1]])
    assert matrix.cumulative_pd("1.0", 2) == pytest.approx(0.01 + 0.9 * 0.01 + 0.09 * 0.1)


def test_a_shock_to_a_grade_reaches_all_its_spellings():
    shock = xlcredit.Shock(pd_multiplier=2, where={"rating": "2"})
    assert shock.apply(load(tape(rating=["2", "2.0", "02", "20"]))).facilities.pd.tolist() == [0.02, 0.02, 0.02, 0.01]


def test_the_tapes_decimal_mark_does_not_multiply_an_exchange_rate_by_a_thousand():
    rows = tape(currency=["EUR", "GBP"])
    for rates in ("EUR=1, GBP=1.175, USD=0.92", "EUR=1; GBP=1,175"):
        assert load(rows, fx_rates=rates, decimal="comma").facilities.ead.tolist() == pytest.approx([100, 117.5])
    assert "'1.175', which is ambiguous" in refusal(rows, fx_rates="EUR=1, GBP=1.175", decimal="comma")


def test_a_figure_that_contradicts_the_stated_decimal_mark_stops_a_reading_in_thousands():
    assert parse_numbers(["0.92", "1,5"], "growth", "comma").tolist() == [0.92, 1.5]
    assert parse_numbers(["0,92", "1.175"], "growth", "comma").tolist() == [0.92, 1175]
    with pytest.raises(InputError, match="whose decimal mark is not that of its column"):
        parse_numbers(["0.92", "1.175"], "growth", "comma")


@pytest.mark.parametrize("fault", [CellError("#N/A"), "#DIV/0!", "n/a", "0..02"])
def test_a_first_row_with_a_faulty_figure_is_not_taken_for_a_header(fault):
    table = [["A", fault], ["B", 0.02], ["C", 0.03]]
    with pytest.raises(InputError, match="the weight of 'A'"):
        read_weights(table, "benchmark", None)
    assert "the PD of 'A'" in refusal(tape(pd=None, rating="B"), rating_scale=table)
    if fault == "n/a":
        assert read_series([[fault], [0.02]], "lgds").values == [None, 0.02]
    else:
        with pytest.raises(InputError, match="lgds is"):
            read_series([[fault], [0.02]], "lgds")


@pytest.mark.parametrize("heading", ["Weight", "%", "31.12.2025"])
def test_a_header_is_words_or_a_date(heading):
    assert read_weights([["Sector", heading], ["A", 2], ["B", 3]], "benchmark", None) == {"A": 2, "B": 3}


def test_low_rates_under_a_heading_in_percent_are_not_taken_for_high_fractions():
    header = [None, "1 (%)", "2 (%)"]
    with pytest.raises(InputError, match="could be fractions or percentages"):
        xlcredit.read_curves([header, ["AAA", 0.15, 0.25], ["A", 0.3, 0.45]])
    assert xlcredit.read_curves([header, ["A", 0.03, 0.045]]).rates.tolist() == [[0.03, 0.045]]
