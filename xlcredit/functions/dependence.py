"""What the link between PD and LGD means for a tape."""

from typing import Any

from xlcredit.analysis.capital import dependence, downturn
from xlcredit.functions.portfolio_options import PORTFOLIO_OPTIONS, losses_of
from xlcredit.functions.portfolios import noted, portfolio_function
from xlcredit.functions.tape import TAPE
from xlcredit.results import Summary
from xlcredit.sheet.declare import declare
from xlcredit.sheet.options import Options

_SIX_LOANS = '{"ead","pd","lgd"; 110,0.01,0.3; 250,0.02,0.4; 80,0.05,0.6; 45,0.03,0.35; 190,0.005,0.25; 63,0.04,0.5}'


@portfolio_function("summary", example=', "model=li_tunay; scenarios=20000"')
def portfolio_downturn_lgd(tape: Any, options: Options) -> Summary:
    """The share by which a fixed LGD must rise to give the chosen model's economic capital.

    `markup` applies to every loan's LGD, up to 100%, and both sides use the same random numbers. `lgd` and
    `downturn_lgd` are the mean LGDs before and after it, weighted by EAD.
    """
    return noted(downturn.downturn_lgd(losses_of(tape, options)), options)


@declare("Portfolios", [TAPE], options=(dependence.LEVEL, *PORTFOLIO_OPTIONS), returns="summary", example=_SIX_LOANS)
def pdlgd_test(tape: Any, options: Options) -> Summary:
    """Whether a tape's riskier or larger loans have the higher LGDs: the rank correlations of PD and of EAD with LGD,
    with intervals, and what each adds to expected loss.

    An alarm is 1 if its whole interval is above 0, so that one average LGD would understate losses. Nothing is
    simulated, and rows in default are left out.
    """
    losses = losses_of(tape, options)
    return dependence.pd_lgd_test(losses.book, losses.factors, level=options.level)
