import numpy as np
import pytest

import xlcredit
from tests.engine.connected import ConnectedBook
from tests.engine.granular import granular_tape
from tests.engine.literal import enumerated
from tests.support import assert_within, columns_of, summary, tape_of

STEPS = ["opening", "repaid", "new", "exposure", "defaults", "pd", "lgd", "other", "closing"]
MEASURES = ("ead", "el", "rwa", "ec")
QUICK = {"scenarios": 10_000, "confidence": 0.99}
OLD = tape_of(
    id=list("ABCDEFG"),
    borrower=list("ABCDEFA"),
    sector=list("xxxyyyx"),
    rating=["Good", "Good", "Fair", "Fair", "Weak", "Weak", "Good"],
    ead=[80, 50, 36, 22, 14, 10, 6],
    pd=[0.01, 0.01, 0.03, 0.03, 0.08, 0.08, 0.01],
    lgd=0.5,
    rho=0.25,
    maturity=3,
)


def edited(tape, name, **changes):
    return [
        [changes.get(key, cell) if row[0] == name else cell for key, cell in zip(tape[0], row, strict=True)]
        for row in tape
    ]


def without(tape, name):
    return [row for row in tape if row[0] != name]


def with_copy(tape, name, **changes):
    return [*tape, edited(tape, name, **changes)[[row[0] for row in tape].index(name)]]


def change(old, new, **options):
    header, *rows = xlcredit.call("PORTFOLIO_CHANGE", old, QUICK | options | {"new": new})
    return [dict(zip(header, row, strict=True)) for row in rows]


def moved(rows):
    return [row["step"] for row in rows[1:-1] if any(row[name] for name in (*MEASURES, "ec_se"))]


def quarter_later(tape, **more):
    """Every kind of change at once."""
    random, (header, *rows) = np.random.default_rng(4), tape
    later = [header]
    for row, level in zip(rows, random.random(len(rows)), strict=True):
        loan = dict(zip(header, row, strict=True))
        kinds = [{"id": f"N{loan['id']}"}, {"drawn": 0.8 * loan["drawn"]}, {"pd": 1}, {"pd": min(2 * loan["pd"], 1)}]
        kinds += [{"lgd": 0.5}, {"sector": "a", "rho": 0.3}, more, {}]
        later.append([kinds[int(level * len(kinds))].get(name, cell) for name, cell in loan.items()])
    return later


def test_each_step_agrees_with_enumeration():
    old = without(OLD, "G")
    books = [old, without(old, "B")]
    books.append(with_copy(books[-1], "C", id="N", borrower="N", ead=30))
    for name, changes in (
        ("A", {"ead": 60}),
        ("E", {"pd": 1}),
        ("C", {"pd": 0.06}),
        ("D", {"lgd": 1}),
        ("A", {"rho": 0.4}),
    ):
        books.append(edited(books[-1], name, **changes))
    levels = []
    for book in map(columns_of, books):
        loss, pd = book["ead"] * book["lgd"], book["pd"]
        rwa = book["ead"] @ xlcredit.IRB_RW(pd, book["lgd"], "corporate", 3)
        levels.append([book["ead"].sum(), loss @ pd, rwa, enumerated(loss, pd, book["rho"], 0.99)[0] - loss @ pd])
    rows = change(old, books[-1], scenarios=100_000)
    assert [row["step"] for row in rows] == STEPS
    for row, expected in zip(rows, [levels[0], *np.diff(levels, axis=0), levels[-1]], strict=True):
        assert [row[name] for name in MEASURES[:3]] == pytest.approx(expected[:3])
        assert_within((row["ec"], row["ec_se"]), expected[3], 1e-9)


@pytest.mark.parametrize("by", [None, "sector"])
@pytest.mark.parametrize(
    ("step", "new"),
    [
        ("repaid", without(OLD, "C")),
        ("new", with_copy(OLD, "C", id="N", borrower="N")),
        ("new", with_copy(OLD, "A", id="Raises its borrower's PD", pd=0.05)),
        ("exposure", edited(OLD, "B", ead=70)),
        ("defaults", edited(OLD, "D", pd=1, rating="Default")),
        ("pd", edited(OLD, "B", pd=0.03, rating="Fair")),
        ("lgd", edited(OLD, "A", lgd=0.3)),
        ("other", edited(OLD, "C", maturity=2)),
        ("other", edited(OLD, "C", borrower="D", sector="y", pd=0.03)),
    ],
)
def test_a_change_of_one_kind_appears_in_that_step_alone(step, new, by):
    rows = change(OLD, new, model="li_tunay", by=by)
    assert {each for start in range(0, len(rows), 9) for each in moved(rows[start : start + 9])} == {step}


@pytest.mark.parametrize("options", [{}, {"by": "sector"}, {"top": 3}], ids=str)
def test_two_equal_tapes_give_zeros_in_whatever_order(options):
    tape = granular_tape()
    rows = change(tape, [tape[0], *tape[:0:-1]], model="li_tunay", sector_correlation=0.5, **options)
    changes = [row for row in rows if row["step"] not in ("opening", "closing")]
    assert changes and {row[name] for row in changes for name in (*MEASURES, "ec_se", "el_se")} == {0}


