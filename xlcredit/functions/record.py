"""What a committee and its validator ask of a run: its position, and the record of how it was made."""

import hashlib
from collections.abc import Iterator
from typing import Any

from xlcredit.analysis.capital.position import position
from xlcredit.analysis.capital.reported import Reported
from xlcredit.errors import InputError
from xlcredit.functions.model_options import MODEL_OPTIONS
from xlcredit.functions.portfolio_options import PORTFOLIO_OPTIONS, hash_of, losses_of, reading_options, rules_of
from xlcredit.functions.portfolios import noted, portfolio_function
from xlcredit.functions.wording import option_label, value_label
from xlcredit.parameters import Choice, Parameter, as_typed, is_empty
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.scenario import SHOCK_SIZES
from xlcredit.reading.dates import reporting_date
from xlcredit.reading.field_labels import FIELD_LABELS
from xlcredit.reading.fields import FIELDS
from xlcredit.reading.files import grid_of, open_source
from xlcredit.reading.tape import read_tapes
from xlcredit.results import Table
from xlcredit.sheet.declare import STRICT
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range
from xlcredit.version import __version__
from xlcredit.warning_codes import MEANINGS

HEADER = ("part", "item", "value", "source", "key")
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
# The option without which each of these has no effect.
_DEPENDS_ON = {"country_weight": "country_correlation", "max_scenarios": "tolerance"}
_DEPENDS_ON |= dict.fromkeys(("unrated", "not_rated", "rescale_rows"), "transition_matrix")
_MAX_CELLS = 1_100_000
_LONGEST_SETTING = 40
_LONGEST_LINE = 2000

Line = list[Any]


@portfolio_function("table")
def portfolio_position(tape: Any, options: Options) -> Table:
    """Exposure, RWA, capital, EL and EC of the performing loans, the defaulted ones and the whole tape.

    RWA is the bare IRB formula's. With `rules` it is Pillar 1's before the output floor, which `rwa_floored` and
    `capital` include in the total. EL and EC are shared out as in PORTFOLIO_CONTRIBUTIONS.
    """
    return noted(position(losses_of(tape, options), regime=options.regime, rules=rules_of(options)), options)


@portfolio_function("table")
def portfolio_record(tape: Any, options: Options) -> Table:
    """What a validator needs to repeat a run: the version, the tape's hash, every setting in force, the columns read,
    each table with its hash and its rows, and each warning, open or accepted.

    `key` is the option's name, the column's name or the warning's code. The hash is the one in a batch's results.
    Warnings are listed, and so never stop it, even under `strict`.
    """
    losses = losses_of(tape, options)
    reported = Reported.of(losses.book, losses.factors, options.regime, rules_of(options))
    messages = noted(losses.annotated(Table((), [], notes=reported.notes, warnings=reported.warnings)), options)
    lines: list[Line] = [
        ["run", "Version of xlcredit", __version__, None, "version"],
        ["run", "Hash of the tape", hash_of(tape, options), "SHA-256", "tape_hash"],
    ]
    in_force = options.but(**losses.model.settings(losses.applied.exposures), scenarios=losses.simulation.scenarios)
    own = {"model", *losses.model.settings(losses.applied.exposures)}
    tables: list[Line] = []
    for each in (*PORTFOLIO_OPTIONS, STRICT):
        value, is_given = in_force[each.name], each.name in options.given
        is_model = each in MODEL_OPTIONS
        if grid := _table_of(each, value, options.encoding):
            tables += _table_lines(each.name, grid, value)
        elif isinstance(value, str) and "=" in value and len(value) > _LONGEST_SETTING:
            # A printed cell would be illegible, so each pair gets a line.
            tables += _table_lines(each.name, [[pair] for pair in value.split(", ")], None)
        elif each.name in own or (not is_model and (is_given or _default_applies(each, options))):
            part = "parameter" if is_model and each.name != "model" else "setting"
            label = option_label(each.name) + ", if missing" * (each.name in FIELDS and each.name != "approach")
            lines.append([part, label, _in_words(each, value), "Set" if is_given else "Default", each.name])
    lines += [*_column_lines(tape, options), *tables]
    accepted = options.strictness.accepted
    for warning in sorted(dict.fromkeys((*options.warnings, *messages.warnings)), key=lambda w: w.code in accepted):
        lines.append(["accepted" if warning.code in accepted else "warning", None, str(warning), None, warning.code])
    met = {line[-1] for line in lines if line[0] == "accepted"}
    unmet = [code for code in dict.fromkeys(accepted) if code not in met]
    lines += [["accepted", None, f"Wherever it arises: {MEANINGS[code]}.", None, code] for code in unmet]
    return Table(HEADER, lines + [["note", None, note, None, None] for note in messages.notes])


def _default_applies(option: Parameter, options: Options) -> bool:
    if option.name == "dof":
        return bool(options.copula == "t")
    if option.name in _DEPENDS_ON:
        return options[_DEPENDS_ON[option.name]] is not None
    return option.name == "sector_correlation" or (option.default is not None and option not in SHOCK_SIZES)


def _in_words(option: Parameter, value: Any) -> Any:
    if option.name == "as_of" and (date := reporting_date(value)):
        return f"{date.day} {_MONTHS[date.month - 1]} {date.year}"
    if option.name == "sector_correlation" and value is None:
        return 1.0
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(option, Choice):
        return value_label(option.name, value)
    return value if isinstance(value, int | float | str) else as_typed(value)


def _table_of(option: Parameter, value: Any, encoding: str | None) -> list[list[Any]]:
    """The filled cells of an option that is a range or a file. Other text, such as EUR=1, is a setting."""
    if not isinstance(option, Range) or isinstance(value, int | float | None) or option.name == "as_of":
        return []
    try:
        sheets = open_source(value, option.name).sheets(None, encoding)
    except InputError:
        return []
    rows = [row for sheet in sheets for row in grid_of(sheet, _MAX_CELLS) if not all(map(is_empty, row))]
    width = max((place + 1 for row in rows for place, cell in enumerate(row) if not is_empty(cell)), default=0)
    return [[*row[:width], *[None] * (width - len(row))] for row in rows]


def _table_lines(name: str, grid: list[list[Any]], value: Any) -> Iterator[Line]:
    texts = [[f"{cell:.15g}" if isinstance(cell, float) else text_of(cell) for cell in row] for row in grid]
    digest = hashlib.sha256("\n".join(map("\t".join, texts)).encode(errors="replace")).hexdigest()
    size = f"{len(grid):,} × {len(grid[0]):,} cells" + (f" in {value}" if isinstance(value, str) else "")
    yield ["table", option_label(name), digest, size, name]
    # The columns' lines say what a mapping settled.
    if name != "mapping":
        shown = [[f"{cell:.6g}" if isinstance(cell, float) else text_of(cell) for cell in row] for row in grid]
        widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
        for row in shown:
            line = " ".join(text.ljust(width + 1) for text, width in zip(row, widths, strict=True))
            yield ["cells", None, line.rstrip()[:_LONGEST_LINE], None, name]


def _column_lines(tape: Any, options: Options) -> Iterator[Line]:
    if isinstance(tape, Portfolio):
        return
    part = read_tapes(tape, reading_options(tape, options)).parts[0]
    read = part.tape
    for name in sorted(read.places.keys() - {*part.unneeded, *read.unmatched}, key=lambda each: read.places[each]):
        yield ["column", FIELD_LABELS[name], read.heading(name), read.units.get(name, ("",))[0] or None, name]
