"""pd_lgd_study.xlsx: Pérez Torre's study of capital when the factors behind PD and LGD are correlated."""

import itertools

from xlcredit.templates.common import studies
from xlcredit.templates.common.charts import chart_row, reported
from xlcredit.templates.common.model_sheet import model_sheet
from xlcredit.templates.kit import Axis, Block, Book, Chart, ChartSeries, Claim, Column, Input, declared, pairs, worded
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import (
    DECIMAL2,
    DECIMAL3,
    DECIMAL4,
    GREY,
    NOTE,
    PERCENT,
    PERCENT0,
    PERCENT1,
    PERCENT3,
    SIGNED,
    SIGNED0,
    SIGNED1,
    SIGNED3,
    WHOLE,
)
from xlcredit.templates.pd_lgd_study.thesis import (
    CHAPTER_3,
    CHAPTER_4,
    IN_THE_TEXT,
    RHOS,
    Printed,
    as_printed,
    printed_values,
)

_STUDY = "PDLGD_STUDY"
_P_VALUE = '[<0.001]"< 0.001";0.000'
_POINTS = 100
_RHO_AXIS = Axis("Correlation ρ of the factors", DECIMAL2)
_THESIS = "Printed in the thesis"
_PARAMETERS = {
    "The PD model": {
        "z1_mean": ("Mean of Z_{1}", "The factor behind PD"),
        "z1_sd": ("Standard deviation of Z_{1}", ""),
        "beta0": ("Intercept, β_{0}", "PD = logistic(β_{0} + β_{1} Z_{1})"),
        "beta1": ("Slope, β_{1}", ""),
    },
    "The LGD model": {
        "z2_mean": ("Mean of Z_{2}", "The factor behind LGD"),
        "z2_sd": ("Standard deviation of Z_{2}", ""),
        "alpha0": ("Intercept, α_{0}", "LGD = α_{0} + α_{1} Z_{2} + noise, held between 0 and 1"),
        "alpha1": ("Slope, α_{1}", ""),
        "lgd_noise": ("Noise in LGD, σ_{LGD}", "Its standard deviation"),
    },
    "What the bank observes": {"factor_noise": ("Error in the factors, u", "Each is off by up to this fraction")},
}
_GREEK = {"beta0": "β₀", "beta1": "β₁", "alpha0": "α₀", "alpha1": "α₁"}
_LABELS = {
    "pd": "Default rate",
    "pd_estimated": "Estimated PD",
    "lgd_all": "LGD of all loans",
    "lgd_defaulted": "Defaulters' LGD",
    "lgd_estimated": "Estimated LGD",
    "lgd_estimated_defaulted": "Estimated LGD of defaulters",
    "delta_k": "ΔK",
    "delta_k_rounded": "ΔK from rounded LGDs",
    "error_real": "Error, true factors",
    "error_observed": "Error, observed",
    "sigma_real": "σ, true factors",
    "sigma_observed": "σ, observed",
    "rho_observed": "Observed factors",
    "rho_estimated": "Predicted PD and LGD",
    **{name: f"{greek}, true factor" for name, greek in _GREEK.items()},
    **{f"{name}_observed": f"{greek}, observed" for name, greek in _GREEK.items()},
}
_ONE = "study_options"
_MANY = _ONE + pairs(samples="samples")
_EXACT = _ONE + pairs(method='"exact"')


def _study(rho: str, output: str, options: str = _ONE) -> str:
    return f'{_STUDY}({rho},{options},"output","{output}")'


