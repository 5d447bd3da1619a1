"""The options of the portfolio functions, and the objects of the Python API that they stand for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from xlcredit.analysis.capital import losses
from xlcredit.analysis.capital.pillar1.settings import DISCRETIONS, EUR_VALUE, RULES, Pillar1Rules
from xlcredit.analysis.capital.pillar1.terms import APPROACH
from xlcredit.analysis.tape_hash import pillar1_hash, tape_hash
from xlcredit.engine.simulation import SAMPLING, SCENARIOS
from xlcredit.errors import InputError
from xlcredit.functions.model_options import MODEL_OPTIONS, R_A, R_PD, chosen_model
from xlcredit.functions.tape import TAPE_OPTIONS
from xlcredit.models import factor_model
from xlcredit.models.factor_model import FactorModel
from xlcredit.models.lgd.base import LgdModel
from xlcredit.models.migration import UNRATED, Migration
from xlcredit.models.regimes import REGIME
from xlcredit.parameters import CONFIDENCE, SEED, Choice, Flag, Text, plain
from xlcredit.portfolio.correlations import CorrelationMatrix
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.portfolio.portfolio import BORROWER_PD, Portfolio
from xlcredit.portfolio.ratings import TransitionMatrix
from xlcredit.portfolio.scenario import SHOCK_SIZES, Shock
from xlcredit.reading.correlations import read_named_correlations
from xlcredit.reading.curves import read_curves
from xlcredit.reading.pairs import read_pairs
from xlcredit.reading.tape import load_tape
from xlcredit.reading.transitions import read_transitions
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range, listed

BY = Range("by", "Add the rows up by a column of the tape, or by several, such as sector, country", None)

# What every function on a tape takes, whether it simulates or not.
BOOK_OPTIONS = (
    *TAPE_OPTIONS,
    Range(
        "sector_correlation",
        "Correlation of the sectors' factors: a number or a labelled matrix. If not given, 1: Basel's single factor",
        # With a default, an empty range for the matrix would override a number in the options.
        None,
        single=factor_model.SECTOR_CORRELATION,
    ),
    factor_model.RHO,
    R_A.but(default=None, help="The asset loading of a tape with no rho column: the same as rho = r_a²"),
    R_PD.but(help="Another name for r_a"),
    BORROWER_PD,
    Choice("defaulted", "exclude leaves out the rows whose PD is 1", "include", choices=("include", "exclude")),
    *SHOCK_SIZES,
    Range("where", "The rows that a what-if shock applies to, such as sector=Energy, Trade, country=DE", None),
)
MATRIX_OPTIONS = (
    Choice(
        "not_rated",
        "Withdrawn ratings (a column NR): spread shares them over the other columns, stay keeps their rating, "
        "survive never lets them default",
        "spread",
        choices=("spread", "stay", "survive"),
    ),
    Flag("rescale_rows", "yes divides each row of the matrix by its sum, however far that is from 1", False),
    Text("default_state", "The label of the matrix's default column, if it is not D or Default", None),
)
CAPITAL_OPTIONS = (
    losses.PRESERVE_EL,
    factor_model.COPULA,
    factor_model.DOF,
    CONFIDENCE,
    REGIME,
    SEED,
    SCENARIOS,
    SAMPLING,
    losses.TOLERANCE,
    losses.MAX_SCENARIOS,
    Range(
        "country_correlation",
        "Gives each country a factor too, with this correlation: a number or a labelled matrix",
        None,
        single=factor_model.COUNTRY_CORRELATION,
    ),
    factor_model.COUNTRY_WEIGHT,
    factor_model.GROUPS,
    factor_model.MITIGATION,
    Range(
        "curves",
        "Forward zero rates by rating and year, which value loans under migration. If not given, a loan is worth its "
        "exposure less its lifetime expected loss",
        None,
    ),
    UNRATED,
)
PILLAR1_OPTIONS = (
    RULES.but(default=None, help="bcbs or crr3: the summary, the comparison and the bridge then start from Pillar 1"),
    APPROACH.but(default=None),
    EUR_VALUE,
    DISCRETIONS,
)
_TRANSITION_MATRIX = Range(
    "transition_matrix", "A one-year transition matrix, which turns rating migration on, and gives missing PDs", None
)
PORTFOLIO_OPTIONS = (
    *MODEL_OPTIONS,
    *CAPITAL_OPTIONS,
    _TRANSITION_MATRIX,
    *MATRIX_OPTIONS,
    *PILLAR1_OPTIONS,
    *BOOK_OPTIONS,
)


def book_of(tape: Any, options: Options, new: Any = None) -> Portfolio:
    """The tape as read, less its defaulted rows if asked, and then after the what-if shock.

    In that order, since a shock that put loans in default would otherwise take their losses out of the figures.
    """
    book = _as_read(tape, options, new)
    if options.defaulted == "exclude":
        book = book.without_defaulted(options.borrower_pd)
    sizes = {each.name: options[each.name] for each in SHOCK_SIZES if each.name in options.given}
    if not sizes:
        if options.where is not None:
            raise InputError(f"where does nothing without a shock: add {' or '.join(s.name for s in SHOCK_SIZES)}")
        return book
    return Shock(**sizes, where=_selection(options.where, book)).apply(book)


def _as_read(tape: Any, options: Options, new: Any) -> Portfolio:
    if not isinstance(tape, Portfolio):
        return _loaded(tape, options, new)
    for each in TAPE_OPTIONS:
        # The date also says which of Pillar 1's transitional rules apply.
        if each.name in options.given and not (each.name == "as_of" and options.get("rules")):
            raise InputError(f"{each.name} says how to read a tape, but this one is a Portfolio: give it to read_tape")
    return tape if new is None else tape.with_new_loans(new if isinstance(new, Portfolio) else load_tape(new, options))


def _loaded(tape: Any, options: Options, new: Any) -> Portfolio:
    """A transition matrix stands in for a missing rating scale, but only where one is needed."""
    if (scaled := _with_matrix_as_scale(options)) is options:
        return load_tape(tape, options, new)
    own = None
    with suppress(InputError):
        if not _skipped(own := load_tape(tape, options, new)) and not options.downgrade:
            return own
    book = load_tape(tape, scaled, new)
    if options.get("pd_basis") == "median" and (own is None or _skipped(book) < _skipped(own)):
        raise InputError(
            "pd_basis is median, but rows with no pd take it from transition_matrix, whose PDs are means: "
            "give every row a pd, or set pd_basis=mean"
        )
    return book


def _with_matrix_as_scale(options: Options) -> Options:
    matrix = matrix_of(options)
    return options if matrix is None or options.rating_scale is not None else options.but(rating_scale=matrix.scale())


def reading_options(tape: Any, options: Options) -> Options:
    """Those with which `book_of` reads this tape, for the functions that report on how it is read."""
    if (scaled := _with_matrix_as_scale(options)) is not options:
        with suppress(InputError):
            if _loaded(tape, options, None).rating_scale is None:
                return options
    return scaled


def _skipped(book: Portfolio) -> int:
    return sum(row.reason == "skipped" for row in book.left_out)


def matrix_of(options: Options) -> TransitionMatrix | None:
    given = options.get("transition_matrix")
    return None if given is None else read_transitions(given, "transition_matrix", options)


def _selection(where: Any, book: Portfolio) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    complaint = 'where must pair columns with labels: "sector=Energy, Trade, country=DE", or a two-column range'
    for column, wanted in [] if where is None else read_pairs(where, complaint):
        name = text_of(plain(column, "where"))
        selection.setdefault(name, []).extend(labels_of(wanted, "where", book.labels(name).names) or [""])
    return selection


def labels_of(value: Any, option: str, known: Sequence[str]) -> list[str] | None:
    """From a range, or from text with commas between labels. A known label may have commas of its own."""
    if value is None:
        return None
    if isinstance(value, str) and ("," not in value or label_key(value) in map(label_key, known)):
        return [value.strip()]
    return listed(value, Text(option, ""))


def grouping_of(options: Options) -> str | list[str] | None:
    return options.by if options.by is None or isinstance(options.by, str) else listed(options.by, Text("by", ""))


def _correlations(options: Options, name: str) -> float | CorrelationMatrix | None:
    given = options[name]
    return given if isinstance(given, int | float | None) else read_named_correlations(given, name, options.encoding)


def factor_model_of(options: Options) -> FactorModel:
    """With sectors alone, as the functions that do not simulate take it."""
    loadings = [name for name in ("rho", "r_a", "r_pd") if options[name] is not None]
    if len(loadings) > 1:
        raise InputError(f"{' and '.join(loadings)} both set the asset correlation: give one of them")
    correlation = _correlations(options, "sector_correlation")
    # The default copula bears only on a simulation, so only that consults it.
    copula = options.copula if "copula" in options.given else factor_model.COPULA.default
    return FactorModel(
        sector_correlation=1.0 if correlation is None else correlation,
        copula=copula,
        dof=options.dof if copula == "t" else None,
        rho=options[loadings[0]] ** 2 if loadings and loadings != ["rho"] else options.rho,
        borrower_pd=options.borrower_pd,
    )


def simulated_factors_of(options: Options) -> FactorModel:
    matrix, migration = matrix_of(options), None
    if matrix is not None:
        curves = None if options.curves is None else read_curves(options.curves, options.encoding)
        migration = Migration(matrix, curves, unrated=options.unrated)
    elif options.curves is not None:
        raise InputError("curves does nothing without rating migration: add transition_matrix")
    sectors, countries = factor_model_of(options), _correlations(options, "country_correlation")
    has_weight = countries is not None or "country_weight" in options.given
    weight = options.given_among(["country_weight"]) if has_weight else {}
    return replace(
        sectors,
        copula=options.copula,
        country_correlation=countries,
        country_weight=weight.get("country_weight"),
        groups=options.groups,
        mitigation=options.mitigation,
        migration=migration,
    )


def hash_of(tape: Any, options: Options, is_ifrs9: bool = False) -> str:
    """IFRS 9 takes a transition matrix too, but values no migration, and uses no countries, groups or guarantees."""
    factors = factor_model_of(options) if is_ifrs9 else simulated_factors_of(options)
    if options.get("rules"):
        return pillar1_hash(book_of(tape, options.but(needs="none")), factors)
    return tape_hash(book_of(tape, options, options.get("new")), factors)


def rules_of(options: Options) -> Pillar1Rules | None:
    if options.rules is not None:
        settings = ("approach", "as_of", "eur_value", "discretions")
        return Pillar1Rules(options.rules, **{name: options[name] for name in settings})
    for each in PILLAR1_OPTIONS:
        if options[each.name] is not None:
            raise InputError(f"{each.name} does nothing without Pillar 1's rules: add rules=bcbs or rules=crr3")
    return None


def losses_of(tape: Any, options: Options, new: Any = None, model: LgdModel | None = None) -> losses.Losses:
    if "dof" in options.given and "copula" not in options.given:
        raise InputError("dof does nothing without the t copula: add copula=t")
    model, factors = model or chosen_model(options), simulated_factors_of(options)
    given = options.given_among(("confidence", "preserve_el", "seed", "scenarios", "sampling", "tolerance"))
    if "tolerance" in given or "max_scenarios" in options.given:
        given |= options.given_among(["max_scenarios"])
    return losses.simulate(book_of(tape, options, new), model, factors, **given)
