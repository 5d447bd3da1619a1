"""The sweeps over PD, mean LGD and its spread that the paper's conclusion proposes."""

from xlcredit.templates.common.charts import guide
from xlcredit.templates.common.paper_settings import CURVES, inside, largest_se, se_of
from xlcredit.templates.kit import Axis, Book, Chart, ChartSeries, Column, Sheet, declared, steps
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL2, DECIMAL3, PERCENT, PERCENT0, PERCENT1
from xlcredit.templates.li_tunay.figures import FUNCTION, call, ratio

_PDS = [0.0003, 0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2]


def sweeps(book: Book) -> None:
    summary = "The paper holds PD and LGD fixed, and proposes varying them. These results are ours."
    sheet = book.sheet("Sweeps", "Other PDs and LGDs", summary, widths=[10] * 7, one_page=True)
    sheet.text(F('"All are at ρ = "&FIXED(rho,2)&" and r = "&FIXED(link,2)&", from Inputs."'))
    sheet.section(
        "Probability of default",
        "The safer the loans, the rarer the years that bring losses, and the more EL Basel misses.",
    )
    pds = Column("PD", _PDS, PERCENT, inside(declared(FUNCTION, "pd")))
    _sweep(book, sheet, {"x": pds}, Axis("PD (logarithmic scale)", PERCENT, 0.0001, 1, log=True), "PD", pd="[x]")
    sheet.section(
        "LGD's mean",
        "The beta's k is held, so that σ stays possible at every mean. A high LGD has little room to rise in a "
        "downturn.",
    )
    means = Column("Mean LGD", steps(0.1, 0.9, 9), PERCENT0, inside(declared(FUNCTION, "lgd")))
    spread = Column("σ", F("lgd_sd*SQRT([x]*(1-[x])/(lgd*(1-lgd)))"), PERCENT1)
    _sweep(
        book, sheet, {"x": means, "sd": spread}, Axis("Mean LGD", PERCENT0, 0, 1), "mean LGD", lgd="[x]", lgd_sd="[sd]"
    )
    sheet.section(
        "LGD's standard deviation",
        "From a tenth to nine tenths of the most that the mean allows. With no spread, the model is Basel's.",
    )
    spreads = Column("σ", [F(f"{share}*SQRT(lgd*(1-lgd))") for share in steps(0.1, 0.9, 9)], PERCENT1)
    _sweep(
        book, sheet, {"x": spreads}, Axis("LGD's standard deviation, σ", PERCENT0, low=0), "LGD's spread", lgd_sd="[x]"
    )


def _sweep(book: Book, sheet: Sheet, first: dict[str, Column], axis: Axis, swept: str, **changed: str) -> None:
    measures = ("EL", "UL")
    columns = first | {each: Column(each, F(call(each, CURVES, **changed)), PERCENT) for each in measures}
    columns |= {f"{m}_ratio": Column(f"{m} /\nBasel's", F(ratio(m, CURVES, **changed)), DECIMAL2) for m in measures}
    table = sheet.table(columns | {"se": largest_se((ratio(m, se_of(CURVES), **changed) for m in measures), DECIMAL3)})
    ends = f"MIN({table['x']})", f"MAX({table['x']})"
    series = [ChartSeries(f"{m} / Basel's", table["x"], table[f"{m}_ratio"], "marked") for m in measures]
    series.append(guide(book, "Reported UL, base case", *((end, 2) for end in ends)))
    chart = Chart(
        "scatter", f"Li-Tunay over Basel, by {swept}", axis, Axis("Multiple of Basel's", DECIMAL1, low=0), series
    )
    sheet.chart(chart, f"H{table.header.row + 1}", width=530, height=360)
