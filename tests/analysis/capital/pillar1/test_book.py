"""The book's totals, the options that it shares with other functions, and the way from it to economic capital."""

import numpy as np
import pytest

import xlcredit
from tests.analysis.capital.pillar1.books import book, codes, rwa, tape, totals
from xlcredit import IRB_RW, PORTFOLIO_PILLAR1, PORTFOLIO_RWA, InputError, call
from xlcredit.analysis.tape_hash import pillar1_hash, tape_hash


def test_basels_example_of_the_output_floor():
    """RBC20.13: RWA of 76 beside standardised RWA of 140 is floored to 101.5, or to 95 under RBC90.2's cap."""
    loan = {"approach": "airb", "ead": 140, "pd": 0.002, "lgd": 76 / 140 / IRB_RW(0.002, 1, "corporate")}
    summary = totals(loan)
    names = ("rwa_modelled", "rwa_standardised", "floor_factor", "rwa", "capital", "floor_addition")
    assert [summary[name] for name in names] == pytest.approx([76, 140, 0.725, 101.5, 8.12, 25.5])
    assert totals(loan, as_of="2027-12-31", discretions="floor_cap")["rwa"] == pytest.approx(95)


def test_the_floor_is_on_the_total_and_not_on_each_loan():
    summary = totals({"pd": 0.0005}, {"pd": 0.1})
    assert summary["rwa"] == summary["rwa_modelled"] > 0.725 * 2000


@pytest.mark.parametrize(("rules", "shortfall", "excess"), [("bcbs", 0, 46.5), ("crr3", 3.5, 50)])
def test_only_the_eu_keeps_provisions_on_defaulted_loans_apart(rules, shortfall, excess):
    rows = {"provision": 1}, {"pd": 1, "elbe": 0.4, "provision": 450}, {"approach": "sa", "provision": 99}
    summary = totals(*rows, rules=rules)
    assert [summary[name] for name in ("el", "provisions", "shortfall", "excess")] == pytest.approx(
        [4.5 + 400, 451, shortfall, excess]
    )
    assert summary["tier2"] == pytest.approx(0.006 * (1000 * IRB_RW(0.01, 0.45, "corporate") + 625))


def test_a_provision_above_the_drawn_amount_comes_off_the_undrawn_one_before_its_ccf():
    line = {"approach": "sa", "drawn": 100, "undrawn": 900}
    table = rwa(*(line | {"provision": each} for each in (60, 300, 1000)))
    assert table["ead"] == pytest.approx([40 + 0.4 * 900, 0.4 * 700, 0])


def test_an_own_ccf_is_floored_at_half_the_standard_one():
    table = rwa(*({"approach": "airb", "drawn": 100, "undrawn": 900, "ccf": each} for each in (0.1, 0.3)))
    assert table["ead"] == pytest.approx([100 + 0.2 * 900, 100 + 0.3 * 900])


def test_a_defaulted_loan_whose_best_estimate_is_above_its_lgd_has_no_rwa():
    table = rwa(*({"approach": "airb", "pd": 1, "elbe": each} for each in (0.4, 0.6)))
    assert table["rwa"] == pytest.approx([1000 * 12.5 * (0.45 - 0.4), 0])
    assert table["el"] == pytest.approx([400, 600])


def test_el_is_on_floored_inputs_and_follows_the_guarantor():
    bank = {"guaranteed": 600, "guarantor_class": "bank"}
    rows = {"pd": 0.0001, "lgd": 0.1}, {"approach": "firb", "pd": 1}, bank | {"guarantor_pd": 0.001}
    table = rwa(*rows, bank | {"guarantor_rating": "AA"}, {"approach": "sa"})
    np.testing.assert_allclose(table["el"], [0.125, 400, 1.8 + 0.27, 1.8, np.nan])


def test_a_sovereigns_part_escapes_the_ead_floor():
    line = {"drawn": 500, "limit": 1500, "ccf": 0.1, "guaranteed": 300, "guarantor_pd": 0.0001}
    table = rwa(line | {"guarantor_class": "sovereign"}, line | {"guarantor_class": "corporate"})
    assert (list(table["ead"]), list(table["covered"])) == (pytest.approx([300 + 350, 700]), pytest.approx([300, 300]))


def test_a_guarantee_covers_what_cash_leaves_open():
    row = {"collateral_type": "cash", "collateral_value": 600, "guaranteed": 1000, "guarantor_class": "bank"}
    table = rwa(*(row | {"approach": each, "guarantor_rating": "AA"} for each in ("sa", "firb")))
    assert list(table["rwa"]) == pytest.approx([400 * 0.2] * 2)