def build() -> Book:
    book, printed = Book("Correlated PD and LGD factors, and IRB capital", subscripts=True), Printed()
    _model(book)
    _inputs(book)
    _chapter_3(book, printed)
    _figures(book)
    tables = _chapter_4(book, printed)
    many = _many_samples(book, tables["4.3"])
    _claims(book, tables, as_printed(book, printed))
    gap = tables["4.3"]["delta_k"][-1]
    book.cover(
        "A bank fits its LGD model to defaulters and averages the predictions over all its loans. If the loans most "
        "likely to default also lose the most, how far off is its IRB capital?",
        F(
            '"At a correlation of "&FIXED(rho,2)&" between the two factors, estimated capital is "'
            '&FIXED(100*ABS(delta_k),1)&"% "&IF(delta_k<0,"below","above")&" what the defaulters\' own LGD calls for. '
            f'At "&FIXED({tables["4.3"]["rho"][-1]},2)&" the gap is "&FIXED(100*ABS({gap}),1)&"%, and over "'
            f'&samples&" samples it averages "&FIXED(100*ABS({many["mean"][-1]}),1)&"%."'
        ),
        "Víctor Pérez Torre (2018): Analysis of PD-LGD correlation effects on the minimum capital requirement. "
        "Master's thesis in Actuarial and Financial Sciences, Universitat de Barcelona.",
        [
            "As shipped, the workbook draws the thesis's own sample: R's random numbers at seed 121.",
            "Change the seed or the model on Inputs. Figures carry the thesis's numbers, and black diamonds mark its "
            "values.",
            "The thesis rests on one sample. The sheet Many samples shows how much of its result is chance.",
            "The sheet As printed checks every figure against the thesis, and Claims tests its conclusions.",
        ],
    )
    return book


def _model(book: Book) -> None:
    equations = [
        (
            "Section 3.1.1",
            "Correlation of Z_{1} and Z_{2} = 2 sin(ρ π / 6)",
            "Two normal factors, with a rank correlation of ρ.",
        ),
        ("Section 3.1.2", "PD = 1 / (1 + exp(−(β_{0} + β_{1} Z_{1})))", "Each loan defaults with its own probability."),
        ("Section 3.1.3", "LGD = α_{0} + α_{1} Z_{2} + σ_{LGD} ε", "The result is held between 0 and 1."),
        ("Section 3.1.4", "Observed factor = factor × U(1 − u, 1 + u)", "The bank sees each factor with an error."),
        (
            "Section 3.2",
            "Estimated LGD = mean over all loans of the fitted LGD",
            "The line is fitted to defaulters, and applied to everyone.",
        ),
        (
            "Section 3.3.1",
            "Squared error = Σ (estimate − true coefficient)²",
            "Over the four coefficients of the two regressions.",
        ),
        (
            "Section 3.3.2",
            "ΔK = estimated LGD / defaulters' LGD − 1",
            "IRB capital is proportional to LGD, and the two PDs are equal.",
        ),
    ]
    symbols = [
        ("Z_{1}, Z_{2}", "The factors behind PD and LGD", "Normal, drawn for each loan"),
        ("ρ", "Spearman's correlation between them", "Input"),
        ("β_{0}, β_{1}, α_{0}, α_{1}", "The true coefficients, which the bank estimates", "Inputs"),
        ("σ_{LGD}, ε", "Size of the noise in LGD, and the noise", "An input, and a standard normal for each loan"),
        ("U, u", "A uniform error, and its reach", "Drawn for each loan and factor, and an input"),
        ("σ", "The sum of the four coefficients' standard errors", "The regressions, in Table 4.1"),
        ("ΔK", "The relative error in capital", "Negative when capital is understated"),
    ]
    readings = [
        (
            "The sample",
            "It draws one, with R's generator at seed 121.",
            "The same numbers. The sheet Many samples shows how much is chance.",
        ),
        (
            "Table 4.3",
            "Its ΔK follows from LGDs rounded to three decimals.",
            "Both the rounded and the unrounded figure.",
        ),
    ]
    model_sheet(book, equations, symbols, readings)


