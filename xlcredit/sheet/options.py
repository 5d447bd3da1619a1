"""The `options` argument: text such as "seed=7; scenarios=50000", or a range of names and values."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from xlcredit.errors import InputError, did_you_mean, quoted
from xlcredit.parameters import Parameter, Text, is_empty, plain, squeeze
from xlcredit.sheet.cells import as_grid, flatten, is_frame, is_range
from xlcredit.sheet.declare import PAD_ROWS, STRICT
from xlcredit.sheet.ranges import Range
from xlcredit.strictness import Strictness, strictness
from xlcredit.warning_codes import CodedWarning

MAX_TEXT = 32_767
_HEADERS = {("option", "value"), ("name", "value"), ("parameter", "value"), ("setting", "value")}
# A value in double quotes may hold semicolons.
_ITEM = re.compile(r'(?:"[^"]*"|[^;\r\n])+')


class _CellsBesideName(list[Any]):
    """Several cells beside one name in an options range. They may be a table, but never a sweep or a note."""


class Options(dict[str, Any]):
    """Every option's value in force. `given` names those that the user set."""

    given: frozenset[str] = frozenset()
    # The ranges that were given for options of one value, as they came. Each of their cells makes a call of its own.
    swept: Mapping[str, Any] = MappingProxyType({})
    # What the values that were given call for, such as a name that promises more than it gives.
    warnings: tuple[CodedWarning, ...] = ()

    def __init__(self, *args: Any, **values: Any) -> None:
        super().__init__(*args, **values)
        # Those that the function looked up. The default of any other had no bearing on its result.
        self.consulted: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.consulted.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def given_among(self, names: Sequence[str]) -> dict[str, Any]:
        """For a callee whose own defaults stand for the others, which therefore count as consulted too."""
        self.consulted.update(names)
        return {name: self[name] for name in names if name in self.given}

    def but(self, **values: Any) -> "Options":
        """As if these had been given too."""
        options = Options(self, **values)
        options.given, options.consulted = self.given | values.keys(), self.consulted
        return options

    def refuse_sweeps(self, taker: str) -> None:
        for name in self.swept:
            raise InputError(f"{taker} takes one value for {name}, not a row or a column of them")

    @property
    def strictness(self) -> Strictness:
        return strictness(self.get("strict", False), self.get("accept"))

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def parse_options(declared: Sequence[Parameter], block: Any, pairs: Iterable[tuple[Any, Any]] = ()) -> Options:
    """`pairs` override the block, so that many cells can share one block and each vary a setting."""
    options = Options({parameter.name: parameter.default for parameter in declared})
    swept: dict[str, Any] = {}
    warnings: dict[str, CodedWarning | None] = {}
    for items in (option_items(block), pairs):
        for parameter, cell in _filled(declared, items):
            if isinstance(cell, _CellsBesideName) and (not isinstance(parameter, Range) or _is_sweep(parameter, cell)):
                raise InputError(
                    f"the options range has more than two columns, and several cells beside {parameter.name}, which "
                    "takes one value: give two columns, with names and values"
                )
            cell = list(cell) if isinstance(cell, _CellsBesideName) else cell
            swept.pop(parameter.name, None)
            if _is_sweep(parameter, cell):
                swept[parameter.name] = cell
            else:
                options[parameter.name] = parse_option(parameter, cell)
                warnings[parameter.name] = parameter.warning_for(cell)
    options.given = frozenset(warnings)
    options.swept, options.warnings = swept, tuple(filter(None, warnings.values()))
    return options


def parse_option(parameter: Parameter, cell: Any) -> Any:
    return parameter.parse(parameter.from_text(cell.strip()) if isinstance(cell, str) else cell)


def _filled(declared: Sequence[Parameter], items: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Parameter, Any]]:
    """Each option that has a value. A range of one cell is that cell."""
    seen = set()
    for name, cell in items:
        parameter = _find(declared, name)
        if is_range(cell) and not is_frame(cell):
            cells = as_grid(cell, parameter.name)
            if len(cells) == len(cells[0]) == 1 or all(is_empty(each) for row in cells for each in row):
                cell = cells[0][0]
        if is_empty(cell):
            continue
        if parameter.name in seen:
            raise InputError(f"option {parameter.name} is given twice")
        seen.add(parameter.name)
        yield parameter, cell


def _is_sweep(parameter: Parameter, cell: Any) -> bool:
    if not is_range(cell):
        return False
    if isinstance(parameter, Range):
        # An option that takes a number or a labelled table: one row or column with no label cannot be the table.
        if parameter.single is None or is_frame(cell):
            return False
        grid = as_grid(cell, parameter.name)
        has_labels = any(isinstance(each, str) and each.strip() for each in flatten(grid))
        return min(len(grid), len(grid[0])) == 1 and not has_labels
    if isinstance(parameter, Text) or parameter in (PAD_ROWS, STRICT):
        raise InputError(f"option {parameter.name} takes one value, not a range")
    return parameter.broadcasts


def _find(declared: Sequence[Parameter], name: Any) -> Parameter:
    if is_empty(name):
        raise InputError("an option has a value but no name")
    name = plain(name, "an option's name")
    if not isinstance(name, str):
        raise InputError(f"an option's name is {quoted(name)}, not text")
    spelt = re.sub(r"[\s-]+", "_", name.strip().lower())
    for parameter in declared:
        if parameter.name == spelt:
            return parameter
    raise InputError(f"unknown option {quoted(name)}: {did_you_mean(spelt, (each.name for each in declared))}")


def option_items(block: Any) -> Iterator[tuple[Any, Any]]:
    """The names and values in an options block, unchecked."""
    if isinstance(block, Mapping):
        yield from block.items()
        return
    grid = as_grid(block, "options")
    cells = flatten(grid)
    if len(grid[0]) == 1 or all(is_empty(cell) or (isinstance(cell, str) and "=" in cell) for cell in cells):
        for cell in cells:
            if not is_empty(cell):
                yield from _text_items(plain(cell, "options"))
        return
    for name, value in grid if len(grid[0]) == 2 else _with_tables(grid):
        is_header = isinstance(name, str) and isinstance(value, str) and (squeeze(name), squeeze(value)) in _HEADERS
        if not is_header and not (is_empty(name) and is_empty(value)):
            yield name, value


def _with_tables(grid: Sequence[Sequence[Any]]) -> Iterator[tuple[Any, Any]]:
    """In a range of more than two columns, a value is all that lies beside its name and above the next name."""
    starts = [row for row, cells in enumerate(grid) if not row or not is_empty(cells[0])]
    for start, end in pairwise([*starts, len(grid)]):
        name, rows = grid[start][0], [cells[1:] for cells in grid[start:end]]
        filled = [(y, x) for y, cells in enumerate(rows) for x, cell in enumerate(cells) if not is_empty(cell)]
        height, width = (1 + max((place[axis] for place in filled), default=0) for axis in (0, 1))
        yield (
            name,
            rows[0][0] if height == width == 1 else _CellsBesideName(list(cells[:width]) for cells in rows[:height]),
        )


def _text_items(text: Any) -> Iterator[tuple[str, str]]:
    if not isinstance(text, str):
        raise InputError(f'options is {quoted(text)}: give text such as "seed=7", or a range of names and values')
    if len(text) > MAX_TEXT:
        raise InputError(f"options has {len(text):,} characters, above the limit of {MAX_TEXT:,}")
    for item in _ITEM.findall(text):
        name, equals, value = (part.strip() for part in item.partition("="))
        if name and not equals:
            raise InputError(f"option {quoted(name)} has no value: write name=value, with semicolons between options")
        if equals:
            yield name, value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value
