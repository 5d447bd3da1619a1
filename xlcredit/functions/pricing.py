"""Whether deals pay for the capital that they take, and whether they fit the limits."""

from typing import Any

from xlcredit.analysis.capital import limits, pricing
from xlcredit.errors import InputError
from xlcredit.functions.portfolio_options import PORTFOLIO_OPTIONS, book_of, losses_of, rules_of
from xlcredit.functions.portfolios import noted, portfolio_function
from xlcredit.functions.tape import TAPE
from xlcredit.parameters import Text
from xlcredit.portfolio.labels import is_blank
from xlcredit.reading.limits import read_limits
from xlcredit.reading.tables import is_number
from xlcredit.results import Table
from xlcredit.sheet.declare import declare
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range

_TERMS = (
    pricing.HURDLE,
    pricing.MARGIN,
    pricing.COST,
    pricing.TAX_RATE,
    pricing.CAPITAL_RETURN,
    pricing.CAPITAL,
    pricing.CAPITAL_RATIO,
)
_NEW = Range("new", "The deals: a tape like the first, as a range or a file, with a column margin for RAROC", None)
# A deal to a known borrower, with migration and a random LGD, so that the warm-up compiles all that pricing uses.
_EXAMPLE = (
    '{"borrower","ead","rating"; "X",100,"A"; "Y",250,"B"}, "model=moodys; lgd=0.45; maturity=3", '
    '"new", {"borrower","ead","rating","margin"; "X",50,"A",0.02}, '
    '"transition_matrix", {"from","A","B","D"; "A",0.9,0.09,0.01; "B",0.1,0.85,0.05}'
)


def _is_header_alone(deals: Any) -> bool:
    """As a workbook's range of deals is while there are none."""
    filled = [row for row in deals if not all(map(is_blank, row))] if isinstance(deals, list) else []
    return len(filled) == 1 and all(isinstance(cell, str | None) and not is_number(cell) for cell in filled[0])


@declare(
    "Portfolios",
    [TAPE],
    options=(_NEW, *_TERMS, *PORTFOLIO_OPTIONS),
    returns="table",
    example=_EXAMPLE,
)
def portfolio_price(tape: Any, options: Options) -> Table:
    """For each deal in `new`, taken alone: its EL, EC and RWA on this tape, the spread that earns the hurdle, and its
    RAROC if it has a margin.

    EC is what PORTFOLIO_CONTRIBUTIONS would give the deal if it alone were added. A deal to a borrower on the tape
    defaults with that borrower. With no cost or tax, the spread is (EL + hurdle × EC) / EAD, and RAROC is
    (margin × EAD − EL) / EC.
    """
    if options.new is None:
        raise InputError('give the deals, as in PORTFOLIO_PRICE(tape, options, "new", range)')
    terms = {each.name: options[each.name] for each in _TERMS}
    losses = losses_of(tape, options, options.new)
    return noted(pricing.price_deals(losses, regime=options.regime, rules=rules_of(options), **terms), options)


@portfolio_function(
    "table",
    Text("by", "The column that the limits are set on, such as borrower, group, sector or country", "borrower"),
    Range("limits", "Each label and its limit on EAD: a two-column range or a file", None),
    limits.DEFAULT_LIMIT,
    Range("new", "Deals that would use the limits too: a tape like the first, as a range or a file", None),
    limits.TOP,
    example=', "default_limit=200"',
)
def portfolio_limits(tape: Any, options: Options) -> Table:
    """The use of each limit on EAD and the headroom under it, by borrower, group, sector, country or any column: today,
    and if all the deals in `new` were done. The fullest come first.

    Nothing is simulated, so the options of the models have no effect.
    """
    stated = None if options.limits is None else read_limits(options.limits, options.decimal, options.encoding)
    book = book_of(tape, options, None if _is_header_alone(options.new) else options.new)
    return limits.limit_use(book, stated, by=options.by, default_limit=options.default_limit, top=options.top)
