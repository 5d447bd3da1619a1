"""irb.xlsx: a risk-weight calculator, Pillar 1 under each approach, and curves by asset class and regime."""

from xlcredit.models.regimes import MATURITY_BOUNDS
from xlcredit.parameters import Number
from xlcredit.templates.common.charts import reported
from xlcredit.templates.common.model_sheet import model_sheet
from xlcredit.templates.irb.approaches import ASSET_CLASS, RETAIL, WHOLESALE, approaches_sheets, rules_sheets
from xlcredit.templates.kit import Axis, Book, Chart, Claim, Column, Input, Output, declared, steps, worded
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, DECIMAL3, GENERAL, PERCENT, PERCENT0, PERCENT1, SIGNED1, WHOLE

_PDS = [0.0001, 0.0003, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 0.99]
_PD_AXIS = Axis("PD (logarithmic scale)", PERCENT, _PDS[0], 1, log=True)
_RW_AXIS = Axis("Risk weight", PERCENT0, low=0)


def build() -> Book:
    book = Book("Basel's IRB risk weights")
    _calculator(book)
    _model(book)
    _by_class(book)
    _by_regime(book)
    approaches_sheets(book)
    rules_sheets(book)
    _claims(book)
    book.cover(
        "How much capital does Basel's internal ratings-based approach ask for one exposure, and what drives it?",
        F(
            '"The exposure on the Calculator sheet has a risk weight of "&FIXED(100*risk_weight,1)&"% and needs '
            'capital of "&FIXED(capital,0)&". The weight is proportional to LGD and rises with PD up to about 30%, '
            'beyond which more and more of the loss is expected and falls to provisions instead."'
        ),
        "Basel Committee on Banking Supervision: International Convergence of Capital Measurement and Capital "
        "Standards (Basel II, June 2006), paragraphs 272 to 331 and Annex 5; the Basel Framework, CRE20 to "
        "CRE35. Regulation (EU) No 575/2013, as amended by CRR3.",
        [
            "Describe an exposure on the Calculator sheet.",
            "The curves take its LGD, maturity, asset class and regime, and vary the PD.",
            "The Approaches sheet adds Pillar 1's LGD floors, collateral and guarantees, and compares the standardised "
            "approach.",
        ],
    )
    return book


def _model(book: Book) -> None:
    equations = [
        (
            "Stressed rate",
            "D = Φ((Φ⁻¹(PD) + √R Φ⁻¹(0.999)) / √(1 − R))",
            "The default rate of the worst year in 1,000.",
        ),
        ("Capital", "K = LGD × (D − PD) × MA", "The loss in that year, less the expected loss."),
        ("Maturity", "MA = (1 + (M − 2.5) b) / (1 − 1.5 b)", "Longer loans need more. For retail, MA is 1."),
        ("Its slope", "b = (0.11852 − 0.05478 ln PD)²", "Maturity matters most at low PDs."),
        (
            "Correlation",
            "R = 0.12 w + 0.24 (1 − w),  w = (1 − exp(−50 PD)) / (1 − exp(−50))",
            "For corporates, banks and sovereigns. Other classes have figures of their own.",
        ),
        ("Small firms", "R falls by 0.04 × (1 − (S − 5) / 45)", "For corporates, with S held between 5 and 50."),
        ("Risk weight", "RW = 12.5 K", "Basel II multiplies it by 1.06."),
    ]
    symbols = [
        ("PD", "Probability of default over one year", "Input, raised to the regime's floor"),
        ("LGD", "Loss given default, in a downturn", "Input"),
        ("M", "Maturity in years", "Input, held between 1 and 5"),
        ("S", "Turnover in millions of euros", "Input"),
        ("R", "Asset correlation", "Set by the rules for each asset class"),
        ("K", "Capital requirement", "Per unit of exposure"),
        ("Φ", "The standard normal distribution function", "A standard function"),
    ]
    model_sheet(book, equations, symbols)


def _pd_column() -> Column:
    return Column("PD", _PDS, PERCENT, declared("IRB_RW", "pd"))


