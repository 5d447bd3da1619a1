"""The pack's fourth page: sensitivities, the choice of LGD model, and losses in bad years."""

from xlcredit.analysis.capital.stress import QUANTILES
from xlcredit.functions.wording import VALUES
from xlcredit.models.lgd.registry import lgd_models
from xlcredit.templates.kit import Axis, Book, Chart, Column, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import GENERAL, PERCENT, PERCENT0
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import Figures, Result
from xlcredit.templates.portfolio.page import CHANGE, ERROR, MONEY, derived, figure

_SENSITIVITIES = {
    "pd_multiplier": '"PDs × "&pd_factor',
    "lgd_add": '"LGDs "&IF(lgd_rise<0,"","+")&ROUND(100*lgd_rise,6)&" points"',
    "ead_multiplier": '"Exposures × "&ead_factor',
    "confidence": '"Confidence of "&ROUND(100*other_confidence,6)&"%"',
}


def draw(book: Book, figures: Figures) -> None:
    summary = "Sensitivities to the inputs, capital under every LGD model, and losses in bad years."
    sheet = page.new_page(book, "Stress", "How much worse it could be", summary)
    _calibration(figures)
    _sensitivities(sheet, figures)
    _bad_years(sheet, figures)
    _models(sheet, figures)


def _calibration(figures: Figures) -> None:
    """A model is calibrated only if the user both set a parameter of it and said where that came from."""
    names = "{" + ";".join(f'"{label}","{name}"' for name, label in VALUES["model"].items()) + "}"
    figures.named("model_name", f'IFERROR(VLOOKUP({figures.setting("model")},{names},2,0),"")')
    is_parameter = f'({figures.record["part"]}="parameter")'
    was_set = f'SUMPRODUCT({is_parameter}*({figures.record["source"]}="Set"))>0'
    status = (
        f'IF(SUMPRODUCT({is_parameter}*1)=0,"No '
        f'parameters",IF(AND({was_set},calibration<>""),"Calibrated","Not calibrated"))'
    )
    figures.named("calibration_status", f'IFERROR({status},"")')


def _sensitivities(sheet: Sheet, figures: Figures) -> None:
    sheet.section("Sensitivities: one input changed at a time")
    columns: list[tuple[str, int, str | None]] = [("", 4, None)]
    for header in ("RWA", "Expected loss", "Economic capital"):
        columns += [(header, 1, MONEY), ("Change", 1, CHANGE)]
    table = page.grid(sheet, [*columns, ("Relative change", 1, "+0.0%;−0.0%;0.0%"), ("Standard error", 1, ERROR)], 5)
    runs: list[tuple[str | F, Result]] = [("As reported", figures.position)]
    runs += [(F(label), figures.sensitivities[option]) for option, label in _SENSITIVITIES.items()]
    for row, (label, run) in enumerate(runs):
        cells: list[object] = [label]
        for column, key in ((1, "rwa_floored"), (3, "el"), (5, "ec")):
            change = derived(f"ROUND({table.cell(row, column)}-{table.cell(0, column)},1)")
            cells += [figure(run.find("total", key)), change if row else None]
        cells += [derived(f"{table.cell(row, 5)}/{table.cell(0, 5)}-1") if row else None]
        table.fill(row, [*cells, figure(run.find("total", "ec_se"))], total=not row)
    text = (
        "The last two columns are of economic capital. A PD or an LGD that would pass its bound is held there. Under "
        "Pillar 1, PDs and LGDs move only the RWA of loans whose approach uses them."
    )
    shocked = "The run has a what-if shock of its own, so no sensitivity is added to it."
    page.note(sheet, f'IF(is_shocked=1,"{shocked}",{page.quote(text)})', *figures.sensitivities.values())


def _bad_years(sheet: Sheet, figures: Figures) -> None:
    sheet.section("Stress: the loss to expect in a bad year")
    columns = [("The economy", 4, None), ("Mean loss", 1, MONEY), ("Standard error", 1, ERROR)]
    columns += [("Standard deviation", 1, MONEY), ("Share of exposure", 1, PERCENT), ("Above expected loss", 2, CHANGE)]
    table = page.grid(sheet, [*columns, ("Share of economic capital used", 2, PERCENT0)], len(QUANTILES))
    stress, summary = figures.stress, figures.summary
    for row, quantile in enumerate(QUANTILES):
        label = "A median year" if quantile == 0.5 else f"The worst year in {1 / (1 - quantile):,.0f}"
        loss, above = table.cell(row, 1), table.cell(row, 5)
        cells = [label, *(figure(stress[key][row]) for key in ("el", "el_se", "sd"))]
        cells += [derived(f"{loss}*unit/{summary.find('ead')}"), derived(f"{loss}-{summary.find('el')}/unit")]
        table.fill(row, [*cells, derived(f"MAX({above}*unit,0)/{summary.find('ec')}")])
    text = (
        "Every sector and country has such a year at once. Where they are not fully correlated, that is rarer than its "
        "name says, and can use more than all of economic capital. For scenarios of GDP and "
        "unemployment, see stress.xlsx."
    )
    page.note(sheet, page.quote(text), stress)


def _models(sheet: Sheet, figures: Figures) -> None:
    sheet.section("Model risk: every LGD model, on the same defaults")
    columns = [
        ("Model", 3, None),
        ("Expected loss", 1, MONEY),
        ("Value at risk", 1, MONEY),
        ("Economic capital", 1, MONEY),
    ]
    columns += [("Standard error", 1, ERROR), ("Added to fixed LGD", 1, CHANGE), ("Standard error", 1, ERROR)]
    table, models = page.grid(sheet, [*columns, ("Calibration", 3, None)], len(lgd_models())), figures.models
    for row, (name, model) in enumerate(lgd_models().items()):
        label, is_chosen = VALUES["model"][name], f'model_name="{name}"'
        status = f'IF({is_chosen},calibration_status,"{"Not calibrated" if model.parameters() else "No parameters"}")'
        amounts = [figure(models.find(name, key)) for key in ("el", "var", "ec", "ec_se", "ec_added", "ec_added_se")]
        table.fill(row, [F(f'"{label}"&IF({is_chosen}," (reported)","")'), *amounts, F(status)])
    sheet.highlight(table.column(7), "Not calibrated", styles.ALERT)
    sheet.highlight(table.column(7), "Calibrated", styles.GOOD)
    text = (
        "A model that is not calibrated runs on example parameters, or on ones with no stated source, and those decide "
        "the order of the models. calibration.xlsx fits parameters to your own history. Where LGD varies, loans "
        "that are already in default take capital too."
    )
    page.note(sheet, page.quote(text), models)
    rows = range(table.body.rows)
    bars = figures.sheet.table(
        {
            "model": Column("Model", [F(str(table.cell(row, 0))) for row in rows]),
            "ec": Column("Economic capital", [page.plotted(table.cell(row, 3)) for row in rows], MONEY),
        }
    )
    series = bars.series("model", "ec", labels="#,##0.0;−#,##0.0;", colour=styles.SKY)
    chart = Chart("bar", "Economic capital by model", Axis("Model"), Axis("Economic capital", GENERAL, low=0), series)
    sheet.chart(chart, page.next_row(sheet), page.COLUMNS * page.COLUMN_PIXELS, 340)
