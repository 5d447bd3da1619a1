"""Capital of a loan tape under any of the models: worksheet functions over the Python API."""

from collections.abc import Callable
from typing import Any

from xlcredit.analysis.capital import (
    bridge,
    compare,
    concentration,
    contributions,
    distribution,
    marginal,
    regulatory,
    stress,
    summary,
)
from xlcredit.errors import InputError
from xlcredit.functions.model_options import model_named, noting_unused_parameters
from xlcredit.functions.portfolio_options import (
    BY,
    PORTFOLIO_OPTIONS,
    book_of,
    factor_model_of,
    grouping_of,
    labels_of,
    losses_of,
    reading_options,
    rules_of,
    simulated_factors_of,
)
from xlcredit.functions.tape import TAPE
from xlcredit.models.lgd.registry import lgd_models
from xlcredit.parameters import Parameter
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.reading.check import check_tape
from xlcredit.reading.mapping import map_tape
from xlcredit.reading.weights import read_weights
from xlcredit.results import Estimate, ResultType, Summary, Table
from xlcredit.sheet.declare import Returns, declare
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range, listed
from xlcredit.warning_codes import CodedWarning

EXAMPLE_TAPE = '{"id","ead","pd","lgd"; "A",100,0.01,0.45; "B",250,0.02,0.4; "C",80,0.05,0.6}'


def portfolio_function(returns: Returns = "figure", *more: Parameter, example: str = "") -> Callable[..., Any]:
    options = (*more, *PORTFOLIO_OPTIONS)
    return declare("Portfolios", [TAPE], options=options, returns=returns, example=EXAMPLE_TAPE + example)


def noted(result: ResultType, options: Options) -> ResultType:
    """With a note of each option that was given but had nothing to act on."""
    result = noting_unused_parameters(result, options)
    if "dof" in options.given and options.copula == "gaussian":
        return result.with_messages((*result.notes, "The Gaussian copula does not use dof."), result.warnings)
    return result


def _bare(result: ResultType, options: Options) -> ResultType:
    """For Basel's figures that `rules` does not change."""
    if rules_of(options) is None:
        return result
    text = "rules was not used: Basel's figures here are the bare IRB formula's, and PORTFOLIO_RWA has Pillar 1's."
    return result.with_messages(result.notes, (*result.warnings, CodedWarning("unused_option", text)))


@portfolio_function()
def portfolio_el(tape: Any, options: Options) -> Estimate:
    """A tape's expected loss over one year, in money.

    Under `fixed`, `beta` and `frye_jacobs`, and with `preserve_el`, it is exactly Σ PD·LGD·EAD and its standard error
    is 0.
    """
    return noted(losses_of(tape, options).el(), options)


@portfolio_function()
def portfolio_var(tape: Any, options: Options) -> Estimate:
    """A tape's value at risk: the one-year loss, in money, that is not exceeded with the given confidence."""
    return noted(losses_of(tape, options).var(), options)


@portfolio_function()
def portfolio_es(tape: Any, options: Options) -> Estimate:
    """A tape's expected shortfall: the mean loss, in money, of the years beyond the confidence level."""
    return noted(losses_of(tape, options).es(), options)


@portfolio_function()
def portfolio_ec(tape: Any, options: Options) -> Estimate:
    """A tape's economic capital, in money: value at risk less expected loss."""
    return noted(losses_of(tape, options).ec(), options)


@portfolio_function("summary")
def portfolio_summary(tape: Any, options: Options) -> Summary:
    """A tape's EAD, EL, standard deviation, VaR, ES and EC with their standard errors, beside Basel's capital and an
    analytic cross-check.

    With `transition_matrix`, it splits EL and EC into default and migration.
    With `rules`, it ends with Pillar 1's capital and RWA, and the capital that the rules add to the bare formula.
    """
    return noted(summary.summarise(losses_of(tape, options), regime=options.regime, rules=rules_of(options)), options)


@portfolio_function("table")
def portfolio_check(tape: Any, options: Options) -> Table:
    """How a tape was read: its columns, the rows and EAD read, used and refused, and each problem with its row."""
    if isinstance(tape, Portfolio):
        raise InputError("PORTFOLIO_CHECK says how a tape is read, so it needs the tape and not a Portfolio")
    return check_tape(tape, reading_options(tape, options), simulated_factors_of(options))


@portfolio_function("table")
def portfolio_mapping(tape: Any, options: Options) -> Table:
    """Which column of a tape is which: each field's heading, unit, samples and range as read, then the unused headings.

    Paste the table as values, correct it, and give it as the option `mapping`: nothing is then guessed, and a tape
    that no longer fits it stops. A question mark shows what the tape cannot settle.
    """
    if isinstance(tape, Portfolio):
        raise InputError("PORTFOLIO_MAPPING says how a tape is read, so it needs the tape and not a Portfolio")
    return map_tape(tape, reading_options(tape, options))


@portfolio_function("table", BY, contributions.TOP, contributions.RANK_BY)
def portfolio_contributions(tape: Any, options: Options) -> Table:
    """Each row's share of EL, ES and EC, in tape order or added up by any columns. The shares sum to the totals.

    A row's ES is its mean loss in the years beyond the confidence level. EC is shared in proportion to ES less EL.
    """
    return noted(losses_of(tape, options).contributions(grouping_of(options), options.top, options.rank_by), options)


