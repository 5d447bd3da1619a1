"""Shared limits and exchange rates, on rows that are out of the ordinary."""

import pytest

from tests.reading.tapes import check, load, tape


@pytest.mark.parametrize("source", ["limit", "undrawn"])
def test_accounts_that_have_drawn_nothing_share_their_limit_equally(source):
    rows = tape(ead=None, limit_id=list("LLLMM"), drawn=0.0, ccf=0.5, **{source: [900.0] * 3 + [400.0] * 2})
    assert load(rows).facilities.ead.tolist() == pytest.approx([150, 150, 150, 100, 100])


def test_a_negative_amount_is_reconciled_in_the_reporting_currency():
    rows = tape(ead=[100.0, 200.0, -50.0], currency=["EUR", "USD", "USD"])
    tallies = [(line["item"], line["ead"]) for line in check(rows, fx_rates="EUR=1, USD=0.8")[1:4]]
    assert tallies == [("read", 220), ("used", 260), ("refused", -40)]
