"""The blocks that a sheet is made of."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from xlcredit.parameters import Parameter
from xlcredit.templates.kit import styles
from xlcredit.templates.kit.calls import as_it_is, reason_for, warning_of, with_options
from xlcredit.templates.kit.canvas import Canvas
from xlcredit.templates.kit.parts import Block, Column, Input, Output
from xlcredit.templates.kit.refs import Formula, Ref
from xlcredit.templates.kit.styles import formatted

_PLACEHOLDER = r"\[(\w+|#)(:|[+-]\d+)?\]"
_SHADED_SPARE_ROWS = 200


class Sheet(Canvas):
    # One line for the cover's list of contents.
    summary = ""

    def section(self, heading: str | Formula, note: str | Formula = "") -> None:
        """A heading across the sheet, below all that is there."""
        self.band(heading, styles.HEADING, gap=1)
        if note:
            self.band(note, styles.NOTE)

    def text(self, text: str | Formula) -> Ref:
        return self.band(text, styles.PROSE)

    def fields(
        self, fields: Sequence[Input | Output], *, title: str = "", at: str = "below", note_columns: int = 1
    ) -> Ref:
        """Rows of label, name, value and note. Returns the names and values, which can serve as an options range."""
        area = self._area(title, len(fields), 3 + note_columns, at)
        for index, field in enumerate(fields):
            name, note = self._field(area[index, 2], field)
            self.put(area[index, 0], field.label, formatted(styles.CELL, None))
            self.put(area[index, 1], name, formatted(styles.CELL | styles.NOTE, None))
            if note_columns:
                self.put(area[index, 3:], note, formatted(styles.CELL | styles.NOTE, None))
        return area[:, 1:3]

    def form(
        self,
        fields: Sequence[Input | Output],
        *,
        title: str = "",
        at: str = "below",
        label_columns: int = 1,
        note_columns: int = 1,
    ) -> None:
        """Rows of label, value and note. Unlike `fields` it shows no code name: see `Book.options` to pass them on."""
        area = self._area(title, len(fields), label_columns + 1 + note_columns, at)
        for index, field in enumerate(fields):
            _, note = self._field(area[index, label_columns], field)
            self.put(area[index, :label_columns], field.label, formatted(styles.CELL, None))
            if note_columns:
                self.put(area[index, label_columns + 1 :], note, formatted(styles.CELL | styles.NOTE, None))

    def _field(self, cell: Ref, field: Input | Output) -> tuple[str, str]:
        """Fill and name the cell. Returns its name and its note."""
        if isinstance(field, Output):
            name, note = field.name, field.note
            self.put(cell, field.formula, formatted(styles.CELL | {"bold": True}, field.format))
        else:
            name, note = field.name or field.rule.name, field.rule.help if field.note is None else field.note
            value = field.rule.default if field.value is ... else field.value
            value = ("yes" if value else "no") if isinstance(value, bool) else value
            self.put(cell, value, formatted(styles.INPUT, field.format))
            self.rules.append((cell, field.rule))
        self.define(name, cell)
        return name, note

    def options(self, name: str, cells: Mapping[str, str], *, at: str = "below") -> Ref:
        """A named range of options, each with the value of a formula such as an input's name.

        Options that are joined into text with & would take the reader's decimal comma, and lose digits.
        """
        area = self._area(name, len(cells), 2, at)
        for row, (option, cell) in enumerate(cells.items()):
            self.put(area[row, 0], option, formatted(styles.CELL | styles.NOTE, None))
            # A bare reference would turn an empty cell into 0.
            self.put(area[row, 1], Formula(as_it_is(cell)), formatted(styles.CELL, styles.GENERAL))
        return self.define(name, area)

    def table(
        self,
        columns: Mapping[str, Column],
        *,
        title: str = "",
        at: str = "below",
        rows: int | None = None,
        freeze: bool = False,
    ) -> Block:
        """`rows` is needed only if no column is a list. `freeze` keeps the header in view and on each printed page."""
        if rows is None:
            rows = max(len(each.cells) for each in columns.values() if not isinstance(each.cells, Formula))
        block = self._block(title, rows, tuple(columns), at, freeze)
        for place, (key, column) in enumerate(columns.items()):
            single = column.format is None or isinstance(column.format, str)
            formats: Any = [column.format] * rows if single else column.format
            style = styles.INPUT if column.rule else styles.CELL
            self.put(block.header[0, place], column.header, formatted(styles.HEADER, formats[0] if rows else None))
            if column.rule:
                self.rules.append((block[key], column.rule))
            if isinstance(column.cells, Formula) and column.cells.array:
                self.put(block[key], _filled_in(column.cells, block, None), formatted(style, formats[0]))
                continue
            cells = [column.cells] * rows if isinstance(column.cells, Formula) else column.cells
            for row, cell in zip(range(rows), cells, strict=True):
                content = _filled_in(cell, block, row) if isinstance(cell, Formula) else cell
                self.put(block[key][row], content, formatted(style, formats[row]))
        return block

    def result(
        self,
        call: str,
        formats: Mapping[str, str | None],
        rows: int,
        *,
        title: str = "",
        at: str = "below",
        padded: bool = False,
        cut: bool = False,
        blank_undefined: bool = False,
        notice: bool | Ref | None = None,
        freeze: bool = False,
    ) -> Block:
        """One array formula for a function that returns a table: its header, and the first `rows` rows.

        `formats` has a key for each column but `warning`, which comes and goes and so has no place in a block.
        If the table's length can vary, say `padded`: spare rows are then blank, and a longer table is an error, or
        with `cut` shows its first rows. A `notice` above the block, which a padded table has by default, gives the
        reason for an error, the number of rows that were cut, and the warning. `blank_undefined` shows an undefined
        figure as blank instead of #N/A, except in the first column, which must still show when the call fails.
        A `notice` that is a Ref goes in those reserved cells instead.
        """
        notice = notice or cut or (padded and notice is None)
        if isinstance(notice, Ref):
            line = notice
        elif notice:
            line = self.reserve(2, len(formats), at, gap=0 if at == "below" else 1)
            at = xl_rowcol_to_cell(line.bottom + 1, line.column)
        block = self._block(title, rows, tuple(formats), at, freeze)
        whole, text = block.whole, call
        if padded:
            text = with_options(call, pad_rows=rows + 1)
        if cut:
            text = f"IFERROR({text},{call})"
        if blank_undefined:
            text = f'IFERROR({text},IF({{1{",0" * (whole.columns - 1)}}},NA(),""))'
        self.put(whole, Formula(text, array=True))
        if notice:
            self.put(line, _notice(call, block, cut), styles.NOTE)
            self.highlight(line[0, 0], "Warning", styles.ALERT)
        for place, number_format in enumerate(formats.values()):
            self.styles[whole.row, whole.column + place] = formatted(styles.HEADER, number_format)
            for row in range(rows):
                self.styles[block.body.row + row, whole.column + place] = formatted(styles.CELL, number_format)
        return block

    def surface(
        self,
        down: Column,
        across: Column,
        formula: Formula,
        number_format: str,
        *,
        title: str = "",
        at: str = "below",
        heat: bool = True,
    ) -> Ref:
        """A heat map of `formula`, in which [down] and [across] are the values of the two axes. Returns its cells."""
        assert not isinstance(down.cells, Formula) and not isinstance(across.cells, Formula)
        area = self._area(title, len(down.cells) + 2, len(across.cells) + 1, at)
        body, side, top = area[2:, 1:], area[2:, 0], area[1, 1:]
        self.put(area[:2, 0], down.header, styles.HEADER | {"align": "right", "valign": "bottom"})
        self.put(area[0, 1:], across.header, styles.HEADER | {"align": "center"})
        for axis, ref, values in ((down, side, down.cells), (across, top, across.cells)):
            style = formatted(styles.INPUT if axis.rule else styles.HEADER, str(axis.format))
            for index, value in enumerate(values):
                self.put(ref[index] if axis is down else ref[0, index], value, style)
            if axis.rule:
                self.rules.append((ref, axis.rule))
        for cells in [body] if formula.array else [body[r, c] for r in range(body.rows) for c in range(body.columns)]:
            left = side if formula.array else xl_rowcol_to_cell(cells.row, side.column, col_abs=True)
            above = top if formula.array else xl_rowcol_to_cell(top.row, cells.column, row_abs=True)
            content = formula.substituted(r"\[down\]", str(left)).substituted(r"\[across\]", str(above))
            self.put(cells, content, formatted(styles.CELL, number_format))
        if heat:
            self.heat(body)
        return body

    def data(
        self,
        name: str,
        formats: Mapping[str, str | None],
        rows: Sequence[Sequence[Any]],
        capacity: int,
        *,
        rules: Mapping[str, Parameter] | None = None,
        title: str = "",
        at: str = "below",
        freeze: bool = True,
    ) -> Block:
        """A range to paste over, named with its header row. `formats` is keyed by header; TEXT keeps leading zeros."""
        block = self._block(title, capacity, tuple(formats), at, freeze)
        self.paste_areas.append(self.define(name, block.whole))
        shaded = min(capacity, len(rows) + _SHADED_SPARE_ROWS)
        for place, (header, number_format) in enumerate(formats.items()):
            self.put(block.header[0, place], header, formatted(styles.HEADER, number_format))
            style, cells = formatted(styles.INPUT, number_format), block[header]
            for index in range(max(shaded, len(rows))):
                self.put(cells[index], rows[index][place] if index < len(rows) else None, style)
            if shaded < capacity and number_format:
                self.column_formats[cells.column] = number_format
        self.rules += [(block[header], rule) for header, rule in (rules or {}).items()]
        return block

    def tiles(self, tiles: Sequence[tuple[Any, Any, str, Any]], *, columns: int = 2, at: str = "below") -> None:
        """Headline figures in a row, each `columns` wide. A tile is its label, figure, number format and footnote."""
        area = self.reserve(3, columns * len(tiles), at)
        for index, (label, figure, number_format, footnote) in enumerate(tiles):
            tile = area[:, index * columns : (index + 1) * columns]
            self.put(tile[0], label, styles.TILE_LABEL)
            self.put(tile[1], figure, styles.TILE | {"num_format": number_format})
            self.put(tile[2], footnote, styles.TILE_LABEL | {"font_size": 9})

    def _area(self, title: str, rows: int, columns: int, at: str) -> Ref:
        area = self.reserve(rows + bool(title), columns, at)
        if title:
            self.put(area[0], title, styles.CAPTION)
        return area[bool(title) :]

    def _block(self, title: str, rows: int, keys: tuple[str, ...], at: str, freeze: bool) -> Block:
        area = self._area(title, rows + 1, len(keys), at)
        if freeze:
            self.frozen_rows = area.row + 1
        return Block(area[0], area[1:], keys)


def _notice(call: str, block: Block, cut: bool) -> Formula:
    first, rows = block.header[0, 0], block.body.rows
    text = warning_of(call)
    if cut:
        left_out = f'"Warning: only the first {rows:,} of "&FIXED(ROWS({call})-1,0)&" rows are shown. "'
        text = f'IF({block.body[-1, 0]}="","",IF(ROWS({call})>{rows + 1},{left_out},""))&{text}'
    return Formula(f'IF(ISERROR({first}),"Warning: "&{reason_for(first)},{text})')


def _filled_in(formula: Formula, block: Block, row: int | None) -> Formula:
    def reference(match: re.Match[str]) -> str:
        key, suffix = match.groups()
        if key == "#":
            return str((row or 0) + 1)
        if row is None or suffix == ":":
            return str(block[key])
        cell = replace(block[key], row=block.body.row + row + int(suffix or 0))
        return xl_rowcol_to_cell(cell.row, cell.column, col_abs=True)

    return formula.substituted(_PLACEHOLDER, reference)