@portfolio_function("table")
def portfolio_compare(tape: Any, options: Options) -> Table:
    """EL, VaR, ES and EC under every model, on the same defaults, beside Basel's IRB figures.

    With `rules`, Pillar 1's figures come first.
    """
    models = {name: model_named(name, options) for name in lgd_models()}
    losses = losses_of(tape, options, model=models[options.model])
    return compare.compare_models(losses, list(models.values()), regime=options.regime, rules=rules_of(options))


@portfolio_function("table", distribution.BINS)
def portfolio_distribution(tape: Any, options: Options) -> Table:
    """The loss distribution: each bin's probability, and the probability of a loss that large or larger.

    The bins are equal up to 1.25 times ES, and the last one also takes every larger loss.
    """
    return noted(distribution.loss_histogram(losses_of(tape, options), options.bins), options)


@portfolio_function("table")
def portfolio_bridge(tape: Any, options: Options) -> Table:
    """From Basel's IRB capital to EC, step by step: maturity, downturn LGD, parameters, name concentration, sectors,
    copula, LGD volatility, the PD-LGD link and the EAD link. Groups, countries, guarantees and migration each have a
    step if their option is given.

    With `rules`, it starts from Pillar 1's capital, and two more steps take off the output floor and the other rules.
    """
    return noted(bridge.bridge(losses_of(tape, options), regime=options.regime, rules=rules_of(options)), options)


def _benchmark_option(kind: str) -> Range:
    meaning = f"The benchmark's {kind}: a number of equal ones, or a two-column range of labels and weights"
    return Range(f"benchmark_{kind}", meaning, None, single=concentration.BENCHMARK_SIZE.but(name=f"benchmark_{kind}"))


def _benchmark(name: str, options: Options) -> concentration.Benchmark:
    given = options[name]
    return given if isinstance(given, int | None) else read_weights(given, name, options.encoding)


@portfolio_function("table", _benchmark_option("sectors"), _benchmark_option("countries"), concentration.TOP)
def portfolio_concentration(tape: Any, options: Options) -> Table:
    """Add-ons to EC for name, sector and country concentration, beside Herfindahl indices and the largest exposures.

    The benchmark has the same loans, cut into small pieces and spread evenly over sectors and countries. The sector
    add-on needs a `sector_correlation` below 1, and the country add-on a `country_correlation`.
    """
    benchmarks = {name: _benchmark(name, options) for name in ("benchmark_sectors", "benchmark_countries")}
    return noted(concentration.concentration(losses_of(tape, options), top=options.top, **benchmarks), options)


@portfolio_function(
    "table",
    Range("quantile", "How bad the year is: 0.999 is worse than 99.9% of years. One, a list or a range", None),
    Range("stress_sectors", "The sectors to stress, as a list or a range; all of them if not given", None),
)
def portfolio_stress(tape: Any, options: Options) -> Table:
    """Mean loss, its standard deviation and VaR in a year whose factor is at a given quantile, in all sectors or some.

    Other sectors follow through their correlations. The quantiles are 0.5, 0.9, 0.99 and 0.999 unless given, and each
    takes 20,000 scenarios unless `scenarios` is given.
    """
    quantiles = stress.QUANTILES if options.quantile is None else listed(options.quantile, stress.QUANTILE)
    losses = losses_of(tape, options)
    sectors = labels_of(options.stress_sectors, "stress_sectors", losses.applied.sector_labels)
    return noted(stress.stress_test(losses, quantiles, sectors), options)


@portfolio_function(
    "summary",
    Range("new", "The new loans: a tape like the first, as a range or a file", None),
    example=', "seed=1", "new", {"id","ead","pd","lgd"; "D",50,0.02,0.45}',
)
def portfolio_marginal(tape: Any, options: Options) -> Summary:
    """The EAD, EL, VaR, ES, EC and IRB capital that new loans would add to a tape.

    The tape is run with them and without on the same defaults, so the difference has a small standard error. A new loan
    to a borrower on the tape defaults with that borrower.
    """
    if options.new is None:
        raise InputError('give the new loans, as in PORTFOLIO_MARGINAL(tape, options, "new", range)')
    added = marginal.marginal_capital(losses_of(tape, options, options.new), regime=options.regime)
    return _bare(noted(added, options), options)


@portfolio_function("table", BY)
def portfolio_irb(tape: Any, options: Options) -> Table:
    """Basel's correlation R, capital requirement K, risk weight, RWA and EL for each row, and the PD, LGD, maturity and
    asset class that it used.

    They follow the regime: its PD floor, its maturity bounds, and each asset class's own correlation rather than the
    tape's `rho`. LGD is `downturn_lgd` where the tape has one. A defaulted loan (PD 1) has K = 0, as its LGD is taken
    to be its best estimate of loss. Under `by`, amounts are sums and the rest are means weighted by EAD.
    """
    book, factors = book_of(tape, options), factor_model_of(options)
    return _bare(regulatory.irb_capital(book, factors, regime=options.regime, by=grouping_of(options)), options)
