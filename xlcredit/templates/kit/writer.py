"""Writes one laid-out sheet with XlsxWriter: cells and their stored values, sizes, validation and print set-up."""

import itertools
import math
import re
import sys
import textwrap
from collections.abc import Callable
from typing import Any

from xlcredit.errors import CellError
from xlcredit.parameters import Choice, Flag, Number, Parameter
from xlcredit.templates.kit.calculator import Calculator, Entry
from xlcredit.templates.kit.canvas import ROW_PIXELS, Canvas
from xlcredit.templates.kit.charts import native_chart
from xlcredit.templates.kit.refs import Ref
from xlcredit.templates.kit.styles import Style

_LEAST_PIXELS = 760
_TALLEST_ROW_PIXELS = 545
_CHART_MARGIN = 12
_SPACER_PIXELS = 8
# Calibri's mean character width in pixels for each point of size, with room to spare.
_CHARACTER_PIXELS = 0.6
# The printed part of an A4 page, in pixels at 100%.
_LANDSCAPE_PAGE, _PORTRAIT_PAGE = (1040, 660), (717, 980)
# A line of this many points is taller than a row.
_LARGE_TYPE = 14
_SUBSCRIPT = re.compile(r"_\{(.+?)\}")


def write_sheet(workbook: Any, sheet: Canvas, calculator: Calculator, values_only: bool, formats: dict) -> None:
    def format_of(style: Style) -> Any:
        key = frozenset(style.items())
        return formats[key] if key in formats else formats.setdefault(key, workbook.add_format(style))

    worksheet = workbook.get_worksheet_by_name(sheet.name)
    blocks = [block for block in sheet.placed if block.row not in sheet.bands]
    columns = max([sheet.columns_for(0, _LEAST_PIXELS), *(block.right + 1 for block in blocks)])
    across = min(sheet.printed_columns or columns, columns)
    merged = [*sheet.merged, *(Ref(sheet.name, row, 0, 1, across) for row in sheet.bands if across > 1)]
    for column in range(columns):
        number_format = sheet.column_formats.get(column)
        worksheet.set_column_pixels(
            column, column, sheet.pixels(column), format_of({"num_format": number_format}) if number_format else None
        )
    for ref in merged:
        worksheet.merge_range(*ref.corners, "", format_of(sheet.styles[ref.row, ref.column]))
    heights = _write_cells(worksheet, sheet, calculator, values_only, format_of, merged)
    heights |= dict.fromkeys(_rows_after_bands(sheet), _SPACER_PIXELS)
    for row, height in heights.items():
        worksheet.set_row_pixels(row, height)
    for ref, chart in sheet.charts:
        drawn, margin = native_chart(workbook, chart), _CHART_MARGIN if ref.column else 0
        drawn.set_size({"width": _width(sheet, ref) - margin - 2, "height": _height(heights, ref.row, ref.bottom) - 2})
        worksheet.insert_chart(ref.row, ref.column, drawn, {"x_offset": margin, "description": chart.title})
    for ref, rule in [] if values_only else sheet.rules:
        worksheet.data_validation(*ref.corners, _validation(rule))
    for ref, condition in sheet.conditions:
        style = {"format": format_of(condition["format"])} if "format" in condition else {}
        worksheet.conditional_format(*ref.corners, condition | style)
    worksheet.hide_gridlines(2)
    worksheet.freeze_panes(sheet.frozen_rows, 0)
    if sheet.hidden:
        # It gets no print area, since Calc prints even a hidden sheet that has one.
        worksheet.hide()
    else:
        _set_up_printing(worksheet, sheet, columns, heights)
    for finish in sheet.finishers:
        finish(workbook, worksheet)


def _write_cells(
    worksheet: Any,
    sheet: Canvas,
    calculator: Calculator,
    values_only: bool,
    format_of: Callable[[Style], Any],
    merged: list[Ref],
) -> dict[int, int]:
    """Returns the height of each row that its text makes taller: no spreadsheet fits a merged cell by itself."""
    spans = {(ref.row, ref.column): ref for ref in merged}
    heights: dict[int, int] = {}
    for (row, column), content in sorted(sheet.contents.items()):
        style, value = sheet.styles[row, column], calculator.cell(sheet.name, row, column)
        if isinstance(content, Entry) and content.formula.stored is not None and not values_only:
            value = content.formula.stored
        cell_format = format_of(style)
        if isinstance(content, Entry) and not values_only and (row, column) == content.block.corners[:2]:
            # Dotted names, bar ERROR.TYPE, came with Excel 2010, and files store them with a prefix.
            text = content.formula.substituted(r"\b(?!ERROR\.)[A-Z]+(\.[A-Z]+)+\(", r"_xlfn.\g<0>").text
            stored = str(value) if isinstance(value, CellError) else value
            if content.formula.array:
                worksheet.write_array_formula(*content.block.corners, f"{{={text}}}", cell_format, stored)
            else:
                worksheet.write_formula(row, column, f"={text}", cell_format, stored)
        elif (row, column) in sheet.links:
            worksheet.write_url(row, column, sheet.links[row, column], cell_format, value)
        elif isinstance(value, bool):
            worksheet.write_boolean(row, column, value, cell_format)
        elif isinstance(value, float):
            worksheet.write_number(row, column, value, cell_format)
        elif value is None or value == "":
            worksheet.write_blank(row, column, None, cell_format)
        elif sheet.subscripts and _SUBSCRIPT.search(str(value)):
            worksheet.write_rich_string(row, column, *_with_subscripts(value, style, format_of), cell_format)
            value = _SUBSCRIPT.sub(r"\1", value)
        elif str(value).startswith("<r>"):
            # XlsxWriter would take it for its own markup, and copy it into the file unescaped.
            worksheet.write_rich_string(row, column, value[:1], cell_format, value[1:], cell_format)
        else:
            worksheet.write_string(row, column, str(value), cell_format)
        if style.get("text_wrap") or style.get("font_size", 0) >= _LARGE_TYPE:
            span = spans.get((row, column)) or Ref(sheet.name, row, column)
            needed = math.ceil(
                _text_height(value if style.get("text_wrap") else "0", style, _width(sheet, span)) / span.rows
            )
            for each in range(row, span.bottom + 1):
                if needed > heights.get(each, ROW_PIXELS):
                    heights[each] = needed
    return heights


