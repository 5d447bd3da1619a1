"""The pricing workbook as its user meets it."""

import pytest

import xlcredit
from tests.calc_driver import shared_calc
from tests.engine.connected import TRANSITION_MATRIX
from tests.support import tape_of
from xlcredit import templates

TAPE = tape_of(
    borrower=list("PQRS"), sector=list("xxyy"), ead=[4e7, 2e7, 2e7, 1e7], rating=list("AABC"), lgd=0.4, maturity=3
)


def shown(rows, start):
    return next(cell for row in rows for cell in row if isinstance(cell, str) and cell.startswith(start))


def test_a_pasted_tape_matrix_and_deal_drive_the_prices_and_the_limits():
    deal = ["Mine", "Q", "x", None, "corporate", "A", None, 1.5e7, 0.4, 10, 0.001]
    with shared_calc().open(templates.folder() / "pricing.xlsx", recalculate=False) as book:
        book["set_scenarios"] = 4000
        book["Tape!A1:N501"] = [[*row, *[None] * (14 - len(row))] for row in [*TAPE, *[[]] * 496]]
        assert "give “Rating scale” on Tables" in shown(book.read("Pricing!A1:N9"), "Warning: PORTFOLIO")

        header = book.read("deals")[0][:11]
        book["deals"] = [header, deal, *[[None] * len(deal)] * 24]
        book["transition_matrix"] = TRANSITION_MATRIX
        book["hurdle"] = 0.15
        options = {"model": "li_tunay", "scenarios": 4000, "sector_correlation": 0.75, "new": [header, deal]}
        options |= {"transition_matrix": TRANSITION_MATRIX, "hurdle": 0.15, "cost": 0.002, "tax_rate": 0.25}
        expected = dict(zip(*xlcredit.call("PORTFOLIO_PRICE", TAPE, options, "capital_return", 0.02), strict=True))
        pricing = book.read("Pricing!A1:K40")
        row = next(row for row in pricing if row[0] == "Mine")
        assert (row[3], row[6], row[-1]) == (
            pytest.approx(expected["ec"]),
            pytest.approx(expected["required_spread"]),
            "Does not pay",
        )
        assert shown(pricing, "Deals that").startswith("Deals that earn the hurdle of 15.0%: 0 of 1. ")
        assert "exceeded by name, kept by sector" in shown(pricing, "Deals that")
        name = next(row for row in book.read("Limits!A1:J20") if row[0] == "Q")
        assert (name[4], *name[7:]) == (1e7, -5e6, "over with deals", "Mine")

        spare = 1 + next(place for place, row in enumerate(book.read("Settings!")) if "Spare" in str(row[2]))
        book[f"Settings!A{spare}"] = [["Percent", "pd"]]
        assert "There are no figures yet" in shown(book.read("Pricing!A1:K9"), "There")
        assert "would apply to the deals too" in book["input_fault"]
        book[f"Settings!A{spare}"] = [[None, None]]

        book["capital"] = "Regulatory"
        book["deals"] = [header, *([f"N{n}", *deal[1:-1], 0.2 if n >= 100 else 0] for n in range(120))]
        pricing = book.read("Pricing!A1:K40")
        assert shown(pricing, "Deals that").startswith("Deals that earn the hurdle of 15.0%: 20 of 120. ")
        assert shown(pricing, "The first 15").startswith("The first 15 of 120 deals")
        last = next(row for row in book.read("All deals!A1:O130") if row[0] == "N119")
        assert (last[9], last[-1]) == (pytest.approx(0.08 * last[4]), "Pays")
