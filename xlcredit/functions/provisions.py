"""IFRS 9 provisions, and the PD term structure that lifetime losses use."""

from collections.abc import Sequence
from typing import Any

from xlcredit.analysis.ecl import provisions
from xlcredit.analysis.ecl.losses import MAX_YEARS, REPAYMENTS
from xlcredit.analysis.ecl.stages import STAGING_LIMITS, Staging
from xlcredit.analysis.ecl.terms import REPAYMENT_SPELLINGS
from xlcredit.errors import InputError
from xlcredit.functions.macro_options import MACRO_OPTIONS, collateral_of, macro_scenarios_of
from xlcredit.functions.model_options import MODEL_OPTIONS, chosen_model, noting_unused_parameters
from xlcredit.functions.portfolio_options import (
    BOOK_OPTIONS,
    BY,
    CAPITAL_OPTIONS,
    MATRIX_OPTIONS,
    book_of,
    factor_model_of,
    grouping_of,
    matrix_of,
)
from xlcredit.functions.tape import TAPE, filler
from xlcredit.models.migration import UNRATED
from xlcredit.parameters import Choice, Number, Text
from xlcredit.portfolio.scenario import Scenario
from xlcredit.reading.scenarios import read_scenarios
from xlcredit.reading.transitions import read_transitions
from xlcredit.results import Estimate, Summary, Table
from xlcredit.sheet.declare import declare
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range

IFRS_9 = "IFRS 9"
ECL_COLUMN_OPTIONS = (
    filler("stage", "IFRS 9 stage"),
    filler("origination_pd", "One-year PD when the loan was made"),
    filler("days_past_due", "Days past due"),
    filler("eir", "Effective interest rate a year, at which losses are discounted"),
    Choice(
        "repayment",
        "How a loan is repaid, where the tape does not say: bullet (if omitted), linear or annuity",
        None,
        choices=REPAYMENTS,
        spellings=REPAYMENT_SPELLINGS,
    ),
)
_SCENARIO_OPTIONS = (
    Range(
        "factor_scenarios",
        "A table headed scenario, weight, factor 1, factor 2...; a low factor is a bad year. If omitted, ECL is the "
        "mean over the factor's whole distribution",
        None,
    ),
    Range(
        "macro_scenarios",
        "In place of factor_scenarios: a table with a row for each scenario and year or quarter, headed scenario, "
        "weight, the period and macro_model's variables",
        None,
    ),
    Text("scenario", "The name of one of the scenarios, for the ECL of that scenario alone", None),
    Text("base_scenario", "The scenario that the bridge starts from; if omitted, base or else the likeliest", None),
)
# What PORTFOLIO_PROJECT takes too.
CONVENTION_OPTIONS = (
    *MACRO_OPTIONS,
    provisions.PD_BASIS,
    *STAGING_LIMITS,
    *ECL_COLUMN_OPTIONS,
    provisions.PERIODS_PER_YEAR,
    provisions.DEFAULT_TIMING,
    Range("transition_matrix", "A one-year transition matrix, for each rating's PDs after the first year", None),
    *MATRIX_OPTIONS,
    UNRATED.but(
        help="With transition_matrix, a row with no rating that lasts over a year: stop, or default_only to keep its "
        "first year's PD in every year"
    ),
    *MODEL_OPTIONS,
    *BOOK_OPTIONS,
    *(
        each.but(help="For capital alone: accepted so that one options block serves every portfolio function")
        for each in CAPITAL_OPTIONS
        if each is not UNRATED
    ),
)
_ECL_OPTIONS = (*_SCENARIO_OPTIONS, *CONVENTION_OPTIONS)


