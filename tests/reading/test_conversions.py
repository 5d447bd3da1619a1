"""Columns that are converted by what their heading says."""

import pytest

from tests.reading.tapes import load, tape


@pytest.mark.parametrize(
    ("heading", "written", "column", "value"),
    [
        ("Turnover (thousands)", 20_000.0, "turnover", 20),
        ("Turnover (millions)", 20.0, "turnover", 20),
        ("Turnover (billions)", 0.02, "turnover", 20),
        ("Maturity (days)", 1461.0, "maturity", 4),
    ],
)
def test_the_unit_in_a_heading_converts_its_column(heading, written, column, value):
    assert getattr(load(tape(**{heading: [written]})).facilities, column).tolist() == pytest.approx([value])


def test_a_coupon_that_is_paid_quarterly_is_a_years_rate_unless_its_unit_is_stated():
    rows = tape(**{"Coupon (quarterly)": [0.05]})
    headed, confirmed, stated = (
        load(rows, units=each).facilities for each in (None, "coupon=fraction", "coupon=fraction quarterly")
    )
    assert [each.coupon[0] for each in (headed, confirmed, stated)] == pytest.approx([0.05, 0.05, 1.05**4 - 1])
    (warning,) = headed.warnings_of("coupon")
    assert 'units="coupon=fraction quarterly" if not, or units="coupon=fraction" to confirm' in warning
    assert confirmed.warnings_of("coupon") == stated.warnings_of("coupon") == ()