def test_a_guarantors_rating_gives_a_pd_through_the_scale():
    rows = tape({"guaranteed": 1000, "guarantor_class": "bank", "guarantor_rating": "R1"})
    table = PORTFOLIO_RWA(rows, rating_scale=[["R1", 0.001], ["R2", 0.01]])
    assert table["rw"].iloc[0] == pytest.approx(IRB_RW(0.001, 0.45, "bank"))


def test_protection_may_give_its_maturity_in_months():
    pledge = {"approach": "sa", "collateral_type": "cash", "collateral_value": 900, "Protection maturity (months)": 12}
    assert rwa(pledge)["rwa"][0] == pytest.approx(1000 - 900 * 0.75 / 2.25)


def test_a_row_needs_only_the_columns_of_its_approach():
    rows = [["id", "approach", "drawn", "limit", "pd", "slot"], ["a", "sa", 60, 100, None, None]]
    rows += [["b", "firb", 60, 100, 0.01, None], ["c", "slotting", 60, 100, None, "weak"]]
    assert list(PORTFOLIO_RWA(rows)["rwa"]) == pytest.approx([76, 76 * IRB_RW(0.01, 0.4, "corporate"), 190])


@pytest.mark.parametrize("ccf", [{}, {"ccf": 0.75}])
def test_a_stated_ead_is_the_own_estimate_and_the_other_approaches_work_from_the_amounts(ccf):
    row = {"ead": 900, "drawn": 600, "limit": 1000} | ccf
    assert list(rwa(*(row | {"approach": each} for each in ("airb", "firb", "sa")))["ead"]) == [900, 760, 760]


def test_thresholds_add_up_a_group_and_follow_eur_value():
    small = {"approach": "sa", "turnover": 10, "ead": 2000}
    rows = [small | {"borrower": name, "group": group} for name, group in (("a", "G"), ("b", "G"), ("c", None))]
    blended = (2.5 * 0.7619 + 1.5 * 0.85) / 4
    assert list(rwa(*rows, rules="crr3", eur_value=1000)["rw"]) == pytest.approx([blended, blended, 0.7619])
    retail = {"approach": "sa", "asset_class": "retail SME", "ead": 600_000, "borrower": "a"}
    assert (rwa(retail)["rw"][0], rwa(retail, retail)["rw"][0]) == (0.75, 0.85)


def test_a_pooled_row_is_that_many_loans():
    loan = {"asset_class": "other_retail", "ead": 900_000, "provision": 100, "collateral_type": "cash"}
    loan |= {"collateral_value": 300_000}
    assert totals(loan | {"count": 3}) == pytest.approx(totals(loan, loan, loan))


def test_a_standardised_row_is_in_default_with_its_borrower():
    rows = {"borrower": "a", "pd": 1}, {"borrower": "a", "approach": "sa", "pd": None}
    assert [PORTFOLIO_RWA(tape(*rows), borrower_pd=each)["rw"].iloc[1] for each in ("highest", "own")] == [1.5, 1]


def test_by_adds_up_the_approach_in_force():
    rows = {"asset_class": "bank", "approach": "airb"}, {"approach": "firb", "ead": 3000}, {"approach": "sa"}
    each, grouped = rwa(*rows), rwa(*rows, by="approach")
    assert (list(grouped["approach"]), list(grouped["asset_class"])) == (["sa", "firb"], ["corporate", "(several)"])
    assert list(grouped["rwa"]) == pytest.approx([1000, each["rwa"][:2].sum()])
    assert grouped["lgd"][1] == pytest.approx((0.45 + 3 * 0.4) / 4)
    assert set(grouped["rule"][1].split("; ")) == set("; ".join(each["rule"][:2]).split("; "))


def test_shocks_exchange_rates_and_exclusion_apply_as_elsewhere():
    line = {"drawn": 600, "limit": 1000, "ccf": 0.5, "collateral_type": "cash", "collateral_value": 100, "sector": "A"}
    rows = [line | {"approach": each, "currency": "USD"} for each in ("airb", "firb", "sa")]
    edited = [row | {"drawn": 600, "limit": 1000, "collateral_value": 50, "pd": 0.02, "lgd": 0.55} for row in rows]
    shocked = PORTFOLIO_RWA(
        tape(*rows, line | {"pd": 1, "currency": "USD"}),
        **{"fx_rates": "USD=0.5", "ead_multiplier": 2, "pd_multiplier": 2, "lgd_add": 0.1, "defaulted": "exclude"},
    )
    np.testing.assert_allclose(shocked["rwa"].astype(float), [*rwa(*edited)["rwa"], np.nan])