@declare(
    IFRS_9,
    [
        Range("matrix", "One-year transitions from the rows' ratings to the columns', with labels: a range or a file"),
        Text("rating", "The rating today: a label of the matrix"),
        Number("years", "The horizon in years, which need not be whole", low=0, high=MAX_YEARS),
    ],
    options=[
        Choice(
            "measure",
            "cumulative; marginal, the chance of default in the last year of the horizon; or conditional, that chance "
            "for those who survive to that year",
            "cumulative",
            choices=("cumulative", "marginal", "conditional"),
        ),
        *MATRIX_OPTIONS,
    ],
    example='{"from","A","B","D";"A",0.9,0.08,0.02;"B",0.1,0.8,0.1}, "A", 3',
)
def pd_term_structure(matrix: Any, rating: str, years: float, options: Options) -> Estimate:
    """The chance of default within so many years, from a labelled one-year transition matrix.

    The matrix may hold fractions or percentages, and needs no row for default. Within a year the hazard is constant.
    A column of ratings and a row of horizons give the whole table.
    """
    chain = read_transitions(matrix, "matrix", options)
    by_end = chain.cumulative_pd(rating, years)
    if options.measure == "cumulative":
        return Estimate(by_end, notes=chain.notes)
    by_start = chain.cumulative_pd(rating, years - 1) if years > 1 else 0.0
    if options.measure == "marginal":
        return Estimate(by_end - by_start, notes=chain.notes)
    return Estimate((by_end - by_start) / (1 - by_start) if by_start < 1 else 1.0, notes=chain.notes)


def ecl_arguments(tape: Any, options: Options) -> dict[str, Any]:
    """What `expected_credit_loss` and `project` both take."""
    model, matrix = chosen_model(options), matrix_of(options)
    if options.preserve_el:
        raise InputError("preserve_el would take out the correlation effect that ECL measures: set it to no")
    return {
        "portfolio": book_of(tape, options),
        "model": model,
        "factors": factor_model_of(options),
        "staging": Staging(**{limit.name: options[limit.name] for limit in STAGING_LIMITS}),
        "transition_matrix": matrix,
        **options.given_among(["unrated"] if matrix else []),
        "collateral": collateral_of(options),
        **{name: options[name] for name in ("pd_basis", "periods_per_year", "default_timing")},
    }


def _scenarios(options: Options) -> Sequence[Scenario]:
    if options.macro_scenarios is not None:
        if options.factor_scenarios is not None:
            raise InputError("factor_scenarios and macro_scenarios both give the scenarios: leave one out")
        return macro_scenarios_of("macro_scenarios", options)
    if options.macro_model is not None:
        raise InputError("macro_model does nothing without macro_scenarios")
    table = options.factor_scenarios
    return () if table is None else read_scenarios(table, options.decimal, options.encoding)


def _provisions(tape: Any, options: Options) -> provisions.Provisions:
    named = {name: options[name] for name in ("scenario", "base_scenario")}
    return provisions.expected_credit_loss(**ecl_arguments(tape, options), scenarios=_scenarios(options), **named)


_EXAMPLE = '{"ead","pd","lgd","maturity","stage";100,0.01,0.45,5,1;200,0.04,0.3,2.5,2}, "model=li_tunay; eir=0.05"'


@declare(
    IFRS_9,
    [TAPE],
    options=[BY.but(help="Totals by stage, or by any columns of the tape, instead of each row"), *_ECL_OPTIONS],
    returns="table",
    example=_EXAMPLE,
)
def portfolio_ecl(tape: Any, options: Options) -> Table:
    """Each row's IFRS 9 stage and expected credit loss: 12-month in stage 1, lifetime in stage 2, LGD × EAD in stage 3.

    Beside the usual columns the tape may have `stage`, `origination_pd`, `days_past_due`, `eir` and `repayment`.
    Nothing is simulated, so the figures have no standard error.
    """
    return noting_unused_parameters(_provisions(tape, options).table(grouping_of(options)), options)


@declare(IFRS_9, [TAPE], options=_ECL_OPTIONS, returns="summary", example=_EXAMPLE)
def portfolio_ecl_bridge(tape: Any, options: Options) -> Summary:
    """From the base scenario's PD × LGD × EAD to the full ECL, through the convexity and correlation effects.

    `convexity` is what weighting all scenarios adds with LGD and EAD as on the tape. `correlation` is what the
    model's links between PD, LGD and EAD add to that. `ecl` is the sum of the three.
    """
    return noting_unused_parameters(_provisions(tape, options).bridge(), options)
