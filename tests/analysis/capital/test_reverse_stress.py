import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import xlcredit
from tests.engine.connected import ConnectedBook
from tests.engine.granular import granular_tape
from tests.engine.literal import MATRIX, PARAMETERS, SECTORS, UnequalBook, batched
from tests.support import assert_within, summary, tape_of

X = np.linspace(-8, 8, 641)
DENSITY = stats.norm.pdf(X) / stats.norm.pdf(X).sum()
LOSS, PD = np.array([40, 25, 18, 11, 7, 5, 3, 2]), np.array([0.002, 0.01, 0.03, 0.02, 0.05, 0.1, 0.04, 0.2])
SMALL = tape_of(id=list("ABCDEFGH"), ead=2 * LOSS, pd=PD, lgd=0.5, rho=0.25)


def reverse(tape, **options):
    return summary(tape, options, "PORTFOLIO_REVERSE_STRESS")


def rates(pd, rho):
    return ndtr((ndtri(pd) - np.sqrt(rho) * X[:, None]) / np.sqrt(1 - rho))


@pytest.mark.parametrize(("loss", "sampling"), [(18, "plain"), (43, "loans"), (94, "auto")])
def test_a_small_book_agrees_with_enumeration(loss, sampling):
    flags, rate = np.array(list(itertools.product((0, 1), repeat=8))), rates(PD, 0.25)
    joint = np.exp(flags @ np.log(rate).T + (1 - flags) @ np.log1p(-rate).T) * DENSITY
    losses = flags @ LOSS
    given = joint * (losses >= loss)[:, None] / joint[losses >= loss].sum()
    found = reverse(SMALL, loss=loss, sampling=sampling)
    assert_within(found["probability"], joint[losses >= loss].sum())
    assert_within(found["probability_beyond"], joint[losses > loss].sum())
    assert_within(found["return_period"], 1 / joint[losses >= loss].sum())
    assert_within(found["mean_loss"], losses @ given.sum(axis=1))
    assert_within(found["factor"], given.sum(axis=0) @ X)
    chances = given.sum(axis=1) @ flags
    assert_within(found["default_rate"], chances.mean())
    assert_within(found["ead_default_rate"], chances @ LOSS / LOSS.sum())
    for name, chance in zip("ABCDEFGH", chances, strict=True):
        assert_within(found[f"default: {name}"], chance, 1e-4)


@pytest.mark.parametrize("sampling", ["auto", "loans"])
def test_a_granular_pool_agrees_with_the_binomial(sampling):
    """The pool has so many defaults that auto carries it in the remainder."""
    size, rate = 40_000, rates(0.03, 0.1)[:, 0]
    beyond = DENSITY * stats.binom.sf(8000 - 1, size, rate)
    in_tail = stats.binom.sf(8000 - 2, size - 1, rate) * rate @ DENSITY / beyond.sum()
    tape = tape_of(id=["Pool"], ead=2, pd=0.03, lgd=0.5, rho=0.1, count=size)
    found = reverse(tape, loss=8000, sampling=sampling, scenarios=20_000)
    assert_within(found["probability"], beyond.sum())
    assert_within(found["factor"], beyond @ X / beyond.sum())
    assert_within(found["default_rate"], in_tail)
    assert_within(found["default: Pool"], in_tail)


@pytest.mark.parametrize(("model", "dof"), [("li_tunay", None), ("folpmers", None), ("frye_jacobs", 4)])
def test_sectors_and_names_agree_with_a_literal_simulation(model, dof):
    book, factors = UnequalBook(), np.random.default_rng(3).multivariate_normal(np.zeros(3), SECTORS, 120_000)
    losses = book.losses(model, dof, factors=factors)
    loss = np.quantile(losses.sum(axis=1), 0.98)
    is_bad = losses.sum(axis=1) >= loss
    copula = {"copula": "t", "dof": dof} if dof else {}
    options = {"model": model, "sector_correlation": MATRIX, **PARAMETERS[model], **copula}
    found = reverse(book.tape, loss=loss, top=5, scenarios=40_000, **options)
    assert_within(found["probability"], *batched(np.mean, is_bad))
    assert_within(found["mean_loss"], *batched(np.mean, losses.sum(axis=1)[is_bad]))
    for sector, name in enumerate("abc"):
        assert_within(found[f"factor: {name}"], *batched(np.mean, factors[is_bad, sector]))
    names = [name for name in found if name.startswith("default: ")]
    assert len(names) == 5 and ("t_scale" in found) == bool(dof)
    for name in names:
        facilities = book.borrower == int(name.removeprefix("default: B"))
        assert_within(found[name], *batched(np.mean, losses[is_bad][:, facilities].any(axis=1)))


