"""The sheets of stress.xlsx that follow the book along one scenario, and compare all of them."""

from dataclasses import replace

from xlcredit.analysis.macro.projection import COLUMNS, MAX_HORIZON
from xlcredit.parameters import Text
from xlcredit.templates.common.hidden_results import found_in, hidden_result
from xlcredit.templates.common.made_up import show_made_up_inputs
from xlcredit.templates.common.messages import show_message
from xlcredit.templates.kit import (
    Axis,
    Block,
    Chart,
    ChartSeries,
    Column,
    Input,
    Output,
    Ref,
    Sheet,
    styles,
    warning_of,
)
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL2, GENERAL, PERCENT, PERCENT0, PERCENT1, SIGNED1, WHOLE

SUMMARY = (
    "Each year's defaults, losses, stages, provisions, charge to profit and RWA, with the PD-LGD link and without."
)
COMPARISON = "What each scenario costs, and today's IFRS 9 provision when they are weighted."
_YEARS, _SCENARIOS, _BRIDGE_ROWS = 5, 6, 12
WIDTHS = (35, *[15] * (_YEARS + 1))
_MODEL = '"macro_model",fit,"macro_history",history'
_FORMATS = {"year": GENERAL, "factor": DECIMAL2, "default_rate": PERCENT, "lgd": PERCENT1, "lgd_unlinked": PERCENT1}
_CHARTED = ("year", "charge", "charge_unlinked", "ecl", "ecl_unlinked", "ead_stage1", "ead_stage2", "ead_stage3")
_TABLES = {
    "Defaults and exposure": {
        "factor": "The economy (standard deviations)",
        "default_rate": "Default rate",
        "defaults": "Exposure that defaults",
        "ead_stage1": "Exposure in stage 1",
        "ead_stage2": "Exposure in stage 2",
        "ead_stage3": "Exposure in stage 3",
        "ead": "Total exposure",
    },
    **{
        title: {
            "lgd" + suffix: "LGD of the year's defaults",
            "losses" + suffix: "Losses on them",
            "ecl_opening" + suffix: "Opening provisions",
            "charge" + suffix: "Plus the charge to profit",
            "write_offs" + suffix: "Less write-offs",
            "ecl" + suffix: "Closing provisions",
            **{f"ecl_stage{stage}{suffix}": f"    in stage {stage}" for stage in (1, 2, 3)},
            "rwa" + suffix: "RWA",
        }
        for title, suffix in (("With the link", ""), ("Without the link", "_unlinked"))
    },
}


def _project(scenario: str) -> str:
    return f'PORTFOLIO_PROJECT(tape,setup,"path",paths,{_MODEL},"scenario",{scenario})'


def fill(sheet: Sheet, figures: Sheet, workings: Sheet) -> None:
    figures.section("The projection", "Names ending in _unlinked keep the tape's LGD and EAD in every year.")
    formats = {name: _FORMATS.get(name, WHOLE) for name in COLUMNS}
    years = figures.result(_project('chosen&""'), formats, _YEARS + 1, padded=True, cut=True)
    notice = replace(years.header[0, 0], row=years.header.row - 2)
    _totals(workings, years, notice)
    scenario = Input(Text("chosen", "One of the names on Scenarios"), "Scenario", "Severe")
    sheet.form([scenario], note_columns=4)
    charge = ("Charge to profit", F("total_charge"), WHOLE, F('"over "&years_shown&" years"'))
    sheet.tiles([charge], columns=1)
    sheet.tiles(
        [
            ("Effect of the link", F("total_charge/total_charge_unlinked-1"), SIGNED1, "on the charge"),
            ("Peak provisions", F("peak_ecl"), WHOLE, F('FIXED(ecl_today,0)&" today"')),
            ("Peak RWA", F("rwa_rise"), SIGNED1, "against today's"),
        ],
        at=f"B{sheet.placed[-1].row + 1}",
    )
    show_made_up_inputs(sheet, len(WIDTHS))
    show_message(sheet, years.header[0, 0], "projection_warning", len(WIDTHS), rows=4)
    sheet.band("The link is the model's: LGD and EAD rise in the years in which defaults do.", styles.NOTE)
    # Without the add-in Calc loses an array formula's stored values, but keeps those of ordinary cells.
    copied = {key: Column(key, [_number(years[key][row]) for row in range(_YEARS + 1)]) for key in _CHARTED}
    for chart in _charts(workings.table(copied, title="The charts' years")):
        sheet.chart(chart, "below", width=910, height=280)
    headers = ["Today", *(f"Year {year}" for year in range(1, _YEARS + 1))]
    for title, lines in _TABLES.items():
        sheet.section(title, "LGD and EAD stay as on the tape, whatever the economy." if "Without" in title else "")
        columns = {"what": Column("", list(lines.values()))}
        for year, header in enumerate(headers):
            cells = [_number(years[name][year]) for name in lines]
            columns[f"year_{year}"] = Column(header, cells, [formats[name] for name in lines])
        table = sheet.table(columns)
        for row, name in enumerate(lines):
            for column in range(len(columns)) if name in ("ead", "ecl", "ecl_unlinked") else ():
                sheet.styles[table.body.row + row, column] |= {"bold": True}


def _number(cell: Ref) -> F:
    """Blank if there is none. The message above the charts says why a projection failed."""
    return F(f'IF(ISNUMBER({cell}),{cell},"")')