def _inputs(book: Book) -> None:
    summary = "The thesis's parameters, and the sample to draw."
    sheet = book.sheet("Inputs", "Parameters", summary, widths=(30, 12), one_page=True)
    sheet.section("The sample")
    generator = worded(declared(_STUDY, "generator"), "R", "xlcredit")
    sheet.form(
        [
            Input(declared(_STUDY, "rho"), "Correlation in chapter 3", 0.5, DECIMAL2),
            Input(declared(_STUDY, "loans"), "Loans", format=WHOLE),
            Input(generator, "Random numbers", "R", note="With R's and a seed of 121, the sample is the thesis's own"),
            Input(declared(_STUDY, "seed"), "Seed", 121),
            Input(declared(_STUDY, "samples").but(low=2), "Samples", 200, WHOLE, note="For the sheet Many samples"),
        ],
        note_columns=6,
    )
    names = ["loans", "generator", "seed"]
    for heading, labels in _PARAMETERS.items():
        sheet.section(heading)
        inputs = [Input(declared(_STUDY, n), label, format=DECIMAL2, note=note) for n, (label, note) in labels.items()]
        sheet.form(inputs, note_columns=6)
        names += labels
    book.options(_ONE, {name: name for name in names})


def _chapter_3(book: Book, printed: Printed) -> None:
    summary = "Tables 3.1 to 3.4: the four regressions on one sample, and the risk parameters that follow."
    sheet = book.sheet("Chapter 3", "One simulated portfolio", summary, widths=(28, 12, 15, 15), one_page=True)
    sheet.section("Sections 3.1 to 3.3. The risk parameters")
    names = ["pd", "lgd_all", "lgd_defaulted", "lgd_estimated", "lgd_estimated_defaulted", "delta_k"]
    table = sheet.table(
        {
            "label": Column("Figure", [_LABELS[name] for name in names]),
            "value": Column("Value", [F(_study("rho", name)) for name in names], PERCENT),
            "se": Column("Standard error", [F(_study("rho", f"{name}_se")) for name in names], PERCENT),
            "printed": Column(
                _THESIS, [*printed_values(" ".join(IN_THE_TEXT.values())), -0.12], [*[PERCENT] * 5, PERCENT0]
            ),
        }
    )
    sheet.define("delta_k", table["value"][-1])
    printed += [("Chapter 3", _LABELS[n], digits, table["value"][names.index(n)]) for n, digits in IN_THE_TEXT.items()]
    labels = table["label"][1:5]
    lgds = [
        ChartSeries("Ours", labels, table["value"][1:5]),
        ChartSeries(_THESIS, labels, table["printed"][1:5], "reported", labels=PERCENT1),
    ]
    chart = Chart("column", "Four averages of LGD", Axis("Average"), Axis("LGD", PERCENT0, low=0), lgds)
    sheet.chart(chart, height=340)
    for number, (title, rows) in CHAPTER_3.items():
        sheet.section(f"Table {number}. {title[0].upper()}{title[1:]}")
        true = [name.removesuffix("_observed") for name in rows]
        parts = {"": "Estimate", "_se": "Standard error", "_t": "t-statistic", "_p": "p-value"}
        columns = {
            "label": Column("Coefficient", [_GREEK[name] for name in true]),
            "true": Column("True value", [F(name) for name in true], DECIMAL3),
        }
        for suffix, header in parts.items():
            cells = [F(_study("rho", name + suffix)) for name in rows]
            columns[suffix] = Column(header, cells, _P_VALUE if suffix == "_p" else DECIMAL3)
        table = sheet.table(columns)
        for row, figures in enumerate(rows.values()):
            printed += [
                (f"Table {number}", f"{_GREEK[true[row]]}: {header.lower()}", digits, table[suffix][row])
                for (suffix, header), digits in zip(parts.items(), figures.split(), strict=False)
            ]


