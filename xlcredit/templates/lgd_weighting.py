"""lgd_weighting.xlsx: Da-Rocha Lopes and Nunes' count- against value-weighted LGD."""

from typing import NamedTuple

from xlcredit.analysis.studies.weighting_model import PAPER_CASES, PAPER_COLUMNS, PAPER_CORRELATION
from xlcredit.parameters import Choice, Number
from xlcredit.templates.common.charts import chart_row, reported
from xlcredit.templates.common.model_sheet import model_sheet
from xlcredit.templates.common.studies import bin_ends, bin_share, histogram
from xlcredit.templates.kit import (
    Axis,
    Block,
    Book,
    Chart,
    ChartSeries,
    Claim,
    Column,
    Input,
    Output,
    Sheet,
    declared,
    lacks_add_in,
    pairs,
    reason_for,
    steps,
    styles,
    worded,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import (
    DECIMAL1,
    DECIMAL2,
    GENERAL,
    PERCENT,
    PERCENT0,
    PERCENT1,
    PERCENT3,
    SIGNED,
    SIGNED1,
    WHOLE,
)

_STUDY = "LGD_WEIGHTING_STUDY"
_PDS = [0.0003, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2]
_SHARED = (
    "seed",
    "scenarios",
    "ead_tail",
    "ead_outliers",
    "concentration",
    "correlation_type",
    "ead_fit",
    "correlation_with",
)
_READINGS = {
    "First": {"ead_fit": '"shifted"', "correlation_with": '"lgd"'},
    "Second": {"ead_fit": '"plain"', "correlation_with": '"mode"'},
}
_KINDS = ("Copula", "Spearman", "Pearson")
# The last column of the paper's Table 2, for each case.
_TABLE_2 = (0.38, 0.466, 0.23, 0.238)
# It gives one bias for each portfolio: about −25%, and 6 to 7%.
_REPORTED = {"retail": -0.25, "corporate": 0.065}
_BIAS = "Bias of count-weighted LGD"
_PAGE = 900


class _PaperCase(NamedTuple):
    portfolio: str
    downturn: bool

    @property
    def key(self) -> str:
        return self.portfolio + "_downturn" * self.downturn

    @property
    def label(self) -> str:
        return self.portfolio.capitalize() + ", downturn" * self.downturn

    @property
    def correlation(self) -> str:
        return f"{self.portfolio}_correlation"

    def study(self, correlation: str, output: str, **instead: str) -> str:
        """`output` is a measure's name, with "exact " before it for its value by quadrature."""
        method = {"method": '"exact"'} if output.startswith("exact ") else {}
        options = pairs(output=f'"{output.removeprefix("exact ")}"', **method, **instead)
        return f"{_STUDY}({self._arguments(correlation)},{self.key}_options{options})"

    def share(self, view: str, correlation: str, span: tuple[str, str], column: str = "share") -> F:
        return bin_share(f'LGD_WEIGHTING_DATA("{view}",{self._arguments(correlation)},{self.key}_options', span, column)

    def _arguments(self, correlation: str) -> str:
        return f'"{self.portfolio}","{"yes" if self.downturn else "no"}",{correlation}'


_CASES = [_PaperCase(*key) for key in PAPER_CASES]
_RETAIL, _CORPORATE = _CASES[:2], _CASES[2:]


def build() -> Book:
    book = Book("Count- or value-weighted LGD", subscripts=True)
    _model(book)
    _inputs(book)
    apart, together = _scenarios(book)
    table_2 = _weighted_lgds(book, together)
    _distributions(book)
    _biases(book, apart, together)
    weights = _risk_weights(book, together)
    sweep = _sensitivity(book)
    _claims(book, apart, together, weights, sweep, table_2)
    retail, corporate = (
        f'"&FIXED(100*ABS({bias}),1)&"% "&IF({bias}<0,"below","above")&"'
        for bias in (together["bias"][r] for r in (0, 2))
    )
    book.cover(
        "The rules ask for a default-weighted average LGD. Does it matter whether each default counts once, or by its "
        "exposure?",
        F(
            '"It matters only if EAD and LGD are correlated. With the correlations on the Inputs sheet, count-weighted '
            f"LGD is {retail} the value-weighted one for retail and {corporate} it for corporates, and Basel risk "
            'weights are off by the same proportion."'
        ),
        "Samuel Da-Rocha Lopes and Tiago Nunes (2010): A simulation study on the impact of correlation between LGD "
        "and EAD on loss calculation when different LGD definitions are considered. Journal of Banking Regulation 11, "
        "156–167. doi:10.1057/jbr.2010.7",
        [
            "Change the paper's assumptions, or our readings of what it leaves open, on the Inputs sheet.",
            "Read the result on Scenarios. Figures carry the paper's numbers, and black diamonds mark its values.",
            "Claims sets the paper's findings beside ours. Not all of them follow from its inputs.",
            "For your own defaults, use the function LGD_AVERAGE.",
        ],
    )
    return book


def _model(book: Book) -> None:
    equations = [
        ("Definition", "Count-weighted LGD = Σ LGD / N", "Each default counts once."),
        (
            "Definition",
            "Value-weighted LGD = Σ EAD × LGD / Σ EAD",
            "Each counts by its exposure, which gives the true loss.",
        ),
        (
            "Figures 6 to 8",
            "Bias = count-weighted LGD / value-weighted LGD − 1",
            "The error in the loss, and in a Basel risk weight.",
        ),
        ("Table 1", "EAD = shift + scale × exp(σ x)", "Exposures are log-normal, within set limits."),
        ("Table 2", "F = w Beta(m_{1}) + (1 − w) Beta(m_{2})", "LGD has a high mode and a low one."),
        (
            "Our reading",
            "Beta(m) = Beta(1 + m (c − 2), 1 + (1 − m)(c − 2))",
            "A beta with its mode at m, narrower as c grows.",
        ),
        ("First reading", "LGD = F⁻¹(Φ(y))", "The correlation acts on all of LGD."),
        (
            "Second reading",
            "LGD ~ Beta(m_{1}) if Φ(y) > 1 − w, or else Beta(m_{2})",
            "It decides only which mode a default falls in.",
        ),
    ]
    symbols = [
        ("N", "Number of defaults in a set", "Table 1"),
        ("x, y", "The variables behind EAD and LGD", "Standard normal and correlated, for each default"),
        ("shift, scale, σ", "Parameters of the log-normal", "Fitted to the amounts in Table 1"),
        ("m_{1}, m_{2}, w", "The two modes of LGD, and the weight of the first", "Table 2"),
        ("c", "Concentration of each beta", "Input; the paper gives none"),
        ("F, Φ", "Distribution functions", "Of LGD, and of the standard normal"),
    ]
    readings = [
        (
            "EAD",
            "It gives three amounts for a log-normal, which has two parameters.",
            "First reading: a shifted log-normal fits all three. Second: a plain one fits the mean and the maximum.",
        ),
        (
            "Correlation",
            "It is 0.5 in size, with no word on its kind or on how it is imposed.",
            "That of x and y. Spearman's and Pearson's can be chosen.",
        ),
        (
            "Second reading",
            "It is our inference, not the paper's.",
            "Of 46 readings tried, it came nearest the paper, so its fit may be partly chance.",
        ),
        (
            "Table 2",
            "Its last column is headed as a change, but holds 38.0, 46.6, 23.0 and 23.8%.",
            "They are the weighted means of the two modes.",
        ),
    ]
    model_sheet(book, equations, symbols, readings)


def _inputs(book: Book) -> None:
    summary = "The paper's assumptions (Tables 1 and 2), and our readings of what it leaves open."
    sheet = book.sheet("Inputs", "Assumptions", summary, widths=(27, 16, 16, 12, 16, 19, 12), one_page=True)
    sheet.section("Table 1. Defaults and exposures")
    exposures = {"loans": "Number of defaults", "ead_mean": "Average EAD", "ead_max": "Maximum EAD"}
    _assumptions(sheet, exposures | {"ead_min": "Minimum EAD"}, WHOLE)
    sheet.section("Table 2. LGD", "LGD is a mixture of two beta distributions.")
    modes = {"mode_high": "Mode of distribution 1", "mode_low": "Mode of distribution 2"}
    _assumptions(sheet, modes | {"weight_high": "Weight of distribution 1"}, PERCENT1)
    sheet.section("Correlation, readings and simulation")
    correlations = [
        Input(declared(_STUDY, "correlation"), f"{name.capitalize()} correlation", value, DECIMAL2,
              name=f"{name}_correlation", note="Between EAD and LGD, in the correlated scenarios")
        for name, value in PAPER_CORRELATION.items()
    ]  # fmt: skip
    reading = Choice(
        "reading", "Both are ours: see Model. The second comes nearer the paper", "First", choices=tuple(_READINGS)
    )
    kind, outliers = (
        worded(declared(_STUDY, "correlation_type"), *_KINDS),
        worded(declared(_STUDY, "ead_outliers"), "Redraw", "Cap"),
    )
    sheet.form(
        [
            *correlations,
            Input(reading, "Reading of the paper"),
            Input(kind, "Kind of correlation", note="Pearson's cannot reach every value: Scenarios then says why"),
            Input(
                declared(_STUDY, "concentration"),
                "LGD concentration",
                note="Of each beta: 2 is flat, and more is narrower",
            ),
            Input(
                declared(_STUDY, "ead_tail"),
                "EAD tail",
                format=PERCENT,
                note="The log-normal's probability beyond each limit",
            ),
            Input(outliers, "EAD outliers", note="What becomes of an EAD beyond a limit"),
            Input(
                declared(_STUDY, "scenarios"),
                "Simulations",
                format=WHOLE,
                note="Sets of defaults; the paper draws 1,000",
            ),
            Input(declared(_STUDY, "seed"), "Seed", note="The same seed gives the same figures"),
        ],
        note_columns=5,
    )
    first, second = _READINGS.values()
    chosen = [Output(name, name, F(f'IF(reading="Second",{second[name]},{first[name]})')) for name in first]
    book.workings().form(chosen, title="The reading", note_columns=0)
    for case in _CASES:
        book.options(f"{case.key}_options", _options(case))


def _options(case: _PaperCase) -> dict[str, str]:
    return {name: f"{case.key}_{name}" for name in PAPER_COLUMNS} | {name: name for name in _SHARED}


def _assumptions(sheet: Sheet, labels: dict[str, str], number_format: str) -> None:
    columns = {"label": Column("Assumption", list(labels.values()))}
    for case in _CASES:
        columns[case.key] = Column(case.label, [None] * len(labels), number_format)
        if case.downturn:
            change = F(f'IF([{case.portfolio}]>0,[{case.key}]/[{case.portfolio}]-1,"")')
            columns[f"{case.key}_change"] = Column("Change", change, SIGNED1)
    table = sheet.table(columns)
    for case in _CASES:
        for row, name in enumerate(labels):
            value = PAPER_CASES[case][PAPER_COLUMNS.index(name)]
            cell = sheet.define(f"{case.key}_{name}", table[case.key][row])
            sheet.put(cell, value, styles.formatted(styles.INPUT, number_format))
            sheet.rules.append((cell, declared(_STUDY, name)))


def _scenarios(book: Book) -> tuple[Block, Block]:
    summary = "The eight scenarios of Figure 1. The bias is count-weighted LGD over value-weighted LGD, less 1."
    sheet = book.sheet("Scenarios", "The eight scenarios", summary, widths=(21, *[11] * 11), one_page=True)
    measures = {
        "lgd_count": ("Count-weighted LGD", PERCENT),
        "lgd_count_se": ("Standard error", PERCENT3),
        "lgd_value": ("Value-weighted LGD", PERCENT),
        "lgd_value_se": ("Standard error", PERCENT3),
        "bias": ("Bias", styles.SIGNED3),
        "bias_se": ("Standard error", PERCENT3),
        "exact bias": ("Exact bias", SIGNED),
        "bias_sd": ("Spread of one set", PERCENT),
        "bias_q01": ("1% quantile", SIGNED),
        "bias_q99": ("99% quantile", SIGNED),
    }
    tables = []
    for heading, correlated in (("EAD and LGD uncorrelated", False), ("EAD and LGD correlated", True)):
        sheet.section(f"Figure 1. {heading}")
        columns = {
            "label": Column("Portfolio", [case.label for case in _CASES]),
            "correlation": Column("Correlation", [F(c.correlation) if correlated else 0 for c in _CASES], DECIMAL2),
        }
        for output, (header, number_format) in measures.items():
            columns[output] = Column(header, [F(c.study("[correlation]", output)) for c in _CASES], number_format)
        tables.append(sheet.table(columns))
    # Pearson's correlation, for one, cannot reach every value.
    why = '""'
    for cell in (tables[1]["bias"][row] for row in range(len(_CASES))):
        why = f'IF(ISERROR({cell}),"Warning: "&{reason_for(cell)},{why})'
    sheet.highlight(sheet.band(F(why), styles.NOTE), "Warning", styles.BAD)
    series = tables[1].series("label", "lgd_count", "lgd_value", labels=PERCENT1)
    averages = Chart("column", "Correlated: average LGD", Axis("Portfolio"), Axis("LGD", PERCENT0, low=0), series)
    paper = book.workings().table(
        {
            "case": Column("Case", [c.label for c in _CASES]),
            "bias": Column("Reported", [_REPORTED[c.portfolio] for c in _CASES], SIGNED1),
        }
    )
    series = tables[1].series("label", "bias", colour=styles.GREEN)
    series.append(ChartSeries("Reported: about −25%, and 6 to 7%", paper["case"], paper["bias"], "reported"))
    chart_row(
        sheet,
        averages,
        Chart("column", "Correlated: the bias", Axis("Portfolio"), Axis("Bias", styles.SIGNED0), series),
        height=300,
    )
    return tables[0], tables[1]


def _weighted_lgds(book: Book, together: Block) -> Block:
    summary = "The four weighted LGDs in the paper's Table 2, beside ours."
    sheet = book.sheet("Table 2", "Weighted LGDs", summary, widths=(21, *[12] * 2, *[15] * 4), one_page=True)
    sheet.section(
        "Table 2's last column",
        "It is the weighted mean of the two modes, which confirms the weights on Inputs. A beta's mean lies nearer 50% "
        "than its mode, so the simulated count-weighted LGD differs a little. Value-weighted LGD is with the "
        "correlation.",
    )
    modes = [F(f"{c.key}_weight_high*{c.key}_mode_high+(1-{c.key}_weight_high)*{c.key}_mode_low") for c in _CASES]
    rows = range(len(_CASES))
    table = sheet.table(
        {
            "label": Column("Portfolio", [case.label for case in _CASES]),
            "paper": Column("Reported in the paper", _TABLE_2, PERCENT1),
            "modes": Column("Weighted mean of the modes", modes, PERCENT),
            "count": Column("Count-weighted LGD", [F(str(together["lgd_count"][row])) for row in rows], PERCENT),
            "count_se": Column("Standard error", [F(str(together["lgd_count_se"][row])) for row in rows], PERCENT3),
            "value": Column("Value-weighted LGD", [F(str(together["lgd_value"][row])) for row in rows], PERCENT),
            "value_se": Column("Standard error", [F(str(together["lgd_value_se"][row])) for row in rows], PERCENT3),
        }
    )
    series = table.series("label", "count", "modes", "value") + table.series(
        "label", "paper", style="reported", labels=PERCENT1
    )
    chart = Chart("column", "Average LGD, three ways", Axis("Portfolio"), Axis("LGD", PERCENT0, low=0), series)
    chart_row(sheet, chart, height=300, width=810)
    return table


def _histogram(
    book: Book, title: str, x: Axis, y: str, span: tuple[str, str], shares: dict[str, Column], *marks: ChartSeries
) -> Chart:
    table = histogram(book, title, span, x.format, shares)
    return Chart("scatter", title, x, Axis(y, PERCENT0, low=0), [*table.series("x", *shares), *marks])


def _distributions(book: Book) -> None:
    summary = "EAD and LGD in the first simulated set of defaults."
    sheet = book.sheet("Figures 2-5", "Distributions of EAD and LGD", summary, one_page=True)
    sheet.band("A share s of N defaults has a standard error of √(s (1 − s) / N).", styles.NOTE)
    sheet.section("Figures 2 and 3. EAD")
    ends = [
        Input(Number(f"{name}_chart_end", "", low=0, open_low=True), f"Show {name} EAD up to", end, WHOLE)
        for name, end in (("retail", 100_000), ("corporate", 2_000_000))
    ]
    sheet.form(ends, label_columns=3, note_columns=0)
    charts = []
    for number, cases in ((2, _RETAIL), (3, _CORPORATE)):
        name = cases[0].portfolio
        span = "0", f"{name}_chart_end"
        shares = {c.key: Column(c.label, c.share("ead", "0", span), PERCENT) for c in cases}
        mean = reported(book, (PAPER_CASES[cases[0]][PAPER_COLUMNS.index("ead_mean")], 0), name="Table 1's average")
        title = f"Figure {number}. {name.capitalize()} EAD"
        charts.append(_histogram(book, title, Axis("EAD", WHOLE, 0), "Share of defaults", span, shares, mean))
    chart_row(sheet, *charts, height=320, width=_PAGE)
    lgd, whole = Axis("LGD", PERCENT0, 0, 1), ("0", "1")
    sheet.section("Figure 4. LGD, with no correlation with EAD")
    shares = {c.key: Column(c.label, c.share("lgd", "0", whole), PERCENT) for c in _CASES}
    modes = [(PAPER_CASES[case][PAPER_COLUMNS.index(mode)], 0) for case in _CASES for mode in ("mode_high", "mode_low")]
    marks = reported(book, *modes, name="Table 2's modes")
    chart = _histogram(book, "Figure 4. LGD, uncorrelated", lgd, "Share of defaults", whole, shares, marks)
    chart_row(sheet, chart, height=320, width=_PAGE)
    sheet.section(
        "Figure 5. LGD, correlated with EAD",
        "The paper says that correlation blurs the two modes. A copula pairs LGDs with exposures and leaves their "
        "distribution as it was, so by count this is Figure 4 again. What moves is the share of exposure at each LGD.",
    )
    charts = []
    for cases in (_CASES[::2], _CASES[1::2]):
        shares = {
            f"{c.key}_{column}": Column(
                f"{c.portfolio.capitalize()}, by {word}", c.share("lgd", c.correlation, whole, column), PERCENT
            )
            for c in cases
            for column, word in (("share", "count"), ("ead_share", "exposure"))
        }
        title = f"Figure 5. {'In a' if cases[0].downturn else 'With no'} downturn"
        charts.append(_histogram(book, title, lgd, "Share of defaults or of exposure", whole, shares))
    chart_row(sheet, *charts, height=340, width=_PAGE)


def _biases(book: Book, apart: Block, together: Block) -> None:
    summary = "How the bias varies from one set of defaults to the next."
    sheet = book.sheet("Figures 6-8", "Loss difference between the two definitions", summary, one_page=True)
    sheet.band("A share s of n sets has a standard error of √(s (1 − s) / n).", styles.NOTE)
    for title, cases, table, rows, said, values in (
        ("Figure 6. No correlation", _CASES, apart, slice(0, 4), "The paper's scale", (-0.02, 0.02)),
        ("Figure 7. Retail, correlated", _RETAIL, together, slice(0, 2), "Reported: usual and extreme", (-0.25, -0.34)),
        ("Figure 8. Corporate, correlated", _CORPORATE, together, slice(2, 4), "Reported range", (0.06, 0.07)),
    ):
        spread = f"MAX({table['bias_sd'][rows]})"
        span = bin_ends(book, f"MIN({table['bias_q01'][rows]})-{spread}", f"MAX({table['bias_q99'][rows]})+{spread}")
        shares = {
            c.key: Column(c.label, c.share("bias", "0" if table is apart else c.correlation, span), PERCENT1)
            for c in cases
        }
        marks = reported(book, *((value, 0) for value in values), name=said)
        x = Axis(_BIAS, SIGNED1 if table is apart else styles.SIGNED0)
        chart_row(sheet, _histogram(book, title, x, "Share of sets", span, shares, marks), height=340, width=800)


def _risk_weights(book: Book, together: Block) -> list[Block]:
    summary = "Basel II's risk weight under each LGD, with EAD and LGD correlated."
    sheet = book.sheet("Figures 9-12", "Impact on risk weights", summary, widths=(16, 16, 16, 12), one_page=True)
    sheet.form(
        [
            Input(declared("IRB_RW", "maturity"), "Maturity", format=DECIMAL1, note="In years, for corporates"),
            Input(
                worded(declared("IRB_RW", "regime"), "Basel II", "Basel III"),
                "Regime",
                "Basel II",
                note="The paper uses Basel II, with its 1.06",
            ),
        ],
        note_columns=6,
    )
    tables: list[Block] = []
    for row, case in enumerate(_CASES):
        title = f"Figure {9 + row}. {case.portfolio.capitalize()}, {'downturn' if case.downturn else 'no downturn'}"
        sheet.section(title)
        asset_class = "other_retail" if case.portfolio == "retail" else "corporate"
        columns = {"pd": Column("PD", _PDS, PERCENT, declared("IRB_RW", "pd"))}
        for name in ("count", "value"):
            weight = F(f'IRB_RW([pd],{together[f"lgd_{name}"][row]},"{asset_class}",maturity,"",regime)')
            columns[name] = Column(f"{name.capitalize()}-weighted", weight, PERCENT1)
        table = sheet.table(
            columns | {"gap": Column("Difference, in points", F("100*([count]-[value])"), "+0.0;-0.0;0.0")}
        )
        axes = Axis("PD", PERCENT0, low=0), Axis("Risk weight", PERCENT0, low=0)
        sheet.chart(Chart("scatter", title, *axes, table.series("pd", "count", "value")), height=280)
        tables.append(table)
    return tables


def _sensitivity(book: Book) -> Block:
    summary = "The exact bias against the correlation, and against the readings that the paper leaves to us."
    sheet = book.sheet("Sensitivity", "What drives the bias", summary, widths=(14,), one_page=True)
    y = Axis("Bias", styles.SIGNED0)
    sheet.section("The strength of the correlation", "The paper's note 20 describes this, with no figure.")
    exact = "exact bias"
    columns = {"x": Column("Copula's correlation", steps(-1, 1, 9), DECIMAL2, declared(_STUDY, "correlation"))}
    for case in _CASES:
        formula = F(case.study("[x]", exact, correlation_type='"copula"'))
        columns[case.key] = Column(case.label, formula, SIGNED1)
    sweep = sheet.table(columns)
    series = sweep.series("x", *(case.key for case in _CASES))
    series.append(reported(book, (0.5, -0.25), (-0.5, 0.065)))
    sheet.chart(Chart("scatter", "Bias against correlation", Axis("Correlation", DECIMAL1, -1, 1), y, series))
    sheet.section(
        "The two readings",
        "The second is our inference: of 46 readings tried, it came nearest the paper, so its fit may be partly "
        "chance. The paper gives one figure for each portfolio: about −25%, and 6 to 7%.",
    )
    columns = {"x": Column("Reading", [*_READINGS, "The paper"])}
    for case in _CASES:
        ours = [F(case.study(case.correlation, exact, **options)) for options in _READINGS.values()]
        columns[case.key] = Column(case.label, [*ours, _REPORTED[case.portfolio]], SIGNED1)
    series = sheet.table(columns).series("x", *(case.key for case in _CASES))
    sheet.chart(Chart("column", "The reading and the bias", Axis("Reading"), y, series), height=240)
    for name, label, values, note in (
        ("concentration", "LGD concentration", [6, 10, 20, 50, 100, 200], "The paper gives modes, but no widths."),
        ("correlation_type", "Kind of correlation", _KINDS, "The paper does not say which."),
    ):
        sheet.section(label, note)
        columns = {"x": Column(label, values, GENERAL)}
        for case in _CASES:
            # Not every kind of correlation can reach every value.
            otherwise = f'IF({lacks_add_in(sweep[case.key][0])},NA(),"out of reach")'
            formula = F(f"IFERROR({case.study(case.correlation, exact, **{name: '[x]'})},{otherwise})")
            columns[case.key] = Column(case.label, formula, SIGNED1)
        series = sheet.table(columns).series("x", *(case.key for case in _CASES))
        sheet.chart(Chart("column", f"{label} and the bias", Axis(label), y, series), height=240)
    return sweep


def _claims(book: Book, apart: Block, together: Block, weights: list[Block], sweep: Block, table_2: Block) -> None:
    bias, se = together["bias"], together["bias_se"]
    retail, corporate = _RETAIL[0], _CORPORATE[0]
    widest = f"MAX(MAX({apart['bias_q99']}),-MIN({apart['bias_q01']}))"
    ratios = [f"{table['count'][0]}/{table['value'][0]}" for table in weights]
    highest, lowest = f"MAX({','.join(ratios)})", f"MIN({','.join(ratios)})"
    gaps = [f"ABS({table_2['modes'][row]}-{table_2['paper'][row]})" for row in range(len(_CASES))]
    mean_bias = "The bias over all simulated sets"
    claims = [
        Claim("Table 2", "The four cases have these weighted LGDs.", "equals", 0,
              f"MAX({','.join(gaps)})",
              tolerance=0.0006, format=PERCENT, claimed="38.0, 46.6, 23.0, 23.8%",
              measure="The largest gap to the weighted mean of the modes",
              reason="We read the column as that weighted mean. The gaps are due to rounding."),
        *(
            Claim("Figure 6", f"With no correlation, the two definitions agree for {name} loans.", "equals", 0,
                  str(apart["bias"][row]), str(apart["bias_se"][row]), format=PERCENT3, measure=mean_bias)
            for name, row in (("retail", 0), ("corporate", 2))
        ),
        Claim("Figure 6", "With no correlation, the bias of a single set is small.", "below", 0.02, widest,
              f"MAX({','.join(corporate.study('0', f'bias_{q}_se') for q in ('q01', 'q99'))})", format=PERCENT,
              claimed="−2 to 2%", measure="The furthest 1% or 99% quantile of the four cases"),
        Claim("Figure 7", "For retail loans, count weighting understates the loss.", "about", -0.25,
              str(bias[0]), str(se[0]), tolerance=0.03, format=PERCENT, measure=mean_bias,
              reason="The paper gives no width for LGD's modes and does not say which correlation it means."),
        Claim("Figure 7", "The understatement can be a good deal larger.", "about", -0.34, str(together["bias_q01"][0]),
              retail.study(retail.correlation, "bias_q01_se"), tolerance=0.03, format=PERCENT, claimed="up to −34%",
              measure="The 1% quantile of a set's bias",
              reason="Sets of 45,000 defaults differ too little to stretch from 25% to 34%. Reading 0.5 as Pearson's "
              "correlation moves them all to about 31%: see Sensitivity."),
        Claim("Figure 8", "For corporate loans, count weighting overstates the loss.", "above", 0, str(bias[2]),
              str(se[2]), format=PERCENT, measure=mean_bias),
        Claim("Figure 8", "For corporate loans, the overstatement is slight.", "equals", 0.065, str(bias[2]),
              str(se[2]), tolerance=0.005, format=PERCENT, claimed="6 to 7%", measure=mean_bias,
              reason="Under the first reading, no concentration or kind of correlation comes near. The second reading, "
              "which is our inference, gives 8.9%: see Sensitivity."),
        *(
            Claim(f"Figure {7 + row // 2}", f"A downturn moves the {_CASES[row].portfolio} bias towards zero.",
                  "below", 0, f"ABS({bias[row + 1]})-ABS({bias[row]})", f"{se[row]}+{se[row + 1]}", format=PERCENT,
                  measure="The change in the size of the bias", reason="The standard error is an upper bound.")
            for row in (0, 2)
        ),
        Claim("Note 20", "A stronger correlation widens the gap.", "above", 0,
              f"ABS({sweep['retail'][-2]})-ABS({sweep['retail'][-3]})", format=PERCENT,
              measure="The growth of the retail bias from a correlation of 0.5 to 0.75"),
        Claim("Figures 9-12", "The two definitions can give very different risk weights.", "about", 4,
              f"MAX({highest},1/{lowest})", f"MAX({se})/{lowest}^2", tolerance=1, format=styles.DECIMAL3,
              claimed="up to fourfold", measure="The largest ratio of the two risk weights",
              reason="A risk weight is proportional to LGD, so the two definitions differ by the bias and no more. "
              "The paper's own 34% would give a factor of 1.5."),
    ]  # fmt: skip
    published = [f"{case.key}_{name}" for case in _CASES for name in PAPER_COLUMNS]
    book.claims(claims, only_if=book.unchanged(*published, retail.correlation, corporate.correlation, "ead_tail"))
