"""One untidy tape, with its mapping and its tables, in each workbook that has no pack's settings."""

import pytest

import xlcredit
from tests.calc_driver import shared_calc
from tests.templates.test_history_workbooks import paste, texts
from xlcredit import templates

UNTIDY = [
    ["Book", "Amt", "Ccy", "Risk", "Sev", "Ends", "Rating"],
    ["Ships", 1000.0, "EUR", 2.0, 50.0, "2027-12-31", "BB"],
    ["Homes", 4000.0, "USD", 1.0, 20.0, "2030-12-31", "BBB"],
]
MAPPING = [
    ["Field", "Heading", "Unit"],
    ["Asset class", "Book", None],
    ["Exposure at default", "Amt", None],
    ["Currency", "Ccy", None],
    ["Probability of default", "Risk", "percent"],
    ["lgd", "Sev", "percent"],
    ["Maturity", "Ends", None],
    ["Rating", "Rating", None],
]
TIDY = [
    ["asset_class", "ead", "pd", "lgd", "maturity", "rating"],
    ["corporate", 1000.0, 0.02, 0.5, 730 / 365.25, "BB"],
    ["mortgage", 2000.0, 0.01, 0.2, 1826 / 365.25, "BBB"],
]
LAST_DAY_OF_2025 = 46022


@pytest.mark.parametrize(
    ("name", "options", "function", "measure"),
    [
        ("ifrs9", "setup", "ECL_BRIDGE", "ecl"),
        ("pricing", "settings", "SUMMARY", "ec"),
        ("stress", "common", "SUMMARY", "ec"),
    ],
)
def test_the_workbooks_options_read_it_as_its_tidy_twin(name, options, function, measure):
    with shared_calc().open(templates.folder() / f"{name}.xlsx", recalculate=False) as book:
        paste(book, "Tape!", UNTIDY)
        plain = [row[:2] for row in book[options] if row[0] and row[1] is not None]
        book["set_as_of"], book["fx_rates"] = LAST_DAY_OF_2025, [["EUR", 1], ["USD", 0.5]]
        book["labels"] = [["Asset class", "Ships", "Corporate"], ["Asset class", "Homes", "Mortgage"]]
        book["mapping"] = MAPPING
        book["About!D1"] = f'=PORTFOLIO_{function}(tape,{options},"output","{measure}")'
        expected = xlcredit.call(f"PORTFOLIO_{function}", TIDY, plain, "output", measure)
        assert book["About!D1"] == pytest.approx(expected)

        book["fx_rates"] = [[f"C{number}", 1] for number in range(101)]
        book["About!D2"] = "=XLCREDIT_EXPLAIN(D1)"
        assert "See the top of the Tables sheet" in book["About!D2"]
        assert "runs past its yellow cells" in texts(book, "Tables")


@pytest.mark.parametrize(
    ("name", "sheet", "own", "left"),
    [
        ("ifrs9", "Results", {"weighted": "no", "loading_r": 0.2}, "the transition matrix"),
        (
            "pricing",
            "Pricing",
            {"borrower_limit": 1, "sector_limit": 2, "country_limit": 3},
            "the strength of the link",
        ),
        ("stress", "Projection", {"Scenarios!D7": 1.1, "set_model": "Fixed LGD"}, "the history"),
    ],
)
def test_beside_a_users_own_tape_the_results_name_what_is_still_made_up(name, sheet, own, left):
    with shared_calc().open(templates.folder() / f"{name}.xlsx", recalculate=False) as book:
        assert "These figures are of a made-up sample" in texts(book, sheet)
        paste(book, "Tape!", TIDY)
        assert book["made_up_notice"].count(", the ") >= 2
        for cell, value in own.items():
            book[cell] = value
        assert f"Warning: these inputs are still made-up examples: {left}." in texts(book, sheet)
