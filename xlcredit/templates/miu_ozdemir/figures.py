"""The figures of miu_ozdemir.xlsx."""

from dataclasses import replace

from xlcredit.templates.common.charts import chart_row, reported
from xlcredit.templates.common.paper_settings import CURVES, largest_se, se_of
from xlcredit.templates.kit import Axis, Block, Book, Chart, Column, Sheet, steps, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, DECIMAL3, PERCENT0, PERCENT1, WHOLE

TOTAL = styles.CELL | {"bold": True}

_BANDS = 50
SYMBOLS = {"r": "R", "beta": "β", "theta": "θ"}
# For each swept loading, the levels of the other two (in the order R, β, θ) and the paper's letter for that panel.
PANELS = {
    "r": {("low", "high"): "a", ("high", "low"): "b", ("high", "high"): "c", ("low", "low"): "d"},
    "theta": {("high", "low"): "e", ("low", "high"): "f", ("high", "high"): "k", ("low", "low"): "l"},
    "beta": {("high", "low"): "g", ("low", "high"): "h", ("high", "high"): "i", ("low", "low"): "j"},
}
_NOTES = {
    "r": "R moves weight from the borrower's own fortunes to the economy, so ECL rises with it when β exceeds θ and "
    "falls when θ exceeds β. Capital rises with it in every case.",
    "theta": "θ acts on the part of each risk that R leaves, so it matters most when R is low.",
    "beta": "β acts through R, so it matters only when R is high. The paper's captions for (g) to (j) contradict one "
    "another; these are the four distinct panels.",
}


def call(measure: str, r: object, beta: object, theta: object, options: str) -> str:
    return f"MIU_{measure}(pd,lgd,lgd_sd,ccf,ccf_sd,drawn,limit,{r},{beta},{theta},{options})"


def densities(book: Book) -> None:
    summary = "LGD, CCF, EAD and the loss on a default, before any dependence. They are computed, not simulated."
    sheet, workings = (
        book.sheet("Figure 4", "The distributions of one facility", summary, one_page=True),
        book.workings(),
    )
    sheet.text(
        F(
            '"Distributions in use: "&shapes&". The paper draws this figure from Table 3\'s, whose means are not those '
            'that its text reports. Table 3 misprints EAD as limit + CCF × (limit − drawn); we follow equation 1."'
        )
    )
    axes = Column("Quantile", steps(0, 0.9, 10), PERCENT0), Column("plus", steps(0.005, 0.095, 10), PERCENT1)
    quantile = F("drawn+(limit-drawn)*BETA.INV([down]+[across],ccf_a,ccf_b)")
    workings.define("exposures", workings.surface(*axes, quantile, DECIMAL2, title="Equally likely EADs", heat=False))
    # An EAD below the band's top cannot lose more than it: the LGD needed is then held to 1.
    needed = "(([share]*limit<exposures)*[share]*limit/exposures+([share]*limit>=exposures))"
    loss = f"SUMPRODUCT(BETA.DIST({needed},lgd_a,lgd_b,TRUE))/COUNT(exposures)"
    lgd, ccf = (f"BETA.DIST([share],{risk}_a,{risk}_b,TRUE)" for risk in ("lgd", "ccf"))
    charts = []
    for title, x, start, width, cumulative, mean in (
        ("Figure 4(a). LGD", Axis("LGD", PERCENT0, 0, 1), "0", "1", lgd, 0.37),
        ("Figure 4(b). CCF", Axis("Credit conversion factor", PERCENT0, 0, 1), "0", "1", ccf, 0.4),
        ("Figure 4(c). Credit loss", Axis("LGD × EAD of a default", WHOLE, low=0), "0", "limit", loss, None),
        ("Figure 4(d). EAD", Axis("Exposure at default", WHOLE), "drawn", "(limit-drawn)", ccf, None),
    ):
        table = _bands(workings, title, f"{start}+{width}*([share]-0.5/{_BANDS})", cumulative)
        series = table.series("middle", "inside")
        series += [reported(book, (mean, 0), name="The mean in the paper's text")] if mean else []
        charts.append(Chart("scatter", title, x, Axis(f"Probability, in {_BANDS} bands", PERCENT0, low=0), series))
    chart_row(sheet, *charts[:2])
    chart_row(sheet, *charts[2:])


