"""The figures of li_tunay.xlsx."""

from dataclasses import replace

from xlcredit.parameters import Number
from xlcredit.templates.common.charts import reported
from xlcredit.templates.common.paper_settings import CURVES, largest_se, precision_of_map, se_of
from xlcredit.templates.kit import Axis, Block, Book, Chart, ChartSeries, Column, Ref, Sheet, declared, steps, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, DECIMAL3, PERCENT, PERCENT0, PERCENT1, PERCENT3

FUNCTION = "LITUNAY_EL"
RHOS = [0.01, *steps(0.03, 0.24, 8)]
LINKS = [0, 0.01, 0.2, 0.4, 0.6, 0.8, 0.99]
_MAP_AXES = Column("Asset correlation, ρ", RHOS, DECIMAL2), Column("LGD loading, r", LINKS, DECIMAL2)
_RHO_AXIS = Axis("Asset correlation, ρ", DECIMAL2, 0, 0.25)
_LINK_AXIS = Axis("LGD loading, r", DECIMAL1, 0, 1)
SE = "0.0000%"


def call(measure: str, options: str, **changed: object) -> str:
    """A call on the inputs, with some of them replaced."""
    arguments = ",".join(str(changed.get(name, name)) for name in ("pd", "lgd", "lgd_sd", "rho", "link"))
    return f"LITUNAY_{measure}({arguments},{options})"


def basel(measure: str, **changed: object) -> str:
    pd, lgd, rho = (changed.get(name, name) for name in ("pd", "lgd", "rho"))
    return f"{pd}*{lgd}" if measure == "EL" else f"(VASICEK_PD({pd},{rho},confidence)-{pd})*{lgd}"


def ratio(measure: str, options: str, **changed: object) -> str:
    return f"{call(measure, options, **changed)}/({basel(measure, **changed)})"


def shapes(book: Book) -> None:
    sheet = book.sheet(
        "Figure 2",
        "The shapes of LGD",
        "The beta distribution as its spread grows, and LGD in a downturn.",
        one_page=True,
    )
    sheet.section(
        "Figure 2. From one hump to two",
        "The mean stays at the input, and a lower k spreads LGD out. Once a and b are both below 1 the density is "
        "U-shaped, as observed LGDs often are. The paper's base case has k = 6.",
    )
    shapes = sheet.table(
        {
            "k": Column("k", [24, 6, 3, 1.5], DECIMAL1, Number("k", "", low=1, open_low=True)),
            "sd": Column("σ", F("SQRT(lgd*(1-lgd)/[k])"), PERCENT1),
            "a": Column("a", F("INDEX(BETA_SHAPE(lgd,[sd]),1,1)"), DECIMAL3),
            "b": Column("b", F("INDEX(BETA_SHAPE(lgd,[sd]),1,2)"), DECIMAL3),
            "shape": Column("Shape", F('IF(MAX([a],[b])<1,"U-shaped",IF(MIN([a],[b])>1,"One hump","A slope"))')),
        }
    )
    densities = {
        f"shape{row}": Column(
            F(f'"σ = "&FIXED(100*{shapes["sd"][row]},0)&"%"'),
            F(f"BETA.DIST([x],{shapes['a'][row]},{shapes['b'][row]},FALSE)"),
            DECIMAL3,
        )
        for row in range(shapes.body.rows)
    }
    table = book.workings().table({"x": Column("LGD", steps(0.02, 0.98, 49), PERCENT0), **densities}, title="Figure 2")
    axes = Axis("LGD", PERCENT0, 0, 1), Axis("Density", DECIMAL1, low=0)
    sheet.chart(
        Chart("scatter", "Figure 2. Beta densities", *axes, table.series("x", *densities)), width=620, height=320
    )
    sheet.section(
        "Downturn LGD", "Not in the paper: the mean LGD in the year at the confidence level. It explains the UL."
    )
    table = sheet.table(
        {
            "link": Column("r", [*steps(0, 0.9, 10), 0.99], DECIMAL2),
            "basel": Column("Mean LGD", F("lgd"), PERCENT1),
            "downturn": Column("Downturn", F("LITUNAY_LGD(lgd,lgd_sd,[link],confidence)"), PERCENT1),
        }
    )
    series = table.series("link", "downturn", style="marked") + table.series("link", "basel", colour=styles.GREY)
    sheet.chart(
        Chart("scatter", "Downturn LGD", _LINK_AXIS, Axis("LGD", PERCENT0, high=1), series),
        f"F{table.header.row + 1}",
        width=620,
        height=280,
    )


