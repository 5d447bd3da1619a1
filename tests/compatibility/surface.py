"""The public surface as lines of text. `python -m tests.compatibility.surface` adds the new ones to surface.txt."""

import dataclasses
import inspect
import json
import re
import tempfile
from pathlib import Path
from typing import get_args

import typer

import xlcredit
from tests.support import tape_of
from xlcredit import cli, templates
from xlcredit.batch import jobs, outcome, pages, progress
from xlcredit.cli.cache import Action
from xlcredit.cli.setup import HostName
from xlcredit.functions import declarations
from xlcredit.functions.readers import READ_TAPE_OPTIONS
from xlcredit.parameters import Choice
from xlcredit.reading.field_labels import FIELD_LABELS
from xlcredit.reading.fields import FIELDS
from xlcredit.sheet.evaluate import evaluate
from xlcredit.sheet.formula import parse_formula
from xlcredit.templates.portfolio.inputs import SCALES
from xlcredit.templates.portfolio.report import DETAILS
from xlcredit.warning_codes import MEANINGS, CodedWarning

PINNED = Path(__file__).with_name("surface.txt")
CONSTRUCTED = "FactorModel MacroScenario Migration Pillar1Rules PropertyCollateral Scenario Shock Staging".split()  # noqa: SIM905
# What only xlcredit fills in.
NOT_OFFERED = {"MacroScenario": ("notes", "warnings")}
METHODS = {
    "Portfolio": "from_frame labels without_defaulted with_new_loans",
    "Shock": "apply",
    "Losses": "el sd var es ec contributions but",
    "Provisions": "total table bridge",
    "Summary": "to_frame",
    "Table": "to_frame",
    "SectorFit": "matrix sectors summary",
    "MacroModel": "table backtest",
}
# What a program may read. Any other attribute is private, whatever its name.
ATTRIBUTES = {
    "Estimate": "value se notes warnings __float__",
    "Summary": "measures notes warnings __getitem__ __iter__",
    "Table": "header rows notes warnings __getitem__ __iter__ __len__",
    "CellError": "code reason",
    "Portfolio": "facilities protection notes warnings __len__",
    "Losses": "portfolio model factors stress confidence",
    "SectorFit": "correlation shrinkage mean_correlation notes warnings",
    "CorrelationMatrix": "labels values",
    "MacroModel": "rho periods_per_year notes warnings",
}
# The headings of the columns that name a table's rows.
ROW_NAMES = ("measure", "model", "step", "status", "term")
# Headings and rows that are an example's own data.
FROM_DATA = re.compile(r"default: .*|shrunk by .*|Energy|Trade|Homes|(lgd_)?gdp growth")

