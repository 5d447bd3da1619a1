"""The pack's second page: the bridge from regulatory to economic capital, and the loss distribution."""

from xlcredit.templates.kit import Axis, Book, Chart, ChartSeries, Column, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import GENERAL, PERCENT
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import BINS, Figures
from xlcredit.templates.portfolio.page import CHANGE, ERROR, MONEY, derived, figure

STEPS = {
    "pillar1_capital": "Pillar 1 capital",
    "output_floor": "Without the output floor",
    "rules": "IRB formula for every loan",
    "irb_capital": "IRB formula capital",
    "maturity": "One-year maturity",
    "downturn_lgd": "Mean LGD, not downturn",
    "parameters": "Own inputs and confidence",
    "name_concentration": "Large borrowers",
    "groups": "Connected groups",
    "sectors": "Sectors",
    "countries": "Countries",
    "copula": "Heavier-tailed copula",
    "lgd_volatility": "Uncertain LGD",
    "pd_lgd_link": "LGD rises with defaults",
    "ead_link": "Drawings rise with defaults",
    "guarantees": "Guarantees",
    "migration": "Rating migration",
    "ec": "Economic capital",
}
_TOTALS = ("pillar1_capital", "irb_capital", "ec")
_MARKS = {"el": ("Expected loss", styles.GREEN), "var": ("Value at risk", styles.VERMILION)}
_MARKS |= {"es": ("Expected shortfall", styles.PURPLE)}
_RAREST = 0.0001


def draw(book: Book, figures: Figures) -> None:
    summary = "The bridge from regulatory to economic capital, and the loss distribution."
    sheet = page.new_page(book, "Capital", "What economic capital is made of", summary)
    _bridge(sheet, figures)
    _distribution(sheet, figures)


def _bridge(sheet: Sheet, figures: Figures) -> None:
    sheet.section("From regulatory to economic capital")
    columns = [
        ("Assumption changed", 3, None),
        ("Step", 1, CHANGE),
        ("Standard error", 1, ERROR),
        ("Capital", 1, MONEY),
    ]
    table, bridge = page.grid(sheet, columns, len(STEPS)), figures.bridge
    for row, (step, label) in enumerate(STEPS.items()):
        # Under Pillar 1 the bridge has no row for the bare formula's capital, which the step `rules` reaches.
        level = figures.summary.find(step) if step == "irb_capital" else bridge.find(step, "level")
        size = None if step in _TOTALS else figure(bridge.find(step))
        error = None if step in _TOTALS[:2] else figure(bridge.find(step, "se"))
        table.fill(row, [label, size, error, figure(level)], total=step in _TOTALS)

    def column(header: str, of_total: str, of_step: str) -> Column:
        return Column(header, [F(of_total if step in _TOTALS else of_step) for step in STEPS], MONEY)

    bars = figures.sheet.table(
        {
            "step": Column("Step", list(STEPS.values())),
            "size": Column("Step", [page.plotted(table.cell(row, 1)) for row in range(len(STEPS))], MONEY),
            "level": Column("Level", [page.plotted(table.cell(row, 3)) for row in range(len(STEPS))], MONEY),
            "base": column("Base", "0", "MIN([level],[level]-[size])"),
            "total": column("Capital", "[level]", "0"),
            "up": column("Adds", "0", "ROUND(MAX([size],0),1)"),
            "down": column("Takes away", "0", "ROUND(MAX(-[size],0),1)"),
        }
    )
    series = [
        *bars.series("step", "base", style="hidden"),
        *bars.series("step", "total", colour=styles.SKY, labels="#,##0.0;−#,##0.0;", in_legend=False),
        *bars.series("step", "up", colour=styles.ORANGE, in_legend=False),
        *bars.series("step", "down", colour=styles.GREEN, in_legend=False),
        # A thin bar has no room for its label, so an unseen copy carries it alongside.
        *bars.series("step", "up", style="hidden", labels="+#,##0.0;;"),
        *bars.series("step", "down", style="hidden", labels="−#,##0.0;;"),
    ]
    chart = Chart("stacked_bar", "The bridge", Axis("Step"), Axis("Capital", GENERAL), series, gap=35)
    sheet.chart(chart, "beside", 6 * page.COLUMN_PIXELS, 500)
    text = (
        "Each step changes one of Basel's assumptions, so its size depends on the order. A dash is an effect that this "
        "run does not model. Own inputs drops Basel's floors, and takes your own correlations, if any, and confidence "
        "level. Rating migration is the counterpart of Basel's maturity adjustment."
    )
    page.note(sheet, page.quote(text), bridge)