def _figures(book: Book) -> None:
    summary = "The factors, PDs and LGDs of that sample."
    sheet = book.sheet("Figures 3.1-3.6", "The sample in pictures", summary, one_page=True)
    sheet.band("A share s of n loans has a standard error of √(s (1 − s) / n).", NOTE)
    z1, z2 = ((f"({z}_mean-4*{z}_sd)", f"({z}_mean+4*{z}_sd)") for z in ("z1", "z2"))
    whole, split = {"share": "All loans"}, {"performing": "No default", "defaulted": "Default"}
    charts = []
    for title, view, span, x, parts in (
        ("Figure 3.1. The PD factor", "z1", z1, Axis("Z₁", DECIMAL2), whole),
        ("Figure 3.2. The probability of default", "pd", ("0", "1"), Axis("PD", PERCENT1), whole),
        ("Figure 3.3. The PD factor, by outcome", "z1", z1, Axis("Z₁", DECIMAL2), split),
        ("Figure 3.4. The LGD factor", "z2", z2, Axis("Z₂", DECIMAL2), whole),
        ("Figure 3.5. LGD, by outcome", "lgd", ("0", "1"), Axis("LGD", PERCENT1), split),
    ):
        call = f'PDLGD_DATA("{view}",rho,{_ONE}'
        shares = {key: Column(label, studies.bin_share(call, span, key), PERCENT) for key, label in parts.items()}
        series = studies.histogram(book, title, span, x.format, shares).series("x", *parts)
        charts.append(Chart("stacked", title, x, Axis("Share of all loans", PERCENT0, low=0), series, gap=10))
    charts.append(_scatter(book))
    for first in (0, 2, 4):
        chart_row(sheet, *charts[first : first + 2], height=360, width=900)
    sheet.text(f"Figure 3.6 has the first {_POINTS} loans of each kind. Defaulters are far rarer in the portfolio.")


def _scatter(book: Book) -> Chart:
    columns = {"row": Column("Loan", range(1, _POINTS + 1), "0")}
    groups = {"performing": "No default", "defaulted": "Default"}
    for group, label in groups.items():
        for name, number_format in (("z2", DECIMAL3), ("lgd", PERCENT1)):
            call = f'PDLGD_DATA("{group}",rho,{_ONE},"output","{name}","rows",ROWS([row:]))'
            first = f"INDEX({call},[row]+1,1)"
            # Should the group run out of loans, its last point is repeated.
            cells = [F(first), *[F(f"IFERROR({first},[{group}_{name}-1])")] * (_POINTS - 1)]
            columns[f"{group}_{name}"] = Column(f"{label}: {name.upper()}", cells, number_format)
    table = book.workings().table(columns, title="Figure 3.6")
    points = [ChartSeries(label, table[f"{g}_z2"], table[f"{g}_lgd"], style="points") for g, label in groups.items()]
    return Chart(
        "scatter", "Figure 3.6. LGD against its factor", Axis("Z₂", "0.0"), Axis("LGD", PERCENT0, 0, 1), points
    )


def _chapter_4(book: Book, printed: Printed) -> dict[str, Block]:
    summary = "Tables 4.1 to 4.4: the same random numbers at five correlations."
    sheet = book.sheet("Chapter 4", "Results by correlation", summary, widths=(6, *[14] * 6))
    sheet.portrait = True
    plots = {
        "4.1": ("Squared error of the coefficients", DECIMAL2, ("error_real", "error_observed")),
        "4.2": ("Slope of the LGD regression", DECIMAL2, ("alpha1", "alpha1_observed")),
        "4.3": ("Error in capital, ΔK", SIGNED0, ("delta_k_rounded",)),
        "4.4": ("Correlation that the bank can see", DECIMAL2, ("rho_observed", "rho_estimated")),
    }
    tables: dict[str, Block] = {}
    for number, (title, figures) in CHAPTER_4.items():
        note = "The thesis prints ΔK from LGDs rounded to three decimals. The last column is unrounded."
        heading = f"Table {number}. {title.capitalize().replace('lgd', 'LGD')}"
        sheet.section(heading, note if number == "4.3" else "")
        names = [*figures, "delta_k"] if number == "4.3" else list(figures)
        formats = {name: SIGNED3 if name.startswith("delta_k") else DECIMAL3 for name in names}
        echo = (
            Column("ρ", [F(str(tables["4.1"]["rho"][row])) for row in range(len(RHOS))], DECIMAL2) if tables else None
        )
        values = {name: Column(_LABELS[name], F(_study("[rho]", name)), formats[name]) for name in names}
        table = sheet.table({"rho": echo or Column("ρ", RHOS, DECIMAL2, declared(_STUDY, "rho")), **values})
        errors = {
            name: Column(_LABELS[name], F(_study("[rho]", f"{name}_se")), PERCENT3 if "delta" in name else DECIMAL4)
            for name in names
        }
        rhos = Column("ρ", [F(str(table["rho"][row])) for row in range(len(RHOS))], DECIMAL2)
        tables |= {
            number: table,
            f"{number}_se": sheet.table({"rho": rhos, **errors}, title="Standard errors", at="under"),
        }
        y, number_format, shown = plots[number]
        series = table.series("rho", *shown)
        marks = [point for name in shown for point in zip(RHOS, printed_values(figures[name]), strict=True)]
        series.append(reported(book, *marks, name=_THESIS))
        chart = Chart("scatter", heading, _RHO_AXIS, Axis(y, number_format), series)
        sheet.chart(chart, at=f"H{table.header.row + 1}", width=450, height=440)
        for name, column in figures.items():
            printed += [
                (f"Table {number}", f"{_LABELS[name]}, ρ = {rho:g}", digits, table[name][row])
                for row, (rho, digits) in enumerate(zip(RHOS, column.split(), strict=True))
            ]
    return tables


