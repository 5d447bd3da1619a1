"""The sheets of calibration.xlsx that report the fits: the parameters, and the block of options made of them."""

from collections.abc import Sequence
from typing import NamedTuple

from xlcredit.parameters import Flag
from xlcredit.templates.kit import Book, Column, Input, Sheet, reason_for, styles, warning_of, with_options
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL3, DECIMAL4, GENERAL, PERCENT, PERCENT0, PERCENT1

_INTERVAL = ("low", "high", "se")
_LI_TUNAY_FIT = "LITUNAY_CALIBRATE(rates,lgds,li_tunay_options)"
_FOLPMERS_FIT = "FOLPMERS_CALIBRATE(rates,lgds,folpmers_options)"
# Accepting a fit's other warnings leaves that on the swing of LGD alone.
_OTHER_WARNINGS = "history_unit,history_periods,loans_assumed,no_fit"


class _Row(NamedTuple):
    """The estimate's cell is called `name`, and its `parts` are called name_low and so on."""

    measure: str
    name: str
    label: str
    format: str
    meaning: str
    parts: tuple[str, ...] = ()


_VASICEK = [
    _Row("pd", "fit_pd", "Long-run PD", PERCENT, "The mean over good and bad years", _INTERVAL),
    _Row("rho", "fit_rho", "Asset correlation ρ", DECIMAL3, "Its square root is the loading on the factor", _INTERVAL),
]
_LI_TUNAY = [
    _Row("spearman", "spearman", "Spearman's correlation", DECIMAL3, "Of default rate and LGD", ("se",)),
    _Row("r", "fit_r", "Loading r of LGD on the factor", DECIMAL3, "It depends on the number of obligors", _INTERVAL),
    _Row("r_simulation_error", "r_noise", "Simulation error of r", DECIMAL4, "Only this shrinks with more simulation"),
    _Row("lgd", "fit_lgd", "Mean of the yearly LGDs", PERCENT1, "Each year counts alike"),
    _Row(
        "yearly_lgd_sd",
        "swing",
        "Spread of yearly LGD, observed",
        PERCENT1,
        "A check, since r is fitted to ranks alone",
    ),
    _Row(
        "yearly_lgd_sd_model",
        "model_swing",
        "Spread of yearly LGD, in the model",
        PERCENT1,
        "It should be near the observed one",
    ),
    _Row("downturn_lgd", "li_tunay_downturn", "LGD in the worst year of 1,000", PERCENT1, "From the fitted model"),
    _Row("worst_lgd", "worst_lgd", "LGD in the worst year seen", PERCENT1, "From the history"),
]
_FOLPMERS = [
    _Row(
        "product",
        "fit_product",
        "Product of shock and loadings",
        DECIMAL3,
        "LGD's relative rise at twice the PD",
        _INTERVAL,
    ),
    _Row("shock", "fit_shock", "Shock Y", DECIMAL3, "The product, over the assumed loadings", _INTERVAL),
    _Row("pd", "folpmers_pd", "Mean default rate", PERCENT, "The paper's mean PD"),
    _Row("lgd", "folpmers_level", "LGD at that default rate", PERCENT1, "Before the shock and any clipping"),
    _Row("slope_kept_by_clipping", "slope_kept", "Slope that clipping keeps", PERCENT0, "Clipping flattens the line"),
    _Row("downturn_lgd", "folpmers_downturn", "LGD in the worst year of 1,000", PERCENT1, "From the fitted model"),
]


def parameters(book: Book) -> None:
    summary = "Each estimate, with the interval that a history of this length leaves around it."
    sheet = book.sheet("Parameters", "Parameters", summary, widths=(34, 12, 12, 12, 16, 44), one_page=True)
    sheet.band(F("history_overflow"), styles.CAPTION)
    sheet.section(
        "Default rates",
        "Fitted by maximum likelihood. If obligors are given, years with no default count too, and the sampling noise "
        "in a default rate is not mistaken for correlation.",
    )
    _fit(sheet, "VASICEK_FIT(rates,obligors,common)", _VASICEK)
    sheet.section(
        "Li-Tunay", "The paper's procedure: the r at which simulated years have the history's rank correlation."
    )
    _fit(sheet, _LI_TUNAY_FIT, _LI_TUNAY)
    sheet.section(
        "Folpmers",
        "A history identifies only the product of the shock, its loading on the default driver and "
        "√(1 − its systematic loading²). The shock is fitted with the two loadings that History assumes, and "
        "must be used with them.",
    )
    _fit(sheet, _FOLPMERS_FIT, _FOLPMERS)
    sheet.band("Downturn sets the fitted curves against the years observed.", styles.NOTE)