def maps(book: Book, measure: str) -> Ref:
    """Basel's measure, Li-Tunay's and their ratio. Returns the first."""
    first, name, note = {
        "EL": (3, "Expected loss", "PD × LGD, in which neither ρ nor r appears."),
        "UL": (7, "Unexpected loss", "The IRB formula at a maturity of one year. It has no r."),
    }[measure]
    summary = f"{measure} over both correlations, per unit of exposure."
    sheet = book.sheet(f"Figures {first}-{first + 1}", f"{name} over ρ and r", summary, widths=(20,), one_page=True)
    swept = {"rho": "[down]", "link": "[across]"}
    sheet.section(f"Figure {first}. Basel's {measure}", note)
    fixed = sheet.surface(*_MAP_AXES, F(basel(measure, **swept)), PERCENT, heat=False)
    sheet.section(f"Figure {first + 1}. Li-Tunay {measure}", f"On the same colour scale as Figure {first}.")
    sheet.heat(fixed, sheet.surface(*_MAP_AXES, F(call(measure, CURVES, **swept)), PERCENT, heat=False))
    precision = precision_of_map(book, *_MAP_AXES, ratio(measure, se_of(CURVES), **swept))
    sheet.section(f"Li-Tunay {measure} as a multiple of Basel's", F(precision))
    ratios = sheet.surface(*_MAP_AXES, F(ratio(measure, CURVES, **swept)), DECIMAL3)
    links = sheet.placed[-1][1, 1:]
    series = [ChartSeries(f"ρ = {rho}", links, ratios[RHOS.index(rho)], "marked") for rho in (0.03, 0.12, 0.24)]
    if measure == "EL":
        series.append(reported(book, (0.01, 1), name="Reported: as Basel's below r = 0.01"))
    else:
        series.append(reported(book, (0.8, 2), (0.99, 2), name="Reported: about double"))
    y = Axis("Multiple of Basel's", DECIMAL1, low=0.9 if measure == "EL" else 0.5)
    sheet.chart(
        Chart("scatter", f"Li-Tunay {measure} over Basel's", _LINK_AXIS, y, series), "below", width=770, height=280
    )
    return fixed


def _curves(sheet: Sheet, measure: str, swept: str, others: list[float], number_format: str) -> Block:
    """Li-Tunay's measure along ρ or r, for a few values of the other, which head the columns."""
    along_rho = swept == "ρ"
    other = "r" if along_rho else "ρ"
    rule = declared(FUNCTION, "r" if along_rho else "rho")
    headers = {
        f"curve{place}": Column(f"Curve {place + 1}", [value], DECIMAL2, rule) for place, value in enumerate(others)
    }
    chosen = sheet.table({"name": Column("Choose", [other], DECIMAL2), **headers})
    points: dict[str, dict[str, object]] = {
        key: {"rho": "[x]", "link": chosen[key]} if along_rho else {"rho": chosen[key], "link": "[x]"}
        for key in headers
    }
    columns = {"x": Column(swept, RHOS if along_rho else [*steps(0, 0.9, 10), 0.99], DECIMAL2)}
    for key, point in points.items():
        columns[key] = Column(
            F(f'"{other} = "&FIXED({chosen[key]},2)'), F(call(measure, CURVES, **point)), number_format
        )
    errors = largest_se((call(measure, se_of(CURVES), **point) for point in points.values()), SE)
    return sheet.table(columns | {"basel": Column("Basel", F(basel(measure, rho="[x]")), number_format), "se": errors})


def expected_loss_curves(book: Book) -> None:
    summary = "EL along one correlation at a time, per unit of exposure."
    sheet = book.sheet("Figures 5-6", "Expected loss along ρ and along r", summary, one_page=True)
    for figure, swept, others, axis in (
        (5, "ρ", [0.2, 0.6, 0.99], _RHO_AXIS),
        (6, "r", [0.03, 0.12, 0.24], _LINK_AXIS),
    ):
        sheet.section(f"Figure {figure}. Li-Tunay EL against {swept}")
        table = _curves(sheet, "EL", swept, others, PERCENT3)
        rows, keys = range(table.body.rows), ("curve0", "curve1", "curve2")
        above = {key: Column("EL", [F(f"{table[key][row]}/(pd*lgd)-1") for row in rows], PERCENT1) for key in keys}
        uplifts = book.workings().table(above, title=f"Figure {figure}")
        series = [
            replace(each, y=uplifts[key])
            for key, each in zip(keys, table.series("x", *keys, style="marked"), strict=True)
        ]
        series += [reported(book, (0.01, 0), name="Reported: as Basel's below r = 0.01")] if swept == "r" else []
        y = Axis("Above Basel's EL", styles.SIGNED0)
        chart = Chart("scatter", f"Figure {figure}. EL against {swept}", axis, y, series)
        sheet.chart(chart, height=280)


def unexpected_loss_curves(book: Book) -> None:
    summary = "UL at the two extremes of r, per unit of exposure."
    sheet = book.sheet("Figure 9", "Unexpected loss along ρ", summary)
    sheet.section(
        "Figure 9. Basel's UL (a) and Li-Tunay's (b)",
        "Both panels are drawn in one chart, so that they share a scale. Basel's one curve serves every r. At r = 0 "
        "Li-Tunay's curve lies on it.",
    )
    table = _curves(sheet, "UL", "ρ", [0, 0.99], PERCENT)
    series = table.series("x", "curve0", style="points") + table.series("x", "curve1", style="marked")
    series += table.series("x", "basel", style="dashed", colour=styles.GREY)
    doubled = (0.24, f"2*{table['basel'][-1]}")
    series.append(reported(book, doubled, name="Reported: about double, from r = 0.8"))
    sheet.chart(Chart("scatter", "Figure 9. UL against ρ", _RHO_AXIS, Axis("UL", PERCENT0, low=0), series), height=360)
