"""The pack's first page: where capital stands, and why it moved since last quarter."""

from collections.abc import Mapping

from xlcredit.templates.kit import Axis, Book, Chart, Column, Ref, Sheet, styles
from xlcredit.templates.kit import Formula as F
from xlcredit.templates.kit.styles import PERCENT, WHOLE
from xlcredit.templates.portfolio import page
from xlcredit.templates.portfolio.figures import Figures
from xlcredit.templates.portfolio.page import CHANGE, ERROR, GAP, MONEY, Grid, derived, figure, in_words, percent

CAPITAL = 'IF(has_rules=1,"Pillar 1 capital","IRB formula capital")'
_ROWS = {
    "rows": "Facilities",
    "ead": "Exposure at default",
    "in_default": "    of which in default",
    "rwa": "RWA before the output floor",
    "rwa_floored": "Risk-weighted assets (RWA)",
    "capital": F(f'{CAPITAL}&", 8% of RWA"'),
    "provisions": "Provisions",
    "el": "Expected loss",
    "ec": "Economic capital",
}
_TOTAL, _ERROR, _SHARE, _LAST, _LAST_SHARE, _CHANGE = range(3, 9)
_STEPS = {
    "repaid": "Repaid or written off",
    "new": "New lending",
    "exposure": "Drawings and currencies",
    "defaults": "Defaults and cures",
    "pd": "Ratings and PDs",
    "lgd": "LGDs and collateral",
    "other": "Ageing and all else",
}
_PARTS = ("Performing loans", "Defaulted loans", "Total")
_POINTS = '+0.00" pt";−0.00" pt";0.00" pt"'
_WALKED = ("ead", "el", "rwa", "ec")


def draw(book: Book, figures: Figures) -> F:
    """Returns the page's finding in two sentences."""
    title = F('"Credit risk capital"&IF(pack_title="","",": "&pack_title)')
    sheet = page.new_page(book, "Dashboard", title, "RWA, capital, and their change since last quarter.")
    _dateline(figures)
    _status(sheet, figures)
    tiles = sheet.reserve(3, page.COLUMNS, gap=0)
    sheet.section("In brief")
    brief = sheet.reserve(6, page.COLUMNS, gap=0)
    table = _position(sheet, figures)
    walk = _change(sheet, figures, table)

    def cell(key: str, column: int = _TOTAL) -> str:
        return str(table.cell(list(_ROWS).index(key), column))

    labels = {"ead": "Exposure at default", "rwa_floored": "Risk-weighted assets", "capital": F(CAPITAL)}
    for place, (key, label) in enumerate((labels | {"ec": "Economic capital"}).items()):
        tile, change = tiles[:, 3 * place : 3 * place + 3], cell(key, _CHANGE)
        moved = f'IF({change}<0,"−","+")&FIXED(ABS({change}),1)&" ("&{percent(f"ABS({change})/{cell(key, _LAST)}")}'
        sheet.put(tile[0], label, styles.TILE_LABEL)
        sheet.put(tile[1], F(cell(key)), styles.TILE | {"num_format": MONEY, "font_size": 20})
        sheet.put(tile[2], F(f'IFERROR({moved}&") on last quarter","")'), styles.TILE_LABEL | {"font_size": 10})

    gap = f"{cell('ec')}-{cell('capital')}"
    finding = (
        f'"Economic capital is "&{in_words(cell("ec"))}&IFERROR(", or "&'
        f'{percent(cell("ec", _SHARE))}&" of exposure","")'
        f'&". That is "&{in_words(f"ABS({gap})")}&IF({gap}<0," below "," above ")&{CAPITAL}&" of "&'
        f'{in_words(cell("capital"))}&"."'
    )
    moves = slice(1, len(_STEPS) + 2)
    steps = walk.column(3, moves)
    largest = f"IF(MAX({steps})>=-MIN({steps}),MAX({steps}),MIN({steps}))"
    cause = f"INDEX({walk.column(0, moves)},MATCH({largest},{steps},0))"
    rwa, ec = (
        f'IF({change}=0,"did not move",IF({change}<0,"fell by ","rose by ")&{in_words(f"ABS({change})")})'
        for change in (cell("rwa_floored", _CHANGE), cell("ec", _CHANGE))
    )
    noise = f"2*SQRT({walk.cell(0, 5)}^2+{walk.cell(len(_STEPS) + 2, 5)}^2)"
    moved = (
        f'IF(has_last=1,"Since last quarter RWA "&{rwa}&IFERROR(IF({largest}=0,"","; its largest step was “"&{cause}'
        f'&"”"),"")&". Economic capital "&{ec}&IF(ABS({cell("ec", _CHANGE)})<{noise},", which is within the noise of '
        'the simulation.","."),"There is no comparison with last quarter.")'
    )
    defaulted = figures.summary.find("ead_defaulted")
    in_default = (
        f'IF({defaulted}=0,"No loan on the tape is in default.",IF(ISNUMBER({cell("ead", 2)}),"Loans in default are "&'
        f'{percent(cell("in_default", _SHARE))}&" of exposure"&IFERROR(", and provisions cover "&'
        f'{percent(cell("provisions", 2) + "/" + cell("ead", 2), 0)}&" of them","")&".","Loans in default, "&'
        f'{in_words(f"{defaulted}/unit")}&", are left out of every figure."))'
    )
    model = (
        f'"The LGD model is "&{figures.setting("model")}&IF(calibration_status="Not calibrated",'
        '". It is NOT CALIBRATED to this book, so its figures are an illustration.",IF(calibration_status="Calibrated",'
        '", calibrated: "&calibration&".",IF(model_name="fixed",", so losses are no worse in bad years.",'
        '", which has no parameter to calibrate.")))&'
        f'IFERROR(" An asset correlation of "&{figures.setting("rho")}&" replaces Basel\'s, where the tape has '
        'none.","")'
    )
    spans = [slice(row, row + 2) for row in range(0, brief.rows, 2)]
    for rows, text in zip(spans, (f'{finding}&" "&{in_default}', moved, model), strict=True):
        sheet.put(brief[rows], F(f'IF(ready=1,IFERROR({text},""),"")'), styles.PROSE)
    sheet.conditions.append(
        (brief[4, 0], {"type": "text", "criteria": "containing", "value": "NOT CALIBRATED", "format": styles.ALERT})
    )
    return F(f'IF(ready=1,{brief[0, 0]}&" "&{brief[2, 0]},"There are no figures yet. The Dashboard says why.")')


