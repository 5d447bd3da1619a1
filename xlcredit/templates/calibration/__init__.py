"""calibration.xlsx: from a pasted history to the models' parameters, downturn LGDs and a back-test."""

from dataclasses import replace

import numpy as np

from xlcredit.analysis.calibration.history import MIN_YEARS
from xlcredit.models import vasicek
from xlcredit.numerics import beta
from xlcredit.parameters import Number
from xlcredit.templates.calibration import backtest, defaults, downturn
from xlcredit.templates.calibration.fits import options_block, parameters, show_swing_warning, swing_warnings
from xlcredit.templates.common.long_lists import print_first_rows
from xlcredit.templates.common.paste_area import column_of, warn_of_overflow
from xlcredit.templates.kit import (
    Block,
    Book,
    Claim,
    Column,
    Input,
    Output,
    Sheet,
    declared,
    lacks_add_in,
    reason_for,
    styles,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.claims import WIDTHS
from xlcredit.templates.kit.styles import (
    DECIMAL2,
    GENERAL,
    PERCENT,
    PERCENT0,
    PERCENT1,
    PERCENT3,
    WHOLE,
)

# Over a century of years, or 30 years of months.
_CAPACITY, _PRINTED_YEARS = 400, 60


def build() -> Book:
    book = Book("Calibration on your own history")
    history = _history(book)
    parameters(book)
    curves = book.sheet("Downturn", "Fitted curves and downturn LGD", downturn.SUMMARY, one_page=True)
    back_test = book.sheet(
        "Back-test", "Dynamic provisions against static EL", backtest.SUMMARY, widths=backtest.WIDTHS
    )
    options_block(book)
    defaults.add(book)
    workings = book.workings()
    years = _workings(workings, history)
    downturn.fill(curves, years)
    backtest.fill(back_test, workings, years)
    _claims(book)
    book.cover(
        "What do your own default rates and LGDs say about the link between them, and how sure can you be?",
        F(
            "history_overflow&"
            'IFERROR("Over these "&COUNT(rates)&" years Li-Tunay\'s r is "&FIXED(fit_r,2)&" (it could be "&'
            'FIXED(fit_r_low,2)&" to "&FIXED(fit_r_high,2)&") and Folpmers\' shock is "&FIXED(fit_shock,2)&" ("&'
            'FIXED(fit_shock_low,2)&" to "&FIXED(fit_shock_high,2)&").",'
            f'IF({lacks_add_in("fit_pd")},"Warning: "&{reason_for("fit_pd")},'
            '"Not every model fits this history: see Parameters."))&'
            'IFERROR(" An LGD that averages "&FIXED(100*fit_lgd,0)&"% becomes "&'
            'FIXED(100*MIN(downturn_lgds),0)&"% to "&FIXED(100*MAX(downturn_lgds),0)&"% in a downturn, '
            'depending on the model.","")&IF(swing_warning="",""," Warning: a fit does not swing like the '
            'history, where the worst year seen was "&FIXED(100*highest_lgd,0)&"%. See Downturn.")'
        ),
        "van Dyk, Lange and van Vuuren on Li and Tunay's model (the Spearman procedure, section 3); van Vuuren, de "
        "Jongh and Verster (2017) on Folpmers' (provisions that follow the default rate, Figure 10); Da-Rocha Lopes "
        "and Nunes on weighting LGD. The history and the defaults that ship here are synthetic.",
        [
            f"Paste your years over the sample on History, as values: at least {MIN_YEARS}, oldest first.",
            "Read the estimates, their intervals and any warning on Parameters, then see Downturn and Back-test.",
            "Copy the block on Options into the Settings of the workbook that is to use it.",
            "Paste single defaults on Defaults to see, on Weighting, how the choice of average biases LGD.",
        ],
    )
    return book


def _sample_history() -> list[list[float | None]]:
    """Li-Tunay with PD 1.8%, ρ 8%, LGD 40% ± 25% and r 0.15, in an economy whose bad years tend to run together."""
    random = np.random.RandomState(11)
    rows: list[list[float | None]] = []
    factor = 0.0
    for year in range(2001, 2026):
        factor = 0.6 * factor + 0.8 * random.normal()
        obligors = 2000 + 35 * (year - 2001) + random.randint(-40, 40)
        defaults = random.binomial(obligors, vasicek.conditional_pd(0.018, 0.08, factor))
        lgds = beta.from_normal(-0.15 * factor + (1 - 0.15**2) ** 0.5 * random.normal(size=defaults), 0.4, 0.25)
        rows.append([year, obligors, round(float(defaults) / obligors, 5), round(float(lgds.mean()), 3)])
    # The latest year's defaults are still being worked out.
    rows[-1][-1] = None
    return rows


def _history(book: Book) -> Block:
    summary = "One row a year, and the few things that a history cannot tell."
    sheet = book.sheet("History", "Your history", summary, widths=(8, 10, 13, 9, 3, 39, 11, 44), one_page=True)
    sheet.text(
        "Obligors are those at the start of the year, and may be left out. Leave LGD empty in a year with no default "
        "or no finished workout. Clear the sample's rows before you paste a shorter history. "
        f"There is room for {_CAPACITY} rows, and the fits take each for a separate year."
    )
    formats = {"Year": GENERAL, "Obligors": WHOLE, "Default rate": PERCENT, "LGD": PERCENT1}
    rules = {
        "Obligors": Number("obligors", "At the start of the year", low=1),
        "Default rate": Number("default rate", "", low=0, high=100),
    }
    overflow = sheet.reserve(1, 8, gap=0)
    history = sheet.data(
        "history", formats, _sample_history(), _CAPACITY, rules=rules, at=f"A{overflow.row + 2}", freeze=False
    )
    # Rows that are inserted lengthen the range, but not the workings.
    advice = f"Keep the latest {_CAPACITY}, or call the functions on your own range."
    warn_of_overflow(sheet, overflow, "history_overflow", history, advice, "COUNT(rates)>COUNT(copied_rates)")
    for name, column in (("obligors", "Obligors"), ("rates", "Default rate"), ("lgds", "LGD")):
        sheet.define(name, column_of("history", history, column))

    def option(name: str, label: str, value: object = ..., form: str = DECIMAL2, note: str | None = None) -> Input:
        function = "FOLPMERS_CALIBRATE" if name in ("r_rr", "rho_eps", "clip") else "LITUNAY_CALIBRATE"
        return Input(declared(function, name), label, value, form, note=note)

    sheet.form(
        [
            option("units", "Units of rates and LGDs", "fraction", GENERAL, "Choose percent if you pasted 3 for 3%"),
            option("confidence", "Confidence of the intervals", form=PERCENT0, note="Sets Low and High on Parameters"),
            Input(
                declared("LITUNAY_LGD", "confidence"),
                "Severity of the downturn",
                format=PERCENT1,
                name="downturn",
                note="The share of years that are milder",
            ),
            option("loans", "Li-Tunay: obligors", None, WHOLE, "Needed only if the obligors column is empty"),
            option("lgd_sd", "Li-Tunay: spread of LGD", 0.25, PERCENT0, "Standard deviation of single loans' LGDs"),
            option("ead_cv", "Li-Tunay: spread of EAD", note="SD over mean; 0 for unweighted LGDs"),
            option(
                "scenarios", "Li-Tunay: simulated years", form=WHOLE, note="More years cut only the simulation error"
            ),
            option("seed", "Li-Tunay: seed", form=GENERAL, note="The same seed gives the same figures"),
            option("r_rr", "Folpmers: systematic loading", note="Of the recovery shock. Assumed, not fitted"),
            option("rho_eps", "Folpmers: loading on the default driver", note="Also assumed, not fitted"),
            option("clip", "Folpmers: clip loss rates", form=GENERAL, note="With yes, they are held between 0 and 1"),
        ],
        at="beside",
    )
    sheet.portrait = True
    print_first_rows(sheet, replace(history.body, columns=overflow.columns), _PRINTED_YEARS)
    return history


def _workings(sheet: Sheet, history: Block) -> Block:
    sheet.fields(
        [
            Output("scale", "Units", F('IF(units="percent",100,1)'), note="What the pasted figures are divided by"),
            Output(
                "typical_loans",
                "Obligors",
                F('IF(COUNT(obligors)>0,ROUND(AVERAGE(obligors),0),IF(loans>0,loans,""))'),
                WHOLE,
            ),
            Output(
                "fit_lgd_n",
                "Certainty of LGD",
                F("AVERAGE(lgds)/scale*(1-AVERAGE(lgds)/scale)/lgd_sd^2-1"),
                DECIMAL2,
                "The n of Beta(LGD·n, (1−LGD)·n) that has the spread assumed",
            ),
        ],
        note_columns=4,
    )
    common = {"units": "units", "confidence": "confidence"}
    li_tunay = {"loans": "typical_loans"} | {name: name for name in ("lgd_sd", "ead_cv", "scenarios", "seed")}
    sheet.options("li_tunay_options", common | li_tunay)
    folpmers = {name: name for name in ("r_rr", "rho_eps", "clip")}
    folpmers |= {"lgd_n": 'IF(fit_lgd_n>0,fit_lgd_n,"")', "rho": 'IFERROR(MIN(fit_rho,0.99),"")'}
    sheet.options("folpmers_options", common | folpmers, at="beside")
    sheet.options("common", common, at="beside")
    swing_warnings(sheet)
    sheet.section("The years", "In fractions. A chart's spare rows repeat a point, so that none falls at zero.")

    def copied(column: str, unit: str, otherwise: str = '""') -> F:
        """By its place, so that a row inserted on History is not passed over."""
        cell = f"INDEX(history,[#]+1,{history.keys.index(column) + 1})"
        return F(f"IF(ISNUMBER({cell}),{cell}{unit},{otherwise})")

    years = sheet.table(
        {
            "year": Column("Year", copied("Year", "", "[#]"), GENERAL),
            "rate": Column("Default rate", copied("Default rate", "/scale"), PERCENT),
            "lgd": Column("LGD", copied("LGD", "/scale"), PERCENT1),
            "both": Column("Has both", F("IF(AND(ISNUMBER([rate]),ISNUMBER([lgd])),1,0)"), GENERAL),
            "x": Column("Charted rate", F("IF([both]=1,[rate],INDEX([rate:],MATCH(1,[both:],0)))"), PERCENT),
            "y": Column("Charted LGD", F("IF([both]=1,[lgd],INDEX([lgd:],MATCH(1,[both:],0)))"), PERCENT1),
        },
        rows=_CAPACITY,
    )
    sheet.define("copied_rates", years["rate"])
    return years


def _claims(book: Book) -> None:
    def positive(where: str, says: str, measure: str, name: str) -> Claim:
        reason = "The interval on Parameters excludes 0, but 25 years leave it within three standard errors."
        return Claim(where, says, "above", 0, name, f"{name}_se", measure=measure, reason=reason)

    def closer(where: str, says: str, gains: str, reason: str) -> Claim:
        se = f"STDEV({gains})/SQRT(tested_years)"
        return Claim(
            where,
            f"{says}.",
            "above",
            0,
            f"AVERAGE({gains})",
            se,
            format=PERCENT3,
            measure="How much smaller the error is, on average",
            reason=reason,
        )

    sheet = book.claims(
        [
            positive(
                "Li-Tunay, section 3",
                "Years with more defaults have higher LGDs.",
                "Spearman's correlation",
                "spearman",
            ),
            positive(
                "Folpmers, equation 5",
                "The loss rate rises with the default rate.",
                "The product of the shock and its loadings",
                "fit_product",
            ),
            Claim(
                "Li-Tunay, Figure 4",
                "With the link, EL is above Basel's PD × LGD.",
                "above",
                1,
                'LITUNAY_EL(fit_pd,fit_lgd,lgd_sd,fit_rho,fit_r,"method=exact")/(fit_pd*fit_lgd)',
                measure="EL at the fitted r, over PD × LGD",
                reason="True of any positive r. The link matters more in the tail: see Downturn.",
            ),
            closer(
                "Folpmers, Figure 10",
                "Provisions that follow the default rate track losses better than static EL",
                "gain_ahead",
                "They are short less often and right on average, but they turn a year late.",
            ),
            closer(
                "Folpmers, equation 5",
                "Once a year's defaults are counted, an LGD that follows them beats a static one",
                "gain_counted_dynamic",
                "A slope learnt from a few mild years overshoots in the first bad ones.",
            ),
            Claim(
                "LGD weighting",
                "Segmenting by exposure shrinks the bias of count-weighted LGD.",
                "below",
                1,
                "ABS(segmented_bias/count_bias)",
                measure="The share of the bias that is left with 16 segments",
                reason="Within a segment exposures are nearly equal, so the two weightings nearly agree.",
            ),
        ],
        "These test the papers' claims on the data in this workbook; a short history often cannot tell.",
    )
    sheet.section("Before you rely on these")
    show_swing_warning(sheet, len(WIDTHS))
    sheet.band("Parameters shows every warning of the fits.", styles.NOTE)
