"""The two sheets that a credit committee reads: Pricing and Limits."""

from xlcredit.templates.common.long_lists import unrule
from xlcredit.templates.common.made_up import show_made_up_inputs
from xlcredit.templates.common.messages import in_the_sheets_terms
from xlcredit.templates.common.settings_form import SettingsForm
from xlcredit.templates.kit import Axis, Block, Chart, ChartSeries, Column, Ref, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import PERCENT0, PERCENT1, WHOLE
from xlcredit.templates.pricing.figures import DEAL_COLUMNS, NOISE, SIGNED, Results, colour_verdicts
from xlcredit.templates.pricing.inputs import LIMITS, TERMS

PRICING_WIDTHS = (18, 13, 13, 12, 13, 13, 9, 9, 9, 11, 16)
LIMITS_WIDTHS = (19, 15, 15, 7, 15, 13, 10, 15, 16, 19)
_SHOWN_DEALS = 15
_CHARTED_DEALS = 10


def _column(cells: Ref, header: str, number_format: str | None) -> Column:
    """Blank where the figure is undefined, or the call failed: the notice above says why."""
    kind = "ISTEXT" if number_format is None else "ISNUMBER"
    return Column(header, [F(f'IF({kind}({cells[row]}),{cells[row]},"")') for row in range(cells.rows)], number_format)


def _notice(sheet: Sheet, text: str, rows: int, columns: int) -> None:
    place = sheet.put(
        sheet.reserve(rows, columns, gap=0), F(in_the_sheets_terms(text)), styles.NOTE | {"font_size": 10}
    )
    sheet.highlight(place[0, 0], "Warning", styles.ALERT)


def draw_pricing(sheet: Sheet, results: Results, form: SettingsForm, workings: Sheet) -> F:
    """Returns the answer in words."""
    headline, warnings = sheet.reserve(2, len(PRICING_WIDTHS), gap=0), f"deals_overflow&{results.deals.notice}"
    show_made_up_inputs(sheet, len(PRICING_WIDTHS))
    _notice(sheet, f'IF({warnings}="","No warnings.",{warnings})', 3, len(PRICING_WIDTHS))
    form.begin("terms")
    form.add(sheet, "PORTFOLIO_PRICE", TERMS, note_columns=len(PRICING_WIDTHS) - 2)
    count = f"COUNT({results.deals.table['ead']})"
    some = f'"The first {_SHOWN_DEALS} of "&FIXED({count},0)&" deals: see All deals"'
    sheet.section(F(f'IF({count}>{_SHOWN_DEALS},{some},"The deals")'))
    table = _deals(sheet, results)
    sheet.band(
        "The spread needed covers cost and expected loss, and earns the hurdle after tax on the deal's capital. RAROC "
        "is the profit after expected loss and tax, over that capital. Economic profit is the part above the hurdle. A "
        f"deal within {NOISE} standard errors of the hurdle is too close to call: simulate more years.",
        styles.NOTE,
        gap=1,
    )
    _charts(sheet, table, workings)
    answer = _answer(results)
    sheet.put(headline, answer, styles.PROSE | {"font_size": 12})
    return answer


def _deals(sheet: Sheet, results: Results) -> Block:
    keys = ("id", "ead", "el", "ec", "ec_se", "rwa", "required_spread", "margin", "raroc", "economic_profit")
    columns = {key: _column(results.deals.table[key][:_SHOWN_DEALS], *DEAL_COLUMNS[key]) for key in keys}
    table = sheet.table(columns | {"verdict": _column(results.verdicts[:_SHOWN_DEALS], "Verdict", None)})
    colour_verdicts(sheet, table["verdict"])
    unrule(sheet, table.body)
    return table


def _charts(sheet: Sheet, table: Block, workings: Sheet) -> None:
    def series(key: str, name: str) -> ChartSeries:
        return ChartSeries(name, table["id"][:_CHARTED_DEALS], table[key][:_CHARTED_DEALS])

    sheet.section(f"The first {_CHARTED_DEALS} deals")
    spreads = [series("required_spread", "Spread needed"), series("margin", "Margin")]
    chart = Chart(
        "column", "The margin against the spread needed", Axis("Deal"), Axis("Share of exposure", PERCENT1), spreads
    )
    sheet.chart(chart, "below", 500)
    hurdles = workings.table({"hurdle": Column("Hurdle", F("hurdle"), PERCENT1)}, rows=_CHARTED_DEALS)["hurdle"]
    returns = [series("raroc", "RAROC"), ChartSeries("Hurdle", table["id"][:_CHARTED_DEALS], hurdles, "dashed")]
    sheet.chart(
        Chart("column", "The return against the hurdle", Axis("Deal"), Axis("Return", PERCENT0), returns), "beside", 480
    )


def _answer(results: Results) -> F:
    def count(verdict: str) -> str:
        return f'SUMPRODUCT(1*({results.verdicts}="{verdict}"))'

    priced, close = f"COUNT({results.deals.table['ead']})", count("Too close to call")
    deals = (
        f'"Deals that earn the hurdle of "&FIXED(100*hurdle,1)&"%: "&({count("Pays")})&" of "&{priced}&'
        f'IF({close}>0,", and too close to call: "&({close}),"")&". "'
    )
    # The fullest limit of each kind is in its first row.
    states = [
        f'IFERROR(IF({status}="within"," kept",IF({status}="no limit"," not set"," exceeded"))," unknown")&" by {kind}"'
        for by, result in results.limits.items()
        for status, kind in [(result.table["status"][0], LIMITS[by][0].lower())]
    ]
    limits = '"With all the deals, the limits are"&' + '&","&'.join(states) + '&"."'
    failed = f"ISERROR({results.deals.table.header[0, 0]})"
    return F(
        f'IF({failed},"There are no figures yet. The reason is at the top of the Pricing sheet.",{deals}&{limits})'
    )


def draw_limits(sheet: Sheet, results: Results) -> None:
    for by, result in results.limits.items():
        title = LIMITS[by][0]
        sheet.section(f"By {title.lower()}")
        _notice(sheet, f"{by}_overflow&{result.notice}", 2, len(LIMITS_WIDTHS))
        shown = {
            "label": (title, None),
            "ead": ("Exposure", WHOLE),
            "limit": ("Limit", WHOLE),
            "use": ("Use", PERCENT0),
            "headroom": ("Headroom", SIGNED),
            "new_ead": ("Deals", "#,##0;;"),
            "use_after": ("Use with deals", PERCENT0),
            "headroom_after": ("Headroom with deals", SIGNED),
            "status": ("Status", None),
            "deals": ("Which deals", None),
        }
        table = sheet.table(
            {key: _column(result.table[key], *looks) for key, looks in shown.items()},
            at=f"A{sheet.origin('below', 0)[0] + 1}",
        )
        sheet.highlight(table["status"], "over", styles.BAD)
        unrule(sheet, table.body)