def test_a_shorter_maturity_does_not_move_ec_when_other_things_change_too():
    tape = granular_tape(maturity=3)
    new = [[*row[:-1], 2.75] if place else row for place, row in enumerate(edited(tape, "F9", lgd=0.5))]
    other = change(tape, new, model="li_tunay")[-2]
    assert other["rwa"] < 0 and (other["ec"], other["el"]) == (0, 0)


@pytest.mark.parametrize(
    ("tape", "options"),
    [
        (granular_tape(), {"model": "folpmers", "sector_correlation": 0.5}),
        (granular_tape(300), {"model": "miu_ozdemir", "copula": "t", "sampling": "plain", "preserve_el": True}),
        (ConnectedBook(True).tape, ConnectedBook(True).options | {"model": "frye_jacobs", "sampling": "loans"}),
    ],
    ids=["granular", "t", "connected"],
)
def test_the_steps_add_up_to_each_tapes_own_figures_in_total_and_by_group(tape, options):
    new = quarter_later(tape, rating="C", country="FR")
    rows, grouped = change(tape, new, **options), change(tape, new, by="sector", **options)
    assert moved(rows) == STEPS[1:-1]
    for row, book in ((rows[0], tape), (rows[-1], new)):
        own = summary(book, QUICK | options)
        assert [row[name] for name in MEASURES] == pytest.approx(
            [own[name][0] for name in ("ead", "el", "irb_rwa", "ec")]
        )
    for name in MEASURES:
        steps, by_group = np.array([row[name] for row in rows]), np.reshape([row[name] for row in grouped], (3, 9))
        assert steps[:-1].sum() == pytest.approx(steps[-1], rel=1e-12)
        assert by_group[:, :-1].sum(axis=1) == pytest.approx(by_group[:, -1], rel=1e-12)
        assert by_group.sum(axis=0) == pytest.approx(steps, abs=1e-9 * steps[0])


@pytest.mark.parametrize("by", [None, "sector"])
def test_the_standard_errors_of_the_steps_are_honest(by):
    tape = granular_tape(1500)
    new = [[*row[:3], 1.2 * row[3], *row[4:]] if row[2] == "a" and row[3] < 1 else row for row in without(tape, "F9")]
    runs = [change(tape, new, sector_correlation=0.5, scenarios=4000, seed=seed, by=by) for seed in range(16)]
    for step in (1, 5):
        values, errors = np.transpose([(run[step]["ec"], run[step]["ec_se"]) for run in runs])
        assert 0.5 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.6


def test_a_downgrade_is_not_taken_for_the_new_loan_that_comes_with_it():
    downgraded = edited(edited(OLD, "A", pd=0.05), "G", pd=0.05)
    rows = change(OLD, with_copy(downgraded, "A", id="N", ead=20))
    assert (rows[2]["el"], rows[5]["el"]) == pytest.approx((20 * 0.5 * 0.01, 106 * 0.5 * 0.04))


def test_a_loan_moves_between_ratings_at_the_step_that_moves_it():
    rows = change(OLD, edited(OLD, "B", pd=0.03, rating="Fair", ead=40), by="rating, sector")
    ead = {(row["rating"], row["sector"], row["step"]): row["ead"] for row in rows if row["step"] in STEPS[1:-1]}
    assert {key: amount for key, amount in ead.items() if amount} == {
        ("Good", "x", "exposure"): -10,
        ("Good", "x", "pd"): -40,
        ("Fair", "x", "pd"): 40,
    }


def test_with_defaulted_loans_left_out_a_default_is_not_a_repayment_nor_a_cure_new_lending():
    rows = change(edited(OLD, "F", pd=1), edited(OLD, "C", pd=1), defaulted="exclude")
    assert moved(rows) == ["defaults"] and rows[4]["ead"] == 10 - 36


def test_a_borrower_may_change_its_group_and_take_a_new_loan():
    old = [[*row, {"id": "group", "A": "G1", "B": "G1", "G": "G1"}.get(row[0], "G2")] for row in OLD]
    new = with_copy(edited(old, "B", group="G2"), "B", id="N")
    assert moved(change(old, new, groups=True)) == ["new", "other"]


def test_the_loans_that_moved_most_add_up_with_the_rest():
    new = edited(with_copy(without(OLD, "B"), "C", id="N", borrower="N", ead=5), "C", ead=100, pd=0.05)
    rows, whole = change(OLD, new, top=2, rank_by="ead"), change(OLD, new)
    assert [(row["id"], row["step"], row["ead"]) for row in rows] == [
        ("C", "exposure, pd", 64),
        ("B", "repaid", -50),
        ("(all others)", "new", 5),
    ]
    for name in MEASURES:
        assert sum(row[name] for row in rows) == pytest.approx(whole[-1][name] - whole[0][name])
    before, after = (columns_of(xlcredit.call("PORTFOLIO_CONTRIBUTIONS", tape, QUICK))["ec"] for tape in (OLD, new))
    assert rows[0]["ec"] == pytest.approx(after[1] - before[2])
    assert change(OLD, new, top=1, by="borrower")[0]["borrower"] == "C"