def test_as_of_serves_a_portfolio_too():
    assert PORTFOLIO_PILLAR1(book({}), rules="crr3", as_of="2027-06-30", output="floor_factor") == 0.6
    assert PORTFOLIO_PILLAR1(book({}), as_of="2027-06-30", output="floor_factor") == 0.7


MIXED = tape(
    *({"pd": 0.001 * number, "lgd": 0.1, "approach": "airb" if number % 4 else "sa"} for number in range(1, 9))
)


def test_the_summary_the_comparison_and_the_bridge_start_from_pillar_1():
    options, capital = "scenarios=2000", PORTFOLIO_PILLAR1(MIXED, output="capital")
    summary, comparison, steps = (
        [call(f"PORTFOLIO_{name}", MIXED, options + more) for more in ("", "; rules=bcbs")]
        for name in ("SUMMARY", "COMPARE", "BRIDGE")
    )
    bare = steps[0][1][1]
    assert [row[:2] for row in summary[1][: len(summary[0])]] == [row[:2] for row in summary[0]]
    assert [row[1] for row in summary[1][-3:]] == pytest.approx([capital, capital / 0.08, capital - bare])
    assert [comparison[1][1][0], comparison[1][1][4], comparison[1][2][0]] == ["pillar1", capital, "basel_irb"]
    names, values = zip(*(row[:2] for row in steps[1][1:]), strict=True)
    assert names[:4] == ("pillar1_capital", "output_floor", "rules", "maturity")
    assert values[0] == capital and values[1] < 0 and sum(values[:3]) == pytest.approx(bare)
    assert list(values[3:]) == [row[1] for row in steps[0][2:]]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"pd": None}, "pd is empty"),
        ({"lgd": None}, "lgd is empty"),
        ({"approach": "firb", "pd": None}, "pd is empty"),
        ({"approach": "slotting"}, "slot is empty"),
        ({"approach": "slotting", "slot": "good", "asset_class": "bank"}, "approach is slotting.*asset_class"),
        ({"approach": "sa", "asset_class": "mortgage"}, "property_value is empty"),
        ({"approach": "sa", "asset_class": "bank"}, "external_rating has no rating"),
        ({"approach": "irb"}, "approach is 'irb', which is unknown.*labels=.approach: irb="),
        ({"external_rating": "7"}, "external_rating is '7'"),
        ({"collateral_value": 5}, "collateral_type is empty"),
        ({"approach": "firb", "collateral_type": "physical"}, "collateral_value is empty"),
        ({"collateral_type": "other_bond", "collateral_value": 5}, "collateral_rating is empty"),
        ({"guaranteed": 5}, "guarantor_pd and guarantor_rating are empty"),
        ({"guaranteed": 5, "guarantor_rating": "R7"}, "guarantor_rating is 'R7'"),
        ({"asset_class": "other_retail", "income_currency": "USD"}, "currency is empty"),
        ({"treatment": "sme, securitisation"}, "treatment is 'securitisation', which xlcredit does not cover"),
        ({"seniority": "equity"}, "seniority is 'equity', which xlcredit does not cover"),
        ({"approach": "SA-CCR"}, "approach is 'SA-CCR', which xlcredit does not cover"),
    ],
)
def test_a_fault_names_its_row_and_its_column(row, reason):
    with pytest.raises(InputError, match=f"^row 3: {reason}"):
        rwa({}, row)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("rules=UK", "does not cover"),
        ("rules=Basel 3.1", "does not cover"),
        ("rules=crr3; as_of=2024-12-31", "apply from 2025"),
        ("rules=crr3; discretions=half_provided", "crr3 has no discretion 'half_provided'"),
        ("approach=sa", "does nothing without"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        call("PORTFOLIO_SUMMARY", MIXED, options)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ({"asset_class": "SME"}, "sme_turnover"),
        ({"asset_class": "SME", "turnover": 80}, "sme_turnover"),
        ({"asset_class": "bank", "external_rating": "A"}, "approach_barred"),
        ({"turnover": 900}, "approach_barred"),
        ({"asset_class": "mortgage"}, "floor_input_missing"),
        ({"asset_class": "revolving", "ead": 200_000}, "class_limit"),
        ({"approach": "sa", "drawn": 1, "limit": 2}, "commitment_type_assumed"),
        ({"approach": "sa"}, "unrated_assumed"),
        ({"approach": "sa", "pd": None, "Default flag": "Y"}, "default_flag"),
        ({"maturity": None}, "maturity_assumed"),
        ({"property_value": 2000}, "property_type_assumed"),
        ({"collateral_type": "financial", "collateral_value": 5}, "collateral_assumed"),
        ({"guaranteed": 5, "guarantor_pd": 0.001}, "guarantee_assumed"),
        ({"guaranteed": 5, "guarantor_pd": 0.001, "guarantor_class": "other_retail"}, "guarantee_ignored"),
        ({"pd": 1, "provision": 400}, "best_estimate_assumed"),
        ({"days_past_due": 120}, "default_flag"),
        ({"provision": 2000}, "provision_above_exposure"),
    ],
)
def test_an_assumption_is_warned_of_with_its_row(row, code):
    assert any(each.code == code and each.endswith("row 2.") for each in rwa(row).warnings)