def _distribution(sheet: Sheet, figures: Figures) -> None:
    sheet.section("The loss in one year")
    columns = [("", 3, None), ("Amount", 1, MONEY), ("Standard error", 1, ERROR), ("Share of exposure", 1, PERCENT)]
    meanings = {
        "el": "The mean loss, with that of any loans in default",
        "var": "Exceeded only in years beyond the confidence level",
        "es": "The mean loss in those years",
        "ec": "Value at risk less expected loss",
    }
    table, summary, bins = page.grid(sheet, [*columns, ("", 6, None)], len(meanings)), figures.summary, figures.bins
    for row, (key, meaning) in enumerate(meanings.items()):
        label, share = _MARKS.get(key, ["Economic capital"])[0], f"{table.cell(row, 1)}*unit/{summary.find('ead')}"
        cells = [label, figure(summary.find(key)), figure(summary.find(key, "se")), derived(share), f"    {meaning}"]
        table.fill(row, cells)

    def of_bins(pattern: str, otherwise: float = 0) -> list[F]:
        # The last bin is open-ended, so it has no place on the axis.
        cells = [{key: bins[key][row] for key in bins.block.keys} for row in range(BINS - 1)]
        return [F(f"IF(ISNUMBER({each['loss_from']}),{pattern.format(**each)},{otherwise})") for each in cells]

    curve = figures.sheet.table(
        {
            "middle": Column("Loss", of_bins("({loss_from}+{loss_to})/2/unit"), MONEY),
            "chance": Column("Loss distribution", of_bins("{probability}"), PERCENT),
            "from": Column("Loss", of_bins("{loss_from}/unit"), MONEY),
            # A logarithmic axis cannot show 0.
            "tail": Column("This loss or more", of_bins(f"MAX({{exceedance}},{_RAREST / 10:f})", 1), PERCENT),
        }
    )
    body, tail = curve.series("middle", "chance", colour=styles.NAVY), curve.series("from", "tail", colour=styles.NAVY)
    for row, (label, colour) in enumerate(_MARKS.values()):
        line = figures.sheet.table(
            {
                "loss": Column(label, [page.plotted(table.cell(row, 1))] * 2, MONEY),
                "body": Column("Height", [0, F(f"MAX({curve['chance']})")], PERCENT),
                "tail": Column("Height", [_RAREST / 10, 1], PERCENT),
            }
        )
        body.append(ChartSeries(label, line["loss"], line["body"], "dashed", colour))
        tail.append(ChartSeries(label, line["loss"], line["tail"], "dashed", colour))
    page.note(sheet, '"On the left, the chance of a loss in each of equal bands."', bins, rows=1)
    loss, half = Axis("Loss", GENERAL, low=0), 6 * page.COLUMN_PIXELS
    chart = Chart("scatter", "How likely each loss is", loss, Axis("Probability", "0%", low=0), body)
    sheet.chart(chart, page.next_row(sheet), half, 380)
    chance = Axis("Probability (logarithmic)", "0.000%", low=_RAREST / 10, high=1, log=True)
    sheet.chart(Chart("scatter", "The tail: the chance of a larger loss", loss, chance, tail), "beside", half, 380)
