"""The figures of folpmers.xlsx that compare expected loss with Basel's: Table 3, Figures 7 to 9, and the crisis."""

from dataclasses import replace
from typing import NamedTuple

from xlcredit.templates.common.charts import chart_row, frame, guide, reported
from xlcredit.templates.common.paper_settings import (
    CURVES,
    EXACT,
    SIMULATED,
    largest_se,
    precision_of_map,
    se_format,
    se_of,
)
from xlcredit.templates.folpmers.model import CHOSEN, INFERRED, call, ratio
from xlcredit.templates.kit import Axis, Block, Book, Chart, ChartSeries, Column, Sheet, pairs, steps, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, DECIMAL3, DECIMAL4, PERCENT3, SIGNED0, SIGNED1

OVER_YEARS = pairs(average='"years"')
_TENTHS = steps(0, 1, 11)
_RATIO = "EL / Basel's EL"
_INFERRED_NAME = "Folpmers, our inference"
_WHICH_INPUTS = (
    'IF(figure_inputs="Our inference","Drawn with our inference of the inputs, which the paper does not publish",'
    '"Drawn with Table 2\'s inputs, since the paper does not publish its own")&": an asset loading of "&'
    'FIXED(chosen_r_a,2)&", and loss rates "&IF(chosen_clip="yes","held to","free to pass")&" 100%. The switch is on '
    'Inputs."'
)


class _Panel(NamedTuple):
    figure: str
    label: str
    symbol: str
    values: list[float]
    reported: tuple[tuple[float, float], ...]


_PANELS = {
    "r_rr": _Panel("Figure 7, left", "Recovery loading", "R_{RR}", _TENTHS, ((1, 1),)),
    "r_a": _Panel("Figure 7, right", "Asset loading", "R_{A}", [*_TENTHS[:-1], 0.99], ((0.99, 3.5),)),
    "rho_eps": _Panel("Figure 8, left", "PD-LGD link", "ρ_{ε}", _TENTHS, ((1, 1.5), (1, 3))),
    "shock": _Panel("Figure 8, right", "Shock", "Y", _TENTHS, ()),
}


def _uplifts(book: Book, table: Block, x: str, names: dict[str, str]) -> list[ChartSeries]:
    """These columns of ratios, less 1. An axis that starts at 0 then shows the effect at its full size."""
    rows = range(table.body.rows)
    columns = {
        key: Column(name, [F(f"ROUND({table[key][row]}-1,3)") for row in rows], SIGNED1) for key, name in names.items()
    }
    block = book.workings().table(columns, title="Above Basel")
    return [ChartSeries(name, table[x], block[key]) for key, name in names.items()]


