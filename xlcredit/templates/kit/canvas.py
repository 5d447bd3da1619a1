"""One sheet's cells, and the placing of blocks on it so that none overlaps another."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol

from xlcredit.parameters import Parameter
from xlcredit.templates.kit import styles
from xlcredit.templates.kit.calculator import Entry, as_cell
from xlcredit.templates.kit.parts import Chart
from xlcredit.templates.kit.refs import Formula, Ref
from xlcredit.templates.kit.styles import Style

ROW_PIXELS = 20
_DEFAULT_WIDTH = 12
_LAST_COLUMN = 16_383
_CELL_LIKE = re.compile(r"[a-z]{1,3}\d+|r\d*c\d*|[rc]\d*", re.IGNORECASE)


class Canvas:
    """Each block takes `at`: "below" all that is there, "beside" the last block, "under" it, or a cell such as "H5"."""

    def __init__(self, name: str, names: dict[str, Any], widths: Sequence[float], one_page: bool) -> None:
        self.name = name
        self.widths = widths
        # Set if only the first columns print, since a band must not reach past them.
        self.printed_columns: int | None = None
        self.one_page = one_page
        self.contents: dict[tuple[int, int], Any] = {}
        self.styles: dict[tuple[int, int], Style] = {}
        self.column_formats: dict[int, str] = {}
        self.merged: list[Ref] = []
        # Rows of text that span the sheet, whose width is known only when all is placed.
        self.bands: list[int] = []
        self.charts: list[tuple[Ref, Chart]] = []
        self.rules: list[tuple[Ref, Parameter]] = []
        self.paste_areas: list[Ref] = []
        # Input cells that reach no array formula, so that changing one need not recompute any.
        self.captions: set[tuple[int, int]] = set()
        self.conditions: list[tuple[Ref, dict[str, Any]]] = []
        self.links: dict[tuple[int, int], str] = {}
        self.frozen_rows = 1
        self.hidden = False
        # A sheet of several pages prints landscape unless it says otherwise.
        self.portrait = False
        # Blocks that start in this column or beyond it stand aside, and do not push down what is placed "below".
        self.margin = _LAST_COLUMN
        # Whether text such as R_{A} is written with a subscript. Never set it where a sheet holds users' text.
        self.subscripts = False
        # Called last with XlsxWriter's workbook and worksheet, for what the kit lacks, such as a button.
        self.finishers: list[Callable[[Any, Any], None]] = []
        self.placed: list[Ref] = []
        self._names = names

    def pixels(self, column: int) -> int:
        return round(7 * (self.widths[column] if column < len(self.widths) else _DEFAULT_WIDTH)) + 5

    def columns_for(self, first: int, pixels: int) -> int:
        """The number of columns from `first` whose width is nearest to `pixels`."""
        count = 0
        while pixels > self.pixels(first + count) / 2:
            pixels -= self.pixels(first + count)
            count += 1
        return max(count, 1)

    def origin(self, at: str, gap: int = 1) -> tuple[int, int]:
        if at not in ("below", "beside", "under"):
            return xl_cell_to_rowcol(at)
        if not self.placed:
            return 0, 0
        last = self.placed[-1]
        if at == "below":
            return max(block.bottom for block in self.placed if block.column < self.margin) + 1 + gap, 0
        return (last.row, last.right + 1 + gap) if at == "beside" else (last.bottom + 1 + gap, last.column)

    def reserve(self, rows: int, columns: int, at: str = "below", gap: int = 1) -> Ref:
        ref = Ref(self.name, *self.origin(at, gap), rows, columns)
        for other in self.placed:
            if ref.overlaps(other):
                raise ValueError(f"on {self.name}, {ref.address} overlaps {other.address}")
        self.placed.append(ref)
        return ref

    def put(self, ref: Ref, content: Any, style: Style = styles.CELL) -> Ref:
        """Fill reserved cells. An array formula spreads over them; for anything else they are merged."""
        spreads = isinstance(content, Formula) and content.array
        if isinstance(content, Formula):
            local = content.substituted(rf"(?<![\w.']){re.escape(quote_sheetname(self.name))}!", "")
            content = Entry(local, ref if spreads else ref[0, 0])
        for row in range(ref.row, ref.bottom + 1):
            for column in range(ref.column, ref.right + 1):
                self.styles[row, column] = style
                if spreads or (row, column) == (ref.row, ref.column):
                    self.contents[row, column] = as_cell(content)
        if not spreads and ref.rows * ref.columns > 1:
            self.merged.append(ref)
        return ref

    def band(self, content: str | Formula, style: Style, gap: int = 0) -> Ref:
        ref = self.reserve(1, _LAST_COLUMN + 1, gap=gap)
        self.bands.append(ref.row)
        return self.put(ref[0, 0], content, style)

    def chart(self, chart: Chart, at: str = "beside", width: int = 540, height: int = 320) -> Ref:
        """The size is in pixels, and is rounded to whole cells."""
        gap = 0 if at == "beside" else 1
        columns = self.columns_for(self.origin(at, gap)[1], width)
        ref = self.reserve(math.ceil(height / ROW_PIXELS), columns, at, gap)
        self.charts.append((ref, chart))
        return ref

    def define(self, name: str, ref: Ref) -> Ref:
        """Name a range, for formulas on any sheet."""
        if name.lower() in map(str.lower, self._names) or _CELL_LIKE.fullmatch(name):
            raise ValueError(f"the name {name} is taken, or looks like a cell")
        self._names[name] = ref
        return ref

    def inputs(self) -> list[Ref]:
        """The paste areas, and each vertical run of other cells that look like inputs."""
        runs: list[Ref] = []
        shaded = (cell for cell, style in self.styles.items() if style.get("bg_color") == styles.INPUT["bg_color"])
        for column, row in sorted(cell[::-1] for cell in shaded if cell not in self.captions):
            if runs and (runs[-1].column, runs[-1].bottom + 1) == (column, row):
                runs[-1] = replace(runs[-1], rows=runs[-1].rows + 1)
            else:
                runs.append(Ref(self.name, row, column))
        return [*self.paste_areas, *(run for run in runs if not any(map(run.overlaps, self.paste_areas)))]

    def highlight(self, ref: Ref, word: str, style: Style) -> None:
        """Style the cells whose text begins with this word."""
        self.conditions.append((ref, {"type": "text", "criteria": "begins with", "value": word, "format": style}))

    def plain_whole_numbers(self, ref: Ref) -> None:
        """In a column of mixed measures, where a count shown as 500.000 would read as half a million in Europe."""
        whole = f"=MOD({ref[0, 0].address},1)=0"
        self.conditions.append((ref, {"type": "formula", "criteria": whole, "format": {"num_format": styles.WHOLE}}))

    def heat(self, *refs: Ref) -> None:
        """Colour these cells by their values, all on one scale."""
        self.conditions.append((refs[0], styles.HEAT | {"multi_range": " ".join(ref.address for ref in refs)}))
