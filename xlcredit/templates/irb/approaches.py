"""irb.xlsx's walk of one exposure through Pillar 1, under each approach side by side, and the rule tables."""

from xlcredit.analysis.capital.pillar1 import report, terms
from xlcredit.models.pillar1.rulebook import RULE_SETS
from xlcredit.parameters import Choice, Number, Parameter, Text
from xlcredit.templates.kit import (
    Block,
    Book,
    Column,
    Input,
    Sheet,
    declared,
    lacks_add_in,
    reason_for,
    styles,
    warning_of,
    worded,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL1, GENERAL, PERCENT, PERCENT1, WHOLE

WHOLESALE = {"corporate": "Corporate", "sovereign": "Sovereign", "bank": "Bank"}
WHOLESALE |= {"large_financial": "Large financial", "hvcre": "HVCRE"}
RETAIL = {"mortgage": "Mortgage", "revolving": "Revolving", "transactor": "Transactor", "other_retail": "Other retail"}
ASSET_CLASS = worded(declared("IRB_RW", "asset_class"), *WHOLESALE.values(), *RETAIL.values())

_APPROACHES = {"sa": "Standardised", "firb": "Foundation IRB", "airb": "Advanced IRB", "slotting": "Slotting"}
_RATINGS = ("Unrated", "AA", "A", "BBB", "BB", "B", "CCC", "Grade A", "Grade B", "Grade C")
_COLLATERAL = ("None", "Cash", "Gold", "Index equity", "Listed equity", "Receivables", "Real estate", "Physical")
_FACTOR = "0.0000"
# Each step's label, its column in PORTFOLIO_RWA, and its format.
_STEPS = (
    ("1. Exposure after the conversion factor", "ead", WHOLE),
    ("2. PD after its floor", "pd", PERCENT),
    ("3. LGD after collateral and floors", "lgd", PERCENT1),
    ("4. Maturity in years", "maturity", DECIMAL1),
    ("5. Borrower's risk weight", "borrower_rw", PERCENT1),
    ("6. Supporting factor", "supporting_factor", _FACTOR),
    ("7. Part that the guarantor takes over", "covered", WHOLE),
    ("8. Guarantor's risk weight", "guarantor_rw", PERCENT1),
    ("9. Risk weight of the whole", "rw", PERCENT1),
    ("10. Risk-weighted assets", "rwa", WHOLE),
)


def _amount(name: str) -> Number:
    return Number(name, "", None, low=0)


def _choice(name: str, choices: tuple[str, ...]) -> Choice:
    return Choice(name, "", None, choices=choices)


def _in_words(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("Adc", "ADC")


def _listed(rule: Choice) -> Choice:
    return worded(rule, *map(_in_words, rule.choices))


def _loan() -> list[Input]:
    """Each is a column of a one-row tape, under the name of its rule."""

    def field(rule: Parameter, label: str, value: object, format: str = GENERAL, note: str = "") -> Input:
        return Input(rule, label, value, format, name=f"loan_{rule.name}", note=note)

    pd, turnover = declared("IRB_RW", "pd"), declared("IRB_RW", "turnover")
    return [
        field(ASSET_CLASS, "Asset class", "Corporate"),
        field(_amount("drawn"), "Drawn", 800_000, WHOLE, "Amounts are in euros"),
        field(_amount("undrawn"), "Undrawn", 200_000, WHOLE),
        field(_listed(terms.COMMITMENT_TYPE), "Type of commitment", "Revolving"),
        field(pd.but(name="ccf"), "Own conversion factor", 0.6, PERCENT1, "Advanced IRB only"),
        field(pd, "Probability of default", 0.01, PERCENT, "100% for a loan in default"),
        field(declared("IRB_RW", "lgd"), "Own loss given default", 0.15, PERCENT1, "Advanced IRB only"),
        field(declared("IRB_RW", "maturity"), "Maturity", 3, DECIMAL1, "Years"),
        field(turnover, "Turnover", 30, note="Millions of euros; up to 50 is an SME"),
        field(_listed(terms.SENIORITY), "Seniority", "Senior"),
        field(_choice("external_rating", _RATINGS), "Agency rating", "Unrated", note="Or an unrated bank's grade"),
        field(_listed(terms.SLOT), "Slotting category", "Good", note="Slotting only"),
        field(_amount("provision"), "Provision", 2_000, WHOLE),
        field(_choice("collateral_type", _COLLATERAL), "Collateral", "Receivables"),
        field(_amount("collateral_value"), "Its value", 400_000, WHOLE),
        field(_listed(terms.PROPERTY_TYPE), "Property", "None", note="For the standardised weight by loan to value"),
        field(_amount("property_value"), "Its value", None, WHOLE),
        field(_amount("guaranteed"), "Guaranteed amount", 250_000, WHOLE),
        field(_choice("guarantor_class", ("Sovereign", "Bank", "Corporate")), "Guarantor", "Bank"),
        field(
            pd.but(name="guarantor_pd"), "Its probability of default", 0.0006, PERCENT, "Empty if it is standardised"
        ),
        field(_choice("guarantor_rating", _RATINGS), "Its agency rating", "A"),
    ]


def approaches_sheets(book: Book) -> None:
    summary = "One exposure through each step of Pillar 1, under every approach side by side."
    sheet = book.sheet("Approaches", "Pillar 1, step by step", summary, widths=(38, 22, 22, 22, 22), one_page=True)
    workings = book.workings()
    sheet.section("Inputs")
    sheet.form(
        [
            Input(
                worded(declared("PORTFOLIO_RWA", "rules"), "Basel III", "CRR III"),
                "Rules",
                note="The Basel Committee's, or the EU's",
            ),
            Input(
                Text("as_of", "Such as 2026-12-31; empty for fully phased in", None),
                "Reporting date",
                None,
                "yyyy-mm-dd",
            ),
            *_loan(),
        ],
        note_columns=3,
    )
    book.options("rule_settings", {"rules": "rules", "as_of": "as_of"})
    arguments, results = {}, {}
    for approach, label in _APPROACHES.items():
        arguments[approach], results[approach] = _worked(workings, approach, label)
    _steps(sheet, arguments, results)
    _rules_applied(sheet, arguments, results)


def _worked(sheet: Sheet, approach: str, label: str) -> tuple[str, Block]:
    """Each approach has a call of its own, so that one which the exposure cannot take spoils no other."""
    sheet.section(label)
    columns = {"approach": Column("approach", [approach])} | {
        each.rule.name: Column(each.rule.name, [F(f'IF({each.name}="","",{each.name})')], each.format)
        for each in _loan()
        if each.rule.name != "slot" or approach == "slotting"
    }
    arguments = f'{sheet.table(columns).whole},rule_settings,"eur_value",1'
    formats = dict.fromkeys(("id", *report.RWA_COLUMNS)) | {key: each for _, key, each in _STEPS}
    # The rules are long texts, and the Approaches sheet shows them.
    shown = {key: each for key, each in (formats | {"el": WHOLE, "sa_rwa": WHOLE}).items() if key != "sa_rule"}
    return arguments, sheet.result(f"PORTFOLIO_RWA({arguments})", shown, 1)


def _steps(sheet: Sheet, arguments: dict[str, str], results: dict[str, Block]) -> None:
    sheet.section(
        "Steps",
        "Step 10 is (step 1 − step 7) × step 5 × step 6 + step 7 × step 8. The output floor applies to a bank's total, "
        "so steps 11 to 13 show what it would do to a bank of such loans. A dash marks a step that an approach lacks.",
    )
    labels = [label for label, _, _ in _STEPS]
    labels += ["11. Output floor", "12. Risk-weighted assets after it", "13. Capital", "Expected loss"]
    formats = [each for _, _, each in _STEPS] + [WHOLE] * 4
    columns = {"step": Column("Step", labels)}
    for approach, label in _APPROACHES.items():
        result, total = results[approach], f'PORTFOLIO_PILLAR1({arguments[approach]},"output","{{}}")'
        cells = [str(result[key][0]) for _, key, _ in _STEPS]
        cells += [f"{total.format('floor_factor')}*{result['sa_rwa'][0]}", total.format("rwa"), total.format("capital")]
        cells.append(str(result["el"][0]))
        lacking = f'IF({lacks_add_in(result["rule"][0])},NA(),"–")'
        columns[approach] = Column(label, [F(f"IF(ISNUMBER({each}),{each},{lacking})") for each in cells], formats)
    sheet.table(columns)


def _rules_applied(sheet: Sheet, arguments: dict[str, str], results: dict[str, Block]) -> None:
    sheet.section("The rules that applied")
    for approach, label in _APPROACHES.items():
        rule, call = results[approach]["rule"][0], f"PORTFOLIO_RWA({arguments[approach]})"
        text = f'IF(ISERROR({rule}),"Not available: "&{reason_for(rule)},{rule}&". "&{warning_of(call)})'
        area = sheet.reserve(5, 5, gap=0)
        sheet.put(area[:, 0], label, styles.formatted(styles.CELL | {"bold": True}, None))
        sheet.put(area[:, 1:], F(text), styles.formatted(styles.CELL, None))


def rules_sheets(book: Book) -> None:
    evidence = (
        "Text: read in the rule's own text. Cross-checked: taken from a transcription, and agreeing with the source "
        "named. Unconfirmed: no further source was found. Reading: xlcredit's choice where the text is silent."
    )
    names = {"bcbs": ("Basel rules", "The Basel Committee's rules"), "crr3": ("EU rules", "The EU's rules")}
    for rules in RULE_SETS:
        name, title = names[rules]
        summary = f"Every figure in t{title[1:]}, with its paragraph. It is a copy: editing it changes nothing."
        sheet = book.sheet(name, title, summary, widths=(66, 7, 8, 23, 6, 6, 22, 15, 34))
        sheet.text(evidence)
        table = report.rule_table(rules)
        columns = {
            key: Column(key.replace("_", " ").capitalize(), cells, GENERAL if key in ("value", "from", "to") else None)
            for key, cells in zip(table.header[:-1], zip(*table.rows, strict=True), strict=False)
        }
        place = table.header.index("discretion")
        columns["discretion"] = Column("Discretion", [row[place] and _in_words(row[place]) for row in table.rows])
        sheet.table(columns, freeze=True)