def test_under_the_rules_rwa_is_pillar_1s_before_and_after_the_floor():
    old = tape_of(id=["A", "B"], ead=1e6, pd=0.001, lgd=0.3, maturity=2)
    new = edited(old, "B", pd=0.002)
    rows = change(old, new, rules="bcbs")
    for row, tape in ((rows[0], old), (rows[-1], new)):
        reported = summary(tape, "rules=bcbs", "PORTFOLIO_PILLAR1")
        assert (row["rwa"], row["rwa_floored"]) == pytest.approx((reported["rwa_modelled"][0], reported["rwa"][0]))
    assert rows[5]["rwa"] > 0 and rows[5]["rwa_floored"] == 0


def test_each_tape_can_have_its_own_date_and_exchange_rates():
    tape = tape_of(id=["A", "B"], ead=100, currency=["EUR", "USD"], pd=0.02, lgd=0.5, maturity="2029-06-30")
    rates = {"fx_rates": "EUR=1, USD=0.9", "new_fx_rates": "EUR=1, USD=0.8"}
    rows = change(tape, tape, as_of="2026-03-31", new_as_of="2026-06-30", **rates)
    assert moved(rows) == ["exposure", "other"] and rows[3]["ead"] == pytest.approx(-10) and rows[7]["rwa"] < 0


def test_collateral_follows_the_exchange_rate_at_the_same_step_as_its_loan():
    terms = {"approach": "sa", "collateral_type": "cash", "collateral_value": 60}
    old = tape_of(id=["A"], ead=100, currency="USD", pd=0.02, lgd=0.5, **terms)
    rates = {"fx_rates": "EUR=1, USD=0.9", "new_fx_rates": "EUR=1, USD=0.8"}
    rows = change(old, edited(old, "A", collateral_value=70), rules="bcbs", **rates)
    # At a weight of 100%, RWA is the 40 dollars that are unsecured, and then 30.
    expected = dict.fromkeys(STEPS, 0) | {"opening": 36, "exposure": -4, "lgd": -8, "closing": 24}
    assert {row["step"]: row["rwa"] for row in rows} == pytest.approx(expected)


def test_the_provision_of_a_loan_that_defaults_comes_with_its_default():
    old = tape_of(id=["A"], ead=100, pd=0.02, lgd=0.5, approach="sa", provision=0)
    rows = change(old, edited(old, "A", pd=1, provision=40), rules="bcbs")
    expected = dict.fromkeys(STEPS, 0) | {"opening": 100, "defaults": -40, "closing": 60}
    assert {row["step"]: row["rwa"] for row in rows} == pytest.approx(expected)


def test_a_loan_that_is_restated_in_another_currency_moves_nothing():
    terms = {"approach": "sa", "collateral_type": "cash", "collateral_value": 60}
    old = tape_of(id=["A"], ead=100, currency="USD", pd=0.02, lgd=0.5, **terms)
    new = edited(old, "A", currency="EUR", ead=50, collateral_value=30, lgd=0.6)
    rows = change(old, new, rules="bcbs", fx_rates="EUR=1, USD=0.5")
    assert [row["rwa"] for row in rows] == pytest.approx([20, *[0] * 7, 20])


def test_tapes_that_share_no_id_walk_through_an_empty_book_with_a_warning():
    rows = change(OLD, [OLD[0], *([f"00{row[0]}", *row[1:]] for row in OLD[1:])])
    assert rows[1]["ec"] == -rows[0]["ec"] and "ids_unmatched" in rows[0]["warning"]


def test_python_gives_the_same():
    new = edited(OLD, "B", ead=70)
    table = xlcredit.capital_change(xlcredit.simulate(xlcredit.read_tape(OLD), **QUICK), xlcredit.read_tape(new))
    assert table["ec"].tolist() == [row["ec"] for row in change(OLD, new)]


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (OLD, None, {}, "give the later tape"),
        (OLD, edited(OLD, "C", id="A"), {}, "in new, rows 2, 4: the id 'A' is repeated"),
        (edited(OLD, "C", id=None), OLD, {}, "in the tape, row 4: id is empty"),
        (OLD, [row[2:] for row in OLD], {}, "new has no ids"),
        (OLD, edited(OLD, "C", pd=-1), {}, "in new, row 4 .* pd is -1"),
        (OLD, [row[:3] + row[4:] for row in OLD], {"by": "rating"}, "in new, the tape has no column 'rating'"),
    ],
)
def test_bad_input_names_its_cause(old, new, options, message):
    with pytest.raises(xlcredit.InputError, match=message):
        change(old, new, **options)
