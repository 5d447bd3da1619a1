"""From a history to a macroeconomic model, and from a scenario to a projection of the book."""

import re
from dataclasses import dataclass
from typing import Any

from xlcredit.analysis.calibration.history import LGD_UNITS, UNITS
from xlcredit.analysis.macro import fit, projection
from xlcredit.errors import InputError
from xlcredit.functions.calibration import Yearly, check_units
from xlcredit.functions.macro_options import macro_scenarios_of
from xlcredit.functions.model_options import noting_unused_parameters
from xlcredit.functions.portfolio_options import BY, PILLAR1_OPTIONS, grouping_of, labels_of, rules_of
from xlcredit.functions.provisions import CONVENTION_OPTIONS, IFRS_9, ecl_arguments
from xlcredit.functions.tape import TAPE, TAPE_OPTIONS
from xlcredit.models.regimes import REGIME
from xlcredit.parameters import Choice, Flag, Number, Text
from xlcredit.portfolio.labels import text_of
from xlcredit.reading.macro_tables import read_macro_history
from xlcredit.reading.numbers import read_cell
from xlcredit.reading.pairs import read_pairs
from xlcredit.reading.tables import is_number
from xlcredit.results import Table
from xlcredit.sheet.cells import as_grid, flatten
from xlcredit.sheet.declare import declare
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range


@dataclass(frozen=True)
class _SeriesOrHeading(Yearly):
    """Text that names no file is the heading of a column of the macro table."""

    def accepts(self) -> str:
        return f"{super().accepts()}; or the heading of a column of macro"

    def parse(self, cell: Any) -> Any:
        first, *others = flatten(as_grid(cell, self.name))
        text = first.strip() if isinstance(first, str) and not others and not is_number(first) else ""
        return text if text and not re.search(r"#|\.[A-Za-z]{3,7}$", text) else super().parse(cell)


def _for_each_variable(value: Any, option: str, example: str) -> Any:
    """One setting for all, or a mapping by heading. Text that is a number is read as one."""

    def read(cell: Any) -> Any:
        return read_cell(cell).value if is_number(cell) else cell.strip() if isinstance(cell, str) else cell

    if isinstance(value, int | float) or (isinstance(value, str) and "=" not in value):
        return read(value)
    complaint = f'{option} must pair variables with values: "{example}", or a two-column range'
    return {text_of(name).strip(): read(cell) for name, cell in read_pairs(value, complaint)}


_EXAMPLE = (
    '{0.012;0.01;0.021;0.034;0.025;0.016;0.011;0.009}, {"year","gdp growth";2011,2.5;2012,3;2013,0.5;2014,-2;'
    "2015,0;2016,1.5;2017,2.4;2018,3.1}"
)


@declare(
    "Calibration",
    [
        _SeriesOrHeading("default_rates", "Each period's default rate", element=Number("", "", low=0), gaps=True),
        Range("macro", "A headed column for each macro variable, and perhaps one of years or quarters; or a file"),
        _SeriesOrHeading(
            "lgds", "Each period's mean LGD, for an equation of its own", None, element=Number("", ""), gaps=True
        ),
    ],
    options=[
        Range("variables", "The headings of macro to use, with commas between or in a range; all if not given", None),
        Range(
            "transform", 'level, or the change, growth or average over a year: for all, or "unemployment=change"', None
        ),
        Range("lags", 'By how many periods a variable leads: for all, or such as "gdp=1, unemployment=2"', None),
        Range("signs", 'The signs to expect, such as "spread=positive"; those of GDP and the like are known', None),
        Text("first", "The first period to fit, such as 1995 or 1995 Q2", None),
        Text("last", "The last period to fit", None),
        Range("exclude", "Periods to leave out, such as 2020, 2021 or 2020 Q2 to 2021 Q3", None),
        fit.FREQUENCY,
        Flag("annualised", "Whether quarterly default rates are at an annual rate already", True),
        fit.HAC_LAGS,
        UNITS,
        LGD_UNITS,
        Choice(
            "show",
            "backtest gives each period's observed, fitted and predicted rate",
            "model",
            choices=("model", "backtest"),
        ),
        *(each for each in TAPE_OPTIONS if each.name in ("decimal", "encoding")),
    ],
    returns="table",
    example=_EXAMPLE,
)
def macro_fit(default_rates: Any, macro: Any, lgds: Any, options: Options) -> Table:
    """Least squares of Φ⁻¹(default rate) on macro variables, with standard errors robust to autocorrelation, a
    back-test and the LGD's own equation.

    The terms come first and then the fit's statistics, whose values are in `coefficient`. Give the whole table to
    PORTFOLIO_PROJECT or PORTFOLIO_ECL as `macro_model`: its warnings go with it.
    """
    check_units(default_rates, "default_rates", options.units)
    check_units(lgds, "lgds", options.lgd_units or options.units, "lgd_units")
    table = read_macro_history(macro, "macro", options.decimal, options.encoding)
    examples = {"transform": "unemployment=change", "lags": "gdp=1", "signs": "spread=positive"}
    settings = {
        name: _for_each_variable(options[name], name, text)
        for name, text in examples.items()
        if options[name] is not None
    }
    settings |= {
        name: options[name] for name in ("first", "last", "frequency", "annualised", "hac_lags", "units", "lgd_units")
    }
    model = fit.fit_macro_model(
        default_rates,
        table,
        lgds,
        variables=labels_of(options.variables, "variables", list(table.cells)),
        exclude=labels_of(options.exclude, "exclude", ()) or (),
        **settings,
    )
    return model.table() if options.show == "model" else model.backtest()


@declare(
    IFRS_9,
    [TAPE],
    options=[
        Range(
            "path",
            "The scenario: each year's factor, or a row for each year or quarter with macro_model's variables. It may "
            "have columns of house and commercial property prices",
            None,
        ),
        Text("scenario", "The name of one scenario, if path holds several", None),
        *projection.PROJECTION_SETTINGS,
        BY.but(help="A projection for each group, by a column of the tape or by several; stage is today's"),
        *(
            each.but(help="bcbs or crr3: RWA is then Pillar 1's") if each.name == "rules" else each
            for each in PILLAR1_OPTIONS
        ),
        *(REGIME if each.name == REGIME.name else each for each in CONVENTION_OPTIONS),
    ],
    returns="table",
    example='{"ead","pd","lgd","maturity";100,0.01,0.45,5;200,0.04,0.3,2.5}, "model=li_tunay", "path", {-2;-1;0}',
)
def portfolio_project(tape: Any, options: Options) -> Table:
    """Along a scenario, each year's default rate, losses, exposure by IFRS 9 stage, provisions, charge to profit and
    RWA, with the link between PD and LGD and without it.

    Year 0 is today. `ecl` is `ecl_opening` + `charge` − `write_offs`. Columns ending in `_unlinked` keep the tape's
    LGDs and EADs. Nothing is simulated, so the figures have no standard error.
    """
    if options.path is None:
        raise InputError("path is missing: give each year's factor, or a table of macro variables with macro_model")
    (path,) = macro_scenarios_of("path", options, one=True)
    table = projection.project(
        **ecl_arguments(tape, options),
        path=path,
        by=grouping_of(options),
        regime=options.regime,
        rules=rules_of(options),
        **{each.name: options[each.name] for each in projection.PROJECTION_SETTINGS},
    )
    return noting_unused_parameters(table, options)
