"""ifrs9.xlsx: stages and expected credit losses of a pasted tape, with the bridge and the PD term structure."""

from xlcredit.templates.common.long_lists import unrule
from xlcredit.templates.common.made_up import show_made_up_inputs
from xlcredit.templates.common.messages import show_message
from xlcredit.templates.ifrs9 import inputs, loans
from xlcredit.templates.kit import (
    Axis,
    Book,
    Chart,
    Claim,
    Column,
    Input,
    Output,
    Sheet,
    declared,
    pairs,
    styles,
    warning_of,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import (
    DECIMAL1,
    DECIMAL2,
    DECIMAL4,
    GENERAL,
    PERCENT,
    PERCENT0,
    PERCENT1,
    SIGNED1,
    WHOLE,
)

# The names are short, since an array formula holds 255 characters.
_SCENARIOS, _MATRIX = '"factor_scenarios",paths', '"transition_matrix",moves'
_MATRIX_OPTIONS = pairs(not_rated='VLOOKUP("not_rated",setup,2,0)', rescale_rows="rescale_rows")
_STEPS = {"base": "Base scenario", "convexity": "Convexity", "correlation": "Correlation", "ecl": "ECL"}
_HORIZONS = [1, 2, 3, 4, 5, 7, 10, 15, 20]
_EXAMPLE_YEARS = 10


def build() -> Book:
    book = Book("IFRS 9 expected credit losses")
    book.name_formula("paths", 'IF(weighted="no","",economy)')
    book.name_formula("moves", 'IF(migrate="no","",matrix)')
    _results(book)
    loans.add(book, _call("PORTFOLIO_ECL"))
    inputs.add(book)
    _term_structure(book)
    _example(book)
    _claims(book)
    book.cover(
        "What must this book provide for under IFRS 9, and how much of that does one scenario's PD × LGD × EAD miss?",
        F(
            '"The tape needs provisions of "&FIXED(total_ecl,0)&", which is "&FIXED(100*total_ecl/total_ead,2)&"% of '
            'its exposure. PD × LGD × EAD in the base scenario is "&FIXED(base_ecl,0)&"; weighting good and bad '
            'economies changes that by "&FIXED(100*convexity/base_ecl,0)&"%, and the links between PD, LGD and EAD by '
            'another "&FIXED(100*correlation/base_ecl,0)&"%."'
        ),
        "IFRS 9 Financial Instruments, section 5.5. The convexity and correlation effects are those of Basson, Ogilvie "
        "and van Vuuren (2025), Extending the economic framework to model correlations between PD, LGD, and EAD. The "
        "tape, the scenarios and the transition matrix that ship here are synthetic.",
        [
            "Clear the Tape sheet and paste your loans at its first cell, with their header row, in any column order.",
            "Check on Mapping how they are read. A mapping that you confirmed in portfolio.xlsx can be pasted there.",
            "On Settings choose the model, the staging thresholds and the scenarios. Paste your matrix on Matrix.",
            "Read the totals on Results and each loan on Loans. Example redoes one loan in plain formulas.",
        ],
    )
    return book


def _call(function: str, last: str = "", scenarios: str = _SCENARIOS) -> str:
    return f"{function}(tape,setup,{scenarios},{_MATRIX}{last and ',' + last})"


def _step(measure: str, scenarios: str = _SCENARIOS) -> F:
    return F(_call("PORTFOLIO_ECL_BRIDGE", f'"output","{measure}"', scenarios))


def _results(book: Book) -> None:
    summary = "The provision, by stage and by scenario, and the bridge from the base scenario to it."
    sheet = book.sheet("Results", "Expected credit loss", summary, widths=(19, 15, 16, *[15] * 4, 17), one_page=True)
    sheet.tiles(
        [
            ("ECL", F("total_ecl"), WHOLE, F('"model: "&IF(model="","Fixed LGD",model)')),
            ("Exposure", F("total_ead"), WHOLE, "expected at default"),
            ("Coverage", F("total_ecl/total_ead"), PERCENT, "ECL over exposure"),
            ("Above the base scenario", F("total_ecl/base_ecl-1"), PERCENT1, "convexity and correlation"),
        ],
        columns=2,
    )
    warnings = f"economy_overflow&matrix_overflow&{warning_of(_call('PORTFOLIO_ECL_BRIDGE'))}"
    show_made_up_inputs(sheet, 8)
    show_message(sheet, "total_ecl", warnings, 8, rows=3)
    _bridge(sheet, book.workings())
    sheet.section(
        "By stage", "Stage 1 carries 12 months of expected loss, stage 2 a lifetime's, and stage 3 LGD × EAD."
    )
    by_stage = _call("PORTFOLIO_ECL", '"by","stage"')

    def total(column: int, last: str) -> list[F]:
        return [
            *(F(f"INDEX({by_stage},{stage + 1},{column})") for stage in (1, 2, 3)),
            F(f"[{last}-3]+[{last}-2]+[{last}-1]"),
        ]

    stages = sheet.table(
        {
            "stage": Column("Stage", ["Stage 1", "Stage 2", "Stage 3", "Total"]),
            "rows": Column("Tape rows", total(2, "rows"), WHOLE),
            "ead": Column("Exposure", total(3, "ead"), WHOLE),
            "ecl": Column("ECL", total(4, "ecl"), WHOLE),
            "coverage": Column("Coverage", F('IF([ead]>0,[ecl]/[ead],"")'), PERCENT),
        }
    )
    sheet.define("total_ead", stages["ead"][3])
    _by_scenario(sheet)


def _bridge(sheet: Sheet, workings: Sheet) -> None:
    sheet.section(
        "The bridge",
        "Convexity: a bad economy adds more defaults than an equally good one takes away. Correlation: defaults come "
        "with higher LGDs and fuller credit lines, as the model links them.",
    )
    ends = ("base", "ecl")
    table = sheet.table(
        {
            "step": Column("Step", list(_STEPS.values())),
            "amount": Column("Amount", [_step(measure) for measure in _STEPS], WHOLE),
            "share": Column("Share of ECL", F("[amount]/total_ecl"), PERCENT1),
        }
    )
    for row, name in enumerate(("base_ecl", "convexity", "correlation", "total_ecl")):
        sheet.define(name, table["amount"][row])
    totals = [F("[amount]" if each in ends else "[total-1]+[amount]") for each in _STEPS]
    feet = [0 if each in ends else F("MIN([total-1],[total])") for each in _STEPS]
    bars = workings.table(
        {
            "step": Column("Step", list(_STEPS.values())),
            "amount": Column("Amount", [F(str(table["amount"][row])) for row in range(len(_STEPS))], WHOLE),
            "total": Column("Running total", totals, WHOLE),
            "foot": Column("Bar starts at", feet, WHOLE),
            "rise": Column("Rise", F("MAX([amount],0)"), WHOLE),
            "fall": Column("Fall", F("MAX(-[amount],0)"), WHOLE),
        },
        title="The bridge's chart",
    )
    series = [
        *bars.series("step", "foot", style="hidden"),
        *bars.series("step", "rise", labels="#,##0;;", colour=styles.SKY, in_legend=False),
        *bars.series("step", "fall", labels="-#,##0;;", colour=styles.ORANGE, in_legend=False),
    ]
    chart = Chart("stacked", "From the base scenario to ECL", Axis("Step"), Axis("ECL", WHOLE, low=0), series)
    sheet.chart(chart, height=300)


def _by_scenario(sheet: Sheet) -> None:
    sheet.section(
        "By scenario",
        "Each includes the model's links, which the bridge's first step leaves out. A few scenarios miss part of the "
        "tail, so the factor's whole distribution is shown beside them. "
        f"Up to {inputs.SCENARIO_ROWS} scenarios are listed.",
    )
    given = '"factor_scenarios",economy'
    rows = inputs.SCENARIO_ROWS
    alone = _call("PORTFOLIO_ECL_BRIDGE", '"scenario",[name]', given)
    names = [F(f'INDEX(economy,{row + 2},1)&""') for row in range(rows)]
    weights = [F(f'IF([name]="","",INDEX(economy,{row + 2},2))') for row in range(rows)]
    each = [F(f'IF([name]="","",VLOOKUP("ecl",{alone},2,0))')] * rows
    table = sheet.table(
        {
            "name": Column("Scenario", ["Whole distribution", "Weighted scenarios", *names]),
            "weight": Column("Weight", [None, None, *weights], PERCENT0),
            "ecl": Column("ECL", [_step("ecl", '"factor_scenarios",""'), _step("ecl", given), *each], WHOLE),
            "ratio": Column("Against the provision", F('IF([name]="","",[ecl]/total_ecl-1)'), SIGNED1),
        }
    )
    unrule(sheet, table.body)
    chart = Chart(
        "bar",
        "ECL by scenario",
        Axis("Scenario"),
        Axis("ECL", WHOLE, low=0),
        table.series("name", "ecl", labels="#,##0;;"),
    )
    sheet.chart(chart, "below", width=930, height=300)


def _term_structure(book: Book) -> None:
    summary = "The chance of default by each horizon, from the powers of the transition matrix."
    sheet = book.sheet("Term structure", "PD term structure", summary, widths=(9, *[10] * 6), one_page=True)
    for heading, note, measure in (
        ("Cumulative PD", "Type any six of the matrix's ratings over the yellow headings.", "cumulative"),
        (
            "PD of the year, for survivors",
            "Good ratings have room to fall, so their PD rises. The survivors of bad ones improve.",
            "conditional",
        ),
    ):
        sheet.section(heading, note)
        columns = {"years": Column("Years", _HORIZONS, GENERAL, declared("PD_TERM_STRUCTURE", "years"))}
        for place, rating in enumerate(inputs.RATINGS[1:], 1):
            call = F(f'PD_TERM_STRUCTURE(matrix,rating_{place},[years],"measure={measure}"{_MATRIX_OPTIONS})')
            columns[f"rating_{place}"] = Column(
                rating if measure == "cumulative" else F(f"rating_{place}"), call, PERCENT
            )
        table = sheet.table(columns)
        if measure == "cumulative":
            for place, key in enumerate(table.keys[1:], 1):
                cell = sheet.define(key, table.header[0, place])
                sheet.put(cell, inputs.RATINGS[place], styles.formatted(styles.INPUT | {"bold": True}, GENERAL))
        axes = Axis("Years", low=0), Axis("PD (logarithmic scale)", PERCENT, high=1, log=True)
        sheet.chart(Chart("scatter", heading, *axes, table.series("years", *table.keys[1:])), height=300)


def _example(book: Book) -> None:
    summary = "A stage 2 loan worked out in ordinary formulas, beside the add-in's answer."
    sheet = book.sheet("Example", "One loan by hand", summary, widths=(24, *[17] * 6), one_page=True)
    sheet.text("The PD is the same each year, LGD is fixed, instalments are yearly and defaults come in mid-period.")

    def given(name: str, label: str, value: object, form: str, note: str, **changes: object) -> Input:
        return Input(declared("PORTFOLIO_ECL", name).but(**changes), label, value, form, name=f"loan_{name}", note=note)

    sheet.form(
        [
            given("ead", "Exposure", 1000, WHOLE, "Today's balance"),
            given("pd", "PD", 0.04, PERCENT, "Over one year"),
            given("lgd", "LGD", 0.5, PERCENT0, "As at the date of default"),
            given(
                "maturity",
                "Maturity",
                2.5,
                DECIMAL1,
                f"Up to {_EXAMPLE_YEARS} years here",
                high=_EXAMPLE_YEARS,
                open_low=True,
            ),
            given("eir", "Effective interest rate", 0.05, PERCENT, "A year"),
            given("repayment", "Repayment", "linear", GENERAL, "bullet, linear or annuity"),
        ],
        note_columns=3,
    )
    sheet.section(
        "Year by year", "A period's loss is survival × PD × LGD × the balance at its start × the discount factor."
    )
    left = "(loan_maturity-[start])"
    annuity = f"(1-(1+loan_eir)^(-{left}))/(1-(1+loan_eir)^(-loan_maturity))"
    share = f'IF(loan_repayment="bullet",1,IF(OR(loan_repayment="linear",loan_eir=0),{left}/loan_maturity,{annuity}))'

    def while_it_lasts(header: str, text: str, form: str) -> Column:
        return Column(header, F(f'IF([start]="","",{text})'), form)

    table = sheet.table(
        {
            "start": Column(
                "From year", [F(f'IF({year}<loan_maturity,{year},"")') for year in range(_EXAMPLE_YEARS)], GENERAL
            ),
            "end": while_it_lasts("To year", "MIN([start]+1,loan_maturity)", GENERAL),
            "alive": while_it_lasts("Survival to its start", "(1-loan_pd)^[start]", PERCENT),
            "pd": while_it_lasts("PD in the period", "1-(1-loan_pd)^([end]-[start])", PERCENT),
            "balance": while_it_lasts("Balance", f"loan_ead*{share}", DECIMAL2),
            "discount": while_it_lasts("Discount factor", "(1+loan_eir)^(-([start]+[end])/2)", DECIMAL4),
            "loss": while_it_lasts("Expected loss", "[alive]*[pd]*loan_lgd*[balance]*[discount]", DECIMAL4),
        }
    )
    unrule(sheet, table.body)
    names = ("ead", "pd", "lgd", "maturity", "eir", "repayment")
    forms = (WHOLE, PERCENT, PERCENT0, DECIMAL1, PERCENT, GENERAL)
    columns = {name: Column(name, [F(f"loan_{name}")], form) for name, form in zip(names, forms, strict=True)}
    tape = book.workings().table(columns, title="The example as a tape")
    sheet.section("The two answers")
    sheet.form(
        [
            Output("by_hand", "Lifetime ECL by hand", F(f"SUM({table['loss']})"), DECIMAL4),
            Output(
                "by_function",
                "From the add-in",
                F(f'PORTFOLIO_ECL_BRIDGE({tape.whole},"stage=2; output=ecl")'),
                DECIMAL4,
            ),
        ],
        note_columns=0,
    )


def _claims(book: Book) -> None:
    depends = "The paper quotes Miu and Ozdemir's figure for their own portfolio and parameters. "
    book.claims(
        [
            Claim(
                "Section 4",
                "Links between PD, LGD and EAD raise ECL.",
                "above",
                1,
                "total_ecl/(base_ecl+convexity)",
                measure="ECL with the links, over ECL without them",
                reason="Defaults come with higher LGDs and fuller credit lines.",
            ),
            Claim(
                "Section 2.4",
                "Leaving out convexity understates ECL by about 20%.",
                "about",
                0.2,
                "convexity/total_ecl",
                measure="Convexity's share of ECL",
                published=False,
                format=PERCENT1,
                reason=depends + "Here stage 3, which no scenario moves, is two fifths of ECL.",
            ),
            Claim(
                "Section 2.4",
                "Leaving out the correlations understates it by about 20% more.",
                "about",
                0.2,
                "correlation/total_ecl",
                measure="Correlation's share of ECL",
                published=False,
                format=PERCENT1,
                reason=depends + "Here it rests on R, β and θ, which are not calibrated.",
            ),
            Claim(
                "Section 2.4",
                "Earlier studies put the two together at 20 to 30%.",
                "equals",
                0.25,
                "1-base_ecl/total_ecl",
                claimed="20 to 30%",
                measure="The two shares together",
                published=False,
                format=PERCENT1,
                reason="The share depends on the book and its parameters. Without stage 3 it is about a third here.",
            ),
        ],
        "The claims are those of Basson, Ogilvie and van Vuuren, set beside the tape and settings in this workbook.",
    )
