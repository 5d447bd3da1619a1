"""PORTFOLIO_POSITION, PORTFOLIO_RECORD, and an options range that holds tables."""

import pytest

import xlcredit
from xlcredit.errors import InputError

LOANS = [
    ["id", "ead", "pd", "lgd", "sector", "provision"],
    ["A", 100.0, 0.01, 0.45, "North", 1.0],
    ["B", 250.0, 0.02, 0.4, "South", 2.0],
    ["C", 80.0, 1.0, 0.6, "North", 40.0],
]
MATRIX = [[None, "North", "South"], ["North", 1.0, 0.3], ["South", 0.3, 1.0]]
OPTIONS = {"scenarios": 2000, "accept": "in_default"}


def position(**options):
    header, *rows = xlcredit.call("PORTFOLIO_POSITION", LOANS, OPTIONS | options)
    return [dict(zip(header, row, strict=True)) for row in rows]


def record(loans=LOANS, **options):
    return xlcredit.call("PORTFOLIO_RECORD", loans, OPTIONS | options)[1:]


def test_the_position_parts_performing_from_defaulted_loans():
    performing, defaulted, total = position()
    rwa = 100 * xlcredit.IRB_RW(0.01, 0.45, "corporate") + 250 * xlcredit.IRB_RW(0.02, 0.4, "corporate")
    keys = ("rows", "ead", "el", "rwa", "capital")
    assert [performing[key] for key in keys] == pytest.approx([2, 350, 2.45, rwa, 0.08 * rwa])
    assert [defaulted[key] for key in (*keys, "ec")] == pytest.approx([1, 80, 48, 0, 0, 0])
    assert performing["ec"] == pytest.approx(total["ec"]) == xlcredit.PORTFOLIO_EC(LOANS, **OPTIONS)


@pytest.mark.filterwarnings("ignore::xlcredit.ResultWarning")
def test_the_output_floor_has_only_a_total():
    performing, defaulted, total = position(rules="bcbs", lgd_multiplier=0.1)
    pillar1 = xlcredit.call("PORTFOLIO_PILLAR1", LOANS, "lgd_multiplier=0.1; output=rwa")
    assert total["rwa"] < total["rwa_floored"] == pillar1
    assert (performing["capital"], defaulted["provisions"]) == (None, 40)


def test_excluded_defaults_are_a_gap_and_not_zero():
    assert position(defaulted="exclude")[1]["ead"] is None


def test_the_record_has_settings_tables_and_warnings_and_strict_does_not_stop_it():
    lines = record(
        model="li_tunay", seed=7, sector_correlation=MATRIX, as_of="2026-03-31", strict="yes", accept="over_limit"
    )
    found = {key: (part, value, source) for part, _, value, source, key in reversed(lines)}
    assert found["seed"] == ("setting", 7, "Set") and found["r"] == ("parameter", 0.5, "Default")
    assert found["as_of"][1] == "31 March 2026" and "shock" not in found
    assert (found["in_default"][0], found["over_limit"][0]) == ("warning", "accepted")
    assert [line[2].split() for line in lines if line[0] == "cells"][1] == ["North", "1", "0.3"]


def test_a_hash_follows_the_figures_and_not_the_names():
    def hashes(loans, matrix):
        return [
            line[2] for line in record(loans, sector_correlation=matrix) if line[3] == "SHA-256" or line[0] == "table"
        ]

    tape, table = hashes(LOANS, MATRIX)
    assert hashes([*LOANS[:3], ["Z", *LOANS[3][1:]]], [[*row, None] for row in MATRIX]) == [tape, table]
    assert hashes([*LOANS[:3], ["C", 81.0, *LOANS[3][2:]]], MATRIX)[0] != tape
    assert hashes(LOANS, [MATRIX[0], ["North", 1.0, 0.4], ["South", 0.4, 1.0]])[1] != table


def test_an_options_range_may_hold_tables():
    block = [["accept", "in_default", "", ""], ["sector_correlation", *MATRIX[0]], *(["", *row] for row in MATRIX[1:])]
    block += [[""] * 4, ["rating_scale", "", "", ""], ["scenarios", 2000, "", ""]]
    expected = xlcredit.PORTFOLIO_ES(LOANS, **OPTIONS, sector_correlation=MATRIX)
    assert xlcredit.call("PORTFOLIO_ES", LOANS, block) == expected != xlcredit.PORTFOLIO_ES(LOANS, **OPTIONS)


@pytest.mark.parametrize(
    "block", [[["seed", 7, "a note"]], [["seed", 7, ""], ["", 8, ""]], [["sector_correlation", 0.5, 0.6]]]
)
def test_several_cells_beside_an_option_of_one_value_are_refused(block):
    with pytest.raises(InputError, match="give two columns"):
        xlcredit.call("PORTFOLIO_EL", LOANS, block)


def test_a_long_setting_is_recorded_a_pair_to_a_line():
    lines = record(labels="sector: North=Northern region, sector: South=Southern region")
    assert [line[2] for line in lines if line[0] == "cells"] == [
        "sector: North=Northern region",
        "sector: South=Southern region",
    ]