_TAPE = {"id": ["A", "B", "C"], "ead": [100, 250, 80], "pd": [0.01, 0.02, 0.05], "lgd": 0.4, "downturn_lgd": 0.5}
_TAPE |= {"rating": "B", "maturity": 3, "sector": ["X", "Y", "Y"], "country": ["DE", "DE", "FR"], "group": "G"}
_TAPE |= {"guaranteed": 10, "guarantor": "Bank", "guarantor_pd": 0.001}
_EVERYTHING = {"rules": "bcbs", "country_correlation": 0.5, "groups": True, "mitigation": True, "copula": "t"}
_EVERYTHING |= {"transition_matrix": [["from", "A", "B", "D"], ["A", 0.9, 0.09, 0.01], ["B", 0.1, 0.85, 0.05]]}
_SKIPPING = {"skip_bad_rows": True, "tolerance": 0.5}
_LGDS = [[0.4], [0.38], [0.45], [0.52], [0.47], [0.44], [0.37], [0.36]]
# Calls that give other rows or columns than the function's example: their arguments by place, and their options.
VARIANTS = [
    ("PORTFOLIO_SUMMARY", "with every option", {0: tape_of(**_TAPE)}, _EVERYTHING),
    ("PORTFOLIO_SUMMARY", "skipping", {0: tape_of(ead=[1, 2], pd=["1%", "bad"], lgd=0.4)}, _SKIPPING),
    ("PORTFOLIO_BRIDGE", "with every option", {0: tape_of(**_TAPE)}, _EVERYTHING),
    ("PORTFOLIO_REVERSE_STRESS", "with every option", {0: tape_of(**_TAPE)}, _EVERYTHING | {"loss": 90}),
    ("PORTFOLIO_COMPARE", "with rules", {}, {"rules": "bcbs"}),
    ("PORTFOLIO_CHANGE", "with rules", {}, {"rules": "bcbs"}),
    ("PORTFOLIO_CHANGE", "by id", {}, {"by": "id"}),
    ("PORTFOLIO_ECL", "by stage", {}, {"by": "stage"}),
    ("PORTFOLIO_IRB", "by id", {}, {"by": "id"}),
    ("PORTFOLIO_RWA", "by approach", {}, {"by": "approach"}),
    ("SECTOR_FIT", "sectors", {}, {"show": "sectors"}),
    ("SECTOR_FIT", "summary", {}, {"show": "summary"}),
    ("MACRO_FIT", "with lgds", {2: _LGDS}, {}),
    ("MACRO_FIT", "backtest", {2: _LGDS}, {"show": "backtest"}),
    ("PDLGD_STUDY", "samples", {}, {"samples": 3}),
    ("PDLGD_DATA", "loans", {0: "loans"}, {"rows": 1}),
    ("LGD_WEIGHTING_DATA", "loans", {0: "loans"}, {"rows": 1}),
    ("XLCREDIT_EXPLAIN", "as_table", {1: True}, {}),
]


def _parameter(each):
    return each.name if each.required else f"{each.name}={each.default}"


def _functions():
    """A list of choices that many functions share is pinned under one of them, and stays under that one."""
    first_with, pinned = {}, {tuple(line.split()[:3]) for line in PINNED.read_text(encoding="utf-8").splitlines()}
    for name, function in declarations().items():
        for each in (*function.inputs, *function.options):
            if isinstance(each, Choice) and (name, "choice", each.name) in pinned:
                first_with.setdefault((each.name, each.choices), name)
    for name, function in declarations().items():
        for place, argument in enumerate(function.arguments, 1):
            yield f"{name} argument {place} {_parameter(argument)}"
        yield from (f"{name} option {_parameter(option)}" for option in function.options)
        for each in (*function.inputs, *function.options):
            if isinstance(each, Choice) and (
                first_with.setdefault((each.name, each.choices), name) == name or (name, "choice", each.name) in pinned
            ):
                yield from (f"{name} choice {each.name} {choice}" for choice in (*each.choices, *each.spellings))
        cells = evaluate(function, parse_formula(function.example)[1]).cells
        if function.returns in ("summary", "table"):
            yield from _layout(name, cells)


def _layout(name, cells, is_variant=False):
    """A variant's rows are pinned by name alone, since their places depend on which options are given."""
    columns = [column for column in cells[0] if column != "warning"]
    rows = [row[0] for row in cells[1:]] if columns[0] in ROW_NAMES else []
    for kind, labels in (("column", columns), ("row", rows)):
        for place, label in enumerate(labels, 1):
            if not FROM_DATA.fullmatch(label):
                yield f"{name} row {label}" if is_variant and kind == "row" else f"{name} {kind} {place} {label}"


def _variants():
    for name, title, replaced, options in VARIANTS:
        function = declarations()[name]
        args = parse_formula(function.example)[1]
        args += [None] * (len(function.inputs) - len(args))
        args = [replaced.get(place, each) for place, each in enumerate(args)]
        yield from _layout(f"{name} ({title})", evaluate(function, args, list(options.items())).cells, True)