def _many_samples(book: Book, single: Block) -> Block:
    summary = "The mean and spread of ΔK over many samples, beside the one sample and the exact limit."
    sheet = book.sheet("Many samples", "Beyond one sample", summary, widths=(8, *[14] * 7), one_page=True)
    sheet.section("ΔK by correlation", "ΔK is estimated capital over the capital at the defaulters' LGD, less 1.")
    rows = range(len(RHOS))
    measures = {
        "mean": ("delta_k", "Mean of many", SIGNED),
        "se": ("delta_k_se", "Standard error", PERCENT3),
        "sd": ("delta_k_sd", "Spread of one sample", PERCENT),
        "low": ("delta_k_q05", "5% quantile", SIGNED),
        "high": ("delta_k_q95", "95% quantile", SIGNED),
    }
    table = sheet.table(
        {
            "rho": Column("ρ", [F(str(single["rho"][row])) for row in rows], DECIMAL2),
            "one": Column("The one sample", [F(str(single["delta_k"][row])) for row in rows], SIGNED),
            "exact": Column("Exact limit", F(_study("[rho]", "delta_k", _EXACT)), SIGNED),
            **{
                key: Column(header, F(_study("[rho]", output, _MANY)), number_format)
                for key, (output, header, number_format) in measures.items()
            },
        }
    )
    series = table.series("rho", "mean") + table.series("rho", "low", "high", style="dashed", colour=GREY)
    gaps = printed_values(CHAPTER_4["4.3"][1]["delta_k_rounded"])
    series.append(reported(book, *zip(RHOS, gaps, strict=True), name=_THESIS))
    chart = Chart("scatter", "Error in capital against correlation", _RHO_AXIS, Axis("ΔK", SIGNED0), series)
    chart_row(sheet, chart, height=360, width=780)
    sheet.section("ΔK from sample to sample", "At the correlation of chapter 3.")
    spread = _study("rho", "delta_k_sd", _MANY)
    ends = (
        f"{_study('rho', 'delta_k_q01', _MANY)}-{spread}",
        f"{_study('rho', 'delta_k_q99', _MANY)}+{spread}",
    )
    span = studies.bin_ends(book, *ends)
    share = studies.bin_share(f'PDLGD_DATA("delta_k",rho,{_MANY}', span)
    bins = studies.histogram(book, "ΔK", span, SIGNED, {"share": Column("Share of samples", share, PERCENT1)})
    axes = Axis("ΔK", SIGNED1), Axis("Share of samples", PERCENT0, low=0)
    series = [*bins.series("x", "share", style="marked"), reported(book, (gaps[2], 0), name=f"{_THESIS}, at ρ = 0.5")]
    chart_row(sheet, Chart("scatter", "Distribution of ΔK", *axes, series), height=340, width=780)
    return table