def _fit(sheet: Sheet, call: str, rows: Sequence[_Row]) -> None:
    def measure(name: str) -> str:
        return with_options(call, output=f'"{name}"')

    def part(row: _Row, key: str) -> F | None:
        text = measure(f"{row.measure}_{key}")
        # An estimate at the limit of its range has no standard error.
        return None if key not in row.parts else F(f'IFERROR({text},"")' if key == "se" else text)

    formats = [row.format for row in rows]
    headers = {"low": "Low", "high": "High", "se": "Standard error"}
    table = sheet.table(
        {
            "what": Column("Measure", [row.label for row in rows]),
            "value": Column("Estimate", [F(measure(row.measure)) for row in rows], formats),
            **{key: Column(header, [part(row, key) for row in rows], formats) for key, header in headers.items()},
            "meaning": Column("Meaning", [row.meaning for row in rows]),
        }
    )
    for place, row in enumerate(rows):
        sheet.define(row.name, table["value"][place])
        for key in row.parts:
            sheet.define(f"{row.name}_{key}", table[key][place])
    first, warning = table["value"][0], warning_of(call, '"No warning."')
    message = F(f'IF(ISERROR({first}),"Warning: "&{reason_for(first)},{warning})')
    box = sheet.put(sheet.reserve(4, 6, gap=0), message, styles.PROSE | {"valign": "top"})
    sheet.highlight(box, "Warning", styles.BAD)


def swing_warnings(sheet: Sheet) -> None:
    """Names `swing_warning`, which is empty unless a fit's LGD swings far more or less than the history's."""
    sheet.section("Fits whose LGD swings too far or too little", "Empty if there is none.")
    # Folpmers' poor fit is about clipping, which the block of options settles.
    for name, call, more in (("li_tunay_swing", _LI_TUNAY_FIT, ""), ("folpmers_swing", _FOLPMERS_FIT, ",poor_fit")):
        text = warning_of(with_options(call, accept=f'"{_OTHER_WARNINGS}{more}"'), prefix="")
        sheet.define(name, sheet.put(sheet.reserve(2, 12, gap=0), F(text), styles.NOTE)[0, 0])
    both = F('li_tunay_swing&IF(OR(li_tunay_swing="",folpmers_swing=""),""," ")&folpmers_swing')
    sheet.define("swing_warning", sheet.put(sheet.reserve(3, 12, gap=0), both, styles.NOTE)[0, 0])


def show_swing_warning(sheet: Sheet, columns: int, rows: int = 3) -> None:
    """With the warning of a history that was cut short, which bears on the same figures."""
    none = (
        'IF(ISERROR(fit_pd),"Warning: there is no fit. Parameters says why.",'
        "\"No model's LGD varies far more or less than the history's.\")"
    )
    swing = 'IF(swing_warning="","","Warning: "&swing_warning)'
    text = f'IF(history_overflow&swing_warning="",{none},history_overflow&{swing})'
    box = sheet.put(sheet.reserve(rows, columns, gap=0), F(text), styles.NOTE | {"valign": "top"})
    sheet.highlight(box, "Warning", styles.BAD)


def options_block(book: Book) -> None:
    summary = "The fitted parameters as options for the portfolio and IFRS 9 functions."
    sheet = book.sheet("Options", "Options to take with you", summary, widths=(30, 14, 34, 66), one_page=True)
    sheet.section(
        "The block",
        "Copy the first two columns, without their headings. Paste them as values into the spare rows of Settings "
        "in portfolio.xlsx, pricing.xlsx, ifrs9.xlsx or stress.xlsx, and choose the model there. "
        "Leave out the rows of a model that does not fit.",
    )
    show_swing_warning(sheet, 4)
    caution = "A short history often gives one far below Basel's, which would cut capital sharply"
    sheet.form([Input(Flag("own_rho", caution, False), "Take the asset correlation too")], note_columns=2)
    options = {
        "rho": (
            'IF(own_rho="yes",ROUND(fit_rho,4),"")',
            "Asset correlation",
            "Every model, on loans for which the tape gives none. Empty keeps Basel's",
        ),
        "r": (
            "ROUND(fit_r,4)",
            "Loading of LGD on the factor",
            "Li-Tunay. It is not a calibration of Miu-Ozdemir, which has a parameter of this name",
        ),
        "lgd_n": (
            "ROUND(fit_lgd_n,4)",
            "Certainty about LGD",
            "Folpmers, and Li-Tunay on loans with no spread of their own. It is the spread of LGD assumed on History, "
            "in a form that suits a high or a low LGD alike",
        ),
        "shock": ("ROUND(fit_shock,4)", "Size of the recovery shock", "Folpmers"),
        "r_rr": ("r_rr", "Its systematic loading", "Folpmers: assumed in the fit"),
        "rho_eps": ("rho_eps", "Its loading on the default driver", "Folpmers: assumed in the fit"),
        "clip": ("clip", "Loss rates held within 0 and 1", "Folpmers: as in the fit"),
        "fit_warning": (
            "swing_warning",
            "The fit's warning",
            "Empty unless a fit swings too far or too little. Every result of the block then says so",
        ),
    }
    texts, meanings, uses = zip(*options.values(), strict=True)
    table = sheet.table(
        {
            "name": Column("Option", list(options)),
            "value": Column("Value", [F(text) for text in texts], GENERAL),
            "meaning": Column("What it is", meanings),
            "use": Column("Used by", uses),
        }
    )
    sheet.define("options_block", table.body[:, :2])
    # The warning is shown in full above.
    last = table["value"][-1]
    sheet.styles[last.row, last.column] = styles.formatted(styles.CELL, None) | {"text_wrap": False}
