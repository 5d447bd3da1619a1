"""From a loss back to the year that brings it."""

from typing import Any

from xlcredit.analysis.capital import reverse_stress
from xlcredit.functions.portfolio_options import losses_of
from xlcredit.functions.portfolios import noted, portfolio_function
from xlcredit.results import Summary
from xlcredit.sheet.options import Options


@portfolio_function("summary", reverse_stress.LOSS, reverse_stress.TOP, reverse_stress.RANK_BY, example=', "loss=140"')
def portfolio_reverse_stress(tape: Any, options: Options) -> Summary:
    """How likely a one-year loss of at least `loss` is, and what such a year looks like: its mean loss, its default
    rate, each factor's mean, and the borrowers most likely to have defaulted.

    A factor is in standard deviations, and a low one is bad. Borrowers that are in default today are not listed.
    """
    found = reverse_stress.reverse_stress(
        losses_of(tape, options), options.loss, top=options.top, rank_by=options.rank_by
    )
    return noted(found, options)