def _calculator(book: Book) -> None:
    sheet = book.sheet(
        "Calculator",
        "One exposure",
        "From PD, LGD and maturity to risk weight and capital.",
        widths=(27, 17),
        one_page=True,
    )
    sheet.section("Inputs")
    sheet.form(
        [
            Input(declared("IRB_RW", "pd"), "Probability of default", 0.01, PERCENT, note="Over one year"),
            Input(declared("IRB_RW", "lgd"), "Loss given default", 0.45, PERCENT1, note="In a downturn"),
            Input(Number("ead", "In any currency", low=0), "Exposure at default", 1_000_000, WHOLE),
            Input(ASSET_CLASS, "Asset class", "Corporate", note="Choose from the list"),
            Input(declared("IRB_RW", "maturity"), "Maturity", format=DECIMAL1, note="Years; retail classes ignore it"),
            Input(
                declared("IRB_RW", "turnover"),
                "Turnover",
                50,
                note="Millions of euros; below 50 it lowers a corporate's correlation",
            ),
            Input(
                worded(declared("IRB_RW", "regime"), "Basel III", "Basel II"),
                "Regime",
                note="Basel II scales risk weights by 1.06",
            ),
            Input(
                Number("capital_ratio", "Basel's minimum is 8%", 0.08, low=0, high=1), "Capital ratio", ..., PERCENT1
            ),
        ],
        note_columns=7,
    )
    sheet.section("Results")
    weight = "IRB_RW(pd,lgd,asset_class,maturity,turnover,regime)"
    sheet.form(
        [
            Output("risk_weight", "Risk weight", F(weight), PERCENT, "With the regime's PD floor, bounds and scaling"),
            Output("rwa", "Risk-weighted assets", F("risk_weight*ead"), WHOLE),
            Output("capital", "Capital", F("capital_ratio*rwa"), WHOLE, "Covers unexpected loss only"),
            Output("expected_loss", "Expected loss", F("pd*lgd*ead"), WHOLE, "At the PD as entered"),
        ],
        note_columns=7,
    )
    sheet.section(
        "The bare formula, step by step",
        "These steps apply no PD floor, maturity bounds or scaling, and take Basel III's correlations. Where none of "
        "those matters, the risk weight is 12.5 times K.",
    )
    retail = ",".join(f'asset_class="{name}"' for name in RETAIL.values())
    sheet.form(
        [
            Output("correlation", "Asset correlation R", F("IRB_CORRELATION(pd,asset_class,turnover)"), PERCENT),
            Output("stressed_pd", "Stressed default rate", F("VASICEK_PD(pd,correlation)"), PERCENT, "1 year in 1,000"),
            Output(
                "one_year_k", "Unexpected loss rate", F("IRB_K(pd,lgd,correlation)"), PERCENT, "LGD × (stressed − PD)"
            ),
            Output(
                "adjustment", "Maturity adjustment", F(f"IF(OR({retail}),1,IRB_MATURITY_ADJ(pd,maturity))"), DECIMAL3
            ),
            Output("requirement", "Capital requirement K", F("one_year_k*adjustment"), PERCENT, "Per unit of exposure"),
        ],
        note_columns=7,
    )


def _by_class(book: Book) -> None:
    summary = "Risk weight against PD for every asset class, at the calculator's LGD, maturity, turnover and regime."
    sheet = book.sheet("By class", "Risk weights by asset class", summary, widths=(9, 12, 12, 12, 15), one_page=True)
    for heading, note, classes in (
        (
            "Wholesale",
            "Corporates and banks share a curve. Sovereigns leave it only below the PD floor. HVCRE is high-volatility "
            "commercial real estate.",
            WHOLESALE,
        ),
        ("Retail", "Revolving exposures and transactors differ only in their PD floor.", RETAIL),
    ):
        sheet.section(heading, note)
        weights = {
            name: Column(label, F(f'IRB_RW([pd],lgd,"{name}",maturity,turnover,regime)'), PERCENT1)
            for name, label in classes.items()
        }
        table = sheet.table({"pd": _pd_column(), **weights})
        apart = [name for name in classes if name not in ("sovereign", "bank", "transactor")]
        twins = [name for name in ("sovereign", "transactor") if name in classes]
        series = table.series("pd", *apart) + table.series("pd", *twins, style="dashed")
        sheet.chart(Chart("scatter", f"{heading} risk weights", _PD_AXIS, _RW_AXIS, series), height=380)