def _dateline(figures: Figures) -> None:
    date = f'IFERROR({figures.setting("as_of")},"No reporting date")'
    rules = f'IFERROR({figures.setting("rules")},"IRB formula, "&{figures.setting("regime")})'
    level = f'ROUND(100*{figures.setting("confidence")},6)&"% over one year"'
    text = f'{date}&"   |   Amounts in "&unit_in_words&"   |   "&{rules}&"   |   "&{level}'
    flags = 'IF(is_shocked=1,"   |   WHAT-IF SHOCK","")&IF(is_sample=1,"   |   Synthetic sample","")'
    figures.named(
        "dateline", f'IF(ready=1,{text}&{flags},"There are no figures yet. The top of the Dashboard says why.")'
    )


def _status(sheet: Sheet, figures: Figures) -> None:
    parts = figures.record["part"]
    figures.named("open_warnings", f'IFERROR(SUMPRODUCT(({parts}="warning")*1),0)')
    reasons = [result.trouble for result in figures.results]
    first = figures.named(
        "first_trouble", "".join(f'IF({each}<>"",{each},' for each in reasons) + '""' + ")" * len(reasons)
    )
    unaccepted = (
        '"Stopped: the run has "&open_warnings&IF(open_warnings=1," warning"," warnings")&" that nobody has accepted. '
        'The Check sheet lists each with its code. Remove its cause, or accept the code on Settings."'
    )
    text = (
        f'IF(input_fault<>"","Stopped: "&input_fault,IF(ready=0,IF(is_strict*open_warnings>0,{unaccepted},'
        f'{page.clipped(first, 400)}),IF(main_warning<>"","Warning: "&{page.clipped("main_warning", 440)},'
        f'IF({first}<>"","Warning: part of this pack has a stop or a warning of its own, which is '
        'written under its table.",'
        'IF(is_sample=1,"This is a made-up bank. To use your own loans, follow the steps on the About sheet. ","")&'
        '"No warning is open; accepted ones are on the Record page."&'
        f'IF(ISERROR({figures.setting("mapping")})," The mapping of columns is not confirmed.","")))))'
    )
    cell = sheet.put(sheet.reserve(2, page.COLUMNS, gap=0), F(text), page.SMALL | {"valign": "vcenter"})
    for word in ("Stopped", "Warning"):
        sheet.highlight(cell[0, 0], word, styles.ALERT)


def _position(sheet: Sheet, figures: Figures) -> Grid:
    sheet.section("The position")
    columns: list[tuple[str, int, str | None]] = [("", 3, None)]
    columns += [(header, 1, MONEY) for header in ("Performing", "Defaulted", "Total")]
    columns += [("Standard error", 1, ERROR), ("Share of exposure", 1, PERCENT), ("Last quarter", 1, MONEY)]
    columns += [("Share of exposure", 1, PERCENT), ("Change", 1, CHANGE), ("Change in share", 1, _POINTS)]
    table, now, last = page.grid(sheet, columns, len(_ROWS)), figures.position, figures.last
    for row, (key, label) in enumerate(_ROWS.items()):
        at, per = [table.cell(row, column) for column in range(len(columns))], "1" if key == "rows" else "unit"
        total, measure = ("defaulted", "ead") if key == "in_default" else ("total", key)
        parts = [
            None if key == "in_default" else figure(now.find(each, key), per) for each in ("performing", "defaulted")
        ]
        shares = [derived(f"{at[each]}/{table.cell(1, each)}") if row > 1 else None for each in (_TOTAL, _LAST)]
        cells = [label, *parts, figure(now.find(total, measure), per)]
        cells += [figure(now.find("total", f"{key}_se")) if key in ("el", "ec") else None, shares[0]]
        cells += [figure(last.find(total, measure), per), shares[1], derived(f"{at[_TOTAL]}-{at[_LAST]}")]
        cells += [derived(f"100*({at[_SHARE]}-{at[_LAST_SHARE]})") if row > 1 else None]
        table.fill(row, cells, total=key in ("ead", "rwa_floored", "ec"), amounts=WHOLE if key == "rows" else MONEY)
    text = (
        "Economic capital is value at risk less expected loss. A standard error is the simulation's, not that of the "
        "model or its inputs. A dash is a figure that the inputs do not give; the output floor "
        "applies only to the total."
    )
    page.note(sheet, page.quote(text), now)
    return table