def _signature(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        default = "" if each.default is each.empty else f"={each.default}"
        if each.name not in ("self", *NOT_OFFERED.get(name, ())) and not each.name.startswith("_"):
            yield f"python {name} {'keyword' if each.kind == each.KEYWORD_ONLY else place} {each.name}{default}"


def _attributes():
    """Only those that are there, so that one which has gone shows as a changed line."""
    for name, offered in ATTRIBUTES.items():
        kind = getattr(xlcredit, name)
        present = {*dir(kind), *(each.name for each in dataclasses.fields(kind))}
        yield from (f"python {name}.{each}" for each in offered.split() if each in present)
    book = xlcredit.Portfolio.from_frame({"ead": [1], "pd": [1], "lgd": [0.5]})
    examples = {"InputError": xlcredit.InputError(""), "ResultWarning": xlcredit.ResultWarning()}
    examples["Estimate.warnings[0]"] = CodedWarning("in_default", "")
    yield from (f"python {name}.code" for name, each in examples.items() if hasattr(each, "code"))
    if hasattr(book.labels("sector"), "texts"):
        yield "python Portfolio.labels().texts"
    for part in ("facilities", "protection"):
        yield from (f"python Portfolio.{part}.{name}" for name in getattr(book, part).facts() if name in FIELDS)


def _python():
    """Each function's and each documented constructor's parameters, and the documented methods."""
    for name in xlcredit.__all__:
        yield f"python {name}"
        member = getattr(xlcredit, name)
        is_model = isinstance(member, type) and issubclass(member, xlcredit.LgdModel)
        if inspect.isfunction(member) or is_model or name in CONSTRUCTED:
            yield from _signature(name, member)
        for method in METHODS.get(name, "").split():
            yield f"python {name}.{method}"
            yield from _signature(f"{name}.{method}", getattr(member, method))
    yield from (f"python read_tape option {_parameter(option)}" for option in READ_TAPE_OPTIONS)


def _commands():
    cli.load_commands()
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            default = getattr(parameter.default, "value", parameter.default)
            yield from (f"command {name} {flag}={default}" for flag in parameter.opts)
    yield from (f"command cache action {each}" for each in Action)
    yield from (f"command install --host {each}" for each in HostName)
    yield from (f"command run --pack {name}" for name in DETAILS)
    yield from (f"command run --pack amounts_in {name.lower()}" for name in SCALES)


def _files():
    yield from (f"jobs column {name}" for name in jobs.COLUMNS)
    yield from (f"results column {place} {name}" for place, name in enumerate(pages.COLUMNS, 1))
    yield from (f"results table column {place} {name}" for place, name in enumerate(pages.TABLE_COLUMNS, 1))
    yield f"results input prefix {pages.INPUT_PREFIX}"
    yield from (f"results status {name}" for name in get_args(outcome.Status))
    yield from (f"progress state {name}" for name in get_args(progress.State))
    with tempfile.TemporaryDirectory() as folder:
        progress.progress_file(path := Path(folder, "progress.json"))
        yield from (f"progress key {name}" for name in json.loads(path.read_bytes()))
    yield from (f"tape column {name}" for name in FIELDS)
    yield from (f"mapping label {name} {label}" for name, label in FIELD_LABELS.items())
    yield from (f"warning {code}" for code in MEANINGS)
    yield from (f"workbook {name}" for name in templates.builder_names())
    macros = (Path(xlcredit.__file__).parent / "batch" / "XlcreditBatch.bas").read_text(encoding="utf-8")
    for name, arguments in re.findall(r"^Public \w+ (Xlcredit(?:Run|Cancel|Batch)\w+)\((.*?)\)", macros, re.MULTILINE):
        yield f"macro {name}"
        yield from (f"macro {name} {place} {each}" for place, each in enumerate(arguments.split(", "), 1) if each)


def lines():
    return [*_python(), *_attributes(), *_functions(), *_variants(), *_commands(), *_files()]


def pinned():
    return PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []


if __name__ == "__main__":
    PINNED.write_text("\n".join(dict.fromkeys([*pinned(), *lines()])) + "\n", encoding="utf-8")