def _totals(workings: Sheet, years: Block, notice: Ref) -> None:
    def known(text: str) -> F:
        return F(f"IF(ISERROR({years.header[0, 0]}),NA(),{text})")

    workings.fields(
        [
            Output("years_shown", "Years shown", known(f"MAX({years['year']})")),
            Output("total_charge", "Charge", known(f"SUM({years['charge']})"), WHOLE),
            Output("total_charge_unlinked", "Without the link", known(f"SUM({years['charge_unlinked']})"), WHOLE),
            Output("ecl_today", "Provisions today", known(str(years["ecl"][0])), WHOLE),
            Output("peak_ecl", "Peak provisions", known(f"MAX({years['ecl']})"), WHOLE),
            Output("rwa_rise", "Rise in RWA", known(f"MAX({years['rwa']})/{years['rwa'][0]}-1"), PERCENT1),
        ],
        note_columns=0,
    )
    text = F(f"paths_overflow&history_overflow&{notice}")
    workings.define("projection_warning", workings.put(workings.reserve(2, 20, gap=0), text, styles.NOTE)[0, 0])


def _charts(years: Block) -> list[Chart]:
    def series(first: int, **names: str) -> list[ChartSeries]:
        return [ChartSeries(name, years["year"][first:], years[key][first:]) for key, name in names.items()]

    charges = series(1, charge="With the link", charge_unlinked="Without it")
    provisions = series(0, ecl="With the link", ecl_unlinked="Without it")
    stages = series(0, **{f"ead_stage{stage}": f"Stage {stage}" for stage in (1, 2, 3)})
    year = Axis("Years from today")
    return [
        Chart("column", "Charge to profit", year, Axis("Charge", WHOLE), charges),
        Chart("column", "Provisions", year, Axis("Provisions", WHOLE, low=0), provisions),
        Chart("stacked", "Exposure by stage", year, Axis("Exposure", WHOLE, low=0), stages),
    ]


def compare(sheet: Sheet, workings: Sheet, paths: Block) -> None:
    cells = [f'INDEX(paths,{row + 2},1)&""' for row in range(paths.body.rows)]
    named = workings.table(
        {
            "name": Column("Scenario", [F(cells[0]), *(F(f'IF({cell}="",[name-1],{cell})') for cell in cells[1:])]),
            "number": Column("Number", [1, *[F("[number-1]+IF([name]=[name-1],0,1)")] * (len(cells) - 1)], GENERAL),
        },
        title="The scenarios",
        at="beside",
    )
    names = [F(f'IFERROR(INDEX({named["name"]},MATCH({n + 1},{named["number"]},0)),"")') for n in range(_SCENARIOS)]
    chosen = workings.table({"name": Column("The scenarios compared", names)})["name"]
    runs = [
        hidden_result(workings, _project(f'{chosen[row]}&""'), COLUMNS, MAX_HORIZON + 1, f'{chosen[row]}<>""')
        for row in range(_SCENARIOS)
    ]

    def each(text: str) -> F:
        return F(f'IF([name]="","",{text})')

    def over_the_path(function: str, column: str) -> list[F]:
        return [each(f"{function}({run[column]})") for run in runs]

    def ecl(more: str = "") -> str:
        return f'PORTFOLIO_ECL_BRIDGE(tape,ecl_setup,"macro_scenarios",paths,{_MODEL}{more})'

    alone = ecl(',"scenario",[name]')
    sheet.section("Along each scenario", f"Over all of its years. The first {_SCENARIOS} scenarios are shown.")
    table = sheet.table(
        {
            "name": Column("Scenario", F(f"INDEX({chosen},[#])")),
            "rate": Column("Peak default rate", over_the_path("MAX", "default_rate"), PERCENT),
            "losses": Column("Losses", over_the_path("SUM", "losses"), WHOLE),
            "charge": Column("Charge to profit", over_the_path("SUM", "charge"), WHOLE),
            "unlinked": Column("Without the link", over_the_path("SUM", "charge_unlinked"), WHOLE),
            "peak": Column("Peak provisions", over_the_path("MAX", "ecl"), WHOLE),
            "rwa": Column("Peak RWA", over_the_path("MAX", "rwa"), WHOLE),
            "ecl": Column("Its own ECL today", each(f'VLOOKUP("ecl",{alone},2,0)'), WHOLE),
        }
    )
    axes = Axis("Scenario"), Axis("Charge", WHOLE, low=0)
    chart = Chart("column", "Charge to profit by scenario", *axes, table.series("name", "charge", "unlinked"))
    sheet.chart(chart, "below", width=1130, height=300)
    sheet.section(
        "Today's provision, weighted over the scenarios",
        "A projection starts from the mean over all economies instead, so its first figure differs from this one.",
    )
    steps = {
        "base": "The base scenario, at the tape's LGD",
        "convexity": "Weighting the scenarios",
        "correlation": "The link and property prices",
        "ecl": "ECL",
    }
    weighted = hidden_result(workings, ecl(), ("measure", "value"), _BRIDGE_ROWS)
    bridge = sheet.table(
        {
            "step": Column("Step", list(steps.values())),
            "amount": Column("Amount", [F(found_in(weighted, step)) for step in steps], WHOLE),
            "share": Column("Share of ECL", F("[amount]/weighted_ecl"), PERCENT0),
        }
    )
    sheet.define("weighted_ecl", bridge["amount"][-1])
    show_made_up_inputs(sheet, 8)
    show_message(sheet, weighted.header[0, 0], warning_of(ecl()), 8, rows=4)
    sheet.band("A warning on one scenario's RWA shows on Projection, once that scenario is chosen.", styles.NOTE)