def test_a_complete_tape_has_no_warning():
    standardised = {"approach": "sa", "pd": None, "lgd": None, "external_rating": "BB"}
    assert codes(rwa({}, {"approach": "firb", "turnover": 20}, standardised)) == set()


@pytest.mark.parametrize("heading", ["Guarantee", "Collateral", "LTV", "Prov", "S&P rating", "IRB/SA approach"])
def test_a_column_that_may_hold_an_input_is_not_passed_over_in_silence(heading):
    assert any(each.code == "unused_column" and heading in each for each in rwa({heading: 1}).warnings)


def test_euro_thresholds_are_never_applied_in_silence():
    for rows, rules in (({"asset_class": "other_retail"}, "bcbs"), ({"turnover": 9}, "crr3")):
        assert "euros_assumed" in codes(rwa(rows, rules=rules, eur_value=None))
        assert "euros_assumed" not in codes(rwa(rows, rules=rules))
        with pytest.raises(InputError, match="euros_assumed"):
            PORTFOLIO_PILLAR1(tape(rows | {"provision": 0}), rules=rules, strict=True, output="rwa")
    assert "euros_assumed" not in codes(rwa({"turnover": 9}, eur_value=None))


def test_the_rule_column_names_what_bound_and_nothing_else():
    floored, free, defaulted = rwa({"pd": 0.0001, "lgd": 0.1, "maturity": 7}, {}, {"pd": 1, "lgd": 0.1})["rule"]
    assert free == "IRB formula (CRE31.5)"
    assert floored.split("; ")[1:] == [
        "PD floor: 0.05% (CRE32.4)",
        "Maturity cap 5 y (CRE32.46)",
        "LGD floor, unsecured corporate: 25% (CRE32.16)",
    ]
    guaranteed = rwa({"guaranteed": 5, "guarantor_class": "bank", "guarantor_pd": 0.0001})["rule"][0].split("; ")
    assert "Guarantor: PD floor: 0.05% (CRE32.4)" in guaranteed and "PD floor: 0.05% (CRE32.4)" not in guaranteed
    assert "The LGD floor also binds in default (our reading, unconfirmed)" in defaulted


def test_an_option_that_changes_nothing_says_so():
    assert "rules was not used" in call("PORTFOLIO_IRB", MIXED, "rules=bcbs")[1][-1]
    assert "gives only the IRB class" in call("PORTFOLIO_RWA", MIXED, "asset_class=SME")[1][-1]
    assert "regime was not used" in call("PORTFOLIO_RWA", MIXED, "regime=basel2")[1][-1]
    assert "unused_option" in codes(
        xlcredit.risk_weighted_assets(book({}), xlcredit.Pillar1Rules(discretions="floor_cap"))
    )


def test_a_batchs_hash_follows_the_columns_of_pillar_1_only_under_its_rules():
    books = [book(row) for row in ({}, {"approach": "sa"}, {"approach": "SA"}, {"approach": "sa", "pd": None})]
    with_rules = [pillar1_hash(each, xlcredit.FactorModel()) for each in books]
    assert len(set(with_rules)) == 3 and with_rules[1] == with_rules[2]
    assert len({tape_hash(each, xlcredit.FactorModel()) for each in books[:3]}) == 1


def test_every_unknown_label_of_a_column_is_named_at_once():
    with pytest.raises(InputError, match=r"seniority is 'A1'.*Nor can these be used: 'B2', 'C3'\."):
        rwa({"seniority": "A1"}, {"seniority": "senior"}, {"seniority": "B2"}, {"seniority": "C3"})