def _bands(sheet: Sheet, title: str, middle: str, cumulative: str) -> Block:
    return sheet.table(
        {
            "share": Column("Share of the range", F(f"[#]/{_BANDS}"), PERCENT0),
            "middle": Column("Middle", F(middle), DECIMAL2),
            "total": Column("Cumulative", F(cumulative), PERCENT1),
            "inside": Column("Distribution in use", [F("[total]"), *[F("[total]-[total-1]")] * (_BANDS - 1)], PERCENT1),
        },
        title=title,
    )


def panels(book: Book) -> None:
    """Figure 5: a sheet for each loading, with a curve for each of its four panels."""
    for swept, cases in PANELS.items():
        symbol = SYMBOLS[swept]
        summary = (
            f"Panels ({'), ('.join(cases.values())}): {symbol} from 0 to 1, with the other two loadings low or high."
        )
        sheet = book.sheet(
            f"Figure 5, {symbol}",
            f"The effect of {symbol}",
            summary,
            widths=(7, *[10] * 5),
            one_page=True,
        )
        sheet.section("Expected credit loss per facility", _NOTES[swept])
        _sweep(book, sheet, swept, "ECL", steps(0, 1, 11))
        sheet.section(
            "Economic capital per facility",
            "The loss quantile less ECL. The exact figure is for infinitely many facilities.",
        )
        _sweep(book, sheet, swept, "EC", steps(0, 1, 5))


def _sweep(book: Book, sheet: Sheet, swept: str, measure: str, values: list[float]) -> None:
    others = [name for name in SYMBOLS if name != swept]
    curves, errors = {}, []
    for levels, letter in PANELS[swept].items():
        at = dict(zip(others, levels, strict=True)) | {swept: "[x]"}
        label = ", ".join(f"{at[name]}\N{NO-BREAK SPACE}{SYMBOLS[name]}" for name in others)
        curves[letter] = Column(f"({letter}) {label}", F(call(measure, options=CURVES, **at)), DECIMAL3)
        errors.append(call(measure, options=se_of(CURVES), **at))
    table = sheet.table({"x": Column(SYMBOLS[swept], values, DECIMAL2), **curves, "se": largest_se(errors, DECIMAL3)})
    # Curves may nearly coincide, and dashes let the one beneath show.
    series = table.series("x", *list(curves)[:2], style="dashed") + table.series("x", *list(curves)[2:], style="marked")
    y = Axis("EC per facility", WHOLE, low=0)
    # R sets capital's level, which on one axis would flatten the effect of θ and of β.
    if measure == "ECL" or swept != "r":
        rows = range(len(values))
        bases = {key: "independent_ecl" if measure == "ECL" else table[key][0] for key in curves}
        above = {
            key: Column(measure, [F(f"IF({base}>0,{table[key][r]}/{base}-1,0)") for r in rows], PERCENT1)
            for key, base in bases.items()
        }
        uplifts = book.workings().table(above, title=sheet.name)
        series = [replace(each, y=uplifts[key]) for key, each in zip(curves, series, strict=True)]
        y = Axis("Above independent ECL" if measure == "ECL" else f"Above EC at {SYMBOLS[swept]} = 0", styles.SIGNED0)
    x = Axis(f"Loading, {SYMBOLS[swept]}", DECIMAL1, 0, 1)
    sheet.chart(Chart("scatter", f"Figure 5. {measure} against {SYMBOLS[swept]}", x, y, series), width=620, height=260)