def table_3(book: Book) -> Block:
    summary = "Expected loss and economic capital in the base case, simulated and exact, per unit of exposure."
    sheet = book.sheet("Table 3", "Four expected losses", summary, widths=(16, *[11] * 5), one_page=True)
    base = _four_models(
        book,
        sheet,
        "Table 3. Expected loss",
        "Moody's model raises the loss rate of every defaulter, since defaulters are the borrowers with bad shocks. "
        "Folpmers' raises it only in years with more defaults than usual, and lowers it in the others.",
        "EL",
    )
    _four_models(
        book,
        sheet,
        "Economic capital",
        "The loss quantile less EL; the exact figure is for infinitely many loans. Folpmers' model adds little to EL "
        "but much to capital, because its effect is concentrated in the worst years.",
        "EC",
    )
    _four_models(
        book,
        sheet,
        "Table 3 read another way: unweighted EL",
        "PD times the loss rate averaged over the years that have a default, each counting once. This is our reading "
        "of what the paper may have done. It is not the mean loss, because bad years count no more than good ones.",
        "EL",
        OVER_YEARS,
    )
    sheet.section(
        "The two averages against the asset loading",
        "Averaged over years, Moody's EL rises with R_{A} at first, as the paper says. It turns when most years have "
        "no default. Folpmers' uplift, which comes from the years with many defaults, mostly disappears.",
    )
    curves = {
        f"{model}{bool(average)}": (f"{label}, over {'years' if average else 'defaults'}", model, CURVES + average)
        for model, label in (("MOODYS", "Moody's"), ("FOLPMERS", "Folpmers"))
        for average in ("", OVER_YEARS)
    }
    columns = {key: Column(name, F(ratio(m, o, r_a="[x]")), DECIMAL3) for key, (name, m, o) in curves.items()}
    errors = largest_se((ratio(m, se_of(o), r_a="[x]") for _, m, o in curves.values()), DECIMAL3)
    table = sheet.table({"x": Column("Asset loading, R_{A}", _TENTHS[:-1], DECIMAL2), **columns, "se": errors})
    series = [
        ChartSeries(each.name, each.x, each.y, "dashed" if place % 2 else None, styles.PALETTE[place // 2])
        for place, each in enumerate(_uplifts(book, table, "x", {key: each[0] for key, each in curves.items()}))
    ]
    axes = Axis("Asset loading", DECIMAL1, 0, 1), Axis("Above Basel's EL", SIGNED0)
    sheet.chart(Chart("scatter", "Weighted and unweighted EL", *axes, series), width=480, height=340)
    return base


def _four_models(book: Book, sheet: Sheet, heading: str, note: str, measure: str, average: str = "") -> Block:
    sheet.section(heading, note)
    basel = "basel_el" if measure == "EL" else "basel_ul"

    def rows(options: str, around: str = "{}") -> list[F]:
        cases: tuple[tuple[str, dict[str, str]], ...] = (("MOODYS", {"shock": "0"}), ("MOODYS", {}), ("FOLPMERS", {}))
        return [F(around.format(call(f"{name}_{measure}", options + average, **changed))) for name, changed in cases]

    table = sheet.table(
        {
            "model": Column("Model", ["Basel", "Basel, beta LGD", "Moody's", "Folpmers"]),
            "value": Column(f"Simulated\n{measure}", [F(basel), *rows(SIMULATED)], PERCENT3),
            "se": Column("Standard error", [0, *rows(se_of(SIMULATED))], se_format("0.0000%")),
            "ratio": Column("Simulated\n/ Basel", F(f"[value]/{basel}"), DECIMAL4),
            "ratio_se": Column("Standard error", F(f"[se]/{basel}"), se_format(DECIMAL4)),
            "exact": Column("Exact\n/ Basel", [1, *rows(EXACT, f'IF(sectors>1,"–",{{}}/{basel})')], DECIMAL4),
        }
    )
    (bars,) = _uplifts(book, table, "model", {"ratio": measure})
    series = [ChartSeries(bars.name, bars.x[1:], bars.y[1:], labels=SIGNED1)]
    title = f"{'Unweighted ' * bool(average)}{measure} above Basel's"
    sheet.chart(Chart("column", title, Axis("Model"), Axis("Above Basel's", SIGNED0), series), width=480, height=200)
    return table


def sweeps(book: Book) -> None:
    summary = "Expected loss as a multiple of Basel's, one input at a time. The panels share a scale, as in the paper."
    overview = book.sheet("Figures 7-8", "What drives expected loss", summary, one_page=True)
    summary = "The figures behind each panel, and a chart on a scale of its own."
    detail = book.sheet(
        "Figures 7-8 close up", "The four panels, close up", summary, widths=(7, *[10] * 5), one_page=True
    )
    for sheet in (overview, detail):
        sheet.band(F(_WHICH_INPUTS), styles.CAPTION)
    tables = {name: _sweep(book, detail, name, panel) for name, panel in _PANELS.items()}
    ratios = ",".join(str(table.body[:, 1:-1]) for table in tables.values())
    scale, basel = frame(book, (0, 1), (1, f"MAX({ratios},3.5)")), guide(book, "Basel", (0, 1), (1, 1))
    charts = []
    for name, panel in _PANELS.items():
        table = tables[name]
        series = [*table.series("x", "moodys", "folpmers", style="marked"), basel]
        series.append(ChartSeries(_INFERRED_NAME, table["x"], table["inferred"], "dashed", styles.ORANGE))
        series += [reported(book, *panel.reported, labels=DECIMAL1)] if panel.reported else []
        axes = Axis(panel.label, DECIMAL1, 0, 1), Axis(_RATIO, DECIMAL1, low=0.5, step=0.5)
        charts.append(Chart("scatter", f"{panel.figure}. {panel.label}", *axes, [*series, scale]))
    chart_row(overview, *charts[:2], height=520, width=900)
    chart_row(overview, *charts[2:], height=520, width=900)


def _sweep(book: Book, sheet: Sheet, name: str, panel: _Panel) -> Block:
    chosen = CHOSEN | {name: "[x]"}
    curves = {
        "beta": ("Basel, beta LGD", "MOODYS", chosen | {"shock": "0"}),
        "moodys": ("Moody's", "MOODYS", chosen),
        "folpmers": ("Folpmers", "FOLPMERS", chosen),
        "inferred": ("Folpmers, our inference", "FOLPMERS", INFERRED | {name: "[x]"}),
    }
    sheet.section(f"{panel.figure}. {panel.label}, {panel.symbol}")
    columns = {key: Column(label, F(ratio(m, CURVES, **at)), DECIMAL3) for key, (label, m, at) in curves.items()}
    errors = largest_se((ratio(m, se_of(CURVES), **at) for _, m, at in curves.values()), DECIMAL3)
    table = sheet.table({"x": Column(panel.symbol, panel.values, DECIMAL2), **columns, "se": errors})
    uplifts = _uplifts(book, table, "x", {key: curves[key][0] for key in ("moodys", "folpmers")})
    series = [ChartSeries(each.name, each.x, each.y, "marked") for each in uplifts]
    axes = Axis(panel.label, DECIMAL1, 0, 1), Axis("Above Basel's EL", SIGNED0)
    sheet.chart(Chart("scatter", f"{panel.figure}, close up", *axes, series), width=540, height=260)
    return table


def surfaces(book: Book) -> None:
    summary = "Folpmers' expected loss as a multiple of Basel's, over the recovery loading and the shock."
    sheet = book.sheet(
        "Figure 9", "Recovery loading and shock together", summary, widths=(22, *[12] * 8), one_page=True
    )
    fifths, swept = steps(0, 1, 6), {"r_rr": "[down]", "shock": "[across]"}
    axes = Column("Recovery loading, R_{RR}", fifths, DECIMAL1), Column("Shock, Y", fifths, DECIMAL1)
    ours = (
        "\"We do not know that these inputs are the authors'. They are shown because they come near the paper's peak.\""
    )
    peak = reported(book, (1, 3.5), name="Reported peak", labels=DECIMAL1)
    for heading, note, inputs in (("Figure 9", _WHICH_INPUTS, CHOSEN), ("At the inputs that we infer", ours, INFERRED)):
        precision = precision_of_map(book, *axes, ratio("FOLPMERS", se_of(CURVES), **inputs | swept))
        sheet.section(heading, F(f'{note}&" "&{precision}'))
        cells = sheet.surface(*axes, F(ratio("FOLPMERS", CURVES, **inputs | swept)), DECIMAL3)
        shocks = sheet.placed[-1][1, 1:]
        series = [ChartSeries(f"Recovery loading {fifths[row]:g}", shocks, cells[row]) for row in (0, 4, 5)]
        chart_axes = Axis("Shock, Y", DECIMAL1, 0, 1), Axis(_RATIO, DECIMAL1, low=0.5)
        charts = [Chart("scatter", f"{heading}: three rows of the map", *chart_axes, [*series, peak])]
        # The reported peak is so far above Table 2's figures that it flattens them.
        if inputs is CHOSEN:
            charts.append(_close_up(book, series, chart_axes[0]))
        chart_row(sheet, *charts, height=340, width=900)


def _close_up(book: Book, series: list[ChartSeries], x: Axis) -> Chart:
    workings = book.workings()
    rows = workings.reserve(len(series), series[0].y.columns)
    for place, each in enumerate(series):
        for column in range(rows.columns):
            workings.put(rows[place, column], F(f"{each.y[0, column]}-1"))
    above = [replace(each, y=rows[place]) for place, each in enumerate(series)]
    return Chart("scatter", "Figure 9, close up", x, Axis("Above Basel's EL", SIGNED0), above)


def crisis(book: Book) -> None:
    summary = "The paper's yardstick: in the crisis of 2008, losses were 2 to 6 times the provisions held."
    sheet = book.sheet("Crisis benchmark", "Against the crisis of 2008", summary, widths=(10, *[12] * 3), one_page=True)
    sheet.section(
        "Folpmers' EL as a multiple of Basel's",
        "The paper cites that range from other studies, and finds it within the model's reach. With loss rates held to "
        "100%, the multiple cannot pass 1 / LGD, whatever the other inputs.",
    )
    cases: dict[str, tuple[str, dict[str, str]]] = {
        "table": ("Table 2's inputs", {}),
        "inferred": ("Our inferred inputs", INFERRED),
    }
    columns = {
        key: Column(name, F(ratio("FOLPMERS", CURVES, shock="[x]", **at)), DECIMAL2)
        for key, (name, at) in cases.items()
    }
    errors = largest_se((ratio("FOLPMERS", se_of(CURVES), shock="[x]", **at) for _, at in cases.values()), DECIMAL3)
    table = sheet.table({"x": Column("Shock, Y", steps(0, 2, 11), DECIMAL1), **columns, "se": errors})
    series = table.series("x", "table", style="marked", colour=styles.VERMILION)
    series += table.series("x", "inferred", style="marked", colour=styles.ORANGE)
    series += [guide(book, f"The crisis, at {end}", (0, times), (2, times), colour=colour)
               for end, times, colour in (("least", 2, styles.GREY), ("most", 6, styles.INK))]  # fmt: skip
    axes = Axis("Shock, Y", DECIMAL1, 0, 2), Axis(_RATIO, "0", low=0)
    sheet.chart(Chart("scatter", "The shock that a crisis would take", *axes, series), width=700, height=460)