def _change(sheet: Sheet, figures: Figures, position: Grid) -> Grid:
    since = (
        f'IFERROR("Why it moved since "&{figures.last_record.find("as_of", among="key")},"Why it '
        'moved since last quarter")'
    )
    sheet.band(F(since), styles.HEADING)
    headers = ("Exposure at default", "Expected loss", "RWA", "Economic capital")
    columns = [("", 3, None), *((header, 2, MONEY) for header in headers), ("Standard error", 1, ERROR)]
    table, change, count = page.grid(sheet, columns, len(_STEPS) + 3), figures.change, len(_STEPS)
    for row, label, column, result in (
        (0, "Last quarter", _LAST, figures.last),
        (count + 2, "This quarter", _TOTAL, figures.position),
    ):
        ends = [F(str(position.cell(list(_ROWS).index(key), column))) for key in ("ead", "el", "rwa_floored", "ec")]
        table.fill(row, [label, *ends, figure(result.find("total", "ec_se"))], total=True)
    for row, (step, label) in enumerate(_STEPS.items(), 1):
        table.fill(row, [label, *(figure(change.find(step, key)) for key in (*_WALKED, "ec_se"))], amounts=CHANGE)
    # The steps are before the floor, and under last quarter's rules.
    rest = f"ROUND({table.cell(count + 2, 3)}-{table.cell(0, 3)}-SUM({table.column(3, slice(1, count + 1))}),6)"
    rest = f"IF(ISNUMBER({table.cell(1, 3)}),{rest},{GAP})"
    table.fill(count + 1, ["Output floor and new rules", None, None, F(rest), None, None], amounts=CHANGE)
    text = (
        "Loans are matched by their ids. Each step is a run of the book as it then stands, so its "
        "size depends on the order."
    )
    page.note(sheet, f'IF(previous_gap="",{page.quote(text)},previous_gap)', figures.last, change, rows=2)
    figures.named("has_steps", f"IF(ISNUMBER({table.cell(1, 3)}),1,0)")
    caption = 'IF(has_steps=1,"What moved each figure","With no change to show, what each figure is made of")'
    sheet.put(sheet.reserve(1, page.COLUMNS, gap=0), F(caption), styles.CAPTION)
    for column, title, key, at in ((3, "RWA", "rwa", page.next_row(sheet)), (4, "Economic capital", "ec", "beside")):
        parts = {label: position.cell(list(_ROWS).index(key), place) for place, label in enumerate(_PARTS, 1)}
        sheet.chart(_steps_chart(figures, title, table, column, parts), at, 6 * page.COLUMN_PIXELS, 320)
    return table


def _steps_chart(figures: Figures, title: str, walk: Grid, column: int, parts: Mapping[str, Ref]) -> Chart:
    """No formula can hide a chart, so with no last quarter it shows this quarter's parts."""
    rows = range(len(_STEPS) + (title == "RWA"))
    instead = {1 + 2 * place: part for place, part in enumerate(parts.items())}
    labels = [F(f'IF(has_steps=1,{walk.cell(row + 1, 0)},"{instead.get(row, " ")[0]}")') for row in rows]
    levels = [F(f"IF(has_steps=1,0,{page.plotted(instead[row][1]).text})") if row in instead else 0 for row in rows]
    # Stretches the axis, so that the longest bar's label stays clear of the steps' names.
    room = "[size]+[level]+IF([size]<0,-1,1)*(MAX([size:],[level:],0)-MIN([size:],0))/6"
    bars = figures.sheet.table(
        {
            "step": Column("Step", labels),
            "size": Column("Change", [page.plotted(walk.cell(row + 1, column)) for row in rows], CHANGE),
            "level": Column("This quarter", levels, MONEY),
            "room": Column("Room", F(room), MONEY),
        }
    )
    series = [
        *bars.series("step", "room", style="hidden"),
        *bars.series("step", "size", labels="+#,##0.0;−#,##0.0;", colour=styles.SKY),
        *bars.series("step", "level", labels="#,##0.0;−#,##0.0;", colour=styles.SKY, in_legend=False),
    ]
    return Chart("bar", title, Axis("Step"), Axis("Amount", "General"), series, gap=40)
