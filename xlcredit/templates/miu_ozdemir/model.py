"""The sheets of miu_ozdemir.xlsx that explain the model: its equations, and Table 4."""

from xlcredit.templates.common.model_sheet import model_sheet
from xlcredit.templates.common.paper_settings import CURVES, largest_se, se_of
from xlcredit.templates.kit import Book, Column
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL2, DECIMAL3
from xlcredit.templates.miu_ozdemir.figures import PANELS, SYMBOLS, call

# By whether a risk is systematic, and whether the three risks share it: the paper's entry, and what it means.
_DRIVERS = {
    (False, False): ("εⁱ", "the borrower's shock to PD alone"),
    (False, True): ("x + εⁱ", "the borrower's own fortunes"),
    (True, False): ("ε", "a market-wide shock to PD alone"),
    (True, True): ("X + ε", "the economy"),
}


def describe(book: Book) -> None:
    equations = [
        ("Equation 1", "EAD = drawn + CCF × (limit − drawn)", "A defaulter draws part of what is left of its limit."),
        ("Equations 2-4", "S_{k} = β_{k} X + ε_{k}", "Each risk has a market-wide part, tied to the one economy."),
        ("Equations 10-12", "e_{k} = θ_{k} x + εⁱ_{k}", "It has a part of the borrower's own, tied to its fortunes."),
        (
            "Equations 5, 6, 8",
            "z_{k} = R_{k} S_{k} + √(1 − R_{k}²) e_{k}",
            "The two parts together are the borrower's risk.",
        ),
        ("Section 3.1", "Default if z_{PD} > Φ⁻¹(1 − PD)", "A high z is bad, for all three risks."),
        (
            "Equations 7, 9",
            "LGD = B⁻¹(Φ(z_{LGD})),  CCF = B⁻¹(Φ(z_{CCF}))",
            "Each percentile becomes the same percentile of a beta.",
        ),
    ]
    symbols = [
        ("k", "One of the three risks", "PD, LGD or the credit conversion factor, CCF"),
        ("X", "The economy", "Standard normal, drawn once a year"),
        ("x", "The borrower's own fortunes", "Standard normal, drawn for each borrower"),
        ("ε_{k}", "The market-wide residual of one risk", "Normal with variance 1 − β_{k}², drawn once a year"),
        ("εⁱ_{k}", "The borrower's residual of one risk", "Normal with variance 1 − θ_{k}², for each borrower"),
        ("S_{k}, z_{k}", "Systematic risk, and a borrower's whole risk", "The paper's P, L and C, and its p, l and c"),
        ("R, β, θ", "Loadings on the systematic part, the economy and own fortunes", "Inputs, from 0 to 1"),
        ("ECL, EC", "Expected credit loss and economic capital", "Per facility; EC is the loss quantile less ECL"),
        ("Φ, B⁻¹", "The standard normal distribution, and the beta quantile function", "Standard functions"),
    ]
    readings = [
        (
            "Beta shapes",
            "The text gives one set, and Table 3, which it ties to Figure 4, another.",
            "Table 3's. The text's can be chosen on Inputs.",
        ),
        ("Table 3", "It starts EAD from the limit, and prints N⁻¹ inside B⁻¹.", "Equations 1, 7 and 9."),
        ("Low and high", "They are not quantified, and the text reports no value from Figure 5.", "0.1 and 0.9."),
        ("Figure 5", "The captions of panels (g) to (l) contradict one another.", "The twelve distinct panels."),
        ("Facilities", "Their number is not given.", "10,000 when simulated. An exact EC is for infinitely many."),
    ]
    model_sheet(book, equations, symbols, readings)


def table_4(book: Book) -> None:
    summary = "What drives a borrower's default at the two ends of each loading, and the loss that results."
    widths = (8, 9, 16, 40, 40, 13, 13, 10)
    sheet = book.sheet("Table 4", "The loadings at their limits", summary, widths=widths, one_page=True)
    sheet.section(
        "Table 4. What drives default",
        "The symbols are the paper's entries. The words and the figures are ours: ECL as a multiple of the ECL with no "
        "dependence. It is high where the driver is one that LGD and the CCF share, which is X or x.",
    )
    cases = [
        (swept, letter, dict(zip((name for name in SYMBOLS if name != swept), levels, strict=True)))
        for swept, panels in PANELS.items()
        for levels, letter in panels.items()
    ]

    def driver(levels: dict[str, str]) -> str:
        systematic = levels["r"] == "high"
        symbol, words = _DRIVERS[systematic, levels["beta" if systematic else "theta"] == "high"]
        return f"{symbol}:  {words}"

    def multiples(end: str, options: str) -> list[str]:
        return [f"{call('ECL', options=options, **held | {swept: end})}/independent_ecl" for swept, _, held in cases]

    errors = zip(*(multiples(end, se_of(CURVES)) for end in "01"), strict=True)
    se = [largest_se(pair, DECIMAL3) for pair in errors]
    sheet.table(
        {
            "panel": Column("Figure", [f"5({letter})" for _, letter, _ in cases]),
            "swept": Column("Loading varied", [SYMBOLS[swept] for swept, _, _ in cases]),
            "held": Column(
                "The others", [", ".join(f"{v} {SYMBOLS[k]}" for k, v in held.items()) for *_, held in cases]
            ),
            "from": Column("At 0, default is driven by", [driver(held | {swept: "low"}) for swept, _, held in cases]),
            "to": Column("At 1, it is driven by", [driver(held | {swept: "high"}) for swept, _, held in cases]),
            "low": Column("ECL multiple\nat 0", [*map(F, multiples("0", CURVES))], DECIMAL2),
            "high": Column("ECL multiple\nat 1", [*map(F, multiples("1", CURVES))], DECIMAL2),
            "se": Column(se[0].header, [each.cells for each in se], se[0].format),
        }
    )
    sheet.section(
        "Where this differs from the printed table",
        "The paper prints its block for R twice, and it is here once. It keeps a residual beside X and x, whose "
        "variance is in fact 0 when the loading is exactly 1.",
    )
