"""The typed API gives the worksheet functions' figures, and says what they say."""

import ast
import warnings
from collections import Counter
from pathlib import Path

import pytest

import xlcredit
from tests.reading.tapes import hash_of
from tests.support import tape_of
from xlcredit import call
from xlcredit.analysis.tape_hash import tape_hash
from xlcredit.portfolio.sample import sample_tape

TAPE = sample_tape(60)
NEW = tape_of(ead=[1e6], pd=0.02, lgd=0.4, sector="Trade")
OPTIONS = "model=li_tunay; r=0.4; sector_correlation=0.6; scenarios=5000"


@pytest.fixture
def losses():
    book = xlcredit.read_tape(TAPE)
    return xlcredit.simulate(
        book, xlcredit.LiTunay(r=0.4), xlcredit.FactorModel(sector_correlation=0.6), scenarios=5000
    )


def test_each_figure_is_the_cells(losses):
    for name in ("el", "var", "es", "ec"):
        figure = getattr(losses, name)()
        assert [figure.value, figure.se] == [
            call(f"PORTFOLIO_{name}", TAPE, f"{OPTIONS}; output={o}") for o in ("value", "se")
        ]
    assert losses.var(0.99).value == call("PORTFOLIO_VAR", TAPE, f"{OPTIONS}; confidence=0.99") < losses.var().value
    assert xlcredit.summarise(losses)["sd"].value == losses.sd().value
    added = xlcredit.marginal_capital(losses, xlcredit.read_tape(NEW))
    assert added["ec"].value == call("PORTFOLIO_MARGINAL", TAPE, f"{OPTIONS}; output=ec", "new", NEW)


def test_each_table_is_the_cells(losses):
    tables = {
        "CONTRIBUTIONS": losses.contributions(),
        "BRIDGE": xlcredit.bridge(losses),
        "STRESS": xlcredit.stress_test(losses),
        "DISTRIBUTION": xlcredit.loss_histogram(losses),
        "IRB": xlcredit.irb_capital(losses.portfolio),
        "ECL": xlcredit.expected_credit_loss(losses.portfolio, losses.model).table(),
    }
    for name, table in tables.items():
        cells = [row[: len(table.header)] for row in call(f"PORTFOLIO_{name}", TAPE, OPTIONS)]
        assert [list(table.header), *map(list, table.rows)] == cells, name
    compared = xlcredit.compare_models(losses).to_frame().set_index("model")
    assert (
        compared.loc["li_tunay", "ec"] == losses.ec().value == pytest.approx(losses.contributions("sector")["ec"].sum())
    )


def test_a_caveat_is_issued_once_by_the_api_and_by_a_worksheet_function():
    tape = tape_of(ead=[5, 9], pd=[0.02, 1], lgd=0.5)
    book = xlcredit.read_tape(tape)
    for compute in (
        lambda: xlcredit.read_tape(tape),
        lambda: xlcredit.simulate(book).ec(),
        lambda: xlcredit.summarise(xlcredit.simulate(book)),
        lambda: xlcredit.expected_credit_loss(book).total(),
        lambda: call("PORTFOLIO_EC", tape),
    ):
        with warnings.catch_warnings(record=True) as issued:
            warnings.simplefilter("always")
            compute()
        assert [(str(each.message)[:10], each.filename) for each in issued] == [("In default", __file__)]


@pytest.mark.parametrize(
    ("misuse", "reason"),
    [
        (lambda book: xlcredit.simulate("tape.csv"), "takes a Portfolio"),
        (lambda book: xlcredit.simulate(book, "li_tunay"), "an LGD model"),
        (lambda book: xlcredit.simulate(book, scenarios=5), "scenarios is 5, below 100"),
        (lambda book: xlcredit.simulate(book).var(99.9), "did you mean 99.9%"),
        (lambda book: xlcredit.simulate(book).but(confidence=0), "confidence is 0, but must be"),
        (lambda book: xlcredit.simulate(book, stress=xlcredit.Shock(pd_multiplier=2)), "a Scenario as its stress"),
        (lambda book: xlcredit.limit_use(book, {"Trade": 1, "trade": 2}, by="sector"), "'trade' twice"),
        (lambda book: xlcredit.read_tape(TAPE, percnt="pd"), "did you mean percent"),
        (lambda book: xlcredit.read_tape(TAPE, lgd=[0.1, 0.2]), "takes one value for lgd"),
        (lambda book: xlcredit.expected_credit_loss(book, scenarios=[xlcredit.Scenario(weight=0.5)]), "sum to 0.5"),
    ],
)
def test_bad_input_is_an_input_error(misuse, reason):
    with pytest.raises(xlcredit.InputError, match=reason):
        misuse(xlcredit.read_tape(TAPE))


def test_but_reads_no_as_simulate_does(losses):
    assert losses.but(preserve_el="no").el() == losses.el() != losses.but(preserve_el="yes").el()


def test_a_simulation_says_what_it_leaves_out_of_a_macro_scenario(losses):
    with pytest.warns(xlcredit.ResultWarning, match="does not use its house_prices, lgd_shifts"):
        losses.but(stress=xlcredit.MacroScenario(factors=[-2], house_prices=[0.7], lgd_shifts=[0.3])).el()


def test_the_tape_hash_is_that_of_release_1_0_until_a_later_column_is_there():
    """The two hashes were computed by release 1.0."""
    book = xlcredit.read_tape(sample_tape())
    assert (
        tape_hash(book, xlcredit.FactorModel(sector_correlation=0.5))
        == "52f115195284e29b1b68f002777bbac05a35067ae9255cc99e329dc4edb5ec5c"
    )
    pooled = tape_of(ead=[1, 3], pd=0.02, lgd=0.4, count=[500, 1], sector=["a", "b"], country="DE", stage=2)
    matrix = xlcredit.FactorModel(sector_correlation={"a": {"a": 1, "b": 0.3}, "b": {"b": 1}})
    assert (
        tape_hash(xlcredit.read_tape(pooled), matrix)
        == "1e6acc01f958dc38f1acbab691f1905c6740e973f934754d3a1e56a344f9b9be"
    )
    assert len({hash_of(xlcredit.read_tape(pooled, downturn_lgd=each)) for each in (None, 0.5, 0.6)}) == 3


def test_no_two_classes_have_the_same_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in Path(xlcredit.__file__).parent.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
