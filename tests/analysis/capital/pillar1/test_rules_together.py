"""Hand calculations where a rule meets an undrawn limit, a default or a second kind of cover."""

import pytest

from tests.analysis.capital.pillar1.books import rwa, totals

LINE = {"drawn": 400, "undrawn": 600}
CASH = {"approach": "sa", "collateral_type": "cash", "collateral_value": 600}


def test_collateral_that_ends_early_covers_the_undrawn_amount_too():
    line = LINE | CASH | {"maturity": 4.25, "protection_maturity": 2.25}
    assert rwa(line)["rwa"] == pytest.approx([400 + 0.4 * 600 - 600 * 2 / 4])


def test_protection_need_last_only_five_years_of_a_longer_loan():
    table = rwa(*(CASH | {"maturity": 10, "protection_maturity": years} for years in (2.625, 5)))
    assert table["rwa"] == pytest.approx([1000 - 600 * 2.375 / 4.75, 1000 - 600])


def test_prior_liens_take_nothing_off_cash():
    assert rwa(CASH | {"prior_liens": 300})["rwa"] == pytest.approx([1000 - 600])


def test_a_guarantor_in_default_gives_no_cover_whatever_its_rating():
    loan = {"approach": "sa", "guaranteed": 1000, "guarantor_class": "bank", "guarantor_rating": "AA"}
    assert rwa(*(loan | {"guarantor_pd": pd} for pd in (0.001, 1)))["rwa"] == pytest.approx([200, 1000])


@pytest.mark.parametrize(("rules", "weights"), [("bcbs", [0.75, 1]), ("crr3", [0.75, 0.75])])
def test_only_basels_retail_limit_counts_the_undrawn_amount_and_that_after_its_ccf(rules, weights):
    line = {"approach": "sa", "asset_class": "other_retail", "drawn": 900_000}
    assert rwa(*(line | {"undrawn": each} for each in (200_000, 300_000)), rules=rules)["rw"] == pytest.approx(weights)


def test_the_el_of_a_guaranteed_part_is_at_the_guarantors_floored_pd():
    loan = {"guaranteed": 600, "guarantor_class": "bank", "guarantor_pd": 0.0001}
    assert rwa(loan)["el"] == pytest.approx([400 * 0.01 * 0.45 + 600 * 0.0005 * 0.45])


def test_the_el_of_the_part_that_a_sovereign_guarantees_is_on_the_ead_before_its_floor():
    table = rwa(LINE | {"ccf": 0, "guaranteed": 200, "guarantor_class": "sovereign", "guarantor_pd": 0.0001})
    # Half of the line is guaranteed. Its EAD is 400, or 400 + 0.5 × 0.4 × 600 after the floor.
    assert table["ead"] == pytest.approx([260 + 200])
    assert table["el"] == pytest.approx([260 * 0.01 * 0.45 + 200 * 0.0001 * 0.45])


def test_a_provision_that_stands_for_the_best_estimate_is_the_el_of_the_whole_line():
    table = rwa(LINE | {"ccf": 0.5, "pd": 1, "provision": 210})
    assert (table["el"][0], table["rwa"][0]) == pytest.approx((210, 12.5 * (0.45 * 700 - 210)))


def test_an_sme_in_default_has_no_supporting_factor():
    loan = {"pd": 1, "elbe": 0.4, "provision": 400, "turnover": 10}
    table = rwa(loan, loan | {"approach": "sa"}, rules="crr3")
    assert table["rwa"] == pytest.approx([1000 * 12.5 * (0.45 - 0.4), 1000 - 400])


def test_basel_measures_a_defaulted_lines_provision_against_what_is_drawn():
    table = rwa(*(LINE | {"approach": "sa", "pd": 1, "provision": each} for each in (79, 80)))
    assert table["rwa"] == pytest.approx([1.5 * (321 + 0.4 * 600), 320 + 0.4 * 600])


def test_a_defaulted_loans_provision_is_measured_against_the_part_that_is_not_guaranteed():
    loan = {"approach": "sa", "pd": 1, "guaranteed": 500, "guarantor_class": "sovereign", "guarantor_rating": "AA"}
    table = rwa(*(loan | {"provision": each} for each in (99, 100)), rules="crr3")
    assert table["rwa"] == pytest.approx([1.5 * 401, 400])


def test_only_what_is_drawn_counts_towards_the_limit_of_the_sme_factor():
    table = rwa(*({"turnover": 10, "drawn": each, "undrawn": 4e6, "ccf": 0.5} for each in (2.5e6, 5e6)), rules="crr3")
    assert table["supporting_factor"] == pytest.approx([0.7619, (0.7619 + 0.85) / 2])


@pytest.mark.parametrize("rules", ["bcbs", "crr3"])
def test_spare_provisions_on_performing_loans_make_up_for_a_lack_on_defaulted_ones(rules):
    summary = totals({"provision": 50}, {"pd": 1, "elbe": 0.4, "provision": 300}, rules=rules)
    assert (summary["shortfall"], summary["excess"]) == pytest.approx((4.5 + 400 - 350, 0))