def test_the_remainder_agrees_with_simulating_every_loan():
    options = {"loss": 45_000, "model": "li_tunay", "sector_correlation": 0.5, "borrower_pd": "own", "rank_by": "loss"}
    carried = reverse(granular_tape(), scenarios=20_000, **options)
    simulated = reverse(granular_tape(), scenarios=20_000, sampling="loans", top=30, **options)
    for name in carried.keys() - {"warning"}:
        assert_within(carried[name], *simulated[name])


@pytest.mark.parametrize(
    "options", [{}, {"confidence": 0.99, "copula": "t"}, {"preserve_el": True, "sampling": "plain"}], ids=str
)
def test_a_loss_of_var_has_a_probability_of_one_less_the_confidence(options):
    options = options | {"model": "li_tunay", "sector_correlation": MATRIX}
    var = xlcredit.call("PORTFOLIO_VAR", UnequalBook().tape, options)
    probability, _ = reverse(UnequalBook().tape, loss=var, **options)["probability"]
    assert probability == pytest.approx(1 - options.get("confidence", 0.999), rel=0.011)


def test_the_ranking_leaves_out_borrowers_in_default_and_can_weigh_size():
    tape = [*SMALL, ["Gone", 10, 1, 0.5, 0.25]]
    # Any further default brings this loss, so the order is that of PD, or of PD × LGD × EAD.
    listed = {
        rank_by: [name for name in reverse(tape, loss=7, top=1, rank_by=rank_by) if name.startswith("default: ")]
        for rank_by in ("probability", "loss")
    }
    assert listed == {"probability": ["default: H"], "loss": ["default: C"]}
    assert "default: Gone" not in reverse(tape, loss=30)


def test_the_ranking_by_loss_weighs_lgd_and_all_of_a_borrowers_loans():
    tape = tape_of(borrower=list("ABCC"), ead=[200, 40, 30, 30], pd=0.05, lgd=[0.1, 0.9, 0.8, 0.8], rho=0.25)
    # Any default brings this loss, so all are as likely, and they would lose 20, 36 and 48.
    listed = [name for name in reverse(tape, loss=10, rank_by="loss") if name.startswith("default: ")]
    assert listed == ["default: C", "default: B", "default: A"]


def test_one_measure_can_be_picked_by_its_label():
    found = xlcredit.reverse_stress(xlcredit.simulate(xlcredit.read_tape(SMALL)), 43)
    picked = xlcredit.call("PORTFOLIO_REVERSE_STRESS", SMALL, "loss=43; output=default: A")
    assert picked == found["default: A"].value


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "loss is missing"), ({"loss": 0}, "loss"), ({"loss": 112}, "too rare to measure, if the book can lose it")],
)
def test_a_loss_that_cannot_be_explained_is_refused(options, message):
    with pytest.raises(xlcredit.InputError, match=message):
        reverse(SMALL, **options)


def test_with_countries_groups_guarantees_and_migration_it_agrees_with_a_literal_simulation():
    book, random = ConnectedBook(on_curves=True), np.random.default_rng(3)
    sectors = random.multivariate_normal(np.zeros(3), SECTORS, 120_000)
    countries = random.multivariate_normal(np.zeros(2), [[1, 0.3], [0.3, 1]], 120_000)
    cells = np.sqrt(0.6) * np.repeat(sectors, 2, axis=1) + np.sqrt(0.4) * np.tile(countries, 3)
    losses = book.losses("fixed", factors=cells).sum(axis=1)
    is_bad = losses >= np.quantile(losses, 0.98)
    found = reverse(book.tape, loss=losses[is_bad].min(), scenarios=40_000, **book.options)
    assert_within(found["probability"], *batched(np.mean, is_bad))
    assert_within(found["mean_loss"], *batched(np.mean, losses[is_bad]))
    assert found["mean_loss"][0] == pytest.approx(found["loss_at_fixed_lgd"][0] + found["migration_loss"][0])
    assert_within(found["factor: b"], *batched(np.mean, sectors[is_bad, 1]))
    for place, name in enumerate(("DE", "FR")):
        assert_within(found[f"country_factor: {name}"], *batched(np.mean, countries[is_bad, place]))