def _claims(book: Book, tables: dict[str, Block], printed: Block) -> None:
    def over_many(rho: str, name: str) -> tuple[str, str]:
        return _study(rho, name, _MANY), _study(rho, f"{name}_se", _MANY)

    def exact(rho: object, name: str) -> str:
        return _study(str(rho), name, _EXACT)

    def least_step(cells: list[str]) -> str:
        return f"MIN({','.join(f'{after}-{before}' for before, after in itertools.pairwise(cells))})"

    rows, risk = range(len(RHOS)), tables["4.3"]
    of_many = "The mean ΔK over many samples"
    same_sample = book.unchanged("generator", "seed", "rho", *(tables["4.1"]["rho"][row] for row in rows))
    claims = [
        Claim("Tables 3.1–4.4", "Its sample gives the figures in its tables.", "equals", 0, f"MAX({printed['off']})",
              tolerance=1, format="0", claimed="its tables", measure="The largest gap on As printed, in the last digit",
              only_if=same_sample,
              reason="All agree but two. Table 3.1 prints a t-statistic of −47.532, where R itself gives −47.5328. "
              "Table 4.3 prints −6.935% for 0.604 / 0.649 − 1, which is −6.934%."),
        Claim("Section 3.3.1", "The models on the observed factors have this squared error.", "about", 0.317,
              _study("rho", "error_observed"), tolerance=0.001, format=DECIMAL4, claimed="0.317",
              measure="That error, in the same sample", only_if=same_sample,
              reason="Table 4.1 prints it correctly, as 0.316."),
        Claim("Section 3.3.2", "At ρ = 0.5, capital is understated.", "equals", -0.12, *over_many("0.5", "delta_k"),
              tolerance=0.005, format=PERCENT, claimed="−12%", measure=of_many),
        Claim("Section 4.2", "The estimated PD equals the default rate.", "equals", 0,
              f"{risk['pd_estimated'][0]}-{risk['pd'][0]}", tolerance=1e-6, format="0.000000",
              measure="Their difference",
              reason="A logistic regression with an intercept ensures it, so all of ΔK comes from LGD."),
        Claim("Section 4.2", "With no correlation, the estimated and the real LGD are alike.", "equals", 0,
              *over_many("0", "delta_k"), tolerance=0.001, format=PERCENT, measure=of_many,
              reason="The −0.66% of Table 4.3 is one sample's noise."),
        Claim("Section 4.2", "At ρ = 0.9, LGD is understated by more.", "about", -0.174, *over_many("0.9", "delta_k"),
              tolerance=0.01, format=PERCENT, claimed="−17.4%", measure=of_many,
              reason="The thesis's one sample is within their spread."),
        Claim("Chapter 5", "The stronger the correlation, the more capital is understated.", "above", 0,
              least_step([exact(rho, "delta_k") for rho in reversed(RHOS)]), format=PERCENT,
              measure="The least that the exact gap grows from one ρ to the next"),
        Claim("Section 4.1", "Correlation flattens the fitted LGD line.", "below", 0,
              f"{exact(0.9, 'alpha1')}-{exact(0, 'alpha1')}", format=DECIMAL4,
              measure="The exact slope at ρ = 0.9, less that at 0",
              reason="It does, but not by clustering alone: defaulters crowd where LGD is capped at 1. Without the "
              "cap, the slope on the true factor would be unbiased."),
        Claim("Section 4.1", "The observed factors give the larger squared error.", "above", 0,
              f"{exact(0.9, 'error_observed')}-{exact(0.9, 'error_real')}", format=DECIMAL4,
              measure="The exact difference of the two errors at ρ = 0.9",
              reason="In a single sample, chance can reverse the order."),
        Claim("Section 4.3", "The correlation shows in the bank's own predictions.", "above", 0,
              least_step([exact(rho, "rho_estimated") for rho in RHOS]), format=DECIMAL4,
              measure="The least that their exact correlation grows from one ρ to the next"),
    ]  # fmt: skip
    book.claims(claims, only_if=book.unchanged("loans", *(name for each in _PARAMETERS.values() for name in each)))