def _with_subscripts(text: str, style: Style, format_of: Callable[[Style], Any]) -> list[Any]:
    """Each run of text after its font. The runs alternate between the line and below it."""
    font = {key: value for key, value in style.items() if key.startswith("font_") or key in ("bold", "italic")}
    fonts = format_of(font), format_of(font | {"font_script": 2})
    return [item for place, run in enumerate(_SUBSCRIPT.split(text)) if run for item in (fonts[place % 2], run)]


def _rows_after_bands(sheet: Canvas) -> set[int]:
    """The empty rows between a heading and its table."""
    starts = {block.row for block in sheet.placed}
    return {
        row + 1 for row in sheet.bands if row + 1 not in starts and row + 2 in starts and row + 2 not in sheet.bands
    }


def _text_height(value: Any, style: Style, pixels: int) -> int:
    size = style.get("font_size", 11)
    character = _CHARACTER_PIXELS * size * (1.05 if style.get("bold") else 1)
    room = max(int((pixels - 4 - 9 * style.get("indent", 0)) / character), 1)
    paragraphs = value.split("\n") if isinstance(value, str) else [""]
    lines = sum(max(len(textwrap.wrap(each, room)), 1) for each in paragraphs)
    return min(round(lines * size * ROW_PIXELS / 11) + (4 if lines > 1 or size > 11 else 0), _TALLEST_ROW_PIXELS)


def _width(sheet: Canvas, ref: Ref) -> int:
    return sum(map(sheet.pixels, range(ref.column, ref.right + 1)))


def _height(heights: dict[int, int], first: int, last: int) -> int:
    return sum(heights.get(row, ROW_PIXELS) for row in range(first, last + 1))


def _validation(rule: Parameter) -> dict[str, Any]:
    accepts = rule.accepts()
    message = {"error_title": "That value will not do", "error_message": f"Give {accepts}."[:255]}
    if isinstance(rule, Choice | Flag):
        return message | {
            "validate": "list",
            "source": list(rule.choices) if isinstance(rule, Choice) else ["yes", "no"],
        }
    if not isinstance(rule, Number):
        return {"validate": "any", "input_message": f"Give {accepts}."[:255]}
    # A spreadsheet's "between" includes its ends, so an open end moves in by a hair.
    low = rule.low + 1e-12 * rule.open_low if math.isfinite(rule.low) else -(10.0**sys.float_info.dig)
    high = rule.high - 1e-12 * rule.open_high if math.isfinite(rule.high) else 10.0**sys.float_info.dig
    kind = "integer" if rule.whole else "decimal"
    return message | {"validate": kind, "criteria": "between", "minimum": low, "maximum": high}


def _set_up_printing(worksheet: Any, sheet: Canvas, columns: int, heights: dict[int, int]) -> None:
    filled = (row for (row, _), content in sheet.contents.items() if content is not None)
    last = max(itertools.chain(filled, (ref.bottom for ref in (*sheet.merged, *(ref for ref, _ in sheet.charts)))))
    width = sum(map(sheet.pixels, range(columns)))
    worksheet.set_paper(9)
    if not (sheet.portrait or (sheet.one_page and _height(heights, 0, last) > width)):
        worksheet.set_landscape()
    worksheet.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)
    worksheet.center_horizontally()
    worksheet.set_footer("&L&8&F: &A&R&8Page &P of &N")
    worksheet.print_area(0, 0, last, columns - 1)
    worksheet.fit_to_pages(1, int(sheet.one_page))
    if sheet.one_page:
        return
    if sheet.frozen_rows > 1:
        worksheet.repeat_rows(sheet.frozen_rows - 1)
    else:
        across, down = _PORTRAIT_PAGE if sheet.portrait else _LANDSCAPE_PAGE
        worksheet.set_h_pagebreaks(_page_breaks(sheet, heights, last, down * max(width / across, 1)))


def _page_breaks(sheet: Canvas, heights: dict[int, int], last: int, page: float) -> list[int]:
    """Break only where no block is cut and no heading is parted from what follows it."""
    starts = sorted({block.row for block in sheet.placed if block.row <= last})
    free = [
        row
        for before, row in itertools.pairwise(starts)
        if before not in sheet.bands and not any(block.row < row <= block.bottom for block in sheet.placed)
    ]
    breaks = [0]
    for row, following in itertools.pairwise([*free, last + 1]):
        if _height(heights, breaks[-1], following - 1) > page:
            breaks.append(row)
    return breaks[1:]
