"""What holds for every template. A new builder is covered as soon as it exists."""

import pytest
from openpyxl.worksheet.formula import ArrayFormula

from tests.calc_driver import shared_calc
from tests.templates.contents import calc_values, differences, layout, load, plots, stored_values, title_of
from xlcredit import templates
from xlcredit.errors import InputError
from xlcredit.functions import declarations
from xlcredit.hosts.excel.replay import expressions

NAMES = templates.builder_names()


def committed(name):
    (path,) = templates.folder().glob(f"{name}.xls[xm]")
    return path


# One test, so that under xdist the build and Calc share one process and its cache.
@pytest.mark.parametrize("name", NAMES)
def test_workbook_is_current_and_calc_agrees_with_it(name):
    book = templates.builder(name)()
    assert book.errors() == []
    built, shipped = book.to_bytes(), committed(name).read_bytes()
    # Another processor may give other last digits.
    if built != shipped:
        stale = f"stale: run python -m xlcredit.templates {name}"
        assert differences(layout(shipped), layout(built)) == {}, stale
        assert differences(stored_values(shipped), stored_values(built)) == {}, stale

    with shared_calc().open(committed(name)) as opened:
        assert opened.errors() == {}
        assert differences(stored_values(book.to_bytes(values_only=True)), calc_values(opened)) == {}


@pytest.mark.parametrize("name", NAMES)
def test_charts_have_titles_and_stored_points_and_sheets_are_ready_to_print(name):
    for sheet in load(committed(name).read_bytes()):
        if sheet.sheet_state == "hidden":
            continue
        assert sheet.freeze_panes and sheet.print_area and sheet.sheet_properties.pageSetUpPr.fitToPage
        for chart in sheet._charts:
            assert title_of(chart) and title_of(chart.x_axis) and title_of(chart.y_axis)
            for series in plots(chart):
                source = (series.val or series.yVal).numRef
                assert source.numCache and source.numCache.pt, f"{title_of(chart)} stores no points for {source.f}"


@pytest.mark.parametrize("name", NAMES)
def test_array_formulas_are_short_enough_for_the_add_in_to_enter_again(name):
    cells = (cell for sheet in load(committed(name).read_bytes()) for row in sheet.iter_rows() for cell in row)
    arrays = [cell.value.text for cell in cells if isinstance(cell.value, ArrayFormula)]
    assert [text for text in arrays if len(text) > 255 and any(f"{each}(" in text for each in declarations())] == []


@pytest.mark.parametrize("name", NAMES)
def test_every_call_is_short_enough_for_excel_to_explain(name):
    too_long = []
    cells = (cell for sheet in load(committed(name).read_bytes()) for row in sheet.iter_rows() for cell in row)
    for cell in (cell for cell in cells if cell.data_type == "f"):
        try:
            expressions(getattr(cell.value, "text", cell.value), declarations(), cell.row, cell.column, "")
        except InputError:
            too_long.append(f"{cell.parent.title}!{cell.coordinate}")
    assert too_long == []


def test_every_shipped_workbook_has_a_builder():
    assert {path.stem for path in templates.folder().glob("[a-z]*.xls[xm]")} == set(NAMES)
