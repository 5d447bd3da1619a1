"""The back-test of calibration.xlsx: each year is provided for with parameters fitted on the years before it."""

from xlcredit.analysis.calibration.history import MIN_YEARS
from xlcredit.parameters import Number
from xlcredit.templates.common.long_lists import print_first_rows, unrule
from xlcredit.templates.kit import Axis, Block, Chart, Column, Input, Output, Ref, Sheet
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import DECIMAL2, GENERAL, GREY, PERCENT, PERCENT1, PERCENT3

SUMMARY = "What each rule would have set aside, knowing only the years before, against the loss that followed."
WIDTHS = (31, 16, 16, 16, 16, 16)
_PRINTED_YEARS = 45
_LOSS_RATE = 'FOLPMERS_LGD({0},[pd],[lgd],r_rr,rho_eps,[shock],"clip=no")'
_RULES = {
    "static": ("Static Basel EL", "[pd]*[lgd]"),
    "ahead": ("Folpmers, a year ahead", "[last]*" + _LOSS_RATE.format("[last]")),
    "counted_static": ("Defaults counted, static LGD", "[rate]*[lgd]"),
    "counted_dynamic": ("Defaults counted, Folpmers' LGD", "[rate]*" + _LOSS_RATE.format("[rate]")),
}
# Each dynamic rule, and the static one that knows as much.
_RIVALS = {"ahead": "static", "counted_dynamic": "counted_static"}


def fill(sheet: Sheet, workings: Sheet, years: Block) -> None:
    sheet.text(
        "Static EL is the mean default rate times the LGD at that rate. Folpmers' provision is last year's default "
        "rate times the LGD that the model expects with it. The last two rules are set at the year's end, when its "
        "defaults are counted but not yet worked out. All are shares of exposure, with no clipping."
    )
    tests = _tests(workings, years)
    learning = Number(
        "learning_years", "Years with an LGD before the first test", 8, low=MIN_YEARS, high=40, whole=True
    )
    tested = Output("tested_years", "Years tested", F(f"MAX({tests['number']})"))
    sheet.form([Input(learning, "Years to learn from"), tested], note_columns=3)
    sheet.section("How far each rule missed", "An error is the provision less the loss: a negative one is a shortfall.")

    def score(text: str, number_format: str = PERCENT3) -> tuple[list[F], str]:
        return [F(text.format(tests[f"{key}_error"])) for key in _RULES], number_format

    sheet.table(
        {
            "rule": Column("Rule", [name for name, _ in _RULES.values()]),
            "size": Column("Mean size of error", *score("SUMPRODUCT(ABS({}))/tested_years")),
            "mean": Column("Mean error", *score("SUM({})/tested_years")),
            "worst": Column("Worst shortfall", *score("MIN({},0)")),
            "short": Column("Years short", *score("SUMPRODUCT(1*({}<0))", GENERAL)),
        }
    )
    for key in _RIVALS:
        sheet.define(f"gain_{key}", tests[f"{key}_gain"])
    shown = {"year": ("Year", GENERAL), "loss": ("Loss", PERCENT3)}
    shown |= {key: (name, PERCENT3) for key, (name, _) in _RULES.items()}
    workings.section("The back-test's chart")
    place = f"MATCH(MAX(MIN([#],tested_years),1),{tests['number']},0)"
    columns = {key: Column(name, F(f"INDEX({tests[key]},{place})"), form) for key, (name, form) in shown.items()}
    points = workings.table(columns, rows=years.body.rows - MIN_YEARS)
    series = points.series("year", "static", style="dashed") + points.series("year", "ahead", "counted_dynamic")
    series += points.series("year", "loss", style="points", colour=GREY)
    axes = Axis("Year", "0"), Axis("Share of exposure", PERCENT1, low=0)
    sheet.chart(Chart("scatter", "Provisions and losses", *axes, series), "below", width=800, height=340)
    sheet.portrait = True
    sheet.section("Year by year")
    listed = 'IF([#]<=tested_years,INDEX({},[#]),"")'
    columns = {key: Column(name, F(listed.format(points[key])), form) for key, (name, form) in shown.items()}
    listing = sheet.table(columns, rows=points.body.rows).body
    unrule(sheet, listing, wrap=False)
    print_first_rows(sheet, listing, _PRINTED_YEARS)


def _tests(workings: Sheet, years: Block) -> Block:
    workings.section(
        "The back-test", "Each year's parameters come from earlier years. A falling line is taken as flat."
    )
    rows = range(1, years.body.rows)

    def when_tested(text: str, otherwise: str = '""') -> F:
        return F(f"IF([tested]=1,{text},{otherwise})")

    def fitted(measure: str, text: str = "{}") -> list[F]:
        ranges = (f"{years['rate'][:row]},{years['lgd'][:row]}" for row in rows)
        options = f'"units=fraction","output","{measure}"'
        return [when_tested(text.format(f"FOLPMERS_CALIBRATE({each},{options})")) for each in ranges]

    def copied(column: Ref) -> list[F]:
        return [when_tested(str(column[row])) for row in range(len(rows))]

    tested = [F(f"IF(SUM({years['both'][:row]})>=learning_years,{years['both'][row]},0)") for row in rows]
    return workings.table(
        {
            "year": Column("Year", [F(str(years["year"][row])) for row in rows], GENERAL),
            "tested": Column("Tested", tested, GENERAL),
            "number": Column("Test number", [F("[tested]"), *[F("[number-1]+[tested]")] * (len(rows) - 1)], GENERAL),
            "pd": Column("PD", fitted("pd"), PERCENT),
            "lgd": Column("LGD", fitted("lgd"), PERCENT1),
            "shock": Column("Shock", fitted("product", "MAX({},0)/(SQRT(1-r_rr^2)*rho_eps)"), DECIMAL2),
            "last": Column("Last year's default rate", copied(years["rate"]), PERCENT),
            "rate": Column("Default rate", copied(years["rate"][1:]), PERCENT),
            "loss": Column("Loss", [when_tested(f"[rate]*{years['lgd'][row]}") for row in rows], PERCENT3),
            **{key: Column(name, when_tested(text), PERCENT3) for key, (name, text) in _RULES.items()},
            **{
                f"{key}_error": Column(f"Error: {name}", when_tested(f"[{key}]-[loss]", "0"), "0.000%;-0.000%;")
                for key, (name, _) in _RULES.items()
            },
            **{
                f"{key}_gain": Column(
                    f"Gain: {_RULES[key][0]}", when_tested(f"ABS([{rival}_error])-ABS([{key}_error])"), PERCENT3
                )
                for key, rival in _RIVALS.items()
            },
        }
    )
