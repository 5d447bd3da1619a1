"""The figures of folpmers.xlsx that show single years: Figures 2 to 6, and Figure 10."""

from dataclasses import replace

from xlcredit.parameters import Number
from xlcredit.templates.common.charts import chart_row, reported
from xlcredit.templates.common.paper_settings import SIMULATED
from xlcredit.templates.folpmers.model import call
from xlcredit.templates.kit import (
    Axis,
    Block,
    Book,
    Chart,
    ChartSeries,
    Column,
    Output,
    Ref,
    Sheet,
    pairs,
    steps,
    styles,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL2, DECIMAL3, PERCENT, PERCENT0, PERCENT1, PERCENT3, WHOLE

# The histogram has the paper's 10,000 years. So many dots would be a blot.
_HISTOGRAM_YEARS, _DOTS = 10_000, 2000
_BINS = 14
_COLOURS = ("#9AA3AD", styles.BLUE, styles.VERMILION)
_PALE = ("#B8BFC7", "#8CC4E6", "#F0B488")


def distributions(book: Book) -> Block:
    """Figures 2 to 6. Returns the fitted slopes of the last three."""
    summary = "The distribution of one default's loss rate, and of the portfolio's loss in a year."
    sheet = book.sheet("Figures 2-3", "Loss rates and losses", summary, one_page=True)
    _lgd_density(book, sheet)
    _histogram(book, sheet)
    return _scatters(book)


def _lgd_density(book: Book, sheet: Sheet) -> None:
    sheet.section(
        "Figure 2. The beta distribution of LGD",
        F(
            '"The paper draws it with n = 500, for a mean of 40% and a standard deviation of 2.2%. The n on Inputs '
            'gives a standard deviation of "&FIXED(100*SQRT(lgd*(1-lgd)/(lgd_n+1)),1)&"%."'
        ),
    )
    # The points crowd around the mean, where the narrow density needs them.
    table = book.workings().table(
        {
            "step": Column("Step", steps(-0.98, 0.98, 71), DECIMAL2),
            "x": Column("Loss rate", F("lgd+[step]*ABS([step])*IF([step]<0,lgd,1-lgd)"), PERCENT1),
            "ours": Column(
                F('"n = "&lgd_n&", as on Inputs"'), F("BETA.DIST([x],lgd*lgd_n,(1-lgd)*lgd_n,FALSE)"), DECIMAL3
            ),
            "paper": Column("n = 500", F("BETA.DIST([x],lgd*500,(1-lgd)*500,FALSE)"), DECIMAL3),
        },
        title="Figure 2",
    )
    marks = reported(book, (0.378, 0), (0.4, 0), (0.422, 0), name="Reported mean, and a standard deviation either side")
    axes = Axis("Loss rate", PERCENT0, 0, 1), Axis("Density", WHOLE, low=0)
    series = [*table.series("x", "ours", "paper"), marks]
    chart_row(sheet, Chart("scatter", "Figure 2. Density of LGD", *axes, series), height=420, width=800)


def _histogram(book: Book, sheet: Sheet) -> None:
    sheet.section(
        "Figure 3. Portfolio losses, with no shock",
        f"The share of {_HISTOGRAM_YEARS:,} simulated years in each band of losses, beside Basel's formula for "
        "infinitely many loans in one sector. No share has a standard error above 0.5%.",
    )
    workings = book.workings()
    runs = call("MOODYS_RUNS", SIMULATED + pairs(scenarios=_HISTOGRAM_YEARS, output='"loss"'), shock="0")
    losses = workings.result(runs, {"loss": PERCENT3}, _HISTOGRAM_YEARS, title="Figure 3", at="P4")["loss"]
    portfolio, power = "(loans*ead)", "10^INT(LOG10(least_band))"
    workings.form(
        [
            Output("least_band", "Figure 3: least band", F(f"PERCENTILE({losses},0.999)*{portfolio}/{_BINS}"), WHOLE),
            Output("band", "Rounded up", F(f"IFERROR((INT(least_band/{power})+1)*{power},ead)"), WHOLE),
        ],
        note_columns=0,
    )
    below = f"SUMPRODUCT(--({losses}*{portfolio}<=[top]))/ROWS({losses})"
    formula = F(f"VASICEK_CDF(MIN([top]/{portfolio}/lgd,1),pd,r_a^2)")
    # The last band also takes every greater loss.
    table = workings.table(
        {
            "top": Column("Loss up to", F("[#]*band"), WHOLE),
            "total": Column("Simulated, cumulative", [*[F(below)] * _BINS, 1], PERCENT1),
            "asrf_total": Column("Basel, cumulative", [*[formula] * _BINS, 1], PERCENT1),
            "label": Column("Band", [*[F("FIXED([top],IF(band<1,2,0))")] * _BINS, "more"]),
            "share": Column("Simulated", [F("[total]"), *[F("[total]-[total-1]")] * _BINS], PERCENT1),
            "asrf": Column(
                "Basel's formula", [F("[asrf_total]"), *[F("[asrf_total]-[asrf_total-1]")] * _BINS], PERCENT1
            ),
        }
    )
    series = table.series("label", "share") + table.series("label", "asrf", style="line")
    axes = Axis("Portfolio loss, up to", WHOLE), Axis("Share of years", PERCENT0)
    chart_row(sheet, Chart("column", "Figure 3. Portfolio losses", *axes, series, gap=10), height=460, width=800)


def _scatters(book: Book) -> Block:
    summary = f"Each dot is one default, picked at random from one of {_DOTS:,} simulated years."
    sheet = book.sheet(
        "Figures 4-6", "Loss rate against default frequency", summary, widths=(20, *[15] * 2, *[11] * 6), one_page=True
    )
    workings, columns = book.workings(), iter(range(17, 38, 3))

    def listed(loss_rate: str) -> dict[str, Block]:
        options = SIMULATED + pairs(scenarios=_DOTS, loss_rate=f'"{loss_rate}"')
        calls = {
            "No shock": call("MOODYS_RUNS", options, shock="0"),
            "Moody's": call("MOODYS_RUNS", options),
            "Folpmers": call("FOLPMERS_RUNS", options),
        }
        return {
            label: workings.result(
                text,
                {"odf": PERCENT, "rate": PERCENT},
                _DOTS,
                title=f"{label}: {loss_rate}",
                at=Ref(workings.name, 3, next(columns)).address,
                blank_undefined=True,
            )
            for label, text in calls.items()
        }

    singles, runs = listed("single"), listed("mean")
    sheet.section(
        "The three clouds, fitted with straight lines",
        "Moody's model lifts the whole cloud, so its defaulters lose more than the LGD that was put in. Folpmers' "
        "tilts it: the loss rate equals LGD where the observed default frequency (ODF) equals PD, and is higher in "
        "worse years. The lines are fitted to each year's mean loss rate, which has the same expectation as a dot and "
        "far less noise.",
    )
    clouds = [f"{each['rate']},{each['odf']}" for each in runs.values()]
    errors = [
        F(f"STDEV({each['rate']})/STDEV({each['odf']})*SQRT((1-CORREL({pair})^2)/(COUNT({each['rate']})-2))")
        for each, pair in zip(runs.values(), clouds, strict=True)
    ]
    slopes = sheet.table(
        {
            "model": Column("Model", [f"Figure {number}. {label}" for number, label in enumerate(runs, 4)]),
            "mean": Column("Mean loss rate", [F(f"AVERAGE({each['rate']})") for each in runs.values()], PERCENT),
            "mean_se": Column(
                "Standard error", [F(f"STDEV({e['rate']})/SQRT(COUNT({e['rate']}))") for e in runs.values()], PERCENT
            ),
            "slope": Column("Slope", [F(f"SLOPE({pair})") for pair in clouds], DECIMAL3),
            "se": Column("Standard\nerror", errors, DECIMAL3),
        }
    )
    odf = runs["No shock"]["odf"]
    # The fit leaves out the years with no default, whose ODF of 0 adds nothing to the sum.
    centre = f"SUM({odf})/COUNT({runs['No shock']['rate']})"
    fits = {
        label: Column(label, F(f"{slopes['mean'][row]}+{slopes['slope'][row]}*([odf]-{centre})"), PERCENT)
        for row, label in enumerate(runs)
    }
    ends = Column("ODF", [F(f"MIN({odf})"), F(f"MAX({odf})")], PERCENT)
    lines = workings.table({"odf": ends, **fits}, title="Fitted lines")
    x = Axis("Observed default frequency", PERCENT0, low=0)
    # Without the add-in Calc loses an array formula's stored values, but keeps those of ordinary cells. The three
    # models have the same defaults, and so the same ODFs.
    copied = {"odf": odf} | {label: each["rate"] for label, each in singles.items()}
    points = workings.table(
        {key: Column(key, [F(cells[row].address) for row in range(_DOTS)], PERCENT) for key, cells in copied.items()},
        title="The dots",
        at=Ref(workings.name, 3, next(columns)).address,
    )
    charts = []
    for index, label in enumerate(singles):
        dots = ChartSeries("One default", points["odf"], points[label], "dots", _PALE[index])
        fit = ChartSeries("Fitted line", lines["odf"], lines[label], colour=styles.INK)
        y = Axis("Loss rate, up to 100%", PERCENT0, 0, 1, step=0.2)
        # Calc draws the first series on top, and Excel the last.
        charts.append(
            Chart("scatter", f"Figure {index + 4}. {label}", x, y, [fit, dots, replace(fit, in_legend=False)])
        )
    gaps = {label: Column(label, [F(f"{lines[label][row]}-lgd") for row in (0, 1)], PERCENT) for label in runs}
    close = workings.table({"odf": ends, **gaps}, title="Fitted lines less LGD")
    series = [close.series("odf", label, colour=colour)[0] for label, colour in zip(runs, _COLOURS, strict=True)]
    charts.append(Chart("scatter", "The three lines, close up", x, Axis("Loss rate less LGD", styles.SIGNED0), series))
    chart_row(sheet, *charts[:2], height=440, width=900)
    chart_row(sheet, *charts[2:], height=440, width=900)
    return slopes


def provisions(book: Book) -> None:
    summary = "Provisions that follow the observed default frequency, beside Basel's fixed ones."
    sheet = book.sheet("Figure 10", "Provisions through a cycle", summary, widths=(7, 10, 10, 10, 11, 9, 10))
    sheet.section(
        "Figure 10. EL and UL under Basel and under Folpmers' proposal",
        "The paper gives no data for it, so this cycle is invented: type your own default frequencies over it. "
        "Folpmers' EL is the year's ODF times the loss rate to expect at that ODF. UL is held at Basel's, as the paper "
        "suggests.",
    )
    cycle = [0.02, 0.015, 0.015, 0.025, 0.045, 0.08, 0.1, 0.07, 0.04, 0.03, 0.02, 0.015]
    options = SIMULATED + pairs(r_a="r_a", clip="clip", sectors=1)
    table = sheet.table(
        {
            "year": Column("Year", range(1, len(cycle) + 1), WHOLE),
            "odf": Column("ODF", cycle, PERCENT1, Number("odf", "", low=0, high=1)),
            "rate": Column("Loss rate", F(f"FOLPMERS_LGD([odf],pd,lgd,r_rr,rho_eps,shock,{options})"), PERCENT1),
            "basel": Column("Basel EL", F("basel_el"), PERCENT),
            "folpmers": Column("Folpmers EL", F("[odf]*[rate]"), PERCENT),
            "ul": Column("UL", F("basel_ul"), PERCENT),
            "total": Column("Basel EL + UL", F("[basel]+[ul]"), PERCENT),
        }
    )
    series = table.series("year", "folpmers", colour=styles.VERMILION) + table.series("year", "ul", colour=styles.SKY)
    series += table.series("year", "basel", style="line", colour=styles.INK)
    series += table.series("year", "total", style="dashed", colour=styles.INK)
    axes = Axis("Year"), Axis("Share of exposure", PERCENT0)
    sheet.chart(Chart("stacked", "Figure 10. Provisions and capital", *axes, series), height=400)
