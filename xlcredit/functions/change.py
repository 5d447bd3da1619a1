"""The walk from last quarter's tape to this one's."""

from typing import Any

from xlcredit.analysis.capital import change
from xlcredit.errors import InputError
from xlcredit.functions.portfolio_options import BY, book_of, grouping_of, losses_of, rules_of
from xlcredit.functions.portfolios import noted, portfolio_function
from xlcredit.parameters import Text
from xlcredit.reading.messages import naming_new
from xlcredit.results import Table
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Date, Range

_NEW = Range("new", "The later tape, as a range or a file. Its loans are matched with the first tape's by id", None)
# The options for reading that are apt to differ from one date to the next.
_OF_THE_LATER_TAPE = (
    Date("new_as_of", "The reporting date of the later tape; as_of if not given", None),
    Range("new_fx_rates", "The exchange rates of the later tape; fx_rates if not given", None),
    Text("new_sheet", "The sheet that holds the later tape; sheet if not given", None),
)


@portfolio_function(
    "table",
    *(_NEW, BY, change.TOP, change.RANK_BY, *_OF_THE_LATER_TAPE),
    example=', "seed=1", "new", {"id","ead","pd","lgd"; "A",90,0.02,0.45; "B",250,0.02,0.4}',
)
def portfolio_change(tape: Any, options: Options) -> Table:
    """Why EAD, EL, RWA and EC moved from one tape to the later one, `new`: loans repaid and new, and then changes of
    exposure, defaults, PD, LGD and all else. The steps add up to the closing figures.

    Loans are matched by id. With `by`, each group has a walk of its own. With `top`, the table lists the loans or
    groups that moved most.
    """
    if options.new is None:
        raise InputError('give the later tape, as in PORTFOLIO_CHANGE(tape, options, "new", range)')
    losses = losses_of(tape, options)
    own = {each.name.removeprefix("new_"): options[each.name] for each in _OF_THE_LATER_TAPE}
    with naming_new(True):
        new = book_of(options.new, options.but(**{name: value for name, value in own.items() if value is not None}))
    ranking = {"by": grouping_of(options), "top": options.top, "rank_by": options.rank_by}
    return noted(change.capital_change(losses, new, regime=options.regime, rules=rules_of(options), **ranking), options)