def _by_regime(book: Book) -> None:
    summary = "Basel II against Basel III, and the effect of maturity, for the calculator's asset class."
    sheet = book.sheet("By regime", "Risk weights by regime and maturity", summary, one_page=True)
    sheet.section(
        "Basel II and Basel III",
        "Basel III drops the scaling factor of 1.06, and raises the PD floor and the correlation of large financials.",
    )
    weight = "IRB_RW([pd],lgd,asset_class,maturity,turnover,{})"
    table = sheet.table(
        {
            "pd": _pd_column(),
            "basel2": Column("Basel II", F(weight.format('"basel2"')), PERCENT1),
            "basel3": Column("Basel III", F(weight.format('"basel3"')), PERCENT1),
            "change": Column("Change", F('IF([basel2]>0,[basel3]/[basel2]-1,"")'), SIGNED1),
        }
    )
    series = table.series("pd", "basel3") + table.series("pd", "basel2", style="dashed")
    sheet.chart(Chart("scatter", "Risk weight under each regime", _PD_AXIS, _RW_AXIS, series), height=380)
    sheet.section("PD and maturity", "Maturity matters most for the best borrowers, who have the furthest to fall.")
    sheet.surface(
        Column("PD", _PDS[2:13], PERCENT, declared("IRB_RW", "pd")),
        Column("Maturity in years", steps(*MATURITY_BOUNDS, 9), GENERAL, declared("IRB_RW", "maturity")),
        F("IRB_RW([down],lgd,asset_class,[across],turnover,regime)"),
        PERCENT1,
    )


def _claims(book: Book) -> None:
    summary = "Some of Basel II's own illustrative risk weights beside ours."
    sheet = book.sheet("Annex 5", "Basel II's Annex 5", summary, widths=(16,), one_page=True)
    scaling = Number("scaling", "Basel II applies it, but its table leaves it out", 1.06, low=1, high=2)
    sheet.form([Input(scaling, "Scaling factor")], note_columns=5)
    cases = [
        ("Corporate", 0.0003, 0.45, 50, 0.1444),
        ("Corporate", 0.01, 0.45, 50, 0.9232),
        ("Corporate", 0.2, 0.45, 50, 2.3823),
        ("Corporate", 0.01, 0.45, 5, 0.7240),
        ("Mortgage", 0.01, 0.25, 50, 0.3133),
        ("Other retail", 0.01, 0.45, 50, 0.4577),
        ("Revolving", 0.01, 0.85, 50, 0.3253),
    ]
    classes, pds, lgds, turnovers, published = zip(*cases, strict=True)
    table = sheet.table(
        {
            "class": Column("Asset class", classes),
            "pd": Column("PD", pds, PERCENT),
            "lgd": Column("LGD", lgds, PERCENT0),
            "maturity": Column("Maturity", [2.5] * len(cases), DECIMAL1),
            "turnover": Column("Turnover", turnovers, WHOLE),
            "published": Column("Published", published, PERCENT),
            "ours": Column("Ours", F('IRB_RW([pd],[lgd],[class],[maturity],[turnover],"basel2")/scaling'), PERCENT),
            "gap": Column("Difference", F("ABS([ours]-[published])"), "0.000%"),
        }
    )
    curve = F('IRB_RW([pd],0.45,"corporate",2.5,50,"basel2")/scaling')
    ours = book.workings().table({"pd": Column("PD", _PDS, PERCENT), "rw": Column("Ours", curve, PERCENT1)})
    marks = reported(book, *zip(pds[:3], published[:3], strict=True), name="Published in Annex 5", labels=PERCENT)
    chart = Chart(
        "scatter", "A large corporate at an LGD of 45%", _PD_AXIS, _RW_AXIS, [*ours.series("pd", "rw"), marks]
    )
    sheet.chart(chart, "below", width=740)
    book.claims(
        [
            Claim(
                "Annex 5",
                f"{name} exposures with a PD of {pd:.2%} and an LGD of {lgd:.0%} take this risk weight"
                f"{' at a turnover of 5 million' * (turnover == 5)}.",
                "equals",
                weight,
                str(table["ours"][row]),
                tolerance=0.0001,
                format=PERCENT,
                claimed=f"{weight:.2%}",
                measure="Basel II's risk weight, without the 1.06",
                reason="The annex prints two decimals, and the margin is one in the last of them." * (row == 0),
            )
            for row, (name, pd, lgd, turnover, weight) in enumerate(cases)
        ],
        only_if=book.unchanged("scaling"),
    )
